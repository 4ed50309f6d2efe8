"""The hardened file keeps the source's operators, instances and ports."""

import re
import subprocess

import pytest
from hardening_support import assert_same_in_icarus, count, simulate, synthesise
from word_designs import operator_rtl

from outvote.netlist import load_design
from outvote.sim.hardening import harden
from outvote.sim.proofs import check_equivalence
from support import DESIGNS, ROOT, tool, write

BENCHMARKS, TRAPS = ROOT / "benchmarks/direct_tmr", DESIGNS / "traps"
VOTED = "tmr:vote=after"


def lint(*words):
    subprocess.run([tool("verilator"), "--lint-only", *words], check=True)


@pytest.mark.parametrize(
    ("seed", "options"),
    [(4, {"scheme": VOTED}), (5, {"scheme": VOTED, "only": ["unit0", "r1"]}), (3, {"scheme": "unit-level"})],
)
def test_every_operator_matches_its_source_and_passes_lint(seed, options, tmp_path):
    source = operator_rtl(tmp_path / "source.v", seed)
    result = harden(source, **options)
    assert result.data["equivalence"]["verdict"] == "equivalent" and "lint_off WIDTH" not in result.verilog
    assert_same_in_icarus([source], result, tmp_path, cycles=100)
    lint(tmp_path / "hardened.v")


def test_an_x_or_an_overlapping_case_means_what_it_does_in_a_campaign(tmp_path):
    source = operator_rtl(tmp_path / "source.v", 108, unknowns=True)
    result = harden(source, scheme="simplex", check=False, source_check=False)
    written = write(tmp_path / "out.v", result.verilog)
    assert check_equivalence(load_design(source), load_design(written)).verdict == "equivalent"


def test_the_accumulator_is_short_and_reads_as_its_source():
    text = harden(BENCHMARKS / "acc.v", scheme=VOTED, check=False).verilog
    assert text.count("\n") < 150 and "else if (en) q <= q_voted + d;  // acc.v:2" in text
    modules = re.findall(r"^module acc_outvote_(\w+)", text, re.MULTILINE)
    assert modules == ["replica", "comparator", "voter", "voter_dissent"]


def test_added_wires_are_named_after_what_they_carry(tmp_path):
    crossing = """module m(input a, b, d, output q); reg sent = 0, first = 0, second = 0; assign q = second;
      always @(posedge a) sent <= d; always @(posedge b) {first, second} <= {sent, first}; endmodule"""
    text = harden(write(tmp_path / "m.v", crossing), scheme=VOTED, check=False, source_check=False).verilog
    assert "wire voter0_sent_voted;" in text and "input wire voter0_dissent," in text


def test_a_product_becomes_a_multiplier_block_and_a_sum_a_carry_chain(tmp_path):
    result = harden(BENCHMARKS / "mac.v", scheme=VOTED, status=False, check=False)
    ours = synthesise(tmp_path, write(tmp_path / "out.v", result.verilog), "mac", "synth_ice40 -dsp")[""]
    text = (BENCHMARKS / "voter.v").read_text() + (BENCHMARKS / "mac_tmr.v").read_text()
    direct = synthesise(tmp_path, write(tmp_path / "direct.v", text), "mac", "synth_ice40 -dsp")[""]
    assert ours["SB_MAC16"] == direct["SB_MAC16"] == 3
    assert count(ours, "LUT", "CARRY") <= 1.1 * count(direct, "LUT", "CARRY")


def test_instances_and_cases_stay_and_equal_modules_are_written_once(tmp_path):
    source = """module step(input clk, input [1:0] how, output reg [3:0] n);
        always @(posedge clk) case (how) 1: n <= n + 4'd3; 2: n <= n >> 1; 3: n <= 4'd9; endcase endmodule
      module pair(input clk, input [1:0] a, b, output [3:0] x, y); step left(clk, a, x); step right(clk, b, y); endmodule"""
    result = harden(write(tmp_path / "pair.v", source), check=False)
    assert re.findall(r"pair_outvote_step\w* (\w+) \(", result.verilog) == ["left", "right"]
    assert result.verilog.count("case (how)") == 1
    bench = """module b; reg clk = 0; wire [3:0] y; wire [2:0] dissent;
      pair dut(.clk(clk), .a(2'd0), .b(2'd1), .y(y), .dissent(dissent));
      initial begin #1 dut.replica1.right.n = 8; #1 clk = 1; #1 $display("%0d %b", y, dissent); end endmodule"""
    assert simulate(tmp_path, bench, result.verilog) == ["3 010"]


def test_words_that_feed_themselves_where_no_bit_does(tmp_path):
    source = """module m(input clk, input [1:0] s, input [3:0] a, output [3:0] y, output reg [3:0] q = 0);
      wire [4:0] c; assign c[0] = q[0], c[4:1] = c[3:0] ^ a;
      function [3:0] pick(input [1:0] s, input [3:0] p, r, t);
        case (s) 0: pick = p; 1: pick = r; 2: pick = t; default: pick = 5; endcase endfunction
      assign y = pick(s, {y[2:0], a[0]}, c[4:1], q);
      always @(posedge clk) q <= q + y; endmodule"""
    source = write(tmp_path / "m.v", source)
    result = harden(source, scheme=VOTED)
    assert result.data["equivalence"]["verdict"] == "equivalent"
    assert_same_in_icarus([source], result, tmp_path)


def test_a_write_at_a_variable_index_is_a_shift(tmp_path):
    source = """module m(input clk, input [2:0] i, input signed [2:0] k, input [1:0] d,
        output reg [5:0] r = 0, output reg [0:7] up = 0, output reg [15:0] pairs = 0, output reg [3:0] s = 0);
      always @(posedge clk) begin r[i] <= d[0]; up[i] <= d[1]; pairs[2 * i +: 2] <= d; s[k +: 2] <= d; end endmodule"""
    source = write(tmp_path / "m.v", source)
    result = harden(source, scheme=VOTED)
    assert "r <= (r_voted & ~(6'd1 << i)) | ({5'd0, d[0]} << i);" in result.verilog
    assert "(16'd3 << " in result.verilog and result.data["equivalence"]["verdict"] == "equivalent"
    assert_same_in_icarus([source], result, tmp_path)


def test_bits_that_a_reset_sets_cost_no_inverters_but_start_at_0_on_a_board(tmp_path):
    source = """module m(input clk, rst, input [7:0] d, output reg [7:0] q);
      always @(posedge clk) q <= rst ? 8'hf0 : d; endmodule"""
    result = harden(write(tmp_path / "m.v", source), source_check=False)
    replica = synthesise(tmp_path, write(tmp_path / "out.v", result.verilog), "m", "synth_ecp5")["replica0"]
    assert replica == {"TRELLIS_FF": 8} and result.data["equivalence"]["verdict"] == "equivalent"
    assert "initial q = 8'd0;" in result._plain_verilog


def test_a_vhdl_integer_that_can_be_negative_is_a_signed_port(tmp_path):
    tool("ghdl")
    source = """package p is subtype small is integer range -4 to 3; end;
      use work.p.all; entity m is port(a: in integer range 0 to 4-1; b: out small; c: out integer;
        d: out integer range 3 downto -4; e: out natural; f: out small range 0 to 3); end;
      architecture r of m is begin b <= a - 4; c <= -a; d <= -a; e <= a; f <= a; end;"""
    text = harden(write(tmp_path / "m.vhd", source), check=False, source_check=False).verilog
    assert re.findall(r"put wire signed \S+ (\w+)", text) == ["b", "c", "d"]


def test_a_sum_that_feeds_itself(tmp_path):
    """A simulator shows only x for the source, so the proof alone can judge."""
    source = "module m(input [2:0] a, input [3:0] b, output [3:0] z); assign z = {z[0], a} + b; endmodule"
    assert harden(write(tmp_path / "m.v", source)).data["equivalence"]["verdict"] == "equivalent"


def test_outputs_that_never_change_get_no_voter(tmp_path):
    source = """module m(input clk, rst, en, output reg [1:0] off = 2, output reg [2:0] late = 0, output reg set = 0);
      always @(posedge clk) begin if (en) off <= {1'b1, off[0] & en}; late <= {late[1:0], en}; end
      always @(posedge clk or posedge rst) if (rst) set <= 1; else set <= set & en; endmodule"""
    source = write(tmp_path / "m.v", source)
    result = harden(source, scheme=VOTED)
    assert "assign off = 2'd2;" in result.verilog and sorted(result.data["names"]) == ["late", "set"]
    assert result.data["flip_flops"] == 12 and "2 flip-flops were left out" in result.data["notes"][0]
    assert result.data["equivalence"]["verdict"] == "equivalent"


def test_a_signed_port_is_extended_by_its_parent(tmp_path):
    bench = """module b; reg clk = 0; wire signed [7:0] y; sg dut(.clk(clk), .a(4'sd3), .y(y));
      initial begin #1 clk = 1; #1 $display("%0d", y); end endmodule"""
    assert simulate(tmp_path, bench, harden(TRAPS / "sg.sv").verilog) == ["-3"]


def test_an_array_port_fits_its_parent(tmp_path):
    result, parent = harden(TRAPS / "array_port.sv"), TRAPS / "array_port_parent.sv"
    written = write(tmp_path / "out.sv", result.verilog)
    lint("-Wno-PINMISSING", "--top-module", "array_port_parent", written, parent)
    before, after = (
        load_design([file, parent], top=parent.stem) for file in (TRAPS / "array_port.sv", written)
    )
    assert check_equivalence(before, after).verdict == result.data["equivalence"]["verdict"] == "equivalent"


def test_arrays_of_any_shape_can_be_outputs_and_be_triplicated(tmp_path):
    source = """module m #(parameter int W = 3)(input clk, input logic signed [W:1] d [2:1][2], input e [3],
        output logic [0:2] q [2]);
      always_ff @(posedge clk) begin q[0] <= d[1][0] >>> e[2]; q[1] <= d[2][1] - d[1][1]; end endmodule"""
    result = harden(write(tmp_path / "m.sv", source), scheme=VOTED, triplicate=["all"])
    assert result.data["equivalence"]["verdict"] == "equivalent"
    assert "input wire signed [3:1] d_2 [2:1] [0:1]" in result.verilog and "parameter W = 3" in result.verilog
    lint(write(tmp_path / "out.sv", result.verilog))
