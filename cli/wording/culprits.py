"""Where a design is weakest."""

from ...sim.records.single_faults import FaultSummary, Weak
from ...sim.results.formatting import brief_percent
from .safety import Table

NAMED = 3


def weakest_table(summary: FaultSummary, most: int = NAMED) -> Table | None:
    """The places with most failures; or where no single fault failed, those where most faults stay."""
    if weakest := summary.weakest_places[:most]:
        rows = [[_name(weak), weak.source, f"{weak.failures:,} of {weak.faults:,}"] for weak in weakest]
        return ["weakest places", "source", "faults that failed it"], rows, [2]
    if lasting := summary.lasting_places[:most]:
        rows = [[place.name or "logic", place.source, brief_percent(place.share)] for place in lasting]
        return ["where faults add up", "source", "of all faults"], rows, [2]
    return None


def _name(weak: Weak) -> str:
    return weak.register or ("logic" if weak.region == "modules" else weak.region or "logic")
