"""The textbook's view of many trials, kept beside their hardware."""

import numpy as np

from ...analysis.ledger import KILLED, SPARED
from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices
from ..faults.space import OUTSIDE, Faults

AGREED = 0
# A fault that would have healed had a hand in the death; the ledger sets it against `healed`.
PASSING = "passing"
TERMS = ["", *SPARED, *KILLED, PASSING]  # how a trial can differ from the textbook; first, not at all
FIRST_REPRIEVE, FIRST_CAUSE = 1, 1 + len(SPARED)


def blame(experiment: Experiment, counted: np.ndarray) -> Indices:
    """For each site outside the modules its term; for one inside, `AGREED` if the textbook is told of its faults."""
    terms = {name: index for index, name in enumerate(TERMS)}
    by_region = np.array([terms.get(site.region, AGREED) for site in experiment.space.sites], np.int64)
    return np.where(counted, by_region, terms[PASSING])


class TextbookView:
    """``cause`` is the term that a death will count under, should the textbook not expect it."""

    def __init__(self, experiment: Experiment, blamed: Indices, count: int) -> None:
        self._space, self._textbook, self._blamed = experiment.space, experiment.textbook, blamed
        self.marks = np.zeros((count, len(self._textbook.rates)), np.int8)
        self.dead = np.zeros(count, bool)
        self.cause = np.full(count, TERMS.index("uncovered"))

    def strike(self, rows: Indices, faults: Faults, running: np.ndarray) -> None:
        """``running`` says for each of these rows whether its hardware is still alive."""
        marks, blamed = self.marks[rows], self._blamed[faults.site]
        part = np.where(blamed == AGREED, self._space.part[faults.site], OUTSIDE)
        self.dead[rows] |= self._textbook.strike(marks, part, self._space.uncovered[faults.site])
        self.marks[rows] = marks
        culprit = running & (blamed != AGREED)
        self.cause[rows[culprit]] = blamed[culprit]
