"""What faults that heal do over time: they fail the system at a rate."""

import math

import numpy as np

from ...analysis.binomial import Floats
from ..records.evidence import WindowEvidence
from .bounds import Bounds
from .conditions import Conditions

# While a second fault is this unlikely in the longest window, weights are in proportion to the rate.
_RARE = 0.01


class WindowCurve:
    def __init__(self, evidence: WindowEvidence, conditions: Conditions) -> None:
        self.evidence, self._conditions = evidence, conditions
        self._tail = (1 - conditions.confidence) / 2

    def holds_at(self, faults_per_hour: float) -> bool:
        evidence, drawn_at = self.evidence, self.evidence.plan.faults_per_hour
        crowding = evidence.rate * max(faults_per_hour, drawn_at) * evidence.longest_window_hours
        return crowding <= _RARE or math.isclose(faults_per_hour, drawn_at, rel_tol=1e-9)

    def hazard(self, hours: float, *, unsafe: bool) -> Bounds:
        """The expected number of failures by then."""
        evidence, scale = self.evidence, self._scales(hours)
        by_group = np.array(evidence.failing) @ scale
        total, squares = float(by_group.sum()), float(evidence.squares @ scale**2)
        low, high = self._interval(by_group, squares)
        # Where no trial failed, one more might have.
        barren = np.array(evidence.failing).sum(axis=0) == 0
        high -= math.log(self._tail) * float(evidence.heaviest * barren @ scale)
        worst = high + float(evidence.doubted @ scale) - math.log(self._tail) * (evidence.unproved_share > 0)
        if unsafe and total:
            wrong = float(evidence.unsafe @ scale)
            stops, low, total = (total - wrong) * low / total, low * (wrong / total) ** 2, wrong
            high, worst = high - stops, worst - stops
        cycles = evidence.rate * self._conditions.exposure(hours) / float(evidence.reached @ scale)
        return Bounds(total, low, worst, low, high).each(lambda weight: weight * cycles)

    def _interval(self, by_group: Floats, squares: float) -> tuple[float, float]:
        """The wider of two: from the spread of the groups, and that of as many equal failures as these are worth."""
        from scipy.special import gammainccinv, gammaincinv, stdtrit  # slow to import

        total, groups = float(by_group.sum()), len(by_group)
        if not squares:
            return 0.0, total
        count, each = total**2 / squares, squares / total
        margin = float(stdtrit(groups - 1, 1 - self._tail) * by_group.std(ddof=1) * math.sqrt(groups))
        low, high = (
            each * float(gammaincinv(count, self._tail)),
            each * float(gammainccinv(count + 1, self._tail)),
        )
        # A sample that missed the longest windows shows too small a sum and too small a spread, so the top is stretched.
        return min(low, total / (1 + margin / total)), max(high, total * math.exp(1.25 * margin / total))

    def _scales(self, hours: float) -> Floats:
        """By the number of faults in a window: how much likelier that is, over this time, than in the trials."""
        evidence, shape = self.evidence, self._conditions.shape
        more = np.maximum(np.arange(len(evidence.reached)) - 1, 0)
        ratio = shape * self._conditions.exposure(hours) / hours / evidence.plan.faults_per_hour
        logs = more * math.log(ratio)
        if shape != 1:  # the mean of a power of the rate, from the end of the first cycle on
            power, start = (more + 1) * (shape - 1) + 1, math.log(min(evidence.cycle_hours / hours, 0.5))
            power = np.where(power == 0, 1e-9, power)
            logs += np.log(shape * -np.expm1(np.minimum(power * start, 300)) / power) * (more > 0)
        return np.exp(np.clip(logs, -300, 300))
