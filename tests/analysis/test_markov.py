"""The chain solvers against mpmath, and against closed forms."""

import itertools
import math
import random

import mpmath
import numpy as np
import pytest

from outvote.analysis import MODELS, DiscreteChain, MarkovChain, ModelError


def close(expected, rel=1e-12):
    return pytest.approx(np.array(expected, float), rel=rel, abs=0)


def stiff_moves(seed, size=5):
    rng = random.Random(seed)
    pairs = [(a, (a + 1) % size) for a in range(size)] + [rng.sample(range(size), 2) for _ in range(size)]
    return [(a, b, 10 ** rng.uniform(-12, 1)) for a, b in pairs]


def generator(moves, size=5):
    matrix = mpmath.zeros(size)
    for a, b, rate in moves:
        matrix[a, b] += rate
        matrix[a, a] -= rate
    return matrix


@pytest.mark.parametrize("seed", range(6))
def test_stiff_chains_match_high_precision_entry_by_entry(seed):
    moves, times = stiff_moves(seed), [1e-3, 7.0, 1e6, 3e14]
    chain = MarkovChain(moves, failed=[4])
    with mpmath.workdps(100):
        whole, stopped = generator(moves), generator([move for move in moves if move[0] != 4])
        assert chain.distribution(times) == close([list(mpmath.expm(whole * t)[0, :]) for t in times])
        assert chain.unreliability(times) == close([mpmath.expm(stopped * t)[0, 4] for t in times])
        sojourn = (-(whole[:4, :4] ** -1))[0, :]
        assert chain.mttf() == close(sum(sojourn))
        assert chain.accumulated_reward({1: 2, 3: 5}) == close(2 * sojourn[1] + 5 * sojourn[3])
        whole[:, 0] = mpmath.ones(5, 1)
        assert chain.steady_state() == close(list((whole**-1)[0, :]))


def test_the_far_end_of_a_long_chain_is_resolved():
    chain = MarkovChain([(j, j - 1, j) for j in range(100, 0, -1)], failed=[0])
    times = np.array([0, 0.01, 1, 50])
    assert chain.unreliability(times) == close((-np.expm1(-times)) ** 100)


def test_a_large_sparse_chain_matches_its_merged_form():
    units, ups = 9, lambda state: sum(state)
    moves = [
        (state, (*state[:i], 1 - state[i], *state[i + 1 :]), 1e-5 if state[i] else 0.5)
        for state in itertools.product((1, 0), repeat=units)
        for i in range(units)
    ]
    large = MarkovChain(moves, failed={state for state, *_ in moves if ups(state) < 6})
    small = MODELS["birth-death"].structure(n=units, crews=units, k=6, lambda_=1e-5, mu=0.5)
    assert len(large.states) == 512 and len(large.merged().states) == len(large.merged(ups).states) == 10
    assert large.merged(ups).steady_state() == close(small.steady_state())
    assert large.mttf() == close(small.mttf())
    assert large.unavailability() == close(small.unavailability())
    times = [0.1, 300, 1e9, 2 * small.mttf()]  # the last two are too stiff to step through
    assert large.unreliability(times) == close(small.unreliability(times), rel=1e-9)


def test_merging_unlike_states_is_refused():
    moves = [("ok", "a", 1), ("ok", "b", 1), ("a", "F", 1), ("b", "F", 2)]
    chain = MarkovChain(moves, failed=["F"])
    with pytest.raises(ModelError, match="'a' and 'b' cannot be merged: they go to group 'F' at 1 and 2"):
        chain.merged(lambda state: "half" if state in "ab" else state)
    with pytest.raises(ModelError, match="only one is failed"):
        chain.merged(lambda state: "all")
    assert chain.merged().states == chain.states
    alike = MarkovChain([*moves, ("a", "F", 1)], failed=["F"])
    assert [len(alike.merged(rewards=rewards).states) for rewards in ([], [{"a": 1}])] == [3, 4]


def test_a_chain_with_two_endings_settles_by_their_chances():
    chain = MarkovChain([(0, "safe", 3), (0, "a", 1e-20), ("a", "b", 1), ("b", "a", 3)], failed=["safe", "a"])
    assert chain.steady_state() == close([0, 1, 1e-20 / 4, 1e-20 / 12])
    assert list(chain.failure_modes().values()) == close([1, 1e-20 / 3])


def test_a_start_too_rare_for_floating_point_has_a_steady_state():
    chain = MODELS["birth-death"].structure(n=60, crews=60, lambda_=1, mu=1e-9)
    assert chain.steady_state()[-2] == close(60e-9 / (1 + 1e-9) ** 60)


def test_rewards_accumulate_over_time():
    chain = MarkovChain([(1, 0, 0.01), (0, 1, 0.5)], failed=[0])
    down = 0.01 / 0.51 * (40 + math.expm1(-0.51 * 40) / 0.51)
    assert chain.accumulated_reward({1: 2, 0: -30}, 40) == close(2 * (40 - down) - 30 * down)


def test_a_discrete_chain_counts_steps():
    chain = DiscreteChain([("up", "up", 1 - 1e-18), ("up", "F", 1e-18)], failed=["F"])
    assert chain.unreliability([1, 1e18]) == close([1e-18, -math.expm1(-1)])
    assert chain.mttf() == close(1e18)
    flipping = DiscreteChain([(0, 1, 1), (1, 0, 1)])
    assert flipping.distribution(10**9 + 1).tolist() == [0, 1] and flipping.steady_state() == close(
        [0.5, 0.5]
    )
    assert flipping.accumulated_reward({0: 1}, 5) == close(3)
    ring = DiscreteChain([(state, (state + 1) % 500, 1) for state in range(500)])
    assert ring.distribution(503).argmax() == 3


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: MarkovChain([(0, 1, -1)]), "rate from 0 to 1"),
        (lambda: MarkovChain([(0, 1, math.nan)]), "rate from 0 to 1"),
        (lambda: MarkovChain([(0, 1, 1)], failed=[2]), "failed state 2 is in no transition"),
        (lambda: MarkovChain([(0, 1, 1)], start={0: 0.5}), "must sum to 1"),
        (lambda: MarkovChain([(0, 1, 1)]).mttf(), "no failed state"),
        (lambda: MarkovChain([(0, 1, 1)]).distribution(-1), "not negative"),
        (lambda: MarkovChain([(0, 1, 1), (2, 0, 1)], failed=[2]).mttf(), "state 2 cannot be reached"),
        (lambda: MarkovChain([(0, 1, 1), (0, 2, 1)], failed=[2]).mttf(), "No failure can follow state 1"),
        (
            lambda: MarkovChain([(0, 1, 1e-200), (1, 0, 1), (1, 2, 1e-200)], failed=[2]).mttf(),
            "beyond the range",
        ),
        (lambda: DiscreteChain([(0, 1, 0.5)]), "row of state 0"),
        (lambda: DiscreteChain([(0, 1, 1)]).distribution(0.5), "whole steps"),
    ],
)
def test_nonsense_is_named(work, message):
    with pytest.raises(ModelError, match=message):
        work()
