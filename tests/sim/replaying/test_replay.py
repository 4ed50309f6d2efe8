"""Replays against the table, with the waveform opened by a reader that shares nothing with our writer."""

import json
from pathlib import Path

import pytest
from vcdvcd import VCDVCD

from outvote import sim
from outvote.cli import main
from outvote.sim import replay
from outvote.sim.replaying import trial as replaying
from outvote.sim.system.designs import as_netlist
from support import DESIGNS, command_json, random_bench, read_table, refusal, write


@pytest.fixture(scope="module")
def counter():
    return as_netlist("example:counter", parameters={"width": 3})


class Waves:
    def __init__(self, path):
        self.vcd = VCDVCD(str(path))
        self.cycles = range(self.vcd.begintime // 10, self.vcd.endtime // 10)

    def __getitem__(self, name):
        return [int(self.vcd[name][10 * cycle + 1], 2) for cycle in self.cycles]

    def first_difference(self, *pairs, when=None):
        rows = zip(*(zip(self[a], self[b], strict=True) for a, b in pairs), strict=True)
        enabled = self[when] if when else [1] * len(self.cycles)
        return next(
            (
                c
                for c, row, on in zip(self.cycles, rows, enabled, strict=True)
                if on and any(a != b for a, b in row)
            ),
            None,
        )


def events(result):
    return [(event["cycle"], event["event"]) for event in result["story"]]


def trial_of(folder, **wanted):
    return next(int(row["trial"]) for row in read_table(folder) if wanted.items() <= row.items())


def test_the_waveform_goes_wrong_in_the_cycle_of_the_table(tmp_path):
    design = as_netlist(random_bench(tmp_path / "random.bench", 3, outputs=6))
    sim.inject(design, faults="stuck-at+seu+intermittent+set", cycles=24, sample=400, out=tmp_path / "run")
    rows = read_table(tmp_path / "run")[::10]
    assert len({row["first_error_cycle"] for row in rows}) > 5
    for row in rows:
        result = replay(tmp_path / "run", int(row["trial"]))
        waves, cycle = (
            Waves(result.waveform),
            int(row["first_error_cycle"]) if row["first_error_cycle"] else None,
        )
        pairs = [(f"system.{port.name}", f"reference.{port.name}") for port in design.outputs]
        assert waves.first_difference(*pairs) == cycle == result.data["first_error_cycle"]
        assert (result.outcome, result.data["site"]) == (row["outcome"], row["site"])
        assert waves["trial.fault"].index(1) == int(row["cycle"])


def test_a_voter_fault_gets_through(counter, tmp_path, capsys):
    sim.inject(counter, scheme="tmr", cycles=24, out=tmp_path / "a run")
    trial = trial_of(tmp_path / "a run", site="voter.count[2]", kind="stuck-at-0")
    result = command_json(capsys, "replay", tmp_path / "a run", trial, "--out", "elsewhere")
    assert result == json.loads(Path("elsewhere/result.json").read_text())
    waves, cycle = (
        Waves("elsewhere/trial.vcd"),
        int(read_table(tmp_path / "a run")[trial]["first_error_cycle"]),
    )
    assert waves["reference.count"].index(4) == cycle == waves["trial.wrong"].index(1)
    assert (
        waves["replica0.count"]
        == waves["replica1.count"]
        == waves["replica2.count"]
        == waves["reference.count"]
    )
    assert waves["voter.count"] == waves["system.count"] == [count & 3 for count in waves["reference.count"]]
    assert (
        set(waves["system.valid"]) == {1}
        and set(waves["system.failed"]) == {0}
        and waves["system.dissent"][cycle] == 7
    )

    assert main(["replay", str(tmp_path / "a run"), str(trial), "--out", "alone.vcd"]) == 0
    printed = capsys.readouterr().out
    assert "stuck-at-0 at voter.count[2]" in printed
    assert f"cycle {cycle} ({cycle}0 ns): The system gives a wrong output: count is 0x0, not 0x4." in printed
    assert Path("alone.vcd").read_bytes() == Path("elsewhere/trial.vcd").read_bytes()


@pytest.mark.parametrize(
    ("scheme", "ending"),
    [
        ("standby:power=cold", [(5, "switch_over"), (6, "switch_over"), (6, "recovery")]),
        ("hybrid", [(6, "switch_over"), (6, "recovery")]),
        ("tmr", []),
    ],
)
def test_the_story_of_an_upset(counter, scheme, ending, tmp_path):
    sim.inject(counter, scheme=scheme, faults="seu", at=5, cycles=12, out=tmp_path)
    result = replay(tmp_path, trial_of(tmp_path, site="replica0.count[1]")).data
    assert events(result) == [
        (5, "fault"),
        (5, "state_error"),
        (5, "replica_error"),
        (5, "detection"),
        *ending,
    ]


def test_recovery_is_told_when_the_table_has_it(counter, tmp_path):
    sim.inject(counter, scheme="tmr:vote=after", faults="seu", at=5, cycles=12, out=tmp_path)
    trial = trial_of(tmp_path, site="replica2.count[0]")
    assert events(replay(tmp_path, trial).data)[-1] == (
        int(read_table(tmp_path)[trial]["recovered_cycle"]),
        "recovery",
    )


@pytest.mark.parametrize("options", [{}, {"repair": "3e-4/h"}, {"faults": "seu"}])
def test_a_lifetime_fails_in_its_waveform(counter, options, tmp_path):
    stored = sim.run(counter, perfect_voter=True, cycles=16, trials=64, out=tmp_path, **options).data
    results = [
        replay(tmp_path, trial).data for trial in [*stored["systems"][0]["failing_trials"][:2], *range(12)]
    ]
    for result in results:
        wrong = Waves(result["waveform"]).first_difference(
            ("system.count", "reference.count"), when="system.valid"
        )
        if result["outcome"] == "survived":
            assert wrong is None
        else:
            assert divmod(wrong, 16) == (result["first_error_pass"], result["first_error_cycle"])
            assert sum(event["event"] == "fault" for event in result["story"]) >= 2
    assert [result["outcome"] for result in results[:2]] == ["silent"] * 2
    assert any(event["event"] == "repair" for result in results for event in result["story"]) == (
        "repair" in options
    )


def test_a_long_lifetime_shows_its_last_passes(counter, tmp_path, monkeypatch):
    sim.run(counter, perfect_voter=True, cycles=16, trials=8, out=tmp_path)
    whole = replay(tmp_path, 0).data
    monkeypatch.setattr(replaying, "_MOST_SAMPLES", 1)
    cut = replay(tmp_path, 0).data
    assert cut["story"] == whole["story"] and cut["waveform_first_pass"] == whole["passes"] - 1 > 0
    assert Waves(cut["waveform"])["trial.pass"] == [whole["passes"] - 1] * 16


def test_odd_names_make_a_readable_waveform(tmp_path):
    design = as_netlist(DESIGNS / "odd_names.v")
    sim.inject(design, scheme="tmr", cycles=8, out=tmp_path)
    signals = Waves(replay(tmp_path, 0).waveform).vcd.signals
    assert len(set(signals)) == len(signals)
    assert sum(name.startswith("reference.") for name in signals) >= len(design.outputs + design.data_inputs)


def test_a_table_that_does_not_repeat_is_exit_1(counter, tmp_path, capsys):
    sim.inject(counter, cycles=8, out=tmp_path)
    trial = trial_of(tmp_path, outcome="silent")
    write(tmp_path / "faults.csv", (tmp_path / "faults.csv").read_text().replace("silent", "masked"))
    assert main(["replay", str(tmp_path), str(trial)]) == 1
    assert "has outcome masked" in capsys.readouterr().err


def test_bad_requests_are_refused(counter, tmp_path, capsys):
    assert "not a run folder" in refusal(capsys, "replay", tmp_path, 0)
    sim.run(counter, scheme=["tmr", "simplex"], cycles=8, trials=8, out=tmp_path)
    assert "Choose one with --scheme" in refusal(capsys, "replay", tmp_path, 0)
    for trial in (-1, 8):
        assert "from 0 to 7" in refusal(capsys, "replay", tmp_path, trial, "--scheme", "tmr")
    assert "holds another result" in refusal(
        capsys, "replay", tmp_path, 0, "--scheme", "tmr", "--out", tmp_path
    )
    one, other = (
        command_json(capsys, "replay", tmp_path, 0, "--scheme", name) for name in ("tmr", "simplex")
    )
    assert one["waveform"] != other["waveform"]
    assert "holds no trials" in refusal(capsys, "replay", Path(one["waveform"]).parent, 0)


@pytest.mark.parametrize(
    ("campaign", "clock", "seconds"), [(sim.inject, "12MHz", 1 / 12e6), (sim.run, "50MHz", 20e-9)]
)
def test_a_replay_keeps_the_time_of_its_campaigns_clock(campaign, clock, seconds, tmp_path):
    module = as_netlist("example:counter", parameters={"width": 3}, clocks=[clock])
    few = {"trials": 64} if campaign is sim.run else {}
    campaign(module, scheme="simplex", cycles=8, out=tmp_path, **few)
    result = replay(tmp_path, 0)
    vcd = VCDVCD(str(result.waveform))
    first, second = [time for time, level in vcd["trial.clock"].tv if level == "1"][:2]
    assert (second - first) * float(vcd.timescale["timescale"]) == pytest.approx(seconds, rel=1e-5)
    assert result.data["cycle_ns"] * 1e-9 == pytest.approx(seconds)
