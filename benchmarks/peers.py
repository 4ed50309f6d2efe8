"""Other simulators running the sorter, without faults. Each gives a function that runs so many cycles."""

import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from outvote.netlist import Netlist
from outvote.netlist.core import bits
from outvote.netlist.gates import FOLD, Kind
from outvote.netlist.synchronous import synchronous

# Gives the sum of all numbers printed, which shows that the program ran.
Runner = Callable[[int], int]

KYUPY_LANES = 4096

_VERILATOR_MAIN = """
#include "Vsorter.h"
#include <cstdio>
#include <cstdlib>
int main(int, char** argv) {
  Vsorter top;
  unsigned long sum = 0;
  for (long cycle = 0, cycles = atol(argv[1]); cycle < cycles; cycle++) {
    top.resetn = cycle >= 2;
    top.clk = 0; top.eval();
    if (top.strobe) sum += top.printed;
    top.clk = 1; top.eval();
  }
  printf("%lu\\n", sum);
}
"""

_ICARUS_BENCH = """
module bench;
  reg clk = 0, resetn = 0; wire [31:0] printed; wire strobe; reg [63:0] sum = 0; integer cycle, cycles;
  sorter top(.clk(clk), .resetn(resetn), .printed(printed), .strobe(strobe));
  initial if ($value$plusargs("cycles=%d", cycles)) begin
    for (cycle = 0; cycle < cycles; cycle = cycle + 1) begin
      resetn = cycle >= 2;
      #1 if (strobe) sum = sum + printed;
      clk = 1; #1 clk = 0;
    end
    $display("%0d", sum);
  end
endmodule
"""


def verilator(files: Sequence[Path], folder: Path) -> Runner:
    """With the options that its manual gives for speed."""
    folder.mkdir()
    (folder / "main.cpp").write_text(_VERILATOR_MAIN)
    flags = "--cc --exe --build -j 2 -O3 --x-assign fast --x-initial fast --noassert -Wno-fatal -Wno-lint --no-timing"
    compiler = ["-MAKEFLAGS", "OPT_FAST=-O2", "-CFLAGS", "-march=native"]
    command = ["verilator", *flags.split(), *compiler, "--top-module", "sorter", "main.cpp", *files]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return lambda cycles: int(subprocess.check_output([folder / "obj_dir/Vsorter", str(cycles)]))


def icarus(gates: Path, folder: Path) -> Runner:
    (folder / "bench.v").write_text(_ICARUS_BENCH)
    subprocess.run(["iverilog", "-o", "icarus", "bench.v", gates], cwd=folder, check=True)
    return lambda cycles: int(subprocess.check_output(["vvp", folder / "icarus", f"+cycles={cycles}"]))


def kyupy(module: Netlist) -> Runner:
    """Its bit-parallel two-valued simulator, with `KYUPY_LANES` trials at once."""
    from kyupy import bench
    from kyupy.circuit import Line, Node
    from kyupy.logic_sim import LogicSim

    gates = synchronous(module)
    lines = ["input(low)", "n0 = buf(low)", "n1 = not(low)"]
    lines += [f"input(n{net})" for net in bits(gates.inputs)]
    for index, net in enumerate(gates.nets):
        pins = [f"n{source}" for source in net.inputs]
        if net.kind is Kind.LUT:
            rows = [row for row in range(2 ** len(pins)) if net.table >> row & 1]
            lines += [f"not{index}_{n} = not({pin})" for n, pin in enumerate(pins)]
            for row in rows:
                literals = (pin if row >> n & 1 else f"not{index}_{n}" for n, pin in enumerate(pins))
                lines.append(f"row{index}_{row} = and({', '.join(literals)})")
            lines.append(f"n{index} = or({', '.join(['n0', *(f'row{index}_{row}' for row in rows)])})")
        elif net.kind in FOLD or net.kind in (Kind.MUX, Kind.FLOP):
            kind = {Kind.MUX: "mux21", Kind.FLOP: "dff"}.get(net.kind, net.kind.value)
            lines.append(f"n{index} = {kind}({', '.join(pins[:1] if net.kind is Kind.FLOP else pins)})")
    outputs = bits(gates.outputs)[:33]
    lines += [f"output(out{n})\nout{n} = buf(n{net})" for n, net in enumerate(outputs)]
    circuit = bench.parse("\n".join(lines))
    for position, fork in enumerate(list(circuit.io_nodes)):  # it can drop its forks only if ports are cells
        circuit.io_nodes[position] = port = Node(
            circuit, f"port_{fork.name}", "output" if len(fork.ins) else "input"
        )
        Line(circuit, *((fork, port) if len(fork.ins) else (port, fork)))
    simulator = LogicSim(circuit, sims=KYUPY_LANES, m=2, c_reuse=True, strip_forks=True)
    place = {node.name.removeprefix("port_"): position for position, node in enumerate(circuit.s_nodes)}
    reset = place[f"n{next(port for port in gates.inputs if port.name == 'resetn').nets[0]}"]
    watched = [place[f"out{n}"] for n in range(33)]

    def run(cycles: int) -> int:
        simulator.s[...], total = 0, 0
        for cycle in range(cycles):
            simulator.s[0, reset] = 255 * (cycle >= 2)
            simulator.cycle()
            *printed, strobe = simulator.s[1, watched, 0, 0] & 1
            total += int(strobe) and int(np.dot(printed, 1 << np.arange(32)))
        return total

    return run
