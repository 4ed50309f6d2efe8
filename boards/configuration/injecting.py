"""Which single bits of a bitstream's configuration are fatal?"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...netlist import InputError
from ...sim.campaign.run_folder import finish
from ...sim.campaign.settings import check_at_least
from ...sim.engines.interface import Action
from ...sim.engines.random_streams import Stream, generator
from ...sim.faults.kinds import Site
from ...sim.options import InjectOptions
from ...sim.records.stored_form import Json, to_json
from ...sim.single_faults.summary import summary_of_each
from ...sim.single_faults.table import COLUMNS, check_table_format, csv_text
from ...sim.single_faults.trials import OUTCOMES
from ...sim.storage.in_use import keeping_locks, using
from .bench import ChipBench
from .campaign import CONFIG, Campaign
from .chip import Upset
from .records import BitsRecord
from .single_bits import BitTable, census, first_error, try_bits
from .stored import Build

_MORE_COLUMNS = "class", "resource", "effect", "uncertain", "mildest_outcome"


def chosen_upsets(bench: ChipBench, sample: int | None) -> Sequence[Upset]:
    """In the order of the table's trials."""
    upsets = bench.chip.upsets
    if sample is None or sample >= len(upsets):
        return upsets
    drawn = generator(bench.settings.seed, Stream.SAMPLE).choice(len(upsets), sample, replace=False)
    return [upsets[place] for place in np.sort(drawn)]


@keeping_locks()
def inject_bits(build: Build, options: InjectOptions) -> Json:
    check_at_least("--at", options.at, 0)
    check_at_least("--sample", options.sample, 1)
    check_table_format(options.table)
    choices = {"at": options.at, "sample": options.sample, "table": options.table}
    campaign = Campaign(build, options, choices, [f"faults.{options.table}"])
    bench = campaign.bench
    if (options.at or 0) >= (cycles := bench.workload.cycles):
        raise InputError(
            f"--at {options.at} is past the workload, whose cycles are 0 to {cycles - 1}. Raise --cycles."
        )
    table = try_bits(bench, chosen_upsets(bench, options.sample), options.at)
    sites = [Site(upset.site, CONFIG, upset.region, upset.cell, (), Action.INVERT) for upset in table.upsets]
    summary = summary_of_each(
        sites, table.outcome, table.first_error, len(bench.chip.upsets), options.confidence
    )
    notes = ["Each bit is flipped from power-up on. For an upset in service, give --at."] * (
        options.at is None
    )
    data = to_json(
        BitsRecord(
            **campaign.header("inject", census(bench, table, build.built.design, replayable=True), notes),
            at=options.at,
            sample=options.sample,
            summary=summary,
        )
    )
    if options.folder:
        _write_table(options.folder, options.table, table, options.at or 0)
        finish(options.folder, data)
    return data


def _write_table(folder: Path, form: str, table: BitTable, cycle: int) -> None:
    found = zip(
        table.upsets,
        table.outcome.tolist(),
        table.first_error.tolist(),
        table.mildest_outcome.tolist(),
        table.fatal,
        strict=True,
    )
    rows = [
        (
            *(
                upset.site,
                CONFIG,
                cycle,
                upset.region,
                upset.cell,
                OUTCOMES[outcome],
                first_error(error),
                None,
                trial,
            ),
            *(
                upset.cause.value if fatal else "",
                upset.resource.value,
                upset.effect,
                upset.doubt.value,
                OUTCOMES[mildest],
            ),
        )
        for trial, (upset, outcome, error, mildest, fatal) in enumerate(found)
    ]
    names = *COLUMNS, *_MORE_COLUMNS
    with using(folder) as files, files.writing(f"faults.{form}") as file:
        if form == "csv":
            file.write(csv_text([names, *rows]).encode(errors="replace"))
        else:
            import pyarrow
            from pyarrow import parquet

            parquet.write_table(
                pyarrow.table(dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))), file
            )
