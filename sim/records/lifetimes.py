"""The result of `run`."""

from dataclasses import dataclass, field

from .common import CampaignRecord, Chance, Cost, Figure, Share, Unsettled
from .evidence import CountEvidence, Plan, RepairEvidence, Unforeseen, WindowEvidence
from .single_faults import FaultSummary, Handling
from .stored_form import inline


@dataclass(frozen=True, kw_only=True)
class Parameters:
    handling: Handling = inline()
    fatal_rate_outside: Share
    switch_size: float


@dataclass(frozen=True)
class Predicted:
    predicted: float
    low: float
    high: float


@dataclass(frozen=True)
class Prediction:
    unreliability: Predicted
    mttf_hours: float | None


@dataclass(frozen=True)
class Scrubbing:
    """The formula for whole modules that are restored this often, for the faults that heal."""

    period_hours: float
    unreliability: float


@dataclass(frozen=True, kw_only=True)
class Reliability:
    """The figures that depend on the rate and the mission. ``ledger`` adds up to measured minus formula."""

    unreliability: Chance
    failure_rate_fit: Figure | None = None
    scrubbing: Scrubbing | None = None
    unsafety: Figure
    mttf_hours: Figure
    mission_time_hours: Figure
    unavailability: Figure | None = None
    availability: Figure | None = None
    performability: Figure | None = None
    model: str
    ledger: dict[str, float]
    verdict: str
    prediction: Prediction
    best_spares: int | None

    def terms(self) -> dict[str, float]:
        """Those of the ledger that are more than rounding."""
        floor = 1e-12 * self.unreliability.formula
        return {name: value for name, value in self.ledger.items() if abs(value) > floor}


@dataclass(frozen=True, kw_only=True)
class Trials:
    """What was tried, and what it showed."""

    plan: Plan
    failing_trials: list[int]
    evidence: CountEvidence | RepairEvidence
    between_refreshes: CountEvidence | None = None
    windows: WindowEvidence | None = None
    unforeseen: Unforeseen | None = None
    # Upsets that stay, but were proved harmless and never seen to help another fault.
    inert_share: float = 0.0
    latency_hours: float = 0.0
    # Times the square of one module's rate, the rate of pairs too close together for any trial to hold them.
    overlap_hours: float = 0.0
    precision_reached: bool | None = None


@dataclass(frozen=True)
class NamedFault:
    site: str
    kind: str
    source: str
    workload_pass: int
    cycle: int


@dataclass(frozen=True)
class FailedLifetime:
    """One of the ``failing_trials``, with the last of its ``faults``."""

    trial: int
    outcome: str
    faults: int
    last_faults: list[NamedFault]


@dataclass(frozen=True, kw_only=True)
class SystemRecord:
    scheme: str
    figures: Reliability = inline()
    unsettled_share: float | None = None
    unsettled: Unsettled | None = None
    cost: Cost = inline()
    parameters: Parameters
    single_faults: FaultSummary
    tried: Trials = inline()
    failed_lifetimes: list[FailedLifetime] = field(default_factory=list)


@dataclass(frozen=True)
class KindRate:
    """One module's rate of one kind of fault, and the number of bits or gates that it is spread over."""

    kind: str
    per_hour: float
    unit: str
    count: int


@dataclass(frozen=True, kw_only=True)
class Mission:
    rate_per_hour: float
    mission_hours: float
    target: float
    weibull_shape: float
    repair_per_hour: float | None
    refresh_hours: float | None = None
    rates: list[KindRate] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class RunRecord(CampaignRecord):
    mission: Mission = inline()
    trials: int | None
    precision: float | None
    cycle_ns: float | None = None
    fresh_inputs: bool = False
    unsettled_taken_as: str | None = None
    systems: list[SystemRecord]

    def compared(self) -> list[SystemRecord]:
        """The systems, less the simplex control that stands beside several schemes."""
        return [system for system in self.systems if system.scheme != "simplex"] or self.systems
