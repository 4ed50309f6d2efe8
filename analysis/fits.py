"""Lifetime distributions fitted to failure times, some of them censored, by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .binomial import Floats
from .errors import ModelError

_RESAMPLES = 499
_SHAPES = (1e-4, 1e6)


@dataclass(frozen=True)
class Lives:
    """The times in ascending order, and whether each ended in a failure or with the unit still working."""

    times: Floats
    failed: NDArray[np.bool_]

    @classmethod
    def of(cls, times: Floats, failed: NDArray[np.bool_]) -> "Lives":
        order = np.lexsort((~failed, times))  # a unit withdrawn at a failure's time was still at risk
        return cls(times[order], failed[order])

    @property
    def count(self) -> int:
        return int(self.failed.sum())

    def still_going(self, events: NDArray[np.bool_]) -> Floats:
        """Kaplan and Meier's estimate, after each time, of the share that has met no such event."""
        return np.cumprod(1 - events / np.arange(len(events), 0, -1), dtype=np.float64)


def exponential(lives: Lives) -> tuple[float, float]:
    """As a Weibull shape and scale."""
    if lives.count == 0:
        raise ModelError("A fit needs at least one failure.")
    return 1.0, math.fsum(lives.times) / lives.count


def rate_interval(lives: Lives, alpha: float) -> tuple[float, float]:
    """Chi-squared bounds. The upper one allows for a test that was stopped by the clock, if any unit survived."""
    from scipy.special import gammainccinv, gammaincinv

    total, stopped = math.fsum(lives.times), not lives.failed.all()
    low = gammaincinv(lives.count, alpha / 2) if lives.count else 0.0
    return float(low / total), float(gammainccinv(lives.count + stopped, alpha / 2) / total)


def weibull(lives: Lives) -> tuple[float, float]:
    """The shape and the scale."""
    logs = np.log(lives.times / lives.times[-1])

    def score(shape: float) -> float:
        weights = np.exp(shape * logs)
        return 1 / shape + logs[lives.failed].mean() - weights @ logs / weights.sum()

    if lives.count < 2 or score(_SHAPES[1]) >= 0:
        raise ModelError("A Weibull fit needs at least two failures, and times that differ.")
    shape = _root(score, *_SHAPES)
    return shape, float(lives.times[-1] * (np.exp(shape * logs).sum() / lives.count) ** (1 / shape))


def log_likelihood(lives: Lives, shape: float) -> float:
    """With the best scale for that shape."""
    logs, count = np.log(lives.times / lives.times[-1]), lives.count
    spread = math.log(np.exp(shape * logs).sum() / count)
    return count * (math.log(shape / lives.times[-1]) - spread - 1) + (shape - 1) * float(
        logs[lives.failed].sum()
    )


def shape_interval(lives: Lives, alpha: float) -> tuple[float, float]:
    """The shapes that a likelihood-ratio test does not reject. Too narrow with fewer than about 20 failures."""
    from scipy.special import chdtri

    best, _ = weibull(lives)
    level = log_likelihood(lives, best) - chdtri(1, alpha) / 2

    def excess(shape: float) -> float:
        return log_likelihood(lives, shape) - level

    if max(excess(best * 1e-12), excess(best * 1e6)) >= 0:
        raise ModelError(
            "These few failures do not bound the shape at this confidence. Lower the confidence."
        )
    return _root(excess, best * 1e-12, best), _root(excess, best, best * 1e6)


def constant_rate_p_value(lives: Lives) -> float:
    """The likelihood-ratio test of shape 1."""
    from scipy.special import chdtrc

    return float(chdtrc(1, max(0, 2 * (log_likelihood(lives, weibull(lives)[0]) - log_likelihood(lives, 1)))))


def fit_p_value(lives: Lives, fit: Callable[[Lives], tuple[float, float]], seed: int) -> float:
    """How often data drawn from the fit lie further from their own fit than these do.

    Tables of the Kolmogorov-Smirnov distance hold neither for fitted parameters nor for censored data.
    So units are redrawn, each withdrawn when it was or, if it failed first, as the others were.
    """
    (shape, scale), random = fit(lives), np.random.default_rng(seed)
    observed, staying = _distance(lives, shape, scale), lives.still_going(~lives.failed)
    distances = []
    for _ in range(_RESAMPLES):
        later = np.searchsorted(-staying, -staying * random.random(len(staying)), side="right")
        withdrawn = np.where(lives.failed, np.append(lives.times, np.inf)[later], lives.times)
        deaths = np.maximum(scale * random.weibull(shape, len(staying)), 1e-300)
        sample = Lives.of(np.minimum(deaths, withdrawn), deaths <= withdrawn)
        try:
            distances.append(_distance(sample, *fit(sample)))
        except ModelError:  # too few failures: such data would not have been fitted either
            continue
    return (1 + sum(distance >= observed - 1e-12 for distance in distances)) / (1 + len(distances))


def _distance(lives: Lives, shape: float, scale: float) -> float:
    fitted, after = np.exp(-((lives.times / scale) ** shape)), lives.still_going(lives.failed)
    return float(max(abs(fitted - after).max(), abs(fitted - np.append(1, after[:-1])).max()))


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    root: Any = brentq(lambda log: function(math.exp(log)), math.log(low), math.log(high), xtol=1e-14)
    return math.exp(root)
