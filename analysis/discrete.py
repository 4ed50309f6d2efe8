"""Markov chains in discrete time."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from . import transient
from .binomial import Floats
from .chance import is_symbolic
from .errors import ModelError
from .markov import MarkovChain, Transitions, check_sum


class DiscreteChain(MarkovChain):
    """A chain that moves once a step. Transitions carry probabilities, and times are whole steps.

    The probabilities that leave a state, the one to itself included, must sum to 1. A state with none stays.
    """

    _weight = "probability"

    def __init__(
        self,
        transitions: Transitions,
        *,
        start: Any = None,
        failed: Iterable[Any] = (),
        states: Iterable[Any] = (),
    ) -> None:
        transitions = list(transitions)
        super().__init__(transitions, start=start, failed=failed, states=states)
        totals: dict[Any, Any] = {}
        self._staying: dict[Any, Any] = {}
        for source, target, chance in transitions:
            totals[source] = totals.get(source, 0) + chance
            self._staying[source] = self._staying.get(source, 0) + (chance if source == target else 0)
        for state, total in totals.items():
            total = total.expand() if is_symbolic(total) else total
            if not getattr(total, "free_symbols", None):
                check_sum(float(total), f"The probabilities in the row of state {state!r}")

    @property
    def staying(self) -> dict[Any, Any]:
        """For each state, the probability that a step leaves the chain there."""
        return {state: self._staying.get(state, 1) for state in self.states}

    def _like(
        self, transitions: Transitions, start: Any, failed: Iterable[Any], states: Iterable[Any]
    ) -> Self:
        transitions, staying = list(transitions), dict.fromkeys(states, 1.0)
        for source, _, chance in transitions:
            staying[source] -= chance
        loops = [(state, state, max(chance, 0.0)) for state, chance in staying.items()]
        return super()._like([*transitions, *loops], start, failed, staying)

    def _advance(self, rates: Any, times: Floats, watched: Floats | None) -> Floats:
        if np.any(times % 1):
            raise ModelError("A discrete chain moves in whole steps. Give a whole number.")
        staying = np.where(rates.sum(axis=1) > 0, self._vector(self.staying, "staying"), 1.0)
        if isinstance(rates, np.ndarray):
            return transient.after_steps(rates + np.diag(staying), self._start, times, watched)
        from scipy.sparse import diags_array

        return transient.after_steps(rates + diags_array(staying), self._start, times, watched)
