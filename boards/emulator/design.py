"""An emulator's design and campaign, from options or from the folder that it was built in."""

import os
from dataclasses import replace
from pathlib import Path

from ...netlist import InputError, Netlist
from ...sim.campaign.experiment import Experiment
from ...sim.campaign.run_folder import RESULT, load_inputs, load_result
from ...sim.campaign.settings import Settings
from ...sim.inject_campaign import describe_table
from ...sim.records.common import Setup
from ...sim.records.stored_form import Json, from_json, to_json
from ...sim.single_faults.trials import FaultList, SingleFaults
from ...sim.workload.stimulus import Workload, make_workload
from .plan import Plan
from .protocol import VERSION

DEFAULT_BAUD = 115_200


class Emulator:
    """``faults`` is the campaign that the bitstream is made for."""

    def __init__(self, module: Netlist, faults: FaultList, baud: int) -> None:
        self.module, self.faults, self.baud = module, faults, baud
        self.workload, self.plan = faults.experiment.workload, Plan(faults.experiment)

    def describe(self) -> Json:
        """For the result of a build. With the stored inputs, it is all that `load_emulator` needs."""
        layouts = self.plan.layouts
        emulator = {"protocol": VERSION, "identity": self.plan.identity.hex(), "baud": self.baud}
        emulator |= {"saboteurs": layouts.saboteurs, "faults": self.faults.count}
        return to_json(describe_table(self.module, self.faults)) | {"command": "build", "emulator": emulator}

    def campaign(
        self, kind: str | None, at: int | None, sample: int | None, confidence: float
    ) -> SingleFaults:
        """What is None stays as it was at the build."""
        built = self.faults
        settings = built.experiment.settings
        kind = kind or settings.faults
        collapse = settings.collapse and ("stuck-at" in kind or "intermittent" in kind)
        settings = replace(settings, faults=kind, collapse=collapse, confidence=confidence)
        experiment = Experiment(self.module, self.plan.system.name, self.workload, settings)
        return SingleFaults.of_table(
            experiment, built.at if at is None else at, built.sample if sample is None else sample
        )


def prepare_emulator(
    module: Netlist,
    *,
    scheme: str = "tmr",
    faults: str = "stuck-at",
    at: int | None = None,
    sample: int | None = None,
    sites: str = "nets",
    collapse: bool = False,
    perfect_voter: bool = False,
    stimulus: str | os.PathLike[str] = "random",
    cycles: int | None = None,
    seed: int = 1,
    baud: int = DEFAULT_BAUD,
) -> Emulator:
    """The arguments are those of `inject`, and the speed of the serial line."""
    settings = Settings(faults, perfect_voter, seed, sites=sites, collapse=collapse)
    workload = make_workload(module, stimulus, cycles, seed)
    return Emulator(module, _table(module, scheme, workload, settings, at, sample), baud)


def load_emulator(folder: Path) -> tuple[Emulator, Json]:
    """And the result of its build, which a campaign's result carries along."""
    result = load_result(folder)
    built = result.get("build", result)
    if not isinstance(built, dict) or not built.get("emulator"):
        raise InputError(
            f"{folder} holds no emulator. Give the --out folder of 'outvote build DESIGN --board B --emulator'."
        )
    try:
        identity, baud, settings = (
            built["emulator"]["identity"],
            int(built["emulator"]["baud"]),
            Settings.of(from_json(Setup, built, str(folder / RESULT))),
        )
        scheme, at, sample, _ = str(built["scheme"]), built["at"], built["sample"], [*built["notes"]]
        module, workload = load_inputs(folder)
    except (KeyError, TypeError):
        raise InputError(f"{folder / RESULT} is damaged. Repeat the build that wrote it.") from None
    emulator = Emulator(module, _table(module, scheme, workload, settings, at, sample), baud)
    if emulator.plan.identity.hex() != identity:
        raise InputError(
            f"The files in {folder} no longer give the emulator that was built there: they were changed, or another "
            "version of outvote wrote them. Repeat the build."
        )
    return emulator, built


def _table(
    module: Netlist, scheme: str, workload: Workload, settings: Settings, at: int | None, sample: int | None
) -> FaultList:
    """`SingleFaults` also shows that the system is silent without faults, before any time goes into a build."""
    return SingleFaults.of_table(Experiment(module, scheme, workload, settings), at, sample)
