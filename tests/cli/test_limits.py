"""What would never end is refused at once, and what only looks like it is not."""

import subprocess
import sys

import pytest

from outvote.netlist import InputError, load_design
from outvote.netlist.read.vhdl.long_loops import refuse_long_loops
from support import refusal, tool, write

GENERATE = """module m #(parameter N = 10000000) (input a, output y);
  genvar i, j;
  for (i = 0; i < {outer}; i = i + 1) begin : row
    for (j = 0; j < {inner}; j = j + 1) begin : column wire t = ~a; end
  end
  assign y = row[0].column[0].t;
endmodule"""
PROCESS = """module m #(parameter N = 10000000, ON = 1) (input a, output reg y);
  integer i;
  always @* begin y = ~a; if (ON) for (i = N; i > 0; i = i - 1) y = ~y; end
endmodule"""
VHDL = """entity part is generic (steps : natural); port (a : in bit; y : out bit); end;
architecture r of part is begin
  row : for i in 0 to steps - 1 generate signal t : bit; begin t <= not a; end generate;
  y <= not a;
end;
entity m is generic (N : natural := 10_000); port (a : in bit; y : out bit); end;
architecture r of m is begin
  u : entity work.part generic map (steps => N * 10 ** 3) port map (a, y);
end;"""


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.v", GENERATE.format(outer="N", inner=1), "m.v:3: this generate loop has more than 1,100,000"),
        ("m.sv", GENERATE.format(outer=1, inner="N"), "m.sv:4: this generate loop has more than"),
        ("m.v", PROCESS, "m.v:3: this loop has more than 1,100,000"),
        ("m.vhd", VHDL, "m.vhd:3: this loop has more than 4,000,000"),
    ],
    ids=["generate", "systemverilog", "process", "vhdl"],
)
def test_a_loop_of_ten_million_steps_is_refused(name, text, message, tmp_path):
    if name.endswith(".vhd"):
        tool("ghdl")
    with pytest.raises(InputError, match=message):
        load_design(write(tmp_path / name, text), top="m")


def test_the_refusal_of_a_loop_is_all_that_the_command_prints(tmp_path):
    command = [sys.executable, "-m", "outvote", "inject", write(tmp_path / "m.v", PROCESS)]
    lines = subprocess.run(command, capture_output=True, text=True, timeout=120).stderr.splitlines()
    assert "this loop has more than" in lines[-1] and all(line.startswith("outvote: ") for line in lines)


def test_a_parameter_that_shortens_a_loop_counts(tmp_path):
    design = write(tmp_path / "m.v", GENERATE.format(outer="N", inner=1))
    assert load_design(design, parameters={"N": 2}).gate_count == 1
    assert load_design(write(tmp_path / "p.sv", PROCESS), parameters={"ON": 0}).gate_count == 1
    refuse_long_loops({"m.vhd": VHDL}, {"N": "4"})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run example:alu --scheme nmr:n=1001", "more than 512 modules"),
        ("run example:alu --scheme hybrid:core=301,spares=300", "more than 512 modules"),
        ("export word-voter:n=100000 --width 1", "more than 512 modules"),
        ("run example:alu --scheme nmr:n=301,outputs=triplicated", "the limit is 4,000,000"),
        ("run example:alu --trials 1000000000000", "at most 10,000,000,000"),
        ("inject example:counter --param width=10000000", "at most 65,536"),
        ("model nmr n=1000001 lambda=1e-4 t=1", "10000"),
    ],
)
def test_sizes_that_would_never_end_are_refused(words, message, capsys):
    assert message in refusal(capsys, *words.split())
