"""What `inject` and `run` on a bitstream share: its bench, and its run folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...netlist import InputError
from ...sim.campaign.run_folder import CAMPAIGN_FILES, FORMAT, RESULT, claim, load_inputs, save_inputs
from ...sim.campaign.settings import Settings, describe_setup
from ...sim.options import CampaignOptions
from ...sim.records.stored_form import to_json
from ...sim.storage.in_use import using
from .bench import ChipBench, workload_for
from .records import BitstreamRecord, Census
from .stored import Build, Built

CONFIG = "config"


class Campaign:
    """``choices`` are the options that bear on the result, beyond its `Settings`. ``names`` are its further files."""

    def __init__(
        self, build: Build, options: CampaignOptions, choices: dict[str, Any], names: list[str]
    ) -> None:
        self._build, built, settings = build, build.built, Settings.given(options)
        workload = workload_for(built.design, options.stimulus, options.cycles, options.seed)
        self._setup = describe_setup(built.design, workload, settings)
        if folder := options.folder:
            if folder.resolve() in (build.folder.resolve(), build.folder.resolve() / "hardened"):
                raise InputError(
                    f"{folder} holds the build, which this result would replace. Choose another --out."
                )
            identity = {name: value for name, value in to_json(self._setup).items() if name != "versions"}
            identity |= choices | {"bitstream": built.sha256}
            claim(folder, identity, [*CAMPAIGN_FILES, *built.files(), *names], overwrite=options.overwrite)
            save_inputs(folder, built.design, workload)
            with using(folder) as files:
                for name, content in built.files().items():
                    files.write(name, content)
            settings = replace(settings, runner=replace(settings.runner, checkpoints=folder))
        self.bench = ChipBench(built.chip(), workload, settings)

    def header(self, command: str, census: Census, notes: list[str]) -> dict[str, Any]:
        """The fields of a `BitstreamRecord`."""
        bench, layout = self.bench, self.bench.chip.layout
        in_harness = not layout.power_up
        record = BitstreamRecord(
            format=FORMAT,
            command=command,
            setup=self._setup,
            notes=[
                *bench.workload.notes,
                *bench.notes(),
                *["The harness is left out, and so are pads. For those, build with --pins."] * in_harness,
                *notes,
            ],
            scheme=layout.scheme,
            board=self._build.board,
            build_folder=str(self._build.folder),
            bitstream_sha256=self._build.built.sha256,
            cycle_ns=self._build.cycle_ns,
            fatal_bits=census.fatal_bits,
            configuration=census,
        )
        return vars(record)


def stored_bench(folder: Path, record: BitstreamRecord) -> ChipBench:
    workload = load_inputs(folder)[1]
    if workload.describe() != record.setup.workload:
        raise InputError(
            f"The workload in {folder} is not that of its {RESULT}. Repeat the run that wrote it."
        )
    return ChipBench(Built.read(folder, record.bitstream_sha256).chip(), workload, Settings.of(record.setup))
