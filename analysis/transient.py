"""Where a Markov chain is at a given time. Small probabilities keep their relative accuracy.

``rates`` has a zero diagonal. It is a NumPy array for small chains and a SciPy sparse array for large ones.
Results are [time, state], or [time, column] where ``watched`` [state, column] weighs the states.
"""

import math
from typing import Any

import numpy as np

from .binomial import Floats
from .elimination import Elimination
from .errors import ModelError

_TAYLOR_TERMS = 14
_MOST_JUMPS = 50_000
_EULER_STEPS = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_EULER_TOLERANCE = 1e-10
_MOST_SPARSE_STEPS = 1_000_000


def at_times(rates: Any, start: Floats, times: Floats, watched: Floats | None = None) -> Floats:
    fastest = float(rates.sum(axis=1).max())
    if fastest == 0 or not times.any():
        return _weighed(np.tile(start, (len(times), 1)), watched)
    if isinstance(rates, np.ndarray):
        return _weighed(_by_squaring(rates, fastest, start, times), watched)
    results = np.empty((len(times), len(_weighed(start, watched))))
    near = fastest * times <= _MOST_JUMPS
    if near.any():
        results[near] = _by_uniformization(rates, fastest, start, times[near], watched)
    for index in np.flatnonzero(~near):
        results[index] = _by_implicit_steps(rates, start, times[index], watched)
    return results


def after_steps(matrix: Any, start: Floats, steps: Floats, watched: Floats | None = None) -> Floats:
    """The same for a discrete chain, whose ``matrix`` has rows that sum to 1."""
    rows, last = np.tile(start, (len(steps), 1)), int(steps.max(initial=0))
    if isinstance(matrix, np.ndarray):
        return _weighed(_apply_powers(rows, matrix, 1.0, steps), watched)
    if last > _MOST_SPARSE_STEPS:
        raise ModelError(
            f"A chain this large can run {_MOST_SPARSE_STEPS} steps, not {last}. Merge its states."
        )
    forward = matrix.T.tocsr()
    for step in range(1, last + 1):
        start = forward @ start
        rows[steps == step] = start
    return _weighed(rows, watched)


def _weighed(rows: Floats, watched: Floats | None) -> Floats:
    return rows if watched is None else rows @ watched


def _by_squaring(rates: Floats, fastest: float, start: Floats, times: Floats) -> Floats:
    # A step this short holds few jumps, even on the longest way through the chain.
    longest = min(1 / (8 * fastest), times[times > 0].min() / (8 * len(start)))
    step = math.ldexp(0.5, math.frexp(max(longest, 1e-305))[1])
    shifted = rates + np.diag(fastest - rates.sum(axis=1))  # no negative entry
    rows = _short_step(np.tile(start, (len(times), 1)), shifted, np.fmod(times, step)[:, None])
    return _apply_powers(rows, _short_step(np.eye(len(start)), shifted, step), step, times)


def _short_step(rows: Floats, shifted: Floats, step: float | Floats) -> Floats:
    total = rows
    for order in range(_TAYLOR_TERMS, 0, -1):
        total = rows + total @ shifted * (step / order)
    return _normalised(total)


def _apply_powers(rows: Floats, matrix: Floats, step: float, times: Floats) -> Floats:
    """Advance each row by the whole steps in its time, one binary digit after another."""
    while step <= times.max(initial=0):
        due = np.fmod(times, 2 * step) >= step
        rows[due] = rows[due] @ matrix
        # Without normalising, the rounding error of a row's sum would double with every squaring.
        matrix, step = _normalised(matrix @ matrix), 2 * step
    return _normalised(rows)


def _normalised(rows: Floats) -> Floats:
    return rows / rows.sum(axis=-1, keepdims=True)


def _by_uniformization(
    rates: Any, fastest: float, start: Floats, times: Floats, watched: Floats | None
) -> Floats:
    from scipy.sparse import diags_array
    from scipy.stats import poisson

    forward = ((rates + diags_array(fastest - rates.sum(axis=1))) / fastest).T.tocsr()
    means = fastest * times
    jumps = np.arange(int(means.max() + 40 * math.sqrt(means.max()) + 200))  # the rest is below 1e-308
    results = np.zeros((len(times), len(_weighed(start, watched))))
    for weights in _normalised(poisson.pmf(jumps, means[:, None])).T:
        if weights.any():
            results += np.outer(weights, _weighed(start, watched))
        start = forward @ start
    return results


def _by_implicit_steps(rates: Any, start: Floats, time: float, watched: Floats | None) -> Floats:
    """Backward Euler, whose cost does not grow with stiffness, extrapolated to a step of zero."""
    # Single states are not all resolved in relative terms; the sums that are watched must be.
    floor = _EULER_TOLERANCE if watched is None else 0.0
    previous: list[Floats] = []
    for level, count in enumerate(_EULER_STEPS):
        solver, row = Elimination(rates, np.full(len(start), count / time)), start
        for _ in range(count):
            row = _normalised(solver.sojourn(row))
        estimates = [_weighed(row, watched)]
        for back, coarser in enumerate(previous, 1):
            estimates.append(
                estimates[-1] + (estimates[-1] - coarser) / (count / _EULER_STEPS[level - back] - 1)
            )
        best = estimates[-1]
        if level > 1 and np.all(np.abs(best - previous[-1]) <= _EULER_TOLERANCE * best + floor):
            return np.maximum(best, 0)
        previous = estimates
    raise ModelError(
        f"This chain of {len(start)} states cannot be solved to full accuracy at t = {time:g}. "
        "Merge equivalent states, or ask for a shorter time."
    )
