"""Sort the sequences of a few faults by what their faults did alone. Each stratum's share is exact.

Most sequences hold a fault that never showed, and need few trials to bound what they do.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ..engines.bitplanes import Indices
from ..engines.random_streams import Stream, uniform
from ..faults.space import OUTSIDE, Faults
from .lives import Regime

_DULL, _OUTSIDE, _FIRST_MODULE = 0, 1, 2  # the classes of sites
_MOST_PATTERNS = 20_000
_LARGEST_SHARE, _PROMISING_TRIALS = 0.35, 0.6  # of the promising stratum, for it to be worth having
_BELOW_ONE = 1 - 2**-50


class Stratum(NamedTuple):
    """``within[k]`` is the chance of ending up in it, by the classes of the first k faults."""

    regime: Regime
    classes: Indices  # by site
    within: list[Floats]
    part_of_trials: float

    @property
    def share(self) -> float:
        return float(self.within[0])

    def draw(self, trials: Indices, everyone: range) -> list[Faults]:
        """Each fault of these trials. All of them share out the first one's sites in order, so a batch's lie together."""
        regime, experiment = self.regime, self.regime.rig.experiment
        drawn, earlier = list[Faults](), list[Indices]()
        for k, within in enumerate(self.within[1:], 1):
            where, when = uniform(experiment.settings.seed, Stream.BRIEF, k, trials, 2)
            if k == 1:
                where = (trials - everyone.start + where) / len(everyone)
            rate = regime.first_rate if k == 1 else regime.later_rate
            weights = _class_chances(self.classes, rate, within.shape[-1]) * within[tuple(earlier)]
            chosen, where = _choose(np.broadcast_to(weights, (len(trials), within.shape[-1])), where)
            faults = Faults(*np.zeros((2, len(trials)), np.int64))
            for number in np.unique(chosen).tolist():
                own = chosen == number
                faults.site[own], faults.cycle[own] = regime.steps.draw(
                    experiment, k, trials[own], where[own], when[own], rate * (self.classes == number)
                )
            drawn.append(faults)
            earlier.append(chosen)
        return drawn


def _class_chances(classes: Indices, rate: Floats, count: int) -> Floats:
    return np.bincount(classes, rate, count) / rate.sum()


def _choose(weights: Floats, where: Floats) -> tuple[Indices, Floats]:
    """A column for each row, and what is left of its uniform number, which is uniform again."""
    ends, rows = weights.cumsum(axis=1), np.arange(len(where))
    point = np.minimum(where, _BELOW_ONE) * ends[:, -1]
    chosen = (ends <= point[:, None]).sum(axis=1)
    return chosen, np.clip(1 - (ends[rows, chosen] - point) / weights[rows, chosen], 0, _BELOW_ONE)


def stratify(regime: Regime, lively: np.ndarray, faults: int) -> list[Stratum]:
    """A sequence is promising if ``lively`` sites of enough modules are in it, or any site outside the modules.

    Only its first faults are looked at, as many as it takes to kill: those decide most of the figure.
    """
    experiment = regime.rig.experiment
    module, count = experiment.space.module, _FIRST_MODULE + len(experiment.system.replica_outputs)

    deciding = min(max(experiment.textbook.fatal_modules, 2), faults)

    def stratum(classes: Indices, members: np.ndarray, part_of_trials: float) -> Stratum:
        within = [members.astype(float)]
        for rate in [regime.later_rate] * (faults - 1) + [regime.first_rate]:
            within.insert(0, within[0] @ _class_chances(classes, rate, members.shape[-1]))
        return Stratum(regime, classes, within, part_of_trials)

    if count**faults <= _MOST_PATTERNS:
        classes = np.where(module == OUTSIDE, _OUTSIDE, np.where(lively, _FIRST_MODULE + module, _DULL))
        promising = np.reshape(
            [
                _OUTSIDE in pattern or len(set(pattern) - {_DULL}) >= experiment.textbook.fatal_modules
                for pattern in (own[:deciding] for own in itertools.product(range(count), repeat=faults))
            ],
            (count,) * faults,
        )
        both = [
            stratum(classes, promising, _PROMISING_TRIALS),
            stratum(classes, ~promising, 1 - _PROMISING_TRIALS),
        ]
        if 0 < both[0].share < _LARGEST_SHARE:
            return both
    return [stratum(np.zeros_like(module), np.ones((1,) * faults, bool), 1.0)]
