"""Other simulators running the sorter, without faults. Each returns a function that runs so many cycles."""

import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

# Gives the sum of all numbers printed, which shows that the program ran.
Runner = Callable[[int], int]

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


def verilator(files: Sequence[Path], folder: Path) -> Runner:
    folder.mkdir()
    (folder / "main.cpp").write_text(_VERILATOR_MAIN)
    flags = "--cc --exe --build -j 2 -O3 --x-assign fast --x-initial fast --noassert -Wno-fatal -Wno-lint --no-timing"
    compiler = ["-MAKEFLAGS", "OPT_FAST=-O2", "-CFLAGS", "-march=native"]
    command = ["verilator", *flags.split(), *compiler, "--top-module", "sorter", "main.cpp", *files]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return lambda cycles: int(subprocess.check_output([folder / "obj_dir/Vsorter", str(cycles)]))
