"""A stored run's curves over time. Nothing is simulated."""

from bisect import bisect_left

import numpy as np

from ...analysis.binomial import Floats
from ..lifetimes.conditions import Conditions
from ..lifetimes.curves import Curve
from ..records.lifetimes import RunRecord, SystemRecord

REACH = 100  # missions, that a chart shows
_POINTS = 240
# Where the curves are computed. With repair each costs many Markov chains, but the curves are nearly straight.
_KNOTS, _KNOTS_WITH_REPAIR = 24, 12


def _horizon(result: RunRecord) -> float:
    """Hours by which most systems have failed."""
    lives = []
    for mttf in (system.figures.mttf_hours for system in result.systems):
        life = mttf.measured or mttf.low
        # A distant formula must not flatten the measurement.
        lives += [
            life,
            min(mttf.formula or 0, 3 * life),
        ]
    return (1 + 1.5 / max(result.mission.weibull_shape, 1)) * (max(lives) or 1 / result.mission.rate_per_hour)


def time_axis(result: RunRecord) -> Floats:
    """From well before the mission's end, to the end of the systems' and of one module's life."""
    rate, mission, shape = (
        result.mission.rate_per_hour,
        result.mission.mission_hours,
        result.mission.weibull_shape,
    )
    start = min(mission, 1 / rate) / 100 ** (1 / max(shape, 1))
    end = max(_horizon(result), 6 ** (1 / shape) / rate, 2 * mission)
    return np.union1d(
        np.geomspace(start, end, _POINTS), [*np.linspace(start, end, _POINTS // 2)[1:-1], mission]
    )


def around_mission(result: RunRecord) -> Floats:
    """As far before the mission's end as after it, on a logarithmic axis."""
    mission = result.mission.mission_hours
    wide = mission * np.geomspace(1 / REACH, REACH, _POINTS)
    return np.union1d(wide, mission * np.arange(1, 41) / 20)


def evidenced(system: SystemRecord, conditions: Conditions, hours: Floats) -> np.ndarray:
    """For each time, whether the trials were given as many faults as may have come by then."""
    curve = Curve(system.scheme, system.tried, conditions)
    return np.arange(len(hours)) < bisect_left(hours.tolist(), True, key=curve.outruns_trials)


def trace(system: SystemRecord, conditions: Conditions, hours: Floats) -> Floats:
    """Rows of measured, low, high and formula unreliability. The first is NaN where there are only bounds."""
    curve = Curve(system.scheme, system.tried, conditions)
    count = _KNOTS if conditions.repair is None else _KNOTS_WITH_REPAIR
    known = evidenced(system, conditions, hours)
    knots = np.union1d(np.geomspace(hours[0], hours[-1], count), [conditions.mission, *hours[known][-1:]])
    if conditions.repair is None:
        knots = np.union1d(knots, hours[len(hours) // 2 :: len(hours) // _KNOTS])
    table = np.array(
        [[*curve.unreliability(time)[:3], curve.formula.unreliability(time)] for time in knots], float
    ).T
    rows = np.array([_between(hours, knots, row) for row in table])
    rows[0, (rows[0] == 0) | ~known] = np.nan
    return rows


def _between(hours: Floats, knots: Floats, chances: Floats) -> Floats:
    """The cumulative hazard is close to a power of time, so it is interpolated on logarithmic axes."""
    known = (chances > 0) & (chances < 1 - 1e-12)
    if known.sum() < 2:
        return np.interp(hours, knots, chances)
    x, y = np.log(knots[known]), np.log(-np.log1p(-chances[known]))
    logs = np.interp(np.log(hours), x, y, left=-np.inf if chances[0] == 0 else None)
    if chances[-1] >= 1 - 1e-12:  # the hazard goes on rising where the chance has been rounded to 1
        logs += np.maximum(np.log(hours) - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
    return -np.expm1(-np.exp(np.minimum(logs, 10)))


def outruns_trials(system: SystemRecord, conditions: Conditions, hours: float) -> bool:
    return Curve(system.scheme, system.tried, conditions).outruns_trials(hours)
