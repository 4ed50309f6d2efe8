"""Numbers as text. A bound never reads as a measurement."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from ...analysis.units import HOURS_PER_YEAR
from ..records.common import Interval, Share

DIGITS = 3  # no rate is known to more
AS_GIVEN = 6  # for what the user typed

_SHORT_TIMES = ("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)
_EXACT = 1e-8  # the relative width that rounding alone gives an interval
_LOOSE = (
    1000  # how much further from 1 than a probability its lower bound may be, before its digits mean nothing
)


def number(value: float | None, digits: int = DIGITS) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):  # a count
        return f"{value:,}"
    if 1e3 <= abs(rounded := float(f"{value:.{digits}g}")) < 1e7:
        return f"{rounded:,.0f}"
    if 0 < 1 - value < 1e-3:  # an availability is told by its nines
        nines = -int(f"{1 - value:e}".partition("e")[2])
        return f"{value:.{min(nines + 2, 16)}g}"
    return f"{value:.{digits + (0.99 < value < 1)}g}"


def percent(share: float, digits: int = DIGITS) -> str:
    return f"{100 * float(number(share, digits)):.14g}%"


def brief_percent(share: float) -> str:
    return percent(share, 2)


def duration(hours: float, digits: int = AS_GIVEN) -> str:
    years = hours / HOURS_PER_YEAR
    if years >= 1 and math.isclose(years, round(years, 1), rel_tol=1e-12):
        return f"{number(years, AS_GIVEN)} year{'s' * (years != 1)}"
    if hours >= 1:
        return f"{number(hours, digits)} hour{'s' * (hours != 1)}"
    seconds = float(f"{hours * 3600:.3g}")
    unit, size = next((pair for pair in _SHORT_TIMES if seconds >= pair[1]), _SHORT_TIMES[-1])
    return f"{number(seconds / size, 3)} {unit}"


def _bound(words: str, value: float, digits: int, rounding: str) -> str:
    """Rounded so that it stays true."""
    return f"{words} {number(float(Context(digits, rounding).create_decimal(repr(float(value)))), digits)}"


def figure(quantity: Interval[float | None], digits: int = DIGITS) -> str:
    """The measurement, or its bound where the trials gave no more: none of them failed, or some never did."""
    if quantity.measured is None:
        return _bound("at least", quantity.low, digits, ROUND_FLOOR)
    if quantity.measured == 0 and quantity.high:
        return _bound("at most", quantity.high, digits, ROUND_CEILING)
    if 0 < _LOOSE * (1 - quantity.measured) < 1 - quantity.low <= 1:  # the trials cannot tell so many nines
        return "nearly 1"
    return number(quantity.measured, digits)


def interval(quantity: Interval[float | None], digits: int = DIGITS) -> str:
    if quantity.high is None:
        return _bound("at least", quantity.low, digits, ROUND_FLOOR)
    if quantity.measured == 0 and quantity.high:  # the same bound as `figure` gives
        return _bound("0 to", quantity.high, digits, ROUND_CEILING)
    low, high = number(quantity.low, digits), number(quantity.high, digits)
    if low != high:
        return f"{low} to {high}"
    return "exact" if quantity.high - quantity.low <= _EXACT * quantity.high else "within rounding"


def share(quantity: Share) -> str:
    """A percentage, with its interval unless every case was counted."""
    if quantity.assumed:
        return f"{percent(quantity.measured)} (assumed, not measured: detect=ideal takes it as an input)"
    measured, low, high = map(percent, (quantity.measured, quantity.low, quantity.high))
    return measured if quantity.low == quantity.high else f"{measured} ({low} to {high})"
