"""Estimates for a repairable system, from cycles that start and end with everything good.

A cycle's first step waits for a fault. Every later one waits for a fault or a repair, so the measured chances of
failing, going on and finishing at each step make a Markov chain that has the system's own failure time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .binomial import Floats
from .fault_counts import Estimate
from .markov import MarkovChain

GROUPS = 16  # of trials, for the jackknife
STEPS = 48
_SLIGHT = 1e-7  # steps that so few cycles reach, compared with those that fail, are taken together


def jackknife(figure: Callable[[Floats], float], groups: Floats, confidence: float) -> tuple[float, float]:
    """A positive figure of the groups' sum, and the factor by which it is uncertain either way."""
    from scipy.special import stdtrit  # slow to import

    whole = groups.sum(axis=0)
    value = figure(whole)
    others = np.array([figure(np.maximum(whole - group, 0)) if len(groups) > 1 else 0 for group in groups])
    if not (0 < value < math.inf and np.all((others > 0) & (others < math.inf))):
        return value, math.inf
    error = math.sqrt((len(groups) - 1) * np.log(others).var())
    return value, math.exp(min(700, stdtrit(len(groups) - 1, (1 + confidence) / 2) * error + 1e-10))


@dataclass(frozen=True)
class Cycles:
    """Rates are per hour. Sums of weights are [3, step]: trials that fail, go on, and stop without failing.

    Step 0 of those that go on is the number of trials.
    """

    fault_rate: float
    repair_rate: float
    first_rate: float  # of the faults that can start a cycle

    def mttf(self, sums: Floats) -> float:
        failing, going, _ = sums
        hours = going[0] / self.first_rate + going[1:].sum() / (self.fault_rate + self.repair_rate)
        return float(hours / failing.sum()) if failing.any() else math.inf

    def unreliability(self, sums: Floats, hours: float) -> float:
        failing, going, stopping = sums
        if not failing.any():
            return 0.0
        last = int(np.flatnonzero(going[:-1] > _SLIGHT * failing.sum()).max(initial=0))
        last = max(last, int(going[1] > 0))
        transitions: list[tuple[object, object, float]] = [(0, "failed", 0.0)]
        for step in range(last + 1):
            later = slice(step + 1, step + 2 if step < last else None)
            flows = {
                "failed": failing[later].sum(),
                "stopped": stopping[later].sum(),
                step + 1: going[step + 1] * (step < last),
            }
            flows[0] = max(going[step] - sum(flows.values()), 0)
            visits = going[step] if step < last else going[step:].sum()
            rate = self.fault_rate + self.repair_rate if step else self.first_rate
            transitions += [
                (step, target, rate * flow / visits) for target, flow in flows.items() if flow > 0
            ]
        return float(MarkovChain(transitions, start=0, failed=["failed"]).unreliability(hours))

    def estimate(
        self, figure: Callable[[Floats], float], groups: Floats, unseen: Floats, confidence: float
    ) -> Estimate:
        """``unseen`` bounds, by step, the weight of failures too rare to have shown. It widens the bad side."""
        value, factor = jackknife(figure, groups, confidence)
        worst = groups.sum(axis=0)
        worst[0] += unseen
        bad = figure(worst)
        if math.isinf(factor):  # too few failures to tell their spread
            bad = figure(worst * [[GROUPS / 4], [1], [1]]) if 0 < value < math.inf else bad
            if bad < value:
                return Estimate(value if value < math.inf else None, bad, None)
            return Estimate(value if value < math.inf else None, 0.0, bad if bad < math.inf else None)
        return Estimate(value, min(value, bad) / factor, max(value, bad) * factor)
