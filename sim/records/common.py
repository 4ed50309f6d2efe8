"""The parts that the results of `run` and `inject` share."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from .stored_form import Json, inline

Value = TypeVar("Value", covariant=True)


@dataclass(frozen=True)
class Interval(Generic[Value]):
    measured: Value
    low: float
    high: Value
    # It follows from an input, and not from the gates.
    assumed: bool = field(default=False, kw_only=True, repr=False)


@dataclass(frozen=True)
class Quantity(Interval[Value]):
    """A measurement, its confidence interval, and what the formula says.

    ``measured`` and ``high`` are None where the trials give only a lower bound, and ``formula`` where there
    is none. The interval covers unsettled faults as well as sampling; ``sampling_low`` and ``sampling_high`` are its
    part from sampling alone.
    """

    formula: Value
    sampling_low: float | None = None
    sampling_high: float | None = None


Share = Interval[float]
Chance = Quantity[float]
Figure = Quantity[float | None]


@dataclass(frozen=True)
class Cost:
    gates: int
    flip_flops: int
    logic_depth: int


@dataclass(frozen=True, kw_only=True)
class Design:
    name: str
    origin: dict[str, Any] = inline()  # files, hashes and options, as the reader recorded them
    netlist_sha256: str
    gates: int
    flip_flops: int
    controls: dict[str, str]


@dataclass(frozen=True)
class Stimulus:
    stimulus: str
    cycles: int
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What it takes to repeat a campaign."""

    design: Design
    workload: Stimulus
    fault_kind: str
    perfect_voter: bool
    common_mode: float
    sites: str
    collapse: bool
    seed: int
    confidence: float
    engine: str
    simulator: str | None = None
    alarms: list[str] = field(default_factory=list)
    within: int = 0
    status: list[str] = field(default_factory=list)
    copies: list[list[str]] = field(default_factory=list)  # already joined in the stored design
    versions: dict[str, str]


@dataclass(frozen=True)
class Place:
    name: str
    source: str
    share: float


@dataclass(frozen=True)
class Unsettled:
    """The faults that neither showed nor healed in ``cycles`` cycles, and were not proved harmless. Shares are by rate."""

    share: float
    cycles: int
    toggled_share: float  # of the module's nets
    registers: list[Place]
    lines: list[Place]


@dataclass(frozen=True)
class CrossCheck:
    agrees: bool
    engine: str
    simulator: str | None
    trials: int
    failures: int
    disagreeing: int
    disagreements: list[Json]  # their keys are the engines' names
    source: Json  # as `check_source` gives it


@dataclass(frozen=True)
class Judgement:
    """How a result stands to one ``--require``."""

    requirement: str
    scheme: str | None
    status: str
    low: Any
    high: Any
    finding: str


@dataclass(frozen=True)
class Restated:
    run_folder: str
    command_line: str


@dataclass(frozen=True, kw_only=True)
class CampaignRecord:
    format: int
    command: str
    setup: Setup = inline()
    notes: list[str]
    cross_check: CrossCheck | None = None
    command_line: str | None = None
    requirements: list[Judgement] = field(default_factory=list)
    restated: Restated | None = None
