"""Sample until an interval is tight enough, without letting the stopping rule choose the answer.

Stopping as soon as a growing sample looks precise favours samples that happen to hold many failures. So pilots,
which are thrown away, size one run of fresh trials, with enough margin that it is hardly ever repeated.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...analysis.fault_counts import Estimate
from ...netlist import InputError
from ..records.lifetimes import Trials

_FIRST_PILOT, _GROWTH = 2048, 4
_TRUSTED = 0.25  # a pilot this precise can size the run
_FAR = 32  # a run so many times larger may use better kinds of trials, which a larger pilot will show
_MARGIN, _FINER = 1.3, 1.1
# In nominal seconds of the engine, at one step a trial: to look for failures at all, and for the run.
_SEARCH_BUDGET, _RUN_BUDGET = 20, 1000
_SEARCH_MOST, _RUN_MOST = 2**21, 2**28


def parse_precision(value: float | str) -> float:
    text = str(value).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise InputError(f"Cannot use --precision {value}. Write a share below 1, such as 2% or 0.02.")
    return share


def spread(estimate: Estimate) -> float:
    """The wider side of the interval, relative to the measurement."""
    measured, low, high = estimate
    return max(measured - low, high - measured) / measured if measured and high else math.inf


def until_precise(
    attempt: Callable[[int, int], Trials],
    estimate: Callable[[Trials, int | None], Estimate],
    wanted: float,
    most: int | None,
    pace: float,
) -> Trials:
    """``attempt(count, first)`` runs trials from number ``first``. ``pace`` is steps in a nominal second.

    ``estimate(found, count)`` is what so many trials would give, with the same shares of failures; or with None, what these gave.
    """
    searching = most or int(max(min(_SEARCH_BUDGET * pace, _SEARCH_MOST), _FIRST_PILOT))
    most = most or int(max(min(_RUN_BUDGET * pace, _RUN_MOST), _FIRST_PILOT))
    count, first, sized = min(_FIRST_PILOT, most), 0, False
    while True:
        found = attempt(count, first)
        width = spread(estimate(found, None))
        limit = most if width < 1 else searching
        if (sized and width <= wanted) or count >= limit:
            return replace(found, precision_reached=width <= wanted)
        first, sized = first + count, width <= _TRUSTED
        needed = (
            _MARGIN * (1 + width) * _enough(partial(estimate, found), count, width, wanted)
            if sized
            else math.inf
        )
        if needed > _FAR * count and (not sized or limit > _FAR * count):
            needed, sized = _GROWTH * count, False
        count = min(max(math.ceil(needed), count + 1), limit)


def _enough(estimate: Callable[[int], Estimate], count: int, width: float, wanted: float) -> float:
    """By the square law; or as the pilot's own counts show, where its intervals narrow faster or slower than that."""
    trials = count * (width / wanted) ** 2
    most = _FAR * trials if spread(estimate(math.ceil(trials))) < width else 0
    while trials < most and spread(estimate(math.ceil(trials))) > wanted:
        trials *= _FINER
    while trials > count and spread(estimate(math.ceil(trials / _FINER))) <= wanted:
        trials /= _FINER
    return trials
