"""What was left unsettled, where, and what would settle it."""

from ...sim.records.common import Place, Setup, Unsettled
from ...sim.results.formatting import brief_percent

_NAMED = 3


def unsettled_sentences(
    unsettled: Unsettled | None, setup: Setup, *, consequence: str, longer: str
) -> list[str]:
    """``consequence`` says how the answer takes them, and ``longer`` what more cycles would take."""
    if unsettled is None or not unsettled.share:
        return []
    registers = ", ".join(map(_place, unsettled.registers[:_NAMED]))
    lines = ", ".join(map(_place, unsettled.lines[:_NAMED]))
    own_file = (
        "a --stimulus" if setup.workload.stimulus in ("random", "exhaustive") else "a longer --stimulus"
    )
    return [
        f"{brief_percent(unsettled.share)} of the faults are unsettled: they neither showed nor healed in "
        f"{unsettled.cycles:,} cycles, and no proof cleared them. {consequence} "
        + f"By register, the most are in {registers}. " * bool(registers)
        + f"By line, the most are in {lines}. " * bool(lines)
        + f"Give {own_file} that exercises them, or {longer}.",
    ]


def _place(place: Place) -> str:
    source = f"{place.source}, " if place.source and place.source != place.name else ""
    return f"{place.name} ({source}{brief_percent(place.share)})"
