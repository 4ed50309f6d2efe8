"""Every shortcut must leave every row as a plain simulation of the whole workload gives it."""

import tracemalloc

import numpy as np
import pytest

from outvote.sim import inject, run
from outvote.sim.campaign.experiment import Experiment
from outvote.sim.campaign.settings import Settings
from outvote.sim.engines.interface import NEVER
from outvote.sim.engines.lanes.engine import Tracer
from outvote.sim.lifetimes import fault_sequences as lifetimes_module
from outvote.sim.single_faults import fault_free, first_cycle, segments
from outvote.sim.single_faults import trials as single_faults
from outvote.sim.single_faults.trials import Outcome, Rows, SingleFaults
from outvote.sim.system.designs import as_netlist
from outvote.sim.workload.stimulus import make_workload
from support import DESIGNS, ROOT, circuit, random_bench


@pytest.fixture(autouse=True)
def short_segments(monkeypatch):
    """So that small designs retire, refill and pack lanes as large ones do."""
    for name, value in (("_SHORTEST", 3), ("_WORTH_A_CALL", 0), ("_PACKING_COST", 0), ("_MERGE_EVERY", 2)):
        monkeypatch.setattr(segments, name, value)


def all_rows(design, scheme, faults, *, shortcuts, past_failure=True, **settings):
    module = as_netlist(design)
    workload = make_workload(module, "random", 40, 3)
    campaign = SingleFaults.of_table(
        Experiment(module, scheme, workload, Settings(faults, **settings)), None, None
    )
    campaign.shortcuts, campaign.past_failure = shortcuts, past_failure
    return np.hstack([np.array(rows) for rows in campaign.rows()])


@pytest.mark.parametrize("shortcuts", [True, False])
@pytest.mark.parametrize(("scheme", "faults"), [("simplex", "seu"), ("k-of-n:n=3", "set:length=3+stuck-at")])
def test_states_that_are_traced_again_change_no_row(scheme, faults, shortcuts, monkeypatch, tmp_path):
    design = random_bench(tmp_path / "r.bench", 5, flops=12, gates=60)
    whole = all_rows(design, scheme, faults, shortcuts=False)
    monkeypatch.setattr(fault_free, "_STRETCH_BITS", 0)  # six cycles, the root of 40
    monkeypatch.setattr(fault_free, "_KEPT_BITS", 100)
    assert np.array_equal(all_rows(design, scheme, faults, shortcuts=shortcuts), whole)


@pytest.mark.parametrize(
    ("design", "scheme", "faults", "settings"),
    [
        ("example:computer", "simplex", "seu+set", {}),
        ("example:crc", "fail-soft:detect=parity", "set:length=2", {}),
        (ROOT / "examples/safety/lockstep.v", "simplex", "seu", {"alarms": ("alarm",), "within": 2}),
    ],
)
def test_giving_up_a_failed_trial_loses_only_its_recovery(design, scheme, faults, settings):
    plain = Rows(*all_rows(design, scheme, faults, shortcuts=False, **settings))
    failed = plain.outcome <= Outcome.STOPPED
    assert (plain.recovered[failed] != NEVER).any()
    plain.recovered[failed] = NEVER
    assert np.array_equal(
        all_rows(design, scheme, faults, shortcuts=True, past_failure=False, **settings), plain
    )


def test_the_states_of_a_long_workload_are_not_held(monkeypatch):
    monkeypatch.setattr(fault_free, "_STRETCH_BITS", 0)
    monkeypatch.setattr(fault_free, "_KEPT_BITS", 0)
    module = as_netlist("example:computer")
    experiment = Experiment(module, "simplex", make_workload(module, "random", 10_000, 3), Settings("seu"))
    good = fault_free.FaultFreeStates(experiment)
    tracemalloc.start()
    final = good.at(10_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000 * len(final) / 4
    whole = Tracer(experiment.gates, []).trace(experiment.workload.first, experiment.initial)
    assert np.array_equal(final, whole[1])


def shortcuts_change_nothing(design, scheme, faults, at=None, **settings):
    module = as_netlist(design)
    experiment = Experiment(
        module, scheme, make_workload(module, "random", 40, 3), Settings(faults, **settings)
    )
    campaign = SingleFaults.of_table(experiment, at, None)
    quick = np.hstack([np.array(rows) for rows in campaign.rows()])
    campaign.shortcuts = False
    plain = np.array(campaign.try_faults(campaign.faults(np.arange(campaign.count))))
    assert plain.shape[1] > 50
    return np.array_equal(quick, plain)


@pytest.mark.parametrize("faults", ["stuck-at", "seu", "set:length=2", "mbu", "intermittent", "stuck-at+seu"])
@pytest.mark.parametrize(
    "scheme", ["simplex", "tmr", "tmr:vote=after", "standby:coverage=0.7,patience=1", "k-of-n:n=3"]
)
def test_on_random_circuits(scheme, faults, tmp_path):
    design = random_bench(tmp_path / "r.bench", len(scheme + faults), flops=12, gates=60)
    assert shortcuts_change_nothing(design, scheme, faults)


@pytest.mark.parametrize(
    ("design", "scheme", "faults", "options"),
    [
        ("example:computer", "simplex", "seu", {}),
        ("example:computer", "processor-memory", "stuck-at", {"sites": "pins"}),
        ("example:pipeline", "plurality:n=3", "stuck-at", {"at": 17}),
        ("example:pipeline", "fail-soft:detect=parity", "seu+set", {"at": 5}),
        ("example:crc", "tmr:outputs=triplicated", "stuck-at", {}),
        (DESIGNS / "async_reset.v", "tmr", "seu+stuck-at", {}),
    ],
)
def test_on_examples(design, scheme, faults, options):
    assert shortcuts_change_nothing(design, scheme, faults, **options)


@pytest.mark.parametrize("scheme", ["simplex", "tmr", "fail-soft:resync=no"])
def test_trials_that_reach_the_same_state_merge(scheme, monkeypatch):
    merged = []

    def counted(*arguments, twins=segments.twins):
        merged.append(twins(*arguments))
        return merged[-1]

    monkeypatch.setattr(segments, "twins", counted)
    assert shortcuts_change_nothing("example:computer", scheme, "set")
    assert sum(len(later) for later, _ in merged) > 100


def test_a_wrong_shortcut_would_show(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(single_faults, "stand_ins", lambda experiment, sites: np.arange(len(sites)) // 2 * 2)
        assert not shortcuts_change_nothing("example:computer", "simplex", "stuck-at")
    monkeypatch.setattr(first_cycle.FirstCycle, "fates", lambda self, sites: first_cycle.SITTING)
    assert not shortcuts_change_nothing("example:computer", "simplex", "seu")


def test_equivalent_faults_leave_a_lifetime_unchanged(monkeypatch):
    def measured():
        monkeypatch.setattr(lifetimes_module, "_MOST_SEQUENCES", 0)
        return run("example:crc", cycles=20, trials=300).data["systems"][0]["evidence"]["deaths"][
            "enumerated"
        ]

    quick = measured()
    monkeypatch.setattr(lifetimes_module, "stand_ins", lambda experiment, sites: np.arange(len(sites)))
    assert quick == pytest.approx(measured(), rel=1e-12) and quick[1] > 0


@pytest.mark.parametrize(
    ("name", "pins", "collapsed"), [("c17", 34, 22), ("c432", 864, 524), ("c1908", 3816, 1879)]
)
def test_inject_on_pins_gives_the_published_counts(name, pins, collapsed):
    counts = [
        inject(circuit(name), sites="pins", collapse=collapse, cycles=4).faults for collapse in (False, True)
    ]
    assert counts == [pins, collapsed]
