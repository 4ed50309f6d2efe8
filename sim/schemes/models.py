"""The textbook of each family of schemes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.voting import k_of_n_unreliability
from ..bitplanes import Indices
from .textbook import COVERED, GOOD, UNCOVERED, Bools, Marks, Textbook

TextbookMaker = Callable[[Sequence[float]], Textbook]


def _faulty(marks: Marks) -> Indices:
    return (marks != GOOD).sum(axis=1)


def k_of_n(model: str, k: int, n: int, *, comes_back: bool = False) -> TextbookMaker:
    return lambda _: Textbook(
        model,
        (1.0,) * n,
        lambda marks, _: _faulty(marks) > n - k,
        n - k + 1,
        lambda exposure, _: k_of_n_unreliability(k, n, exposure),
        comes_back=comes_back,
    )


def voted_units(model: str) -> TextbookMaker:
    def textbook(shares: Sequence[float]) -> Textbook:
        def kills(marks: Marks, _: Indices) -> Bools:
            return ((marks != GOOD).reshape(len(marks), 3, len(shares)).sum(axis=1) >= 2).any(axis=1)

        def unreliability(exposure: np.ndarray, _: float) -> np.ndarray:
            with np.errstate(divide="ignore"):
                units = [np.minimum(k_of_n_unreliability(2, 3, share * exposure), 1) for share in shares]
                return -np.expm1(np.log1p(-np.array(units)).sum(axis=0))

        return Textbook(model, tuple(shares) * 3, kills, 2, unreliability, comes_back=True)

    return textbook


def _down_to_one(n: int, exposure: np.ndarray, coverage: float) -> np.ndarray:
    """All n fail, or all but one and the last step is not covered."""
    return coverage * k_of_n_unreliability(1, n, exposure) + (1 - coverage) * k_of_n_unreliability(
        2, n, exposure
    )


def diagnosed_pair(model: str, n: int, coverage: float) -> TextbookMaker:
    def kills(marks: Marks, part: Indices) -> Bools:
        missed = marks[np.arange(len(marks)), part] == UNCOVERED
        return _faulty(marks) + missed >= n

    return lambda _: Textbook(model, (1.0,) * n, kills, n, lambda x, c: _down_to_one(n, x, c), coverage)


def guessed_pair(n: int) -> TextbookMaker:
    """Keeping the first of the last two is as good as a coin, since either is as likely to fail."""

    def kills(marks: Marks, part: Indices) -> Bools:
        return _faulty(marks) + (part < (marks == GOOD).argmax(axis=1)) >= n

    return lambda _: Textbook("tmr-spares-b", (1.0,) * n, kills, n - 1, lambda x, _: _down_to_one(n, x, 0.5))


def standby(n: int, coverage: float, *, cold: bool) -> TextbookMaker:
    def kills(marks: Marks, _: Indices) -> Bools:
        return marks[np.arange(len(marks)), (marks != COVERED).argmax(axis=1)] != GOOD

    def unreliability(exposure: np.ndarray, c: float) -> np.ndarray:
        from scipy.special import gammainc

        # The chance that the first i modules have all failed.
        failed = [gammainc(i, exposure) if cold else (-np.expm1(-exposure)) ** i for i in range(1, n + 1)]
        return sum((1 - c) * c**i * chance for i, chance in enumerate(failed)) + c**n * failed[-1]

    model = "standby-spares" if cold else "backup-coverage"
    return lambda _: Textbook(model, (1.0,) * n, kills, n, unreliability, coverage, cold=cold)


def fail_soft(coverage: float) -> TextbookMaker:
    def kills(marks: Marks, _: Indices) -> Bools:
        return (_faulty(marks) == 2) | (marks == UNCOVERED).any(axis=1)

    pair = diagnosed_pair("fail-soft-coverage", 2, coverage)
    return lambda shares: replace(pair(shares), kills=kills, comes_back=True, shares_work=True)
