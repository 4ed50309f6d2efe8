"""The settings that all campaigns share, checked; and their record in a result."""

import importlib.metadata
import platform
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...netlist import InputError, Netlist
from ...netlist.errors import unknown
from ...netlist.lowering.yosys import yosys_package
from ..engines import engine_kind
from ..engines.simulators import cocotb_simulator
from ..options import CampaignOptions, PortOptions
from ..records.common import Design, Setup
from ..workload.stimulus import Workload
from .chunks import Runner
from .ports.port_copies import Groups

MOST_TRIALS = 10**10
_LONGEST_WAIT = 2**16  # cycles


@dataclass(frozen=True)
class Settings:
    """The options that all campaigns share."""

    faults: str = "stuck-at"
    perfect_voter: bool = False
    seed: int = 1
    confidence: float = 0.95
    engine: str = "lanes"
    runner: Runner = field(default_factory=Runner)
    common_mode: float = 0.0
    simulator: str | None = None
    cross_check: int | None = None
    sites: str = "nets"
    collapse: bool = False
    alarms: tuple[str, ...] = ()
    within: int = 0
    status: tuple[str, ...] = ()
    copies: Groups = ()

    def __post_init__(self) -> None:
        if not 0 < self.confidence < 1:
            raise InputError(f"--confidence must be between 0 and 1, such as 0.95, not {self.confidence}.")
        if not 0 <= self.common_mode <= 1:
            raise InputError(
                f"--common-mode must be a share from 0 to 1, such as 0.01, not {self.common_mode}."
            )
        check_at_least("--seed", self.seed, 0)
        check_at_least("--jobs", self.runner.jobs, 1)
        check_at_least("--cross-check", self.cross_check, 1)
        check_at_least("--within", self.within, 0)
        if self.within and not self.alarms:
            raise InputError("--within is the time that an alarm may take. Name one with --alarm PORT.")
        if self.within > _LONGEST_WAIT:
            raise InputError(f"--within counts cycles, up to {_LONGEST_WAIT:,}, not {self.within:,}.")
        engine_kind(self.engine)
        if self.sites not in ("nets", "pins"):
            raise unknown("kind of site", self.sites, ("nets", "pins"))
        if self.collapse and "stuck-at" not in self.faults and "intermittent" not in self.faults:
            raise InputError(f"--collapse merges stuck-at faults, and {self.faults} has none. Leave it out.")
        if self.runner.scheduler is not None and self.engine != "lanes":
            raise InputError(f"--scheduler runs the lanes engine only. Leave out --engine {self.engine}.")
        if self.simulator is not None or self.engine == "cocotb":
            cocotb_simulator(self.simulator)

    @staticmethod
    def given(options: CampaignOptions) -> "Settings":
        return Settings(
            faults=options.faults,
            perfect_voter=options.perfect_voter,
            seed=options.seed,
            confidence=options.confidence,
            engine=options.engine,
            runner=Runner(options.jobs, options.scheduler, options.progress),
            simulator=options.simulator,
            cross_check=options.cross_check,
        ).with_ports(options)

    def with_ports(self, options: PortOptions) -> "Settings":
        return replace(
            self,
            alarms=one_or_several(options.alarm),
            within=options.within,
            status=one_or_several(options.status),
            copies=_groups(options.copies),
        )

    @staticmethod
    def of(setup: Setup) -> "Settings":
        """Those of a stored result, but on the default engine."""
        return Settings(
            faults=setup.fault_kind,
            perfect_voter=setup.perfect_voter,
            seed=setup.seed,
            confidence=setup.confidence,
            common_mode=setup.common_mode,
            sites=setup.sites,
            collapse=setup.collapse,
            alarms=tuple(setup.alarms),
            within=setup.within,
            status=tuple(setup.status),
            copies=setup.copies,
        )


def one_or_several(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))


def _groups(copies: Groups) -> Groups:
    """A group may be written as on the command line, and not be read letter by letter."""
    groups = [copies] if isinstance(copies, str) else copies
    return [names.split(",") if isinstance(names, str) else names for names in groups]


def check_trials(count: int | None) -> None:
    check_at_least("--trials", count, 1)
    if count is not None and count > MOST_TRIALS:
        raise InputError(
            f"--trials can be at most {MOST_TRIALS:,}, not {count:,}. --precision stops when it has enough."
        )


def check_at_least(option: str, value: int | None, least: int) -> None:
    if value is not None and (not isinstance(value, int | np.integer) or value < least):
        raise InputError(f"{option} must be a whole number of at least {least}, not {value!r}.")


def describe_setup(module: Netlist, workload: Workload, settings: Settings) -> Setup:
    packages = "outvote", "amaranth", yosys_package(), "llvmlite", "numpy", "scipy"
    versions = {name: importlib.metadata.version(name) for name in packages}
    return Setup(
        design=Design(
            name=module.name,
            origin=module.origin,
            netlist_sha256=module.digest(),
            gates=module.gate_count,
            flip_flops=len(module.flops),
            controls={port.name: port.role for port in module.inputs if port.role != "data"},
        ),
        workload=workload.describe(),
        fault_kind=settings.faults,
        perfect_voter=settings.perfect_voter,
        common_mode=settings.common_mode,
        sites=settings.sites,
        collapse=settings.collapse,
        seed=settings.seed,
        confidence=settings.confidence,
        engine=settings.engine,
        simulator=cocotb_simulator(settings.simulator).name if settings.engine == "cocotb" else None,
        alarms=list(settings.alarms),
        within=settings.within,
        status=list(settings.status),
        copies=[list(names) for names in settings.copies],
        versions=versions | {"python": platform.python_version()},
    )
