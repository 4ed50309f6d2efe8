"""Play scripts in Amaranth's simulator."""

import operator
import threading
from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Cat, ClockDomain, Const, Module, Mux, Signal, Value
from amaranth.sim import Simulator

from ..interface import Bench, Engine
from .circuit import LANES, Circuit
from .engine import Script, WideEngine
from .expressions import Expression

_OPERATORS: dict[str, Callable[..., Any]] = {
    "~": operator.invert,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}


def amaranth_engine(bench: Bench) -> Engine:
    circuit = Circuit(bench)
    return WideEngine(circuit, _Player(circuit).play, len(bench.netlist.flops))


def as_value(expression: Expression, variables: Sequence[Signal]) -> Value:
    if isinstance(expression, int):
        return variables[expression]
    symbol, *operands = expression
    if symbol == "bit":
        word, position = variables[operands[0]], operands[1]
        return Mux(word[position], Const((1 << len(word)) - 1, len(word)), 0)
    return _OPERATORS[symbol](*(as_value(operand, variables) for operand in operands))


class _Player:
    """Each level of gates has a clock domain of its own, and the levels are clocked in turn.

    As plain combinational logic, each gate would be evaluated again for every glitch of any trial.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._variables = variables = [Signal(LANES, name=f"v{n}") for n in range(circuit.variables)]
        self._watches = [variables[number] for number in circuit.watches]
        self._state = [variables[number] for number in circuit.state]
        m, self._clocks = Module(), list[Signal]()
        for depth, level in enumerate([*circuit.levels, circuit.tick]):
            domain: Any = ClockDomain(f"level{depth}", reset_less=True)
            m.domains += domain
            m.d[domain.name] += [variables[number].eq(as_value(value, variables)) for number, value in level]
            self._clocks.append(domain.clk)
        self._script: Script = []
        self._read: list[list[int]] = []
        self._lock = threading.Lock()
        self._simulator = Simulator(m)
        self._simulator.add_testbench(self._testbench)

    def play(self, script: Script) -> list[list[int]]:
        with self._lock:
            if self._script:  # it has run before
                self._simulator.reset()
            self._script, self._read = script, []
            self._simulator.run()
            return self._read

    async def _testbench(self, ctx: Any) -> None:
        clocks = Cat(*self._clocks)
        for writes in self._script:
            for number, value in writes.items():
                ctx.set(self._variables[number], value)
            for clock in self._clocks:
                ctx.set(clock, 1)
            ctx.set(clocks, 0)
            self._read.append([ctx.get(watch) for watch in self._watches])
        self._read.append([ctx.get(signal) for signal in self._state])
