"""What the textbook says of a scheme: its formula, and which sequences of module faults it counts as fatal."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...analysis.voting import k_of_n_mttf, k_of_n_unreliability
from ..bitplanes import Indices

DEAD, START = 0, 1  # state numbers


@dataclass(frozen=True)
class Textbook:
    """``after(state, module)`` is the state once that module has a fault, or None where the system dies.

    It follows each trial beside the hardware, for the ledger. The formula does not come from it, so the
    ledger's ``sampling`` term shows if the two disagree.
    """

    model: str
    modules: int
    start: Hashable
    after: Callable[[Any, int], Hashable | None]
    fatal_modules: int  # the fewest that must give wrong outputs for the system to
    unreliability: Callable[[ArrayLike], NDArray[np.float64]]  # of one module's rate * time
    mttf: float  # in units of one module's

    @cached_property
    def table(self) -> Indices:
        """[state, module] gives the next state. The last column is for a fault outside the modules."""
        states: list[Hashable | None] = [None, self.start]
        number = {state: index for index, state in enumerate(states)}
        rows = [[DEAD] * (self.modules + 1)]
        while len(rows) < len(states):
            following = [self.after(states[len(rows)], module) for module in range(self.modules)]
            for state in following:
                if state not in number:
                    number[state] = len(states)
                    states.append(state)
            rows.append([*(number[state] for state in following), len(rows)])
        return np.array(rows, np.int64)


def k_of_n(model: str, k: int, n: int) -> Textbook:
    def after(faulty: frozenset[int], module: int) -> frozenset[int] | None:
        return faulty | {module} if len(faulty | {module}) <= n - k else None

    return Textbook(
        model, n, frozenset(), after, n - k + 1, partial(k_of_n_unreliability, k, n), k_of_n_mttf(k, n)
    )
