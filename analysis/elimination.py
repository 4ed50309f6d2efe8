"""Linear systems of Markov chains, solved without a subtraction.

A state's total rate is always formed as the sum of what leaves it (Grassmann, Taksar and Heyman, 1985).
So a failure rate is never rounded away beside a repair rate, and every entry keeps its relative accuracy.
"""

from typing import Any

import numpy as np

from .binomial import Floats

DENSE_STATES = 400
_DENSE_FILL = 0.1


def sojourn_matrix(rates: Floats, leak: Floats) -> Floats:
    """[i, j] is the mean time spent in j, starting from i, before leaking away.

    The diagonal of ``rates`` is ignored.
    """
    if len(leak) <= 1:
        return (1 / leak).reshape(len(leak), len(leak))
    half = len(leak) // 2
    across, back = rates[:half, half:], rates[half:, :half]
    first = sojourn_matrix(rates[:half, :half], leak[:half] + across.sum(axis=1))
    onward, returning = first @ across, back @ first
    second = sojourn_matrix(rates[half:, half:] + back @ onward, leak[half:] + returning @ leak[:half])
    whole = np.empty_like(rates)
    whole[half:, half:], whole[half:, :half] = second, second @ returning
    whole[:half, :half], whole[:half, half:] = first + onward @ whole[half:, :half], onward @ second
    return whole


class Elimination:
    """The states of a dense or sparse rate matrix, eliminated once for any number of starting vectors."""

    def __init__(self, rates: Any, leak: Floats) -> None:
        self._rounds: list[tuple[Any, ...]] = []
        if not isinstance(rates, np.ndarray):
            while len(leak) > DENSE_STATES and rates.nnz < _DENSE_FILL * len(leak) ** 2:
                rates, leak = self._drop_unconnected(rates, leak)
            rates = rates.toarray()
        self._core = sojourn_matrix(rates, leak)

    def sojourn(self, start: Floats) -> Floats:
        """The mean time spent in each state."""
        entering = []
        for dropped, kept, _, onward, _ in self._rounds:
            entering.append(start[dropped])
            start = start[kept] + onward @ entering[-1]
        times = start @ self._core
        for dropped, kept, inward, _, total in reversed(self._rounds):
            wider = np.empty(len(dropped) + len(kept))
            wider[kept], wider[dropped] = times, (entering.pop() + inward @ times) / total
            times = wider
        return times

    def _drop_unconnected(self, rates: Any, leak: Floats) -> tuple[Any, Floats]:
        """Remove at once many states of few neighbours, no two of them adjacent."""
        from scipy.sparse import diags_array  # slow to import

        links = (rates + rates.T).tocsr()
        degrees, free, chosen = np.diff(links.indptr), np.ones(len(leak), bool), np.zeros(len(leak), bool)
        for state in np.argsort(degrees, kind="stable")[: len(leak) * 2 // 3].tolist():
            if free[state]:
                chosen[state] = True
                free[links.indices[links.indptr[state] : links.indptr[state + 1]]] = False
        dropped, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        staying, outward = rates[kept], rates[dropped][:, kept]
        total = outward.sum(axis=1) + leak[dropped]
        inward, onward = staying[:, dropped], diags_array(1 / total) @ outward
        self._rounds.append((dropped, kept, inward.T, onward.T, total))
        rest = staying[:, kept] + inward @ onward
        rest = rest - diags_array(rest.diagonal())  # a return to the same state is no transition
        return rest.tocsr(), leak[kept] + inward @ (leak[dropped] / total)
