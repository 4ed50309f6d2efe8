"""Designs that do in service what they do not do in the first thousands of cycles. Each truth is worked out beside it."""

import math
import random

import numpy as np
import pytest

from outvote.netlist import load_design
from outvote.netlist.transform.synchronous import synchronous
from outvote.sim import replay, run
from outvote.sim.engines.bitplanes import pack
from outvote.sim.settling.staying import Loops
from outvote.sim.workload.service import Service
from outvote.sim.workload.stimulus import make_workload
from support import write

A_BIT, HOURS, CYCLE_HOURS = 1e-6, 1000, 1e-6 / 3600
UPSET = A_BIT * HOURS  # the chance for one bit


def measured(tmp_path, text, clocks=("clk=1MHz",), **options):
    design = load_design(write(tmp_path / "m.v", text), clocks=list(clocks))
    options = {"rate": f"{A_BIT}/bit/h", "mission": HOURS, "perfect_voter": True, "trials": 2048} | options
    result = run(design, **options).data
    return result["systems"][0] | {"notes": " ".join(result["notes"])}


def assert_holds(system, truth, ratio=math.inf):
    found = system["unreliability"]
    assert found["low"] <= truth <= found["high"] and found["high"] / ratio <= found["low"], found


@pytest.mark.parametrize(("key", "ratio"), [(10, 2), (24, math.inf)])
def test_a_rare_write_heals(key, ratio, tmp_path):
    loaded = f"""module m(input clk, input [{key - 1}:0] k, input [3:0] d, output reg [3:0] q);
      always @(posedge clk) if (&k) q <= d; endmodule"""
    system = measured(tmp_path, loaded, trials=8192)
    # A gap of L cycles fails with 4 * 3 (b L T)^2. Gaps are geometric, with E[L^2] = 2 m^2 - m for a mean of m.
    assert_holds(system, 24 * A_BIT**2 * CYCLE_HOURS * (2**key - 0.5) * HOURS, ratio)
    if key == 24:
        assert system["unforeseen"]["may_heal"] and system["mttf_hours"]["high"] is None


def test_an_upset_in_a_decade_counter_is_known_to_stay(tmp_path):
    decade = "module m(input clk, e, output reg [3:0] n); always @(posedge clk) if (e) n <= n == 9 ? 0 : n + 1; endmodule"
    found = measured(tmp_path, decade)["unreliability"]
    assert found["low"] == pytest.approx(found["sampling_low"], rel=1e-3) and found["low"] > 0


@pytest.mark.parametrize(
    ("following", "stays"),
    [("n + k[0]", True), ("rst ? 0 : n + k", True), ("&k ? 0 : n + 1", False), ("&n ? n : n + 1", False)],
)
def test_only_a_loop_that_keeps_states_apart_is_wrong_for_good(following, stays, tmp_path):
    text = f"module m(input clk, rst, input [39:0] k, output reg [39:0] n); always @(posedge clk) n <= {following}; endmodule"
    module = load_design(write(tmp_path / "m.v", text))
    service = Service(module, make_workload(module, "random", 16, 1), seed=1)
    each_bit = pack(np.eye(40, dtype=np.uint8))
    assert Loops(synchronous(module), service).wrong_for_good(each_bit, 40).tolist() == [stays] * 40


def test_a_repair_may_come_before_an_upset_is_read(tmp_path):
    read = """module m(input clk, input [7:0] k, output y); reg r = 0;
      always @(posedge clk) r <= r ^ k[0]; assign y = &k & r; endmodule"""
    system = measured(tmp_path, read, scheme="simplex", repair="1e5/s")
    assert_holds(system, UPSET * 10 / (10 + 256))  # a repair in 10 cycles, and a read in 256


ARMED = """module m(input clk, input [23:0] k, input [15:0] d, output [15:0] q); reg armed = 0; reg [15:0] r = 0;
  always @(posedge clk) begin if (&k) armed <= 1; r <= d; end assign q = armed ? r : 0; endmodule"""


def test_a_mode_that_no_trial_reached_counts_against_the_design(tmp_path):
    system = measured(tmp_path, ARMED, scheme="simplex")
    assert_holds(system, -math.expm1(-17 * UPSET) * 0.9999)  # it is armed after 17 s
    assert system["unforeseen"]["restless_registers"] == ["armed"] and system["unsettled_share"] > 0.9
    vouched = measured(tmp_path, ARMED, scheme="simplex", unsettled="harmless")
    assert vouched["unreliability"]["high"] < 2 * UPSET


def test_voted_state_heals_in_any_mode(tmp_path):
    system = measured(tmp_path, ARMED, scheme="tmr:vote=after", trials=8192)
    truth = 17 * 3 * A_BIT**2 * CYCLE_HOURS * HOURS
    assert_holds(system, truth)
    assert system["unreliability"]["high"] < 1.5 * truth


def test_a_register_that_will_be_locked_may_keep_its_upsets(tmp_path):
    locking = """module m(input clk, input [23:0] k, input [7:0] d, output reg [7:0] q); reg locked = 0;
      always @(posedge clk) begin if (&k) locked <= 1; if (!locked) q <= d; end endmodule"""
    # For each pair of replicas: the same bit twice; a bit and the other's lock, half of the time; both locks.
    assert_holds(measured(tmp_path, locking, trials=512), 3 * (8 + 8 + 1) * UPSET**2)


def test_bits_that_are_proved_never_to_change_bring_no_doubt(tmp_path):
    wide = """module m(input clk, input [7:0] d, output [7:0] q); reg [15:0] n = 0; reg [7:0] r = 0;
      always @(posedge clk) begin n <= n == 99 ? 0 : n + 1; r <= d; end assign q = n == 0 ? r : 0; endmodule"""
    assert not measured(tmp_path, wide, scheme="simplex").get("unforeseen", {}).get("restless_registers")


def test_faults_strike_after_the_start_up(tmp_path):
    booting = """module m(input clk, input [31:0] d, output [31:0] q); reg [13:0] n = 0; reg [31:0] r = 0;
      always @(posedge clk) begin if (!n[13]) n <= n + 1; r <= d; end assign q = n[13] ? r : 0; endmodule"""
    system = measured(tmp_path, booting, scheme="simplex", out=tmp_path / "out")
    assert_holds(system, -math.expm1(-33 * UPSET), 1.5)
    assert replay(tmp_path / "out", system["failing_trials"][0]).data["outcome"] == "silent"


@pytest.mark.parametrize("slow", [1000, 3051.7578])
def test_a_slow_clock_keeps_its_rate(slow, tmp_path):
    two = """module m(input a, b, input [3:0] d, e, output reg [3:0] q, r);
      always @(posedge a) q <= d; always @(posedge b) r <= e; endmodule"""
    system = measured(tmp_path, two, clocks=["a=10ns", f"b={slow}ns"], trials=8192)
    assert_holds(system, 4 * 3 * A_BIT**2 * (10 + slow) * 1e-9 / 3600 * HOURS, 1.5)


def test_an_opening_reset_need_not_be_named_like_one(tmp_path):
    summing = """module m(input clk, init, input [3:0] d, output reg [3:0] q);
      always @(posedge clk) q <= init ? 0 : q ^ d; endmodule"""
    rows = [f"{int(row < 2)},{random.Random(row).randrange(16)}" for row in range(102)]
    system = measured(tmp_path, summing, stimulus=write(tmp_path / "tb.csv", "\n".join(["init,d", *rows])))
    assert_holds(system, 4 * 3 * UPSET**2 * (1 - 3.5 * UPSET), 1.5)
    assert "changes init only at its start" in system["notes"]


def test_a_state_that_no_trial_reached_counts_though_every_bit_toggled(tmp_path):
    trapped = """module m(input clk, input [23:0] k, input go, input [7:0] d, output reg [7:0] q); reg [2:0] s = 0;
      always @(posedge clk) begin if (s != 7) q <= d; s <= &k || s == 7 ? 7 : go ? 1 : d[0] ? 2 : 4; end endmodule"""
    system = measured(tmp_path, trapped, trials=512)
    assert system["unreliability"]["high"] > 8 * 3 * UPSET**2  # after 17 s, q holds for good
    assert "s" in system["unforeseen"]["restless_registers"]


def test_upsets_that_stay_but_show_briefly_can_still_meet(tmp_path):
    edge = """module m(input clk, e, output p); reg t = 0, u = 0;
      always @(posedge clk) begin t <= t ^ e; u <= t; end assign p = t ^ u; endmodule"""
    system = measured(tmp_path, edge, refresh="100us")
    truth = 3 * (2 * A_BIT) ** 2 * CYCLE_HOURS * HOURS  # either upset makes p wrong for one cycle
    assert_holds(system, truth)
    assert system["unreliability"]["high"] < 5 * truth


def test_a_clock_that_stops_leaves_upsets_in_place(tmp_path):
    ports = "$var wire 1 c clk $end $var wire 1 d d $end"
    lines, now = [f"$timescale 1ns $end $scope module m $end {ports} $upscope $end $enddefinitions $end"], 0
    for cycle in range(200):
        lines += [f"#{now} 0c {cycle % 2}d", f"#{now + 500} 1c"]
        now += 1000 if cycle % 50 != 20 else 1_000_000
    stimulus = write(tmp_path / "sleep.vcd", "\n".join(lines) + "\n")
    plain = "module m(input clk, d, output reg q); always @(posedge clk) q <= d; endmodule"
    system = measured(tmp_path, plain, clocks=[], stimulus=stimulus, trials=8192, out=tmp_path / "out")
    mean_cycle = (49 * 1e-6**2 + 1e-3**2) / (49 * 1e-6 + 1e-3)  # as an upset meets them, in seconds
    assert_holds(system, 3 * A_BIT**2 * mean_cycle / 3600 * HOURS, 2)
    assert replay(tmp_path / "out", system["failing_trials"][0]).data["outcome"] == "silent"


def test_an_upset_that_only_a_reset_could_heal_is_left_in_place(tmp_path):
    scrubbed = """module m(input clk, rst, output q); reg [2:0] r = 0; reg on = 0;
      assign q = r[0] & r[1] | r[1] & r[2] | r[0] & r[2];
      always @(posedge clk) begin if (rst) on <= 1; if (on) r <= {3{q}}; end endmodule"""
    system = measured(tmp_path, scrubbed, scheme="simplex", trials=8192)
    # The scrubber's enable first, and then two different bits: 3 * 2 of the sequences of three upsets.
    assert system["unreliability"]["measured"] == pytest.approx(UPSET**3, rel=0.2)


@pytest.mark.parametrize("repair", [None, 1.0])
def test_the_faults_of_a_lifetime_strike_in_unrelated_phases_of_the_workload(repair, tmp_path):
    summed = """module m(input clk, e, d, output reg sum); reg [7:0] s;
      always @(posedge clk) begin s <= {s, d}; if (e) sum <= sum ^ s[7]; end endmodule"""
    rows = "".join(f"{int(64 <= cycle < 96)},{cycle % 3 % 2}\n" for cycle in range(256))
    stimulus = write(tmp_path / "m.csv", "e,d\n" + rows)
    system = measured(tmp_path, summed, stimulus=str(stimulus), repair=repair, trials=8192)
    lasting = A_BIT * (1 + 8 / 8)  # every upset of the sum, and an eighth of those in the eight stages
    truth = 6 * lasting**2 * HOURS / repair if repair else 3 * (lasting * HOURS) ** 2
    assert_holds(system, truth)
    assert system["unreliability"]["measured"] == pytest.approx(truth, rel=0.25)
