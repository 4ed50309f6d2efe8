"""What every campaign starts from: a system, a workload, the reference, the faults and an engine."""

import importlib.metadata
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ..netlist import InputError, Netlist
from ..netlist.synchronous import synchronous
from .bitplanes import Bits, repeat
from .chunks import Progress
from .engines import engine_kind
from .engines.interface import NEVER, Bench, Comparison, Engine, Events, Watch
from .faults import FaultSpace
from .reference import Reference, initial_state
from .system import System, build_system
from .workload import Workload


class CheckFailed(Exception):
    """Two things that must agree do not, so no result can be trusted."""


class Sign(IntEnum):
    """The watches of a campaign, in order."""

    WRONG = 0  # a valid output differs from the reference
    FAILED = 1
    FLAGGED = 2  # some module dissents
    VALID = 3
    DIVERGED = 4  # the next state differs from the fault-free system's


@dataclass(frozen=True)
class Settings:
    """The options that all campaigns share."""

    faults: str = "stuck-at"
    perfect_voter: bool = False
    seed: int = 1
    confidence: float = 0.95
    engine: str = "lanes"
    jobs: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if not 0 < self.confidence < 1:
            raise InputError(f"--confidence must be between 0 and 1, such as 0.95, not {self.confidence}.")
        check_at_least("--seed", self.seed, 0)
        check_at_least("--jobs", self.jobs, 1)
        engine_kind(self.engine)

    def describe(self) -> dict[str, Any]:
        """All that bears on the result."""
        names = "perfect_voter", "seed", "confidence", "engine"
        return {"fault_kind": self.faults} | {name: getattr(self, name) for name in names}


def check_at_least(option: str, value: int | None, least: int) -> None:
    if value is not None and (not isinstance(value, int | np.integer) or value < least):
        raise InputError(f"{option} must be a whole number of at least {least}, not {value!r}.")


class Experiment:
    def __init__(self, module: Netlist, scheme: str, workload: Workload, settings: Settings) -> None:
        self.system: System = build_system(module, scheme)
        self.workload, self.settings = workload, settings
        self.gates = synchronous(self.system.netlist)
        self.initial = initial_state(self.gates)
        self.space = FaultSpace(
            self.system, self.gates, settings.faults, perfect_voter=settings.perfect_voter
        )
        self.reference = Reference(module, workload)

    @property
    def work_per_trial(self) -> float:
        """Nets times cycles, in one pass."""
        return float(len(self.gates.nets) * self.workload.cycles)

    def watches(self) -> list[Watch]:
        """Those of `Sign` up to ``VALID``. The expected values start with the reference's outputs."""
        system = self.system
        return [
            Watch([Comparison(net, column) for column, net in enumerate(system.outputs)], system.valid),
            Watch([Comparison(system.failed)]),
            Watch([Comparison(net) for net in system.dissent]),
            Watch([Comparison(system.valid)]),
        ]

    def engine(
        self, watches: Sequence[Watch], flags: Sequence[Comparison], expected: Bits, trials: float
    ) -> Engine:
        """An engine that has shown the system to be right, and silent, without faults.

        ``trials`` estimates how many passes it will run with their faults close together.
        """
        bench = Bench(self.gates, self.space.injectable, watches, flags, trials * self.workload.cycles)
        engine = engine_kind(self.settings.engine).build(bench)
        seen = engine.simulate(self.workload.first, expected, Events.join([]), repeat(self.initial, 1), 1)
        for sign, cycle in zip(Sign, seen.first[:, 0], strict=False):
            if sign != Sign.VALID and cycle != NEVER:
                raise CheckFailed(
                    f"Without any fault, {self.system.name} around {self.system.module.name} shows "
                    f"'{sign.name.lower()}' in cycle {cycle} under the {self.settings.engine} engine."
                )
        return engine

    def cost(self) -> dict[str, int]:
        return {"gates": self.system.netlist.gate_count, "flip_flops": len(self.system.netlist.flops)}


def provenance(module: Netlist, workload: Workload, settings: Settings) -> dict[str, object]:
    """What it takes to repeat a run."""
    packages = "outvote", "amaranth", "pyosys", "llvmlite", "numpy", "scipy"
    design = {"name": module.name, **module.origin, "netlist_sha256": module.digest()}
    design |= {"gates": module.gate_count, "flip_flops": len(module.flops)}
    design["controls"] = {port.name: port.role for port in module.inputs if port.role != "data"}
    versions = {name: importlib.metadata.version(name) for name in packages} | {
        "python": platform.python_version()
    }
    return {"design": design, "workload": workload.describe(), **settings.describe(), "versions": versions}
