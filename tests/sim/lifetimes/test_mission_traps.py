"""Designs whose right figure is known, and is far from what two passes of the workload suggest."""

import math

import pytest

from outvote.cli import main
from outvote.netlist import load_design
from outvote.sim import inject, replay, run
from outvote.sim.settling import activity
from support import DESIGNS, command_json, write

TRAPS = DESIGNS / "traps" / "numbers"
CYCLE_HOURS, YEAR = 1e-8 / 3600, 8760


def measured(design, **options):
    return run(TRAPS / design if isinstance(design, str) else design, **options).data["systems"][0]


def assert_pins_down(system, truth, *, ratio=1.5):
    found = system["unreliability"]
    assert found["low"] <= truth <= found["high"] <= ratio * found["low"]


def test_a_files_opening_reset_does_not_scrub():
    system = measured(
        "cnt.v", faults="seu", stimulus=TRAPS / "tb.csv", rate="1e-4/d", mission="10y", trials=4096
    )
    assert_pins_down(system, 0.222, ratio=1.1)  # 3R^2 - 2R^3 gives 0.2234, less upsets that cancel


def test_a_workload_that_needs_its_reset_keeps_its_upsets_across_it(tmp_path):
    once = """module once(input clk, rst, output reg [2:0] n, output reg [3:0] key = 5);
      always @(posedge clk) if (rst) begin n <= 0; key <= 5; end else if (n != 7) begin n <= n + 1; key <= ~key; end endmodule"""
    stimulus = write(tmp_path / "tb.csv", "rst\n1\n" + "0\n" * 15)
    system = measured(
        write(tmp_path / "once.v", once), faults="seu", stimulus=stimulus, rate=1, mission=1e-3, trials=4096
    )
    assert system["plan"]["pace"]["rewinds"]
    # Two upsets of one bit of the key are fatal however far apart, whatever becomes of those in n.
    assert (
        system["unreliability"]["high"] > system["unreliability"]["measured"] > 0.9 * 4 * 3 * (1e-3 / 7) ** 2
    )


@pytest.mark.parametrize("faults", ["stuck-at", "seu"])
def test_a_slow_timer_shows_every_fault(faults):
    system = measured("timer.v", scheme="simplex", faults=faults, rate="250FIT", mission="5y", trials=256)
    assert_pins_down(system, -math.expm1(-250e-9 * 5 * YEAR), ratio=1.05)
    assert system["unsettled_share"] == 0


@pytest.mark.parametrize("faults", ["stuck-at", "seu"])
def test_a_timer_that_nothing_can_simulate_counts_against_the_design(faults, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(activity, "_SECONDS", 0.02)  # to give up sooner
    design = write(tmp_path / "slow.v", (TRAPS / "timer.v").read_text().replace("19:0", "39:0"))
    words = [
        "run",
        design,
        "--scheme",
        "simplex",
        "--faults",
        faults,
        "--rate",
        "250FIT",
        "--mission",
        "5y",
        "--trials",
        256,
    ]
    assert main([*map(str, words), "--require", "unreliability<0.005"]) == 1
    printed = " ".join(capsys.readouterr().out.split())
    assert "unsettled" in printed and "most are in c (slow.v:3" in printed and "inconclusive" in printed
    (system,) = command_json(capsys, "report", *tmp_path.glob("outvote-runs/*"))["systems"]
    found = system["unreliability"]
    assert (
        found["sampling_high"] < 0.005 and found["low"] < 0.01088 < found["high"]
    )  # it wraps in three hours


def test_vouching_for_the_workload_leaves_sampling_alone(tmp_path):
    rare = "module rare(input [39:0] a, output y, z); assign y = &a, z = a[0] ^ a[1]; endmodule"
    options = {"scheme": "simplex", "cycles": 64, "trials": 256}
    worst, vouched = (
        measured(write(tmp_path / "rare.v", rare), unsettled=how, **options) for how in ("worst", "harmless")
    )
    assert worst["unreliability"]["high"] > 0.9 * worst["unreliability"]["formula"]
    assert vouched["unreliability"]["high"] == vouched["unreliability"]["sampling_high"] < 0.02
    table = inject(tmp_path / "rare.v", cycles=64).data
    assert table["unsettled_share"] == pytest.approx(worst["unsettled_share"], abs=0.1)
    assert table["unsettled"]["toggled_share"] < 1 and table["unsettled"]["lines"]


def test_a_uart_is_followed_through_its_frames():
    found = measured("uart.v", scheme="simplex", rate="250FIT", mission="5y", trials=256)["unreliability"]
    assert 0.0103 <= found["low"] <= found["high"] <= 0.0109


def test_a_scrubbed_memory_fails_only_within_a_sweep():
    system = measured("scrub.v", scheme="simplex", faults="seu", rate="1e-3/d", mission="10y", trials=4096)
    a_bit = 1e-3 / 24 / 62
    assert_pins_down(system, 16 * 3 * a_bit**2 * 2**14 * CYCLE_HOURS * 10 * YEAR)
    assert system["ledger"]["healed"] == pytest.approx(-system["unreliability"]["formula"])


@pytest.mark.parametrize(
    ("more", "slower"), [({}, 1), ({"repair": "1e8/s"}, 1), ({"refresh": "1s"}, 1), ({}, 20)]
)
def test_two_upsets_can_share_a_cycle(more, slower, tmp_path):
    design = load_design(TRAPS / "cnt.v", clocks=[f"clk={100 / slower}MHz"])
    options = {"scheme": "tmr:vote=after", "faults": "seu", "rate": "0.1/d", "mission": "15y", "trials": 8192}
    system = measured(design, out=tmp_path, **options, **more)
    a_bit = 0.1 / 24 / 8
    assert_pins_down(system, 8 * 3 * a_bit**2 * slower * CYCLE_HOURS * 15 * YEAR, ratio=1.15)
    assert replay(tmp_path, system["failing_trials"][0]).data["outcome"] == "silent"


def test_a_mission_may_hold_a_billion_upsets():
    system = measured("cnt.v", scheme="tmr:vote=after", rate="1000/bit/h", mission="15y", trials=8192)
    assert_pins_down(system, -math.expm1(-8 * 3 * 1000**2 * CYCLE_HOURS * 15 * YEAR), ratio=1.15)


def test_a_refresh_gives_the_scrubbing_formula(capsys):
    system = measured("cnt.v", rate="1e-3/bit/d", refresh="10s", mission="10y", trials=4096)
    by_hand = 3 * (8e-3 / 24) ** 2 * 10 / 3600 * 10 * YEAR  # any two wrong counters meet on some bit
    assert_pins_down(system, by_hand * (1 - 1e-4))
    assert system["scrubbing"]["unreliability"] == pytest.approx(by_hand, rel=1e-3)
    model = command_json(capsys, "model", "scrubbing", "lambda=8e-3/d", "period=10s", "t=10y")
    assert model["unreliability"] == pytest.approx(by_hand, rel=1e-3)
    assert model["mttf"] == pytest.approx(10 * YEAR / by_hand, rel=1e-3)


def test_padding_does_not_help_at_one_rate_a_bit():
    plain, padded = (
        measured(name, scheme="simplex", rate="1e-5/bit/h", trials=1024) for name in ("cnt.v", "cnt_pad.v")
    )
    for system in plain, padded:
        assert_pins_down(system, -math.expm1(-8 * 1e-5 * 1000))
    assert plain["failure_rate_fit"]["measured"] == pytest.approx(8e4)


def test_the_ideal_detectors_coverage_is_assumed(capsys):
    words = ["run", str(TRAPS / "cnt.v"), "--scheme", "standby", "--faults", "seu", "--trials", "256"]
    assert main([*words, "--require", "coverage>99.9%"]) == 1
    assert "assumed, not measured" in " ".join(capsys.readouterr().out.split())
