"""What the reference values leave open: tails, arrays, sizing and extreme parameters."""

import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from outvote.analysis import MODELS, MarkovChain, ModelError, evaluate

TIMES = np.array([0, 1e-7, 0.3, 40])


@pytest.mark.parametrize(
    ("name", "values", "moves"),
    [
        ("hybrid", {"spares": 1}, [(4, 3, 4), (3, 2, 3), (2, 0, 2)]),
        ("sift-out", {"n": 3}, [(3, 2, 3), (2, 0, 2)]),
        ("tmr-spares-b", {"n": 3}, [(3, 2, 3), (2, 1, 1), (2, 0, 1), (1, 0, 1)]),
        ("standby-spares", {"spares": 1, "c": 0.75}, [(2, 1, 0.75), (2, 0, 0.25), (1, 0, 1)]),
        ("backup-coverage", {"n": 2, "c": 0.75}, [(2, 1, 1.75), (2, 0, 0.25), (1, 0, 1)]),
        ("tmr-compensating", {"s": 0.5}, [(3, 2, 3), (2, 1, 1), (2, 0, 1), (1, 0, 1)]),
        ("tmr", {"lambda_voter": 1e-9}, [(3, 2, 3), (2, 0, 2 + 1e-9), (3, 0, 1e-9)]),
        ("k-of-n", {"k": 70, "n": 90}, [(j, j - 1 if j > 70 else 0, j) for j in range(90, 69, -1)]),
    ],
)
def test_formulas_agree_with_chains_written_by_hand(name, values, moves):
    chain, solution = MarkovChain(moves, failed=[0]), evaluate(name, lambda_=1, t=TIMES, target=0.9, **values)
    assert solution["unreliability"] == pytest.approx(chain.unreliability(TIMES), rel=1e-12, abs=0)
    assert solution["reliability"] == pytest.approx(chain.reliability(TIMES), rel=1e-12, abs=0)
    assert solution["mttf"] == pytest.approx(chain.mttf(), rel=1e-13)
    assert chain.reliability(solution["mission_time"]) == pytest.approx(0.9, rel=1e-12)


def test_arrays_broadcast():
    rates, times = np.array([[1e-4], [1e-3]]), np.array([1.0, 10, 100])
    grid = evaluate("dual-2-1", lambda_=rates, mu=0.1, t=times)
    assert grid["unreliability"].shape == (2, 3) and grid["distribution"].shape == (2, 3, 3)
    assert grid["unreliability"][1, 2] == evaluate("dual-2-1", lambda_=1e-3, mu=0.1, t=100)["unreliability"]
    assert evaluate("nmr", n=np.array([3, 5]), r=0.9)["reliability"] == pytest.approx([0.972, 0.99144])
    assert evaluate("parallel", r=np.array([0.9, 0.99]), target=0.9999)["modules_needed"].tolist() == [4, 2]
    with pytest.raises(ModelError, match="do not broadcast"):
        evaluate("tmr", lambda_=np.ones(2), t=np.ones(3))


def test_sizing_is_exact_at_the_threshold():
    assert evaluate("nmr", r=0.9, target="0.99144")["modules_needed"] == 5
    assert evaluate("nmr", r=0.9, target="0.99144000000000000000001")["modules_needed"] == 7
    assert evaluate("powered-spares", r=0.7, target=1 - Fraction(3, 10) ** 30)["spares_needed"] == 29
    assert evaluate("parallel", r=1e-9, target=0.5)["modules_needed"] == math.ceil(
        math.log(0.5) / math.log1p(-1e-9)
    )
    with pytest.raises(ModelError, match="No value of spares"):
        evaluate("hybrid", r=0.9, r_voter=0.99, target=0.999)["spares_needed"]


def test_a_long_decimal_keeps_its_complement():
    assert evaluate("simplex", r="0." + "9" * 30)["unreliability"] == 1e-30
    assert evaluate("simplex", lambda_=1, target="0." + "9" * 30)["mission_time"] == pytest.approx(
        1e-30, 1e-13, 0
    )


def test_an_imperfect_voter_has_two_crossovers():
    solution, root = evaluate("tmr", r_voter=0.95), math.sqrt(9 - 8 / 0.95)
    assert solution["crossover_reliability"] == pytest.approx((3 - root) / 4, rel=1e-13)
    assert solution["upper_crossover_reliability"] == pytest.approx((3 + root) / 4, rel=1e-13)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MODELS)
def test_extreme_parameters_give_sound_numbers_or_a_message(name):
    rng, extremes = (
        random.Random(name),
        [0, 1, 2, 3, 0.5, 1e-290, 1e290, 1e-17, None, [], [0, 1], [[1]], {"A": 1}, "x"],
    )
    example = dict(term.split("=") for term in MODELS[name].example.split())
    example = {
        key: json.loads(x) if x.startswith("[") and key != "paths" else x for key, x in example.items()
    }
    for _ in range(25):
        changed = rng.sample(
            sorted(MODELS[name].parameters), rng.randint(1, min(2, len(MODELS[name].parameters)))
        )
        try:
            solution = evaluate(name, **example | {key: rng.choice(extremes) for key in changed})
        except ModelError:
            continue
        for quantity, value in solution.items():
            if isinstance(value, float | np.ndarray):
                most = (
                    1
                    if quantity.endswith(("reliability", "availability", "state", "distribution"))
                    else math.inf
                )
                assert np.all(np.isfinite(value) & (value >= 0) & (value <= most)), (
                    quantity,
                    solution.inputs,
                )
