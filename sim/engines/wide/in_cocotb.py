"""Play scripts under cocotb: the circuit is compiled once, and each thread gets a simulator process."""

import json
import shutil
import subprocess
import tempfile
import threading
import weakref
from collections import deque
from contextlib import suppress
from pathlib import Path

from ..interface import Bench, Engine
from ..simulators import SimulatorError, cocotb_environment, cocotb_simulator
from .circuit import LANES, Circuit
from .engine import Script, WideEngine
from .expressions import Expression

_TOP, _BENCH, _MARK = "outvote_bench", "cocotb_bench", "outvote-answer:"
# A simulator counts as hung after this long, and a hundred times what a variable should take in each cycle.
PATIENCE_SECONDS, _SECONDS_PER_VARIABLE = 120.0, 1e-3


def cocotb_engine(bench: Bench, simulator: str | None) -> Engine:
    chosen = cocotb_simulator(simulator)
    circuit = Circuit(bench, xor=chosen.name != "icarus")  # which takes ^ one bit at a time
    folder, processes = Path(tempfile.mkdtemp(prefix="outvote-")), list[subprocess.Popen[str]]()
    try:
        (folder / "bench.v").write_text(_verilog(circuit))
        shutil.copy(Path(__file__).with_name(f"{_BENCH}.py"), folder)
        command = chosen.build_for_cocotb([folder / "bench.v"], _TOP, folder, all_public=False)
    except BaseException:
        _clean_up(processes, folder)
        raise
    player = _Player(circuit, chosen.name, command, folder, processes)
    weakref.finalize(player, _clean_up, processes, folder)
    return WideEngine(circuit, player.play, len(bench.netlist.flops))


def _verilog(circuit: Circuit) -> str:
    """One process, as a network of continuous assignments would glitch, and run a bit at a time in Icarus."""
    public = {*range(circuit.writable), *circuit.watches}
    lines = [f"module {_TOP};", "reg step /*verilator public_flat_rw*/ = 0;"]
    lines += [f"reg [{LANES - 1}:0] v{number} /*verilator public_flat_rw*/ = 0;" for number in sorted(public)]
    # The others are local, as Icarus searches all of a scope for each name that cocotb asks for.
    lines.append("always @(posedge step or negedge step) begin : gates")
    lines += [
        f"  reg [{LANES - 1}:0] v{number};" for number in range(circuit.variables) if number not in public
    ]
    for level in [*circuit.levels, circuit.tick]:
        lines += [f"  v{number} = {_text(expression)};" for number, expression in level]
    return "\n".join([*lines, "end", "endmodule", ""])


def _text(expression: Expression) -> str:
    if isinstance(expression, int):
        return f"v{expression}"
    symbol, *operands = expression
    if symbol == "bit":
        return f"(v{operands[0]}[{operands[1]}] ? ~v0 : v0)"
    return f"(~{_text(operands[0])})" if symbol == "~" else f"({f' {symbol} '.join(map(_text, operands))})"


class _Player:
    def __init__(
        self,
        circuit: Circuit,
        name: str,
        command: list[str],
        folder: Path,
        processes: list[subprocess.Popen[str]],
    ) -> None:
        self._name, self._command, self._folder, self._processes = name, command, folder, processes
        self._job = {"mark": _MARK, "watches": circuit.watches, "state": list(circuit.state)}
        self._variables = circuit.variables
        self._idle = deque[subprocess.Popen[str]]()

    def play(self, script: Script) -> list[list[int]]:
        try:
            process = self._idle.pop()
        except IndexError:
            process = self._start()
        patience = PATIENCE_SECONDS + len(script) * self._variables * _SECONDS_PER_VARIABLE
        hung, last_words = threading.Event(), deque[str](maxlen=200)
        watchdog = threading.Timer(patience, lambda: (hung.set(), process.kill()))
        watchdog.start()
        try:
            assert process.stdin and process.stdout
            with suppress(OSError):  # it has died, and its output says why
                job = self._job | {"script": [list(writes.items()) for writes in script]}
                print(json.dumps(job), file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith(_MARK) and line.endswith("\n"):
                    self._idle.append(process)
                    return json.loads(line.removeprefix(_MARK))
                last_words.append(line)
            status = process.wait()
        finally:
            watchdog.cancel()
        what = f"hung for {patience:.0f} s" if hung.is_set() else f"stopped (status {status})"
        raise SimulatorError(f"The cocotb bench under {self._name} {what}", "".join(last_words))

    def _start(self) -> subprocess.Popen[str]:
        process = subprocess.Popen(
            self._command,
            cwd=self._folder,
            env=cocotb_environment(_TOP, _BENCH, self._folder, own=True),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        self._processes.append(process)
        return process


def _clean_up(processes: list[subprocess.Popen[str]], folder: Path) -> None:
    for process in processes:
        with suppress(OSError), process:
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)
