"""All that follows from a system's chance of being up: MTTF, mission time, crossover and sizing."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..binomial import Floats
from ..chance import Chance, surviving
from ..errors import Undefined
from .given import Given, Missing, symbol
from .model import Model, Rule
from .parameters import MOST_MODULES, Parameter

Life = Callable[[Given], Chance]
Curve = Callable[[Any], Chance]
_LOG_RANGE = 690.0  # times from 1e-300 to 1e300
_TIMES_AT_ONCE = 512
_NEAR_TIE = 1e-9


def lifetime_model(
    name: str,
    summary: str,
    example: str,
    parameters: dict[str, Parameter],
    life: Life,
    rules: dict[str, Rule] | None = None,
    structure: Rule | None = None,
) -> Model:
    rules = lifetime_rules(life) | (rules or {})
    return Model(
        name, summary, example, parameters, rules, lambda given: lifetime_forms(life, given), structure
    )


def lifetime_rules(life: Life) -> dict[str, Rule]:
    return {
        "reliability": lambda given: given.once(life).settled().up,
        "unreliability": lambda given: given.once(life).settled().down,
        "mttf": lambda given: mean_life(_curve(life, given)),
        "mission_time": lambda given: mission_time(_curve(life, given), given.chance("target")),
    }


def lifetime_forms(life: Life, given: Given) -> dict[str, Any]:
    from .. import symbolic

    forms = {"reliability": symbolic.tidy(life(given).up)}
    over_time = life(given.having(t=symbol("t"))).up
    if symbol("t") in symbolic.symbols_in(over_time):
        if "t" not in given and symbol("t") not in symbolic.symbols_in(forms["reliability"]):
            forms["reliability_at_t"] = symbolic.tidy(over_time)
        if (area := symbolic.area_under(over_time, symbol("t"))) is not None:
            forms["mttf"] = area
    return forms


def _curve(life: Life, given: Given) -> Curve:
    given = given.scalars()
    if np.ndim(life(given.having(t=np.ones(1))).up) == 0:
        raise Missing("lambda")
    return lambda t: life(given.having(t=np.asarray(t))).settled()


def mean_life(curve: Curve) -> float:
    """The area under R(t), by the trapezoid rule in log t, which gains digits geometrically on such curves."""

    def heights(logs: Floats) -> Floats:
        times = np.array_split(np.exp(logs), len(logs) // _TIMES_AT_ONCE + 1)
        return np.concatenate([t * curve(t).up for t in times])

    step = 2.0
    logs = np.arange(-_LOG_RANGE, _LOG_RANGE, step)
    coarse = heights(logs)
    if not coarse.any():
        return 0.0
    matter = np.flatnonzero(coarse > 1e-19 * coarse.max())
    if matter[-1] == len(logs) - 1:
        raise Undefined("The system may last for ever, so the MTTF is infinite.")
    first, last, area = (
        float(logs[matter[0]]) - step,
        float(logs[matter[-1]]) + step,
        step * math.fsum(coarse),
    )
    for _ in range(16):
        coarser, area = area, (area + step * math.fsum(heights(np.arange(first + step / 2, last, step)))) / 2
        step /= 2
        if step < 0.2 and abs(area - coarser) <= 1e-13 * area:
            return _rounded(area)
    raise Undefined("The MTTF cannot be found to full accuracy: the reliability falls too abruptly.")


def mission_time(curve: Curve, target: Chance) -> float:
    from scipy.optimize import brentq  # slow to import

    def margin(log_time: float) -> float:
        return float(_margin(curve(math.exp(log_time)), target))

    at_first = curve(0.0)
    if _margin(at_first, target) < 0:
        raise Undefined(
            f"The reliability starts at {at_first.up:.12g}, below the target: there is no mission time."
        )
    if _margin(at_first, target) == 0:
        return 0.0
    near, far = 0.0, math.copysign(4, margin(0))
    while (margin(far) >= 0) == (far > 0):
        if abs(far) >= _LOG_RANGE:
            raise Undefined("The reliability does not cross the target between 1e-300 and 1e300 hours.")
        near, far = far, math.copysign(min(1.5 * abs(far), _LOG_RANGE), far)
    root: Any = brentq(margin, near, far, xtol=1e-16, maxiter=500)
    return _rounded(math.exp(root))


def _margin(ours: Chance, theirs: Chance) -> Any:
    """By how much our log odds of being up are better."""
    up, down = (np.log(np.maximum(a / np.float64(b), 1e-300)) for a, b in zip(ours, theirs, strict=True))
    return up - down


def _rounded(value: float) -> float:
    """Without the last digit, which a numerical method leaves to chance."""
    return float(f"{value:.15g}")


def crossover_rules(life: Life) -> dict[str, Rule]:
    """Where the system is exactly as reliable as one of its modules."""

    def crossings(given: Given) -> list[float]:
        given, rate = given.scalars().without("r", "q", "t"), 1.0
        if any(name.startswith("lambda_") for name in given.values):
            rate = given["lambda"]
            if rate == 0:
                raise Missing

        def margin(exposure: Any) -> Any:
            system = life(given.having(**{"lambda": rate, "t": np.asarray(exposure / rate)}))
            return _margin(system.settled(), surviving(exposure))

        grid = np.geomspace(1e-18, 300, 600)
        margins = margin(grid)
        grid, better = grid[abs(margins) > _NEAR_TIE], margins[abs(margins) > _NEAR_TIE] > 0
        found = []
        for place in np.flatnonzero(better[:-1] != better[1:]):
            low, high = grid[place], grid[place + 1]
            for _ in range(11):
                between = np.linspace(low, high, 33)
                past = 1 + int(np.argmax(np.append((margin(between[1:-1]) > 0) != better[place], True)))
                low, high = between[past - 1], between[past]
            found.append(float(high))
        return found

    def exposure(given: Given, place: int) -> float:
        found = given.once(crossings)
        if len(found) < -place:
            raise Missing
        return found[place]

    return {
        "crossover_reliability": lambda given: _rounded(math.exp(-exposure(given, -1))),
        "crossover_time": lambda given: _rounded(exposure(given, -1) / given["lambda"]),
        # An imperfect voter also loses to modules that are better than itself.
        "upper_crossover_reliability": lambda given: _rounded(math.exp(-exposure(given, -2))),
    }


def smallest(life: Life, given: Given, size: str, first: int, step: int = 1, most: int = 10**12) -> int:
    """The least value of the parameter ``size`` that meets the target. A near tie is decided exactly."""
    given = given.scalars()
    target = given.exact("target")

    def meets(steps: int) -> bool:
        sized = given.having(**{size: first + steps * step})
        margin = _margin(life(sized).settled(), given.split(target))
        if abs(margin) < _NEAR_TIE and steps * step <= MOST_MODULES // 10:
            exact = life(replace(sized, arithmetic="exact")).up
            if isinstance(exact, Fraction):
                return exact >= target
        return margin >= 0

    too_few, enough = -1, 0
    while not meets(enough):
        if enough * step >= most:
            raise Undefined(f"No value of {size} up to {most:g} meets the target of {float(target):.15g}.")
        too_few, enough = enough, min(2 * enough + 1, most)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if meets(middle) else (middle, enough)
    return first + enough * step
