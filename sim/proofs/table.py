"""The table of every site's verdict, and its sums by register and by source line."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...netlist.core import without_indices
from ..faults.kinds import Site
from ..single_faults.table import csv_text
from ..storage.in_use import using
from .findings import Finding
from .subject import Subject

TABLE, STIMULI = "faults.csv", "counterexamples"
PROOF_FILES = TABLE, f"{STIMULI}/#.csv"
COLUMNS = (
    *("site", "kind", "region", "source", "verdict", "reason", "healing", "healing_reason"),
    *("counterexample", "cycle", "first_error_cycle"),
)
_RANKED = 50

Row = dict[str, Any]


def stimulus_file(number: int) -> str:
    return f"{STIMULI}/{number + 1}.csv"


def save_tables(folder: Path, rows: Iterable[Row], stimuli: Sequence[str]) -> None:
    """Counterexamples that an earlier proof numbered further on would pass for this one's, so they go."""
    with using(folder) as files:
        files.remove(*files.own_files(f"{STIMULI}/"))
        for number, text in enumerate(stimuli):
            files.write(stimulus_file(number), text)
        files.write(TABLE, table_text(rows))


def row(site: Site, finding: Finding) -> Row:
    witness = finding.witness
    replay = (stimulus_file(witness.stimulus), witness.strike) if witness else (None, None)
    error = witness.shows if witness and finding.verdict == "unsafe" else None
    verdicts = finding.verdict, finding.reason, finding.healing, finding.healing_reason
    return dict(
        zip(COLUMNS, (site.name, site.kind, site.region, site.source, *verdicts, *replay, error), strict=True)
    )


def table_text(rows: Iterable[Row], columns: Sequence[str] = COLUMNS) -> str:
    return csv_text([columns, *(row.values() for row in rows)])


def counts(rows: Iterable[Row]) -> dict[str, int]:
    verdicts, healing = Counter[str](), Counter[str]()
    for row in rows:
        verdicts[row["verdict"]] += 1
        healing[row["healing"]] += 1
    return {
        "faults": verdicts.total(),
        **{verdict: verdicts[verdict] for verdict in ("safe", "unsafe", "unknown")},
        "unhealed": healing["unhealed"],
        "healing_proved": healing["heals"],
        "healing_undecided": healing["undecided"],
    }


def _severity(sums: Mapping[str, Any]) -> tuple[int, ...]:
    return tuple(-sums[name] for name in ("unsafe", "unknown", "unhealed", "healing_undecided"))


def _grouped(rows: Iterable[Row], key: Callable[[Row], str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _ranked(groups: Mapping[str, list[Row]], title: str) -> list[Row]:
    """The worst first, each with its worst fault; those with nothing to fix are left out."""
    ranks = [{title: name, **counts(rows)} for name, rows in groups.items()]
    ranks = sorted((rank for rank in ranks if any(_severity(rank))), key=_severity)[:_RANKED]
    return [
        rank | {"example": min(groups[rank[title]], key=lambda row: _severity(counts([row])))}
        for rank in ranks
    ]


def summary(subject: Subject, rows: list[Row]) -> dict[str, Any]:
    flops = {subject.gates.nets[flop].name for flop in subject.gates.flops}
    registers = _grouped(
        (row for row in rows if row["site"].partition("+")[0] in flops),
        lambda row: without_indices(row["site"].partition("+")[0]),
    )
    regions = _grouped(rows, lambda row: row["region"])
    return {
        **counts(rows),
        "regions": {region: counts(regions[region]) for region in sorted(regions)},
        "registers": _ranked(registers, "register"),
        "lines": _ranked(_grouped(rows, lambda row: row["source"]), "source"),
    }
