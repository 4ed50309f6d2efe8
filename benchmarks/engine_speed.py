"""picorv32 on one core: trial-cycles a second, and the time for every upset, beside other simulators and release 114ee04.

It needs a clone with its history. The first run builds the peers, which takes some minutes more.
"""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import engine_tasks
import numpy as np
import peers
from beside_release import RELEASE, unpack_release
from common import SORTER, interleaved, machine
from engine_tasks import CYCLES, EVERY_STUCK_AT, SCATTERED, WITH_CSV, Task, engine_alone, every_upset, simplex

from outvote.netlist import Netlist, load_design, to_verilog

_KYUPY_LANES = 16384


def peer_tasks(module: Netlist, folder: Path) -> dict[str, Task]:
    outputs = simplex(module).reference.outputs(0)
    printed = int((outputs[outputs[:, 32] == 1, :32].astype(np.int64) @ (1 << np.arange(32))).sum())
    (gates := folder / "gates.v").write_text(to_verilog(module))
    others = {
        "KyuPy, gates": (peers.kyupy(module, _KYUPY_LANES), 200, _KYUPY_LANES),
        "Icarus, gates": (peers.icarus(gates, folder), 5 * CYCLES, 1),
    }
    for tool in peers.verilators():
        others[f"{tool.name}, RTL"] = peers.verilator(tool, SORTER), 10_000_000, 1
        others[f"{tool.name}, gates"] = peers.verilator(tool, [gates]), 300_000, 1
    checked = {label: run for label, (run, _, _) in others.items()}
    checked["KyuPy, gates"] = peers.kyupy(module, 64)  # with all its lanes, the whole program takes a minute
    for label, run in checked.items():
        if run(CYCLES) != printed:
            raise SystemExit(f"{label} and lanes print different numbers.")
    return {label: (partial(run, cycles), cycles * lanes) for label, (run, cycles, lanes) in others.items()}


@contextmanager
def release_tasks(folder: Path) -> Iterator[dict[str, Task]]:
    """They run in a process of their own, which waits while the others have their turn."""
    environment = os.environ | {"PYTHONPATH": str(unpack_release(folder))}
    command, pipe = [sys.executable, engine_tasks.__file__], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True
    ) as process:

        def answer() -> str:
            if not (line := process.stdout and process.stdout.readline()):
                raise SystemExit(f"Release {RELEASE} failed.")
            return line

        def run(label: str) -> None:
            print(label, file=process.stdin, flush=True)
            answer()

        works = zip((EVERY_STUCK_AT, SCATTERED, WITH_CSV), map(int, answer().split()), strict=True)
        yield {f"{label} ({RELEASE})": (partial(run, label), work) for label, work in works}


def main() -> None:
    module = load_design(SORTER, top="sorter")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        others = peer_tasks(module, folder)
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        with release_tasks(folder / "release") as released:
            tasks = {
                "lanes, upsets": engine_alone(simplex(module, faults="seu"), 32768),
                **engine_tasks.compared_tasks(module, folder),
                "every upset, Parquet": every_upset(module, folder / "parquet", "parquet"),
                "every upset, no table": every_upset(module, None),
                "Amaranth's simulator, gates": engine_alone(
                    simplex(module, 100, faults="seu", engine="amaranth"), 512
                ),
                **released,
                **others,
            }
            seconds = interleaved(
                {label: task for label, (task, _) in tasks.items()}, int(os.environ.get("REPEATS", 3))
            )

    rates = {label: work / seconds[label] for label, (_, work) in tasks.items()}
    gates, rtl = (
        max(
            (label for label in rates if label.startswith("Verilator") and label.endswith(level)),
            key=rates.__getitem__,
        )
        for level in ("gates", "RTL")
    )
    print(f"{module!r} on {machine()}\nThe baselines are {gates} and {rtl}.")
    print(f"{'':44}  seconds  million/s   x gates     x RTL")
    for label in sorted(rates, key=rates.__getitem__, reverse=True):
        rate = rates[label]
        print(
            f"{label:44} {seconds[label]:8.1f} {rate / 1e6:10.4f} {rate / rates[gates]:9.2f} {rate / rates[rtl]:9.4f}"
        )
    print(
        f"Every upset is {len(module.flops) * CYCLES:,} trials, each counted from its cycle to the end. "
        f"At the RTL rate they need {tasks[WITH_CSV][1] / rates[rtl]:.0f} s."
    )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
