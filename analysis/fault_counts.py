"""From the number of faults K that it takes to kill a system, to its unreliability and MTTF.

With H faults expected by some time, unreliability = sum over k of P(Poisson(H) = k) * P(K <= k).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .binomial import Floats, clopper_pearson
from .weighted_counts import Margins, weighted_sum

_ROUNDING = 1e-10  # relative; even an enumerated figure is a sum of rounded terms
_NO_SHARE = 1e-18  # of the weight; such a count is simply given the bounds 0 and 1
_FEWEST_TRIALS = 30  # for a mean to be taken over the survivors of the enumeration alone


class Estimate(NamedTuple):
    """A measurement and its interval. None stands for a figure that the trials cannot give or bound."""

    measured: float | None
    low: float
    high: float | None


def poisson_weights(expected: float, last: int) -> Floats:
    """P(Poisson = k) for k = 0 .. last - 1, and then P(Poisson >= last)."""
    from scipy.special import gammainc, gammaln, xlogy  # slow to import

    k = np.arange(last)
    weights = np.exp(xlogy(k, expected) - expected - gammaln(k + 1))
    return np.append(weights, gammainc(last, expected) if last else 1.0)


class Arrivals(NamedTuple):
    """So many faults are ``expected``. The count starts with the first of a ``first_share`` of them."""

    expected: float
    first_share: float = 1.0

    def weights(self, last: int) -> Floats:
        """P(count = k) for k = 0 .. last - 1, and then P(count >= last)."""
        from scipy.special import gammainc, gammaln, hyp1f1, xlogy

        expected, share = self
        if share == 1 or not last:
            return poisson_weights(expected, last)
        k, others = np.arange(1, last + 10 * math.isqrt(last) + 50), (1 - share) * expected
        # Each is share * P(Poisson = k) * 1F1(1; k + 1; others), which for many others is safer as a gamma function.
        few, weights = k >= others, np.zeros(len(k))
        weights[few] = np.exp(xlogy(k[few], expected) - expected - gammaln(k[few] + 1)) * hyp1f1(
            1, k[few] + 1, others
        )
        weights[~few] = np.exp(-k[~few] * math.log1p(-share) - share * expected) * gammainc(k[~few], others)
        weights *= share
        early = weights[: last - 1]
        rest = -math.expm1(-share * expected) - early.sum() if expected >= last else weights[last - 1 :].sum()
        return np.array([math.exp(-share * expected), *early, max(rest, 0.0)])

    def mean_of(self, by_count: ArrayLike) -> float:
        """Of a quantity given for k = 0, 1, ... faults; its last value holds from there on."""
        by_count = np.asarray(by_count, float)
        return float(self.weights(len(by_count) - 1) @ by_count)


@dataclass(frozen=True)
class BriefTrials:
    """Trials that were ended after a few faults, drawn from a stratum that has this ``share`` of all sequences."""

    share: float
    sampled: list[int]
    trials: int
    inflation: float = 1.0


@dataclass(frozen=True)
class FaultCounts:
    """What a campaign found out about K. Lists are indexed by k, from 0.

    ``enumerated[k]`` is the exact P(K = k), for every k up to some depth, and ``beyond`` is the exact chance
    of outliving them all. ``sampled[k]`` counts the random trials, out of ``trials``, with K = k; those that
    it does not count were still alive after its last k. Trials that are not independent count for less, by
    the factor ``inflation``. Where there are ``brief`` trials, they alone give P(K <= k) as far as they go.
    """

    enumerated: list[float]
    beyond: float
    sampled: list[int]
    trials: int
    inflation: float = 1.0
    brief: list[BriefTrials] | None = None

    @property
    def depth(self) -> int:
        return len(self.enumerated) - 1

    @property
    def deep_trials(self) -> int:
        """The random trials that outlived the enumeration. Only they add to what it found."""
        return self.trials - sum(self.sampled[: self.depth + 1])

    @property
    def survivors(self) -> int:
        return self.trials - sum(self.sampled)

    def unreliability(
        self, arrivals: Arrivals, confidence: float, among: "FaultCounts | None" = None
    ) -> Estimate:
        """By the end of a mission with these ``arrivals``.

        Each sampled P(K <= k) gets an exact binomial interval. They share the allowed error in proportion to
        their weight in the sum, which is fixed before the trials, so the whole holds with at least the
        stated confidence. Brief trials are combined by `weighted_sum`.
        ``among`` gives all deaths, where these counts hold only those of one kind.
        """
        everything = among or self
        exact = np.cumsum(self.enumerated)
        deaths = np.cumsum([0, *self.sampled[self.depth + 1 :]])[1:]
        # One more entry stands for every k past the last simulated, where the survivors may or may not die.
        known = int(deaths[-1]) if len(deaths) else 0
        fewest, most = np.append(deaths, known), np.append(deaths, known + everything.survivors)
        trials = everything.deep_trials
        weights = arrivals.weights(len(exact) + len(deaths))
        sampled_weights = weights[len(exact) :]
        share = sampled_weights / max(sampled_weights.sum(), np.finfo(float).tiny)
        low, high, matters = np.zeros(len(share)), np.ones(len(share)), share > _NO_SHARE
        worth, error = trials / self.inflation, (1 - confidence) * share
        low[matters] = clopper_pearson(fewest[matters] / self.inflation, worth, error[matters])[0]
        high[matters] = clopper_pearson(most[matters] / self.inflation, worth, error[matters])[1]
        measured = fewest / max(trials, 1)
        ends = [
            weights @ np.append(exact, exact[-1] + everything.beyond * own) for own in (measured, low, high)
        ]
        if self.brief and everything.beyond:
            # Brief trials take over the first counts. The last entry is no matter of chance, so its margins add in full.
            count = len(self.brief[0].sampled) - len(exact)
            early = self._from_brief_trials(sampled_weights[:count], max(error[:count].sum(), _NO_SHARE))
            later = everything.beyond * sampled_weights[count:]
            below, above = (later * margin[count:] for margin in (measured - low, high - measured))
            middle = (
                weights @ np.append(exact, np.full(len(share), exact[-1]))
                + later @ measured[count:]
                + early.measured
            )
            ends = [
                middle,
                middle - math.hypot(early.below, below[:-1].sum()) - below[-1],
                middle + math.hypot(early.above, above[:-1].sum()) + above[-1],
            ]
        middle, bottom, top = map(float, ends)
        return Estimate(min(1.0, middle), min(1.0, bottom) * (1 - _ROUNDING), min(1.0, top * (1 + _ROUNDING)))

    def _from_brief_trials(self, weights: Floats, error: float) -> Margins:
        """The sum of P(depth < K <= k) with these weights. Deaths at two counts exclude each other, which only narrows it."""
        from_then_on, cells = weights[::-1].cumsum()[::-1], []
        for stratum in self.brief or ():
            dead = np.array(stratum.sampled[self.depth + 1 :]) / stratum.inflation
            cells.append(
                [stratum.share * from_then_on, dead, np.full(len(dead), stratum.trials / stratum.inflation)]
            )
        cell_weights, hits, trials = np.hstack(cells)
        return weighted_sum(cell_weights, hits, trials, error)

    def with_trials(self, whole: int, brief: int) -> "FaultCounts":
        """As if there had been so many, with the same shares of deaths."""
        factor = brief / sum(own.trials for own in self.brief) if self.brief else 1
        strata = self.brief and [replace(own, inflation=own.inflation / factor) for own in self.brief]
        return replace(self, inflation=self.inflation * self.trials / whole, brief=strata)

    def mean_life(self, confidence: float, shape: float = 1.0) -> Estimate:
        """The mean time to fault K, where t ** shape faults are expected by time t.

        K has no upper limit, so this interval rests on the central limit theorem. Trials that were still alive
        at the end leave only a lower bound.
        """
        from scipy.special import poch, stdtrit

        counts = np.array([*self.sampled, self.survivors], float)
        arrival = np.append(0.0, poch(np.arange(1, max(len(counts), self.depth + 2)), 1 / shape))
        exact, weight = float(arrival[: self.depth + 1] @ self.enumerated), self.beyond
        if weight == 0:
            return Estimate(exact, exact * (1 - _ROUNDING), exact * (1 + _ROUNDING))
        floor = exact + weight * float(arrival[self.depth + 1])
        if self.deep_trials >= _FEWEST_TRIALS:
            counts[: self.depth + 1] = 0
        else:
            exact, weight = 0.0, 1.0
        trials, arrival = counts.sum(), arrival[: len(counts)]
        if trials < 2:
            return Estimate(None, floor, None)
        mean = float(arrival @ counts / trials)
        error = math.sqrt((arrival - mean) ** 2 @ counts / (trials - 1) / trials * self.inflation)
        # The second term allows for a kind of life too rare to have been seen, so the margin is never 0.
        unseen = float(clopper_pearson(0, trials, 1 - confidence)[1]) * mean
        margin = float(stdtrit(trials - 1, (1 + confidence) / 2)) * error + unseen
        measured = max(floor, exact + weight * mean)
        low = max(floor, measured - weight * margin)
        if self.survivors:
            return Estimate(None, low, None)
        return Estimate(measured, low, measured + weight * margin)
