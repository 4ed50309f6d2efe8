"""Storm, an independent model checker, reads the exported chains and must agree."""

import importlib.util
import random

import pytest

from outvote.analysis import MODELS, MarkovChain, load_model, to_prism
from support import ROOT, absent, write


@pytest.fixture
def storm(tmp_path):
    if not importlib.util.find_spec("stormpy"):
        absent("stormpy")
    import stormpy

    def check(text, formula, exact=True):
        program = stormpy.parse_prism_program(
            str(write(tmp_path / "model.prism", text)), prism_compatibility=True
        )
        properties = stormpy.parse_properties(formula, program)
        model = stormpy.build_model[stormpy.Rational if exact else float](program, properties)
        result = stormpy.model_checking(model, properties[0])
        values = [float(result[state]) for state in model.initial_states]
        return sum(values) / len(values)

    return check


MTTF, DOWN = 'R{"time"}=? [F "failed"]', 'S=? ["failed"]'


@pytest.mark.parametrize(
    "name", ["two-state", "tmr-availability", "fail-soft-coverage", "birth-death", "dual-2-1", "tmr-3-2-1"]
)
def test_named_chains(storm, name):
    values = dict(term.split("=") for term in MODELS[name].example.split())
    text, ours = MODELS[name].to_prism(**values), MODELS[name].evaluate(t=500, **values)
    assert storm(text, MTTF) == pytest.approx(ours["mttf"], rel=1e-12)
    assert storm(text, 'P=? [F<=500 "failed"]', exact=False) == pytest.approx(ours["unreliability"], rel=1e-5)
    if "steady_state" in ours:
        assert storm(text, DOWN) == pytest.approx(
            MODELS[name].evaluate(**values)["unavailability"], rel=1e-12
        )


@pytest.mark.parametrize("seed", range(5))
def test_random_stiff_chains(storm, seed):
    rng = random.Random(seed)
    pairs = [(a, (a + 1) % 15) for a in range(15)] + [rng.sample(range(15), 2) for _ in range(20)]
    moves = [(a, b, 10 ** rng.uniform(-10, 0)) for a, b in pairs]
    chain, rewards = MarkovChain(moves, failed=[9, 10, 13]), {state: rng.random() for state in range(9)}
    text = to_prism(chain, rewards={"work": rewards})
    assert storm(text, MTTF) == pytest.approx(chain.mttf(), rel=1e-12)
    assert storm(text, DOWN) == pytest.approx(chain.unavailability(), rel=1e-12, abs=0)
    assert storm(text, 'R{"work"}=? [F "failed"]') == pytest.approx(
        chain.accumulated_reward(rewards), rel=1e-12
    )
    planted = MarkovChain([(a, b, rate * 1.000001) for a, b, rate in moves], failed=chain.failed)
    assert storm(text, MTTF) != pytest.approx(planted.mttf(), rel=1e-9)


def test_model_files_and_mixed_starts(storm):
    raid, retry = (load_model(ROOT / f"examples/models/{name}.toml") for name in ("raid6", "retry"))
    degraded = storm(raid.to_prism(), 'R{"degraded"}=? [C<=1000]', exact=False)
    assert degraded == pytest.approx(raid.evaluate(t=1000)["degraded_accumulated"], rel=1e-5)
    assert storm(retry.to_prism(), MTTF) == pytest.approx(retry.evaluate()["mttf"], rel=1e-12)
    crashed = storm(retry.to_prism(), 'P=? [F<=50 "failed"]')
    assert crashed == pytest.approx(retry.evaluate(steps=50)["unreliability"], rel=1e-12, abs=0)
    mixed = MarkovChain([(0, 1, 2), (1, 2, 5)], start={0: 0.5, 1: 0.5}, failed=[2])
    assert storm(to_prism(mixed), MTTF) == pytest.approx(mixed.mttf())
