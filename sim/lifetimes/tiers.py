"""Share the trials between whole lifetimes and brief ones, which end after the few faults that decide the mission."""

from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ...analysis.fault_counts import Arrivals

_WORTH_IT = 1.25  # how much narrower the interval must become
_BY_STRATA = (
    3  # about how much narrower the brief tier is than a plain sample, for which whole lifetimes must make up
)


class Tiers(NamedTuple):
    """Costs are in steps a trial."""

    brief_faults: int
    brief_cost: float
    whole_cost: float
    whole_per_brief: float  # the ratio of trials that gives the narrowest interval


def choose_tiers(
    deaths: Floats, trials: int, depth: int, whole_cost: float, arrivals: Arrivals, brief_pace: float
) -> Tiers | None:
    """From a pilot's ``deaths`` by the number of faults. Counts up to ``depth`` are enumerated, and need no trials."""
    dead = deaths.cumsum()
    # Each count's part of the interval's width, for one trial. The two tiers add as squares.
    spread = arrivals.weights(len(dead) - 1) * np.sqrt((dead + 1) * (trials - dead + 1))
    spread[: depth + 1] = 0
    cost = (1 - dead / trials).cumsum()  # of a trial that ends after one more fault than the index
    best, narrowest = None, spread.sum() * np.sqrt(whole_cost) / _WORTH_IT
    for faults in range(depth + 1, len(dead) - 1):
        early, late = spread[: faults + 1].sum(), spread[faults + 1 :].sum()
        brief_cost = float(cost[faults - 1]) / brief_pace
        width = early * np.sqrt(brief_cost) + late * np.sqrt(whole_cost)
        if early and width < narrowest:
            ratio = _BY_STRATA * late / early * np.sqrt(brief_cost / whole_cost)
            best, narrowest = Tiers(faults, brief_cost, whole_cost, float(ratio)), width
    return best
