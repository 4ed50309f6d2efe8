"""Write the table of single faults."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...netlist.errors import InputError, unknown
from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices
from ..engines.interface import NEVER
from ..faults.kinds import Site
from ..storage.in_use import using
from ..storage.whole_file import as_bytes
from .csv_lines import Texts, csv_lines
from .trials import OUTCOMES, Rows

COLUMNS = (
    "site",
    "kind",
    "cycle",
    "region",
    "source",
    "outcome",
    "first_error_cycle",
    "recovered_cycle",
    "trial",
)

ALARM_COLUMNS = "alarm", "alarm_cycle", "alarm_delay_cycles"  # only where there are alarms


def cell(text: str) -> str:
    """Quoted where CSV needs it, and marked as text where a spreadsheet would run it as a formula."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\n\r') else text


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    """A table that is small enough to hold whole. None is an empty cell."""

    def spelt(value: object) -> str:
        if isinstance(value, str):
            return cell(value)
        return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)

    return "".join(",".join(map(spelt, line)) + "\n" for line in lines)


def _sites_of(rows: Rows, sites: Sequence[Site]) -> tuple[list[Site], Indices]:
    """Those that the rows strike, which in a sample are few, and each row's place among them."""
    starts = np.flatnonzero(np.diff(rows.site, prepend=-1))  # the rows of a site come together
    struck, place = np.unique(rows.site[starts], return_inverse=True)
    return [sites[site] for site in struck.tolist()], place.repeat(np.diff(starts, append=len(rows.site)))


class _CsvWriter:
    def __init__(self, file: IO[bytes], sites: Sequence[Site], alarms: Sequence[str]) -> None:
        self._file, self._sites, self._written = file, sites, 0
        self._alarms = [*map(cell, alarms), ""] if alarms else []  # NEVER indexes the last
        file.write((",".join(COLUMNS + ALARM_COLUMNS * bool(alarms)) + "\n").encode())

    def write(self, rows: Rows) -> None:
        sites, site = _sites_of(rows, self._sites)
        columns = [
            Texts([f"{cell(own.name)},{own.kind}" for own in sites], site),
            rows.cycle,
            Texts([f"{own.region},{cell(own.source)}" for own in sites], site),
            Texts(OUTCOMES, rows.outcome),
            rows.first_error,
            rows.recovered,
            np.arange(self._written, self._written + len(site)),
        ]
        if self._alarms:
            columns += Texts(self._alarms, rows.alarm), rows.alarm_cycle, rows.alarm_delay
        for lines in csv_lines(columns):
            self._file.write(lines)
        self._written += len(site)

    def close(self) -> None:
        self._file.flush()


class _ParquetWriter:
    def __init__(self, file: IO[bytes], sites: Sequence[Site], alarms: Sequence[str]) -> None:
        import pyarrow

        self._sites, self._alarms = sites, list(alarms)
        self._arrow, self._file, self._written = pyarrow, file, 0
        self._writer: Any = None

    def write(self, rows: Rows) -> None:
        from pyarrow import parquet

        arrow, columns = self._arrow, dict[str, Any]()
        sites, site = _sites_of(rows, self._sites)
        for name, field in ("site", "name"), ("kind", "kind"), ("region", "region"), ("source", "source"):
            texts = [as_bytes(getattr(own, field)).decode(errors="replace") for own in sites]
            columns[name] = arrow.array(texts, arrow.string()).dictionary_encode().take(site)
        columns["outcome"] = arrow.DictionaryArray.from_arrays(rows.outcome.astype(np.int8), OUTCOMES)
        for name, cycles in (
            ("cycle", rows.cycle),
            ("first_error_cycle", rows.first_error),
            ("recovered_cycle", rows.recovered),
            ("alarm_cycle", rows.alarm_cycle),
            ("alarm_delay_cycles", rows.alarm_delay),
        ):
            columns[name] = arrow.array(cycles.astype(np.int32), mask=cycles == NEVER)
        columns["trial"] = arrow.array(np.arange(self._written, self._written + len(rows.site)))
        if self._alarms:
            columns["alarm"] = arrow.DictionaryArray.from_arrays(
                rows.alarm, self._alarms, mask=rows.alarm == NEVER
            )
        table = arrow.table({name: columns[name] for name in COLUMNS + ALARM_COLUMNS * bool(self._alarms)})
        self._writer = self._writer or parquet.ParquetWriter(self._file, table.schema, write_statistics=False)
        self._writer.write_table(table)
        self._written += len(rows.site)

    def close(self) -> None:
        if self._writer:
            self._writer.close()


_WRITERS = {"csv": _CsvWriter, "parquet": _ParquetWriter}


def check_table_format(table: str) -> None:
    if table not in _WRITERS:
        raise unknown("table format", table, _WRITERS)
    if table == "parquet" and importlib.util.find_spec("pyarrow") is None:
        raise InputError(
            '--table parquet needs PyArrow. In your clone of outvote, run: pip install ".[parquet]"'
        )


@contextmanager
def table_writer(folder: Path | None, table: str, experiment: Experiment) -> Iterator[Callable[[Rows], None]]:
    """``table`` is the file's name after ``faults.``, and ends in its format. Without a folder, the rows go nowhere."""
    if folder is None:
        yield lambda _: None
        return
    system, sites = experiment.system, experiment.space.sites
    writer_of = _WRITERS[table.rpartition(".")[2]]
    with (
        using(folder) as files,
        files.writing(f"faults.{table}") as file,
        closing(writer_of(file, sites, list(system.alarms))) as writer,
    ):
        yield writer.write
