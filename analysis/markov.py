"""Markov chains in continuous time."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import chain_graph, transient
from .binomial import Floats
from .chance import is_symbolic
from .elimination import DENSE_STATES, Elimination
from .errors import ModelError, Undefined

Transitions = Iterable[tuple[Any, Any, Any]]
Rewards = Mapping[Any, float]
_SUM_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-20


class MarkovChain:
    """A chain in continuous time.

    Parameters
    ----------
    transitions
        ``(source, target, rate)`` triples. States are any hashable values. Repeated transitions add up.
    start
        A state, or a mapping of states to probabilities. By default the first state.
    failed
        The states in which the system is down. Reliability and MTTF end at the first visit to one.
    states
        The order of the states in results. By default their order of appearance.

    Times may be arrays. Rewards map states to what they earn in a unit of time; other states earn 0.
    """

    _weight = "rate"

    def __init__(
        self,
        transitions: Transitions,
        *,
        start: Any = None,
        failed: Iterable[Any] = (),
        states: Iterable[Any] = (),
    ) -> None:
        self._rows: dict[Any, dict[Any, Any]] = {state: {} for state in states}
        for source, target, rate in transitions:
            row = self._rows.setdefault(source, {})
            self._rows.setdefault(target, {})
            rate = _checked(rate, f"{self._weight} from {source!r} to {target!r}")
            if rate != 0 and source != target:
                row[target] = row.get(target, 0) + rate
        if not self._rows:
            raise ModelError("The chain has no states. Give at least one transition.")
        self.states: tuple[Any, ...] = tuple(self._rows)
        self._index = {state: index for index, state in enumerate(self.states)}
        self.failed = frozenset([failed] if isinstance(failed, str) else failed)
        self._down = self._vector(dict.fromkeys(self.failed, 1.0), "failed") > 0
        weights = start if isinstance(start, Mapping) else {self.states[0] if start is None else start: 1}
        self.start = {state: _checked(p, f"start probability of {state!r}") for state, p in weights.items()}
        self._start = self._vector(self.start, "start")
        check_sum(self._start.sum(), "The start probabilities")

    @property
    def transitions(self) -> list[tuple[Any, Any, Any]]:
        """One triple for each pair of different states with a rate above 0."""
        return [(source, target, rate) for source, row in self._rows.items() for target, rate in row.items()]

    def distribution(self, t: ArrayLike) -> Floats:
        """The probability of each state at ``t``. The last axis follows ``states``."""
        return self._at(self._matrix(), t, None)

    def reliability(self, t: ArrayLike) -> Any:
        return self._up_and_down(t, absorbing=True)[0]

    def unreliability(self, t: ArrayLike) -> Any:
        """The chance of having visited a failed state by ``t``."""
        return self._up_and_down(t, absorbing=True)[1]

    def availability(self, t: ArrayLike | None = None) -> Any:
        """The chance of being up at ``t``, or in the long run."""
        return self._up_and_down(t, absorbing=False)[0]

    def unavailability(self, t: ArrayLike | None = None) -> Any:
        return self._up_and_down(t, absorbing=False)[1]

    def reward(self, rewards: Rewards, t: ArrayLike | None = None) -> Any:
        """The expected rate of reward at ``t``, or in the long run."""
        earned = self._vector(rewards, "reward")
        if t is None:
            return float(self.steady_state() @ earned)
        return self._at(self._matrix(), t, _by_sign(earned)) @ [1, -1]

    def accumulated_reward(self, rewards: Rewards, t: ArrayLike | None = None) -> Any:
        """The expected reward earned up to ``t``, or up to the first failure."""
        earned = self._vector(rewards, "reward")
        if t is None:
            return float(self._time_before_failure() @ earned)
        # Two extra states count gains and losses, by leaks too slow to disturb the rest.
        leak = _NEGLIGIBLE / max(self._times(t).max(initial=0), 1) / (np.abs(earned).max() or 1)
        gain, loss = object(), object()
        leaks = [
            (s, gain if x > 0 else loss, leak * abs(x)) for s, x in zip(self.states, earned, strict=True)
        ]
        counting = self._like([*self.transitions, *leaks], self.start, (), [*self.states, gain, loss])
        return counting.reward({gain: 1, loss: -1}, t) / leak

    def mttf(self) -> float:
        """The mean time to the first visit to a failed state."""
        return float(self._time_before_failure().sum())

    def failure_modes(self) -> dict[Any, float]:
        """For each failed state, the chance that it is the first one visited."""
        entered = self._time_before_failure() @ self._matrix() + self._start
        return {
            state: min(float(entered[self._index[state]]), 1.0)
            for state in self.states
            if state in self.failed
        }

    def steady_state(self) -> Floats:
        """The long-run share of time in each of ``states``, from the given start."""
        successors, sources = self._successors(), np.flatnonzero(self._start).tolist()
        rates, classes = self._matrix(), chain_graph.closed_classes(successors, sources)
        entered = np.full(len(self.states), 1.0)
        if len(classes) > 1:
            passing = sorted(set(chain_graph.reachable(successors, sources)).difference(*classes))
            entered = _finite(_sojourn(rates, passing, self._start), "time to settle") @ rates + self._start
        shares = np.zeros(len(self.states))
        for members in classes:
            shares[members] = entered[members].sum() * _stationary(rates[members][:, members])
        return shares / shares.sum()

    def merged(
        self, groups: Callable[[Any], Hashable] | None = None, *, rewards: Sequence[Rewards] = ()
    ) -> Self:
        """An equivalent chain of fewer states.

        ``groups`` gives each state's new name, and is refused unless the states of each group agree on being
        failed, on ``rewards`` and on their rate to each other group. By default the fewest groups are found.
        """
        label = {s: (s in self.failed, *(earned.get(s, 0) for earned in rewards)) for s in self.states}
        group_of = (
            {s: groups(s) for s in self.states} if groups else chain_graph.coarsest_groups(self._rows, label)
        )
        leaders: dict[Hashable, Any] = {}
        start: dict[Hashable, float] = {}
        for state, group in group_of.items():
            if label[leaders.setdefault(group, state)] != label[state]:
                raise ModelError(
                    f"States {leaders[group]!r} and {state!r} cannot be merged: only one is failed, "
                    "or their rewards differ. Put them in different groups."
                )
            if state in self.start:
                start[group] = start.get(group, 0) + self.start[state]
        rows = chain_graph.check_groups(self._rows, group_of)
        transitions = [(source, target, rate) for source, row in rows.items() for target, rate in row.items()]
        return self._like(transitions, start, {group_of[state] for state in self.failed}, rows)

    def _like(
        self, transitions: Transitions, start: Any, failed: Iterable[Any], states: Iterable[Any]
    ) -> Self:
        return type(self)(transitions, start=start, failed=failed, states=states)

    def _vector(self, values: Mapping[Any, Any], role: str) -> Floats:
        vector = np.zeros(len(self.states))
        for state, value in values.items():
            if state not in self._index:
                raise ModelError(f"The {role} state {state!r} is in no transition. Check its spelling.")
            if not math.isfinite(value):
                raise ModelError(f"The {role} of state {state!r} must be finite, not {value!r}.")
            vector[self._index[state]] = value
        return vector

    def _successors(self, absorbing: bool = False) -> list[list[int]]:
        return [
            [] if absorbing and state in self.failed else [self._index[target] for target in row]
            for state, row in self._rows.items()
        ]

    def _matrix(self, absorbing: bool = False) -> Any:
        size, index = len(self.states), self._index
        moves = [
            (index[a], index[b], x) for a, b, x in self.transitions if not (absorbing and a in self.failed)
        ]
        table = np.array(moves, float).reshape(-1, 3)
        places, rates = tuple(table[:, :2].T.astype(int)), table[:, 2]
        if size > DENSE_STATES:
            from scipy.sparse import csr_array  # slow to import

            return csr_array((rates, places), shape=(size, size))
        matrix = np.zeros((size, size))
        matrix[places] = rates
        return matrix

    def _times(self, t: ArrayLike) -> Floats:
        times = np.asarray(t, float)
        if not np.all((times >= 0) & (times < 1e300)):
            raise ModelError(f"The time t must be finite and not negative, not {t!r}.")
        return times

    def _advance(self, rates: Any, times: Floats, watched: Floats | None) -> Floats:
        return transient.at_times(rates, self._start, times, watched)

    def _at(self, rates: Any, t: ArrayLike, watched: Floats | None) -> Floats:
        times = self._times(t)
        results = self._advance(rates, times.ravel(), watched)
        return results.reshape(*times.shape, results.shape[-1])

    def _up_and_down(self, t: ArrayLike | None, absorbing: bool) -> tuple[Any, Any]:
        self._need_failed()
        sides = np.stack([~self._down, self._down], axis=1).astype(float)
        both = self.steady_state() @ sides if t is None else self._at(self._matrix(absorbing), t, sides)
        up, down = np.moveaxis(both / both.sum(axis=-1, keepdims=True), -1, 0)
        return up, down

    def _need_failed(self) -> None:
        if not self.failed:
            raise ModelError("The chain has no failed state. Name at least one with 'failed'.")

    def _time_before_failure(self) -> Floats:
        self._need_failed()
        successors, sources = self._successors(absorbing=True), np.flatnonzero(self._start).tolist()
        live = chain_graph.reachable(successors, sources)
        if not self._down[live].any():
            name = self.states[int(self._down.argmax())]
            raise Undefined(f"The failed state {name!r} cannot be reached, so the MTTF is infinite.")
        for first, *_ in chain_graph.closed_classes(successors, sources):
            if not self._down[first]:
                raise Undefined(
                    f"No failure can follow state {self.states[first]!r}, so the MTTF is infinite."
                )
        return _finite(_sojourn(self._matrix(), [s for s in live if not self._down[s]], self._start), "MTTF")


def _checked(value: Any, name: str) -> Any:
    if is_symbolic(value) and not value.is_negative:
        return value
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 <= number < 1e300:
        raise ModelError(f"The {name} must be a finite number that is not negative, not {value!r}.")
    return number


def check_sum(total: float, name: str) -> None:
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ModelError(f"{name} must sum to 1, not {total:.15g}.")


def _by_sign(values: Floats) -> Floats:
    return np.stack([np.maximum(values, 0), np.maximum(-values, 0)], axis=1)


def _finite(values: Floats, name: str) -> Floats:
    if not np.isfinite(values.sum()):
        raise Undefined(f"The {name} is beyond the range of floating point (1e308).")
    return values


def _sojourn(rates: Any, inside: list[int], start: Floats) -> Floats:
    """The mean time spent in each state before the chain first leaves ``inside``."""
    outside, times = np.ones(len(start)), np.zeros(len(start))
    outside[inside] = 0
    if inside:
        with np.errstate(all="ignore"):  # callers look for overflow
            times[inside] = Elimination(rates[inside][:, inside], rates[inside] @ outside).sojourn(
                start[inside]
            )
    return times


def _stationary(rates: Any) -> Floats:
    """Of a chain in which every state leads to every other: the times spent between two visits to one state."""
    size, home = rates.shape[0], 0
    for _ in range(2):
        at_home = np.eye(1, size, home)[0]
        times = _sojourn(rates, [state for state in range(size) if state != home], at_home @ rates) + at_home
        if np.isfinite(times.sum()):
            return times / times.sum()
        # That state is too rare to count from. Take the one where the chain is found after a long while.
        slow = np.full(size, _NEGLIGIBLE * rates.sum(axis=1).min())
        home = int(Elimination(rates, slow).sojourn(np.full(size, 1 / size)).argmax())
    raise Undefined("The steady state is beyond the range of floating point.")
