"""Sharing lanes between replicas and trials changes nothing that is observed."""

import numpy as np
import pytest

from outvote import sim
from outvote.netlist import load_design
from outvote.netlist.core import bits
from outvote.sim.campaign.experiment import Experiment
from outvote.sim.campaign.settings import Settings
from outvote.sim.engines.bitplanes import by_signal, by_trial, pack, unpack
from outvote.sim.engines.folded import division, engine, sharing
from outvote.sim.engines.folded.tracer import MergedTracer, fault_free_tracer
from outvote.sim.engines.interface import Action, Bench, Comparison, Events
from outvote.sim.engines.lanes.engine import Lanes, Tracer
from outvote.sim.lifetimes import fault_sequences, population
from outvote.sim.workload.stimulus import make_workload
from support import DESIGNS, random_bench

TRIALS = 1300


@pytest.fixture
def folding(monkeypatch):
    """However small the module, and in short legs."""
    monkeypatch.setattr(division, "SMALLEST_MODULE", 0)
    monkeypatch.setattr(division, "NETS_A_LINK", 0)
    monkeypatch.setattr(engine, "_WORK_A_LEG", 0)
    monkeypatch.setattr(engine, "_SHORTEST_LEG", 5)


def bench_of(design, scheme, folder):
    file = random_bench(folder / "random.bench", 3, flops=7) if design == "random" else DESIGNS / design
    module = load_design(file)
    experiment = Experiment(module, scheme, make_workload(module, "random", 16, 1), Settings())
    outputs = experiment.system.replica_outputs
    flags = [Comparison(net, column) for nets in outputs for column, net in enumerate(nets)]
    return Bench(
        experiment.gates, experiment.space.injectable, experiment.watches(), flags, 0, experiment.replica_nets
    )


def question(bench, rng):
    """Few states and few faults, so that many trials have something in common."""
    gates = bench.netlist
    targets = [(net, action) for net in bench.injectable for action in list(Action)[:3]]
    targets = rng.permutation(sorted(targets))[:60].tolist() + [
        (flop, Action.UPSET) for flop in gates.flops if gates.nets[flop].region
    ]
    trial, target = np.nonzero(rng.random((TRIALS, len(targets))) < 1.5 / len(targets))
    start = rng.choice([0, 4, 9, 10, 17], len(trial))
    events = Events(trial, *np.array(targets)[target].T, start, start + rng.choice([1, 3, 1000], len(trial)))
    shapes = (18, len(bits(gates.inputs))), (18, len(bench.flags)), (len(gates.flops), 3)
    stimulus, expected, states = (rng.integers(0, 2, shape, np.uint8) for shape in shapes)
    return stimulus, expected, events, pack(states[:, rng.integers(0, 3, TRIALS)]), TRIALS, 4


def answer(simulator, asked):
    seen = simulator.simulate(*asked)
    return np.vstack([*seen[:3], unpack(seen.flags, TRIALS), unpack(seen.state, TRIALS)])


@pytest.mark.parametrize(
    ("design", "scheme"),
    [
        *(
            ("random", scheme)
            for scheme in ("tmr", "nmr:n=5", "tmr:outputs=triplicated", "plurality:delta=1")
        ),
        *((design, "tmr") for design in ("async_reset.v", "two_clocks.v", "latch.v")),
    ],
)
def test_it_observes_what_the_whole_bench_does(design, scheme, folding, tmp_path):
    bench, rng = bench_of(design, scheme, tmp_path), np.random.default_rng(2)
    folded, whole = engine.Folded(bench, division.divide(bench)), Lanes(bench)
    for asked in (question(bench, rng) for _ in range(3)):
        assert np.array_equal(answer(folded, asked), answer(whole, asked))

    gates, stimulus = bench.netlist, question(bench, rng)[0]
    nets, state = (
        range(len(gates.nets)),
        np.array([gates.nets[flop].init or 0 for flop in gates.flops], np.uint8),
    )
    merged = fault_free_tracer(gates, nets, bench.copies)
    assert isinstance(merged, MergedTracer)
    for found, right in zip(
        merged.trace(stimulus, state), Tracer(gates, nets).trace(stimulus, state), strict=True
    ):
        assert np.array_equal(found, right)


def test_sorting_trials_by_their_faults_changes_nothing(tmp_path, monkeypatch):
    bench = bench_of("random", "tmr:vote=after", tmp_path)
    asked = question(bench, np.random.default_rng(2))
    unsorted = answer(Lanes(bench), asked)
    monkeypatch.setattr("outvote.sim.engines.lanes.engine._BLOCKS_TO_SORT", -(10**9))
    assert Lanes(bench)._better_order(asked[2], TRIALS, 18) is not None
    assert np.array_equal(answer(Lanes(bench), asked), unsorted)


def test_that_comparison_notices_lanes_that_are_wrongly_shared(folding, tmp_path, monkeypatch):
    bench, distinct = bench_of("random", "tmr", tmp_path), sharing.distinct
    monkeypatch.setattr(sharing, "distinct", lambda rows: distinct(np.ascontiguousarray(rows[:, :2])))
    asked = question(bench, np.random.default_rng(2))
    assert not np.array_equal(
        answer(engine.Folded(bench, division.divide(bench)), asked), answer(Lanes(bench), asked)
    )


@pytest.mark.parametrize("scheme", ["simplex", "tmr:vote=after", "tmr:vote=before", "hybrid"])
def test_replicas_that_hear_from_others_are_not_folded(scheme, folding, tmp_path):
    assert division.divide(bench_of("random", scheme, tmp_path)) is None


def test_rows_with_one_hash_are_still_told_apart(monkeypatch):
    monkeypatch.setattr(sharing, "_hashes", lambda words: np.zeros(len(words), np.uint64))
    rows = np.random.default_rng(1).integers(0, 2, (50, 3))
    first, kind = sharing.distinct(rows)
    assert np.array_equal(rows[first][kind], rows)


@pytest.mark.parametrize(("signals", "trials"), [(0, 5), (3, 0), (64, 512), (577, 1100)])
def test_transposing(signals, trials):
    table = np.random.default_rng(1).integers(0, 2, (signals, trials), np.uint8)
    rows = by_trial(pack(table), trials)
    assert np.array_equal(rows, pack(np.ascontiguousarray(table.T)))
    assert np.array_equal(by_signal(rows, signals), pack(table))


@pytest.mark.parametrize(
    "options",
    [{"faults": "stuck-at+seu+set:length=9"}, {"faults": "stuck-at", "repair": "1/h"}],
)
def test_a_run_is_the_same_with_shared_lanes_and_with_the_dead_leaving_early(
    options, request, monkeypatch, tmp_path
):
    design = random_bench(tmp_path / "random.bench", 3, flops=7)
    monkeypatch.setattr(fault_sequences, "_SHARED_CHUNK", 1)
    monkeypatch.setattr(fault_sequences, "_SEQUENCES_SECONDS", 0)

    def result():
        return sim.run(design, cycles=12, trials=700, rate=1e-3, mission=100, **options).data["systems"]

    plain = result()
    request.getfixturevalue("folding")
    monkeypatch.setattr(engine, "_SHORTEST_LEG", 50)
    monkeypatch.setattr(population, "_SECONDS_A_STRETCH", 0)
    monkeypatch.setattr(population, "_SHORTEST_STRETCH", 1)
    assert result() == plain and any(plain[0]["failing_trials"])
