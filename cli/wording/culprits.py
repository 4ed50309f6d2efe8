"""Where a design is weakest."""

from ...sim.records.campaigns import Subject, summary_of
from ...sim.records.lifetimes import SystemRecord
from ...sim.records.single_faults import Weak
from ...sim.results.formatting import brief_percent
from .safety import Table

NAMED = 3


def weakest_of(subject: Subject, most: int = NAMED) -> Table | None:
    """The places with most failures; or where no single fault failed, those where most faults stay."""
    summary = summary_of(subject)  # one of format 1 has only the other two lists
    if weakest := (summary.weakest_places or summary.weakest_registers or summary.weakest_lines)[:most]:
        rows = [[_name(weak), weak.source, f"{weak.failures:,} of {weak.faults:,}"] for weak in weakest]
        return ["weakest places", "source", "faults that failed it"], rows, [2]
    if (lasting := summary.lasting_places[:most]) and not all_heal(subject):
        rows = [[place.name or "logic", place.source, brief_percent(place.share)] for place in lasting]
        return ["where faults stay", "source", "of all faults"], rows, [2]
    return None


def all_heal(subject: Subject) -> bool:
    """Whether a mission showed that what is left at the end of the workload heals in a later pass."""
    return (
        isinstance(subject, SystemRecord)
        and bool(subject.tried.windows)
        and not subject.tried.evidence.first_share
    )


def _name(weak: Weak) -> str:
    return weak.register or ("logic" if weak.region == "modules" else weak.region or "logic")
