"""A cell that is given by Boolean functions of its pins and of its state, as Liberty files and Verilog's tables are."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...core import ONE, ZERO
from ...gates import Kind
from ..cells import WIDEST_TABLE, Instance
from ..wires import Maker


class Function(NamedTuple):
    """Bit i of ``table`` is its value when the signals ``names``, first one lowest, spell i."""

    names: tuple[str, ...]
    table: int


NEVER = Function((), 0)


class State(NamedTuple):
    """A flip-flop that loads on the rising edge of ``clock``, or a latch that is open while it is high."""

    name: str
    is_latch: bool
    data: Function
    clock: Function
    clear: Function = NEVER  # never high together with the preset
    preset: Function = NEVER
    init: int | None = None


class Behaviour(NamedTuple):
    outputs: Mapping[str, Function]
    states: Sequence[State] = ()
    floating: Mapping[str, Function] = {}  # when an output lets go

    def __call__(self, cell: Instance) -> None:
        make = cell.make._replace(keep=False)
        stored = {state.name: make.wires.new() for state in self.states}

        def inputs(function: Function) -> list[int]:
            return [stored[name] if name in stored else _connected(cell, name) for name in function.names]

        def inner(function: Function) -> int:
            if not function.names:
                return ONE if function.table else ZERO
            kind, pins, table = _as_gate(make, inputs(function), function.table)
            return pins[0] if (len(pins), table) == (1, 0b10) else make.gate(kind, *pins, table=table)

        for state in self.states:
            data, clock, clear, preset = map(inner, (state.data, state.clock, state.clear, state.preset))
            store = make.latch if state.is_latch else make.flop
            store(stored[state.name], data, clock, clear=clear, preset=preset, init=state.init)
        for pin, function in self.outputs.items():
            if not cell.pins.get(pin):
                continue
            if pin in self.floating:
                make.tristate(cell.pin(pin), inner(function), make.invert(inner(self.floating[pin])))
            elif not function.names or (function.table == 0b10 and {*function.names} <= stored.keys()):
                make.wires.join(cell.pin(pin), inner(function))  # a tie, or the flip-flop itself
            else:
                kind, pins, table = _as_gate(make, inputs(function), function.table)
                cell.drive(pin, kind, *pins, table=table)


def _connected(cell: Instance, pin: str) -> int:
    """An open input is refused, if an output turns out to depend on it."""
    if cell.pins.get(pin):
        return cell.pin(pin)
    cell.make.refuse(wire := cell.make.wires.new(), f"is open: the pin {pin} of {cell.name}. Connect it")
    return wire


def _as_gate(make: Maker, inputs: Sequence[int], table: int) -> tuple[Kind, Sequence[int], int]:
    if len(inputs) <= WIDEST_TABLE:
        return Kind.LUT, inputs, table % (1 << (1 << len(inputs)))
    halves = (_as_gate(make, inputs[:-1], table >> shift) for shift in (0, 1 << len(inputs) - 1))
    return Kind.MUX, [*(make.gate(kind, *pins, table=rows) for kind, pins, rows in halves), inputs[-1]], 0
