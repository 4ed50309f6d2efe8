"""Seeded random diagrams against the enumeration of every state of their blocks, in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from outvote.analysis import Diagram, ModelError


def nested(rng, depth=3):
    if depth == 0 or (depth < 3 and rng.random() < 0.3):
        block = rng.choice("abcdefg")
        return block, lambda good: block in good
    parts, works = zip(*(nested(rng, depth - 1) for _ in range(rng.randint(2, 4))), strict=True)
    k = rng.randint(1, len(parts))
    return Diagram.k_of_n(k, *parts), lambda good: sum(part(good) for part in works) >= k


def network(rng):
    pairs = [(0, 1), (1, 2), (2, 3), (3, 4)] + [rng.sample(range(5), 2) for _ in range(6)]
    edges = [(str(a), rng.choice("abcdefg"), str(b)) for a, b in pairs]

    def works(good):
        reached = {"0"}
        for _ in edges:
            reached |= {b for a, block, b in edges if a in reached and block in good}
        return "4" in reached

    return Diagram.from_edges(edges, source="0", sink="4"), works


def minimal(sets):
    return sorted(sorted(one) for one in sets if not any(other < one for other in sets))


@pytest.mark.parametrize("make", [nested, network])
@pytest.mark.parametrize("seed", range(15))
def test_random_diagrams_agree_with_enumeration(make, seed):
    rng = random.Random(seed)
    diagram, works = make(rng)
    blocks = frozenset(diagram.blocks)
    states = [
        frozenset(good) for size in range(len(blocks) + 1) for good in itertools.combinations(blocks, size)
    ]
    working = [good for good in states if works(good)]
    q = {block: Fraction(rng.randint(1, 9), 10 ** rng.choice([1, 1, 12, 25])) for block in diagram.blocks}

    def up(q):
        return sum(math.prod(1 - q[b] if b in good else q[b] for b in blocks) for good in working)

    def close(expected):
        return pytest.approx(float(expected), rel=1e-13, abs=0)

    assert diagram.unreliability(q=q) == close(1 - up(q))
    importance, criticality = diagram.importance(q=q), diagram.criticality(q=q)
    for block in blocks:
        assert importance[block] == close(up(q | {block: 0}) - up(q | {block: 1}))
        assert criticality[block] == close((up(q | {block: 0}) - up(q)) / (1 - up(q)))
    assert sorted(diagram.minimal_paths()) == minimal(working)
    assert sorted(diagram.minimal_cuts()) == minimal([blocks - good for good in states if not works(good)])
    r = Fraction(2, 7)
    assert sum(c * r**i for i, c in enumerate(diagram.polynomial())) == up(dict.fromkeys(blocks, 1 - r))
    bound = 1 - math.prod(1 - r ** len(path) for path in minimal(working))
    assert sum(c * r**i for i, c in enumerate(diagram.path_bound_polynomial())) == bound
    assert diagram.path_bound(r) == close(bound)


def test_larger_networks_are_up_in_the_states_that_a_search_connects():
    rng = random.Random(0)
    for _ in range(30):
        pairs = [(a, a + 1) for a in range(9)] + [rng.sample(range(10), 2) for _ in range(12)]
        edges = [(str(a), f"b{n}", str(b)) for n, (a, b) in enumerate(pairs)]
        edges += [edge[::-1] for edge in edges if rng.random() < 0.5]
        good = {block: np.array(rng.choices([False, True], k=200)) for _, block, _ in edges}
        reached = {str(node): np.full(200, node == 0) for node in range(10)}
        for tail, block, head in edges * 10:
            reached[head] |= reached[tail] & good[block]
        assert np.array_equal(Diagram.from_edges(edges, source="0", sink="9").reliability(good), reached["9"])


def test_two_hundred_blocks_with_too_many_paths_to_list():
    diagram = Diagram.series(*(Diagram.parallel(f"a{i}", f"b{i}") for i in range(100)))
    q = np.array([1e-12, 0.1])
    assert diagram.unreliability(q=q) == pytest.approx(-np.expm1(100 * np.log1p(-q * q)), rel=1e-13, abs=0)
    assert len(diagram.minimal_cuts()) == 100
    with pytest.raises(ModelError, match="more than 10000 minimal paths"):
        diagram.minimal_paths()


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: Diagram.k_of_n(3, "a", "b"), "2 parts cannot need 3"),
        (lambda: Diagram.series("a").reliability(1.5), "r of block 'a' must be a probability"),
        (lambda: Diagram.series("pump").reliability({"pmup": 1}), "Did you mean 'pump'"),
        (lambda: Diagram.from_edges([("X", "a", "y")], source="X", sink="Y"), "'Y' is in no edge"),
        (lambda: Diagram.from_edges([("Y", "a", "X")], source="X", sink="Y"), "No path"),
    ],
)
def test_nonsense_is_named(work, message):
    with pytest.raises(ModelError, match=message):
        work()
