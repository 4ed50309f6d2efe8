"""The result of `inject`, and the sample of single faults in that of `run`."""

from dataclasses import dataclass, field, fields, replace
from typing import Generic

from .common import CampaignRecord, Cost, Interval, Place, Share, Unsettled, Value
from .safety import Pairs, Safety
from .stored_form import Json, inline


@dataclass(frozen=True)
class ByOutcome(Generic[Value]):
    silent: Value
    stopped: Value
    corrected: Value
    latent: Value
    masked: Value

    def named(self) -> dict[str, Value]:
        return dict(vars(self))


Counts = ByOutcome[int]


def failures(counts: Counts) -> int:
    return counts.silent + counts.stopped


@dataclass(frozen=True, kw_only=True)
class Weak:
    """A site, a register or a source line, with its failures and the trial of the first, if it is in a table."""

    site: str | None = None
    kind: str | None = None
    register: str | None = None
    region: str | None = None
    source: str
    failures: int
    faults: int
    trial: int | None
    cycle: int | None = None  # in which that trial's fault struck


@dataclass(frozen=True)
class MapRow:
    register: str
    counts: ByOutcome[str] = inline()  # by column, in one string, or they would fill the file with lines


@dataclass(frozen=True)
class UpsetMap:
    first_cycle: int
    cycles_per_column: int
    rows: list[MapRow]


@dataclass(frozen=True)
class FaultSummary:
    faults: int
    possible_faults: int | None  # None if the faults were drawn with replacement
    outcomes: Counts
    shares: ByOutcome[Share]
    diagnostic_coverage: Share | None
    unhealed_upsets: int
    regions: dict[str, Counts]
    weakest_sites: list[Weak]
    weakest_registers: list[Weak]
    weakest_lines: list[Weak]
    upset_map: UpsetMap | None
    # A place is a register, the voter of one signal, or else a source line.
    weakest_places: list[Weak] = field(default_factory=list)
    lasting_places: list[Place] = field(default_factory=list)  # by faults that spared the outputs, but stay

    @property
    def complete(self) -> bool:
        return self.faults == self.possible_faults

    def places(self) -> dict[str, Counts]:
        """The outcomes in each region that was struck, with the replicas together as ``modules``."""
        rows: dict[str, list[list[int]]] = {}
        for region, counts in self.regions.items():
            row = list(counts.named().values())
            if any(row):
                rows.setdefault("modules" if region.startswith("replica") else region, []).append(row)
        return {name: ByOutcome(*map(sum, zip(*own, strict=True))) for name, own in rows.items()}


@dataclass(frozen=True)
class Handling:
    """How a scheme handles faults in its modules. A figure is None where no fault bore on it."""

    coverage: Share | None
    lasting_share: Share | None
    lasting_coverage: Share | None
    detection_latency_cycles: Share | None
    recovery_cycles: Share | None
    glitch_cycles: Share | None

    def exact(self) -> "Handling":
        """A table of every possible fault leaves no doubt about its own shares and means."""
        found = {own.name: getattr(self, own.name) for own in fields(self)}
        return Handling(
            **{
                name: share and replace(share, low=share.measured, high=share.measured)
                for name, share in found.items()
            }
        )


@dataclass(frozen=True, kw_only=True)
class TableHeader(CampaignRecord):
    """The part of the result that is known before any trial."""

    scheme: str
    at: int | None
    sample: int | None
    only: list[str] = field(default_factory=list)
    between: tuple[int, int] | None = None
    fault_list_sha256: str | None = None
    rate_per_hour: float | None = None  # one module's, if it was given
    effort: float | None = None
    cost: Cost = inline()


@dataclass(frozen=True, kw_only=True)
class InjectRecord(TableHeader):
    summary: FaultSummary = inline()
    parameters: Handling
    unsettled_share: float | None = None
    unsettled: Unsettled | None = None
    spfm: Share | None = None  # these three repeat those of ``safety.overall``
    lfm: Share | None = None
    dangerous_fit: Interval[float] | None = None
    safety: Safety | None = None
    pairs: Pairs | None = None
    emulator: Json = field(default_factory=dict)  # where `emulate` ran the trials: its link,
    build: Json = field(default_factory=dict)  # and the result of its build

    @property
    def handling(self) -> Handling:
        return self.parameters.exact() if self.summary.complete else self.parameters
