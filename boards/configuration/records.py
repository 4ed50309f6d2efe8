"""The results of `inject` and `run` on a bitstream. Keys that mean the same as for a design have the same names."""

from dataclasses import dataclass, field

from ...analysis.fault_counts import FaultCounts
from ...sim.records.common import CampaignRecord, Figure, Place
from ...sim.records.lifetimes import Mission
from ...sim.records.single_faults import FaultSummary
from ...sim.records.stored_form import Json, from_json, inline


@dataclass(frozen=True)
class FatalClass:
    """With one of its bits as an example, and that bit's trial if it is in a table."""

    name: str
    bits: int
    uncertain_bits: int
    site: str
    trial: int | None


@dataclass(frozen=True)
class TileCount:
    x: int
    y: int
    kind: str
    replicas: list[int]
    changing_bits: int
    fatal_bits: dict[str, int]  # by class


@dataclass(frozen=True, kw_only=True)
class Census:
    """``fatal_bits`` are the ``certain_bits`` and the ``uncertain_bits``, each of those in its worst reading."""

    bits: int
    changing_bits: int
    fatal_bits: int
    certain_bits: int
    uncertain_bits: dict[str, int]  # by the doubt
    fatal_in_every_reading: int
    unsettled_bits: int  # nothing stands between them and an output, but the workload never showed them
    resources: dict[str, int]
    classes: list[FatalClass]
    tiles: list[TileCount]
    weakest: list[Place] = field(default_factory=list)  # signals, by their share of the fatal bits


@dataclass(frozen=True, kw_only=True)
class BitstreamRecord(CampaignRecord):
    scheme: str
    board: str
    build_folder: str
    bitstream_sha256: str
    cycle_ns: float
    fatal_bits: int
    configuration: Census


@dataclass(frozen=True, kw_only=True)
class BitsRecord(BitstreamRecord):
    at: int | None
    sample: int | None
    summary: FaultSummary = inline()


@dataclass(frozen=True)
class Deaths:
    """How many upsets it takes: in the worst readings, in the mildest, and with what is unsettled against it."""

    worst: FaultCounts
    mildest: FaultCounts
    doubted: FaultCounts


@dataclass(frozen=True)
class StruckBit:
    """One upset of one of the ``failing_trials``."""

    trial: int
    site: str
    effect: str
    cell: str


@dataclass(frozen=True, kw_only=True)
class MissionFigures:
    scheme: str
    unreliability: Figure
    from_single_bits: float  # what the unreliability would be if no upsets ever came together
    failure_rate_fit: Figure
    mttf_hours: Figure
    latency_hours: float  # an upset may take so long to show, and a refresh may come first
    deaths: Deaths
    failing_trials: list[int]


@dataclass(frozen=True, kw_only=True)
class MissionRecord(BitstreamRecord):
    mission: Mission = inline()
    trials: int
    most_faults: int
    unsettled_taken_as: str
    systems: list[MissionFigures]
    failing_upsets: list[StruckBit] = field(default_factory=list)


def bitstream_record(stored: Json, place: str = "The result") -> BitsRecord | MissionRecord:
    return (
        from_json(MissionRecord, stored, place)
        if "systems" in stored
        else from_json(BitsRecord, stored, place)
    )
