import itertools
import math

import numpy as np
import pytest
from scipy.stats import poisson

from outvote.analysis.fault_counts import Arrivals
from outvote.netlist import load_design
from outvote.sim import inject, run
from outvote.sim.campaign.experiment import Experiment
from outvote.sim.campaign.settings import Settings
from outvote.sim.lifetimes import fault_sequences
from outvote.sim.lifetimes.deaths_by_count import gather
from outvote.sim.lifetimes.lives import Regime
from outvote.sim.lifetimes.rig import Rig
from outvote.sim.lifetimes.steps import Steps
from outvote.sim.proofs.harmless import Prover
from outvote.sim.records.evidence import Plan
from outvote.sim.settling.course import Course
from outvote.sim.workload.service import Service
from outvote.sim.workload.stimulus import make_workload
from support import circuit, random_bench, write

TAIL = {"stimulus": "exhaustive", "rate": 1e-6, "mission": 1}


def assert_ledger_adds_up(system):
    quantity = system.unreliability
    assert sum(system.ledger.values()) == pytest.approx(
        quantity.measured - quantity.formula, abs=1e-9 * quantity.high
    )


def test_c17_gives_the_published_pair_counts():
    (system,) = run(circuit("c17"), perfect_voter=True, **TAIL).systems
    quantity, pair = system.unreliability, 3e-12 / 484
    assert quantity.measured == pytest.approx(178 * pair, rel=1e-5, abs=0)
    assert 0.97 * quantity.measured < quantity.low < quantity.high < 1.03 * quantity.measured
    expected = {
        "masked": 0,
        "compensating": -234 * pair,
        "non_overlapping": -72 * pair,
        "voter": 0,
        "sampling": 0,
    }
    assert {name: system.ledger[name] for name in expected} == pytest.approx(expected, abs=1e-16)
    assert system.verdict == "better"


def test_a_real_voter_dominates_the_tail():
    (system,) = run(circuit("c17"), **TAIL).systems
    assert system.verdict == "worse" and system.ledger["voter"] > 0.999 * system.unreliability.measured
    assert_ledger_adds_up(system)


@pytest.mark.parametrize("scheme", ["simplex", "tmr", "nmr:n=5", "nmr:n=7"])
@pytest.mark.parametrize(("design", "exposure"), [("example:alu", 1e-5), ("example:counter", 0.7)])
def test_the_textbook_fault_lands_on_the_formula(scheme, design, exposure):
    options = {"faults": "module", "perfect_voter": True, "cycles": 8, "confidence": 0.999}
    (system,) = run(design, scheme=scheme, rate=exposure, mission=1, **options).systems
    assert system.verdict == "agrees"
    assert system.unreliability.high - system.unreliability.low < 0.05 * system.unreliability.formula
    assert system.mttf_hours.low <= system.mttf_hours.formula <= system.mttf_hours.high
    assert not any(value for name, value in system.ledger.items() if name != "sampling")


@pytest.mark.parametrize("faults", ["stuck-at", "seu", "set", "module"])
def test_the_ledger_adds_up_and_sampling_is_only_noise(faults):
    for system in run(
        "example:crc", scheme=["tmr", "nmr"], faults=faults, cycles=24, rate=0.5, mission=1
    ).systems:
        assert_ledger_adds_up(system)
        assert abs(system.ledger["sampling"]) < 0.01 * system.unreliability.formula


AND_GATE = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n"


def exact_and_gate(exposure):
    """Unreliability of a triplicated AND gate, by a Markov chain over the state of all nine nets."""

    def output(stuck, a, b):
        a, b = (given if held is None else held for held, given in zip(stuck, (a, b), strict=False))
        return a & b if stuck[2] is None else stuck[2]

    def works(state):
        votes = {
            (a, b): sum(output(state[n : n + 3], a, b) for n in (0, 3, 6)) for a in (0, 1) for b in (0, 1)
        }
        return all((count >= 2) == a & b for (a, b), count in votes.items())

    good = {state for state in itertools.product((None, 0, 1), repeat=9) if works(state)}
    chances, alive = {(None,) * 9: 1.0}, [1.0]
    for _ in range(16):
        following = {}
        for (state, chance), net, value in itertools.product(chances.items(), range(9), (0, 1)):
            after = state if state[net] is not None else (*state[:net], value, *state[net + 1 :])
            if after in good:
                following[after] = following.get(after, 0) + chance / 18
        chances = following
        alive.append(sum(chances.values()))
    return float(poisson.pmf(np.arange(len(alive)), 3 * exposure) @ (1 - np.array(alive)))


@pytest.mark.parametrize(
    ("exposure", "enumerated", "brief"),
    [(1e-6, 1, 0), (0.5, 0, 0), (0.5, 2, 0), (0.01, 1, 2), (0.2, 0, 3), (0.1, 1, 4)],
)
def test_intervals_cover_the_exact_answer(exposure, enumerated, brief, tmp_path):
    module, exact = load_design(write(tmp_path / "and.bench", AND_GATE)), exact_and_gate(exposure)
    experiment = Experiment(
        module, "tmr", make_workload(module, "exhaustive", None, 1), Settings(perfect_voter=True)
    )
    rate = experiment.space.rate
    steps = Steps(strike=0, follow=4, passing=np.zeros(len(rate), bool), wiped=np.zeros(0, bool))
    regime = Regime(Rig(Course(experiment, Service(module, experiment.workload))), steps, rate, rate)
    campaign = fault_sequences.FaultSequences(regime)
    short, estimates = campaign.enumerate(enumerated), []
    lively = np.array(
        [site.kind == "stuck-at-1" or brief == 3 for site in experiment.space.sites]
    )  # a poor guess
    for seed in range(200):
        experiment.settings = Settings(perfect_voter=True, seed=seed)
        plan = Plan(
            enumerated, 100 if brief else 400, 14, 0, brief_trials=1000 * bool(brief), brief_faults=brief
        )
        whole, strata = campaign.sample(plan, 0, lively, None)
        assert len(strata) == {0: 0, 2: 2, 3: 1, 4: 2}[brief]
        evidence = gather(regime, short, whole, strata)
        estimates.append(evidence.deaths.unreliability(Arrivals(3 * exposure), 0.95))
    assert sum(low <= exact <= high for _, low, high in estimates) >= 186
    assert sum(low <= 1.4 * exact <= high for _, low, high in estimates) < 100
    measured = [estimate.measured for estimate in estimates]
    assert abs(np.mean(measured) - exact) < 4 * np.std(measured) / math.sqrt(200)


def test_a_precise_figure_comes_from_brief_trials_and_its_ledger_adds_up(tmp_path, monkeypatch):
    monkeypatch.setattr(fault_sequences, "MOST_TRIALS", 1024)
    monkeypatch.setattr(fault_sequences, "_SEQUENCES_SECONDS", 0)
    options = {"stimulus": "exhaustive", "perfect_voter": True, "rate": 1, "mission": 0.01, "precision": "2%"}
    (system,) = run(write(tmp_path / "and.bench", AND_GATE), **options).data["systems"]
    found, plan = system["unreliability"], system["plan"]
    assert plan["brief_trials"] > 10 * plan["trials"] and system["precision_reached"]
    assert found["low"] <= exact_and_gate(0.01) <= found["high"] < 1.05 * found["low"]
    assert found["formula"] + sum(system["ledger"].values()) == pytest.approx(found["measured"], rel=1e-9)


def test_no_failure_seen_is_not_zero_plus_or_minus_zero(tmp_path):
    design = write(tmp_path / "d.bench", "INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = NOT(a)\n")
    (system,) = run(design, faults="seu", cycles=8, trials=1000).systems
    assert system.unreliability.measured == 0 < system.unreliability.high
    assert system.mttf_hours.measured is None and system.mttf_hours.high is None
    assert system.mttf_hours.low > system.mttf_hours.formula


@pytest.mark.parametrize(("faults", "perfect_voter"), [("seu", True), ("set", False)])
def test_proofs_stand_in_for_an_enumeration_that_costs_too_much(faults, perfect_voter, monkeypatch):
    def tail():
        options = {"cycles": 64, "rate": 1e-9, "mission": 1, "trials": 2000, "perfect_voter": perfect_voter}
        return run("example:crc", faults=faults, **options).systems[0].unreliability

    enumerated = tail()
    monkeypatch.setattr(fault_sequences, "_SINGLES_SECONDS", 0)
    monkeypatch.setattr(fault_sequences, "FEWEST_TRIALS", 0 if perfect_voter else 12000)
    assert vars(tail()) == pytest.approx(vars(enumerated), rel=1e-9, abs=0)
    monkeypatch.setattr(Prover, "alone", lambda prover, sites, effort, singly: np.zeros(len(sites), bool))
    assert tail().high > 1.05 * enumerated.high


def test_the_reset_at_power_up_wipes_out_no_upset():
    (system,) = run("example:counter", scheme="simplex", faults="seu", cycles=4, trials=100).systems
    assert system.unreliability.measured == pytest.approx(system.unreliability.formula)


def test_an_upset_is_followed_past_the_end_of_a_short_workload(tmp_path):
    stages = "".join(f"q{n + 1} = DFF(q{n})\n" for n in range(40))
    design = write(tmp_path / "delay.bench", f"INPUT(q0)\nOUTPUT(q40)\n{stages}")
    (system,) = run(design, scheme="simplex", faults="seu", cycles=4, trials=100).systems
    assert system.unreliability.measured == pytest.approx(system.unreliability.formula)


def test_upsets_accumulate_in_a_counter():
    (system,) = run("example:counter", faults="seu").systems
    assert system.unreliability.measured == pytest.approx(system.unreliability.formula, rel=0.05)


def test_the_result_depends_on_the_seed_alone(tmp_path, monkeypatch):
    design = load_design(random_bench(tmp_path / "r.bench", 3))

    def results(width, jobs, seed=5):
        monkeypatch.setenv("OUTVOTE_LANES", str(width))
        shared = {"scheme": "tmr", "cycles": 16, "seed": seed, "jobs": jobs}
        inject(design, faults="set", out=tmp_path, overwrite=True, **shared)
        return run(design, trials=20_000, **shared).data["systems"], (tmp_path / "faults.csv").read_bytes()

    first = results(512, 1)
    assert all(results(width, jobs) == first for width, jobs in ((256, 2), (128, 3), (64, 1)))
    assert results(512, 1, seed=6)[0] != first[0]
