"""The order in which gates are evaluated. The search is machine code, since gates come in millions."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ....netlist.core import Netlist, bits
from ..bitplanes import Indices
from .native import I8, I64, POINTER, Builder, Native, machine_code

_NONE = -1


class Graph(NamedTuple):
    """A gate reads ``pins[starts[gate] : starts[gate + 1]]``. Each of ``flops`` takes its ``following`` value."""

    is_gate: np.ndarray
    starts: Indices
    pins: Indices
    flops: Indices
    following: Indices


def evaluation_order(graph: Graph, roots: Indices, extra: Indices) -> Indices:
    """The gates behind the roots, behind each flip-flop's next value and behind ``extra``, depth first.

    Depth first keeps values short-lived. A flip-flop's own logic comes after the logic that reads it where
    possible, so that most flip-flops can be overwritten in place.
    """
    values, later = len(graph.is_gate), np.append(graph.flops, extra)
    for named in roots, later, graph.pins, graph.following:  # the code checks no bounds
        if len(named) and not 0 <= named.min() <= named.max() < values:
            raise IndexError("A gate or a port reads a net that the netlist does not have")
    next_value, order = np.full(values, _NONE), np.zeros(values, np.int64)
    next_value[graph.flops] = graph.following
    arrays = _Arrays(
        is_gate=np.ascontiguousarray(graph.is_gate, bool),
        seen=np.zeros(values, bool),
        starts=np.ascontiguousarray(graph.starts, np.int64),
        pins=np.ascontiguousarray(graph.pins, np.int64),
        next_value=next_value,
        queue=np.append(roots, graph.flops).astype(np.int64),  # with room for each next value
        later=later.astype(np.int64),
        stack=np.zeros(values + len(graph.pins) + 1, np.int64),
        order=order,
    )
    return order[: _search()(*(array.ctypes.data for array in arrays), len(roots), len(later))]


def nets_in_evaluation_order(netlist: Netlist) -> Indices:
    """Every net: inputs and flip-flops first, and then the gates."""
    columns = netlist.columns
    starts = np.append(0, np.cumsum(columns.arity))
    graph = Graph(columns.is_gate, starts, columns.pins, columns.flops, columns.flop_pins[:, 0])
    gates = evaluation_order(graph, np.array(bits(netlist.outputs), np.int64), np.arange(len(netlist.nets)))
    return np.append(np.flatnonzero(~columns.is_gate), gates)


def cone_mask(netlist: Netlist, ends: Sequence[int]) -> np.ndarray:
    """As `Netlist.cone`, for cones that may be most of the netlist."""
    columns, nothing, inside = netlist.columns, np.zeros(0, np.int64), np.zeros(len(netlist.nets), bool)
    graph = Graph(~inside, np.append(0, np.cumsum(columns.arity)), columns.pins, nothing, nothing)
    inside[evaluation_order(graph, np.array(ends, np.int64), nothing)] = True
    return inside


class _Arrays(NamedTuple):
    is_gate: Any
    seen: Any
    starts: Any
    pins: Any
    next_value: Any
    queue: Any
    later: Any
    stack: Any
    order: Any


class _Search:
    """Starts from the head of the queue, or if that is empty from the next of ``later``. Says how many it ordered."""

    def __init__(self) -> None:
        self.module = ir.Module()
        signature = ir.FunctionType(I64, [POINTER] * len(_Arrays._fields) + [I64, I64])
        function = ir.Function(self.module, signature, "search")
        self.b = b = Builder(function.append_basic_block())
        *arrays, roots, laters = function.args
        self.array = array = _Arrays(*arrays)
        self.queued, self.stacked, self.ordered = b.variable(roots), b.variable(0), b.variable(0)
        head, turn = b.variable(0), b.variable(0)
        with b.loop() as only_while:
            waiting = b.icmp_signed("<", b.load(head), b.load(self.queued))
            only_while(b.or_(waiting, b.icmp_signed("<", b.load(turn), laters)))
            source, cell = b.select(waiting, array.queue, array.later), b.select(waiting, head, turn)
            self._push(array.stack, self.stacked, b.read(source, b.load(cell, typ=I64)))
            b.store(b.add(b.load(cell, typ=I64), I64(1)), cell)
            self._descend()
        b.ret(b.load(self.ordered))

    def _push(self, array: Any, count: Any, value: Any) -> None:
        self.b.store(value, self.b.at(array, self.b.load(count), I64))
        self.b.advance(count)

    def _descend(self) -> None:
        """A gate's complement lies on the stack beneath its inputs, and so comes up when they are all done."""
        b, array = self.b, self.array
        with b.loop() as only_while:
            only_while(b.icmp_signed(">", b.load(self.stacked), I64(0)))
            b.advance(self.stacked, -1)
            value = b.read(array.stack, b.load(self.stacked))
            with b.if_else(b.icmp_signed("<", value, I64(0))) as (finished, met):
                with finished:
                    self._push(array.order, self.ordered, b.not_(value))
                with met, b.if_then(b.icmp_signed("==", b.read(array.seen, value, I8), I64(0))):
                    b.store(I8(1), b.at(array.seen, value))
                    self._open(value)

    def _open(self, value: Any) -> None:
        b, array = self.b, self.array
        with b.if_then(b.icmp_signed("!=", b.read(array.is_gate, value, I8), I64(0))):
            self._push(array.stack, self.stacked, b.not_(value))
            first, end = b.read(array.starts, value), b.read(array.starts, b.add(value, I64(1)))
            with b.counting(0, b.sub(end, first)) as back:
                self._push(array.stack, self.stacked, b.read(array.pins, b.add(end, b.not_(back))))
        following = b.read(array.next_value, value)
        with b.if_then(b.icmp_signed("!=", following, I64(_NONE))):
            self._push(array.queue, self.queued, following)


@cache
def _search() -> Callable[..., int]:
    native = Native([machine_code("search", lambda: str(_Search().module), optimise=False)])
    pointers = [ctypes.c_void_p] * len(_Arrays._fields)
    return native.function("search", ctypes.c_int64, *pointers, ctypes.c_int64, ctypes.c_int64)
