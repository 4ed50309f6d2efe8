"""What upsets in a bitstream's configuration did, and what would help."""

from ...boards.configuration.layout import Cause
from ...boards.configuration.records import BitsRecord, BitstreamRecord, MissionRecord
from ...sim.results.formatting import brief_percent, duration, figure, interval, number, percent, share
from .culprits import NAMED
from .safety import Table
from .single_faults import OUTCOME_MEANINGS

_REMEDIES = {
    Cause.PIN: "a pin for each replica, voted outside the chip: --triplicate inputs,outputs",
    Cause.CLOCK: "--triplicate clocks,resets, with a pin for each",
    Cause.VOTER: "--triplicate outputs, with pins for the numbered copies only",
    Cause.CONSTANT: "--placement apart, which shares no constant",
    Cause.UNPROTECTED: "harden all of the design, with --scheme tmr:vote=after",
    Cause.NEIGHBOURS: "give two replicas no pins in the same tile",
    Cause.MEETING: "--placement apart, on a chip with room to spare",
}
CLASS_HEADER = "critical bits, by cause", "bits", "uncertain", "remedy", "would leave"
UNCHECKED = "The meaning of each bit is IceStorm's. None of this has been checked on a chip."


def setting_lines(result: BitstreamRecord) -> list[str]:
    workload, census = result.setup.workload, result.configuration
    stimulus = f"{workload.cycles:,} cycles of {workload.stimulus} stimulus"
    lines = [
        f"{result.setup.design.name} with {result.scheme}, on {result.board}; {stimulus}",
        f"{census.changing_bits:,} of the {census.bits:,} configuration bits are essential: they change the circuit",
    ]
    if isinstance(result, MissionRecord):
        mission = result.mission
        rates = (
            f"upsets at {number(24 * rate.per_hour / rate.count, 3)}/bit/d in {rate.count:,} "
            + ("essential bits" if rate.kind == "config" else "stored bits")
            for rate in mission.rates
        )
        refresh = (
            f"scrubbed every {duration(mission.refresh_hours)}" if mission.refresh_hours else "no scrubbing"
        )
        lines.append(f"{' and '.join(rates)}, over {duration(mission.mission_hours)}, {refresh}")
    return lines


def _sample_size(result: BitstreamRecord) -> int | None:
    return result.summary.faults if isinstance(result, BitsRecord) and not result.summary.complete else None


def sentences(result: BitstreamRecord) -> list[str]:
    """The answer first."""
    return (mission_sentences(result) if isinstance(result, MissionRecord) else []) + census_sentences(result)


def census_sentences(result: BitstreamRecord) -> list[str]:
    census, found = result.configuration, list[str]()
    tried = f"{census.changing_bits:,}"
    if sampled := _sample_size(result):
        tried = f"{sampled:,} sampled"
    fatal = {0: "none is", 1: "1 is"}.get(census.fatal_bits, f"{census.fatal_bits:,} are")
    found.append(f"Of {tried} essential bits, {fatal} critical: one SEU there fails the design.")
    if uncertain := census.fatal_bits - census.certain_bits:
        doubts = ", ".join(f"{name} {count:,}" for name, count in census.uncertain_bits.items())
        found.append(
            f"The effect is certain for {census.certain_bits:,}, and taken at its worst for {uncertain:,} "
            f"({doubts}). The mildest readings would leave {census.fatal_in_every_reading:,}."
        )
    if census.unsettled_bits:
        found.append(
            f"Another {census.unsettled_bits:,} bits could get past the voters, but did not under this workload."
        )
    return found


def mission_sentences(result: MissionRecord) -> list[str]:
    (system,) = result.systems
    chance, hours = system.unreliability, duration(result.mission.mission_hours)
    span = f"{percent(result.setup.confidence)} interval {interval(chance, 3)}"
    found = [
        f"{result.setup.design.name} on {result.board} fails within {hours} with probability {figure(chance, 3)} ({span})."
    ]
    if system.from_single_bits:
        alone = number(system.from_single_bits, 3)
        found.append(f"Single bits alone would give {alone}, which faster scrubbing does not lower.")
    found.append("The lower bound takes the mildest reading of each uncertain bit.")
    if result.unsettled_taken_as == "harmless":
        return [*found, "You have vouched that the workload is complete."]
    return [
        *found,
        "The upper bound holds for any workload. If this one is complete, say --unsettled harmless.",
    ]


def quantity_rows(result: MissionRecord) -> list[tuple[str, str, str]]:
    (system,) = result.systems
    named = {
        "unreliability": system.unreliability,
        "failure rate, FIT": system.failure_rate_fit,
        "MTTF, hours": system.mttf_hours,
    }
    return [(name, figure(found), interval(found)) for name, found in named.items()]


def outcome_rows(result: BitsRecord) -> list[tuple[str, str, str, str]]:
    shares = result.summary.shares.named()
    counts = result.summary.outcomes.named().items()
    return [(name, f"{count:,}", share(shares[name]), OUTCOME_MEANINGS[name]) for name, count in counts]


def class_rows(result: BitstreamRecord) -> list[tuple[str, ...]]:
    """The last cell is what is left if a remedy removes its whole class and nothing else. A sample cannot tell."""
    total, sampled = result.fatal_bits, _sample_size(result)
    return [
        (
            own.name,
            f"{own.bits:,}",
            f"{own.uncertain_bits:,}",
            _REMEDIES[Cause(own.name)],
            "not counted" if sampled else f"{total - own.bits:,} ({brief_percent(1 - own.bits / total)})",
        )
        for own in result.configuration.classes
    ]


def weakest_table(result: BitstreamRecord, most: int = NAMED) -> Table:
    rows = [
        [place.name, place.source, f"{round(place.share * result.fatal_bits):,}"]
        for place in result.configuration.weakest[:most]
    ]
    return ["weakest places", "source", "critical bits"], rows, [2]


def next_step(result: BitstreamRecord) -> str:
    if isinstance(result, MissionRecord) and not result.mission.refresh_hours:
        (system,) = result.systems
        if 2 * system.from_single_bits < (system.unreliability.measured or 0):
            return "Most failures come from SEUs that add up. Scrub the configuration, and give its period as --refresh."
    if classes := result.configuration.classes:
        cause = classes[0].name
        return f"Build again with the remedy for the largest cause ({cause}): {_REMEDIES[Cause(cause)]}."
    if _sample_size(result):
        return "Leave out --sample to try every essential bit."
    if isinstance(result, MissionRecord):
        return (
            "Only SEUs that add up can fail it. A shorter --refresh period shows what faster scrubbing gains."
        )
    return "outvote run on the same folder tells how soon SEUs add up, with scrubbing (--refresh) or without."
