"""The part of the gateware that is broken and watched: system, fault-free copy, stimulus and comparator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...netlist import Netlist
from ...netlist.core import bits
from ...sim.engines.wide.expressions import LOW, Expression, Expressions
from ...sim.engines.wide.in_amaranth import as_value
from .plan import Plan, next_state


class Target(wiring.Component):
    """Plays the workload round and round while ``run`` is high. Once that is low, all state starts afresh.

    It is a pipeline of three stages. ``cycle`` is being fetched; the cycle before it is in the gates, under
    ``saboteur``; and the signs show the one before that, if ``live`` is high. ``idle`` says that the pipeline is
    empty. ``blind`` and ``broken`` have a bit for each replica.
    """

    run: Signal
    saboteur: Signal
    blind: Signal
    broken: Signal
    cycle: Signal
    last: Signal
    live: Signal
    idle: Signal
    wrong: Signal
    failed: Signal
    dissent: Signal
    valid: Signal
    diverged: Signal

    def __init__(self, plan: Plan) -> None:
        self._plan, layouts = plan, plan.layouts
        faults = {"saboteur": layouts.saboteurs.bit_length(), "blind": layouts.replicas}
        inputs = {"run": 1, "broken": layouts.replicas, **faults}
        flags = dict.fromkeys(("last", "live", "idle", "wrong", "failed", "valid", "diverged"), 1)
        outputs = {"cycle": range(layouts.cycles), "dissent": layouts.replicas, **flags}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m, plan, system = Module(), self._plan, self._plan.system
        running, switches = Signal(), Signal(len(system.covered) + len(self.broken))
        m.d.comb += [self.last.eq(self.cycle == plan.layouts.cycles - 1), self.idle.eq(~running & ~self.live)]
        m.d.sync += [self.cycle.eq(Mux(self.run & ~self.last, self.cycle + 1, 0)), running.eq(self.run)]
        m.d.sync += [self.live.eq(running), switches.eq(Cat(self.blind[: len(system.covered)], self.broken))]

        columns = [Const(0, 1), Const(1, 1), *self._fetch(m)]
        stimulus = [columns[column] for column in plan.stimulus]
        outputs, (valid, failed), dissent, following = _place(
            m,
            "faulty",
            plan.faulty,
            [*stimulus, *switches, *self.saboteur],
            running,
            [system.outputs, (system.valid, system.failed), system.dissent, plan.following],
        )
        reference, copied = _place(
            m, "copy", plan.copy, stimulus, running, [plan.reference, next_state(plan.copy)]
        )
        known = [*columns, *copied]
        m.d.sync += [
            self.wrong.eq(valid & (Cat(outputs) != Cat(reference))),
            self.failed.eq(failed),
            self.dissent.eq(Cat(dissent)),
            self.valid.eq(valid),
            self.diverged.eq(Cat(following) != Cat(known[place] for place in plan.expected)),
        ]
        return m

    def _fetch(self, m: Module) -> list[Value]:
        cycles, width = self._plan.table.shape
        if not width:
            return []
        rows = np.packbits(self._plan.table, axis=1, bitorder="little")
        words = [int.from_bytes(row.tobytes(), "little") for row in rows]
        m.submodules.stimulus = memory = Memory(shape=width, depth=cycles, init=words)
        port = memory.read_port()
        m.d.comb += port.addr.eq(self.cycle)
        return list(Value.cast(port.data))


def _place(
    parent: Module,
    name: str,
    netlist: Netlist,
    inputs: Sequence[Value],
    running: Value,
    words: Sequence[Sequence[int]],
) -> list[list[Value]]:
    """Add a synchronous netlist, held in its initial state unless ``running``. Gives the nets of each word."""
    parent.submodules[name] = m = Module()
    flops = netlist.flops
    state = [
        Signal(name=f"state{flop}", init=netlist.nets[flop].init or 0, reset_less=True) for flop in flops
    ]
    variables: list[Any] = [Const(0, 1), *inputs, *state]
    sources: dict[int, Expression] = dict(
        zip([*bits(netlist.inputs), *flops], range(LOW + 1, len(variables)), strict=True)
    )
    wanted = [*next_state(netlist), *(net for word in words for net in word)]
    levels, results = Expressions(netlist, sources, xor=True).schedule(wanted, len(variables))
    assignments = dict(assignment for level in levels for assignment in level)
    variables += [Signal(name=f"gate{number}") for number in sorted(assignments)]
    m.d.comb += [variables[number].eq(as_value(value, variables)) for number, value in assignments.items()]
    values = (variables[number] for number in results)
    m.d.sync += [flop.eq(Mux(running, next(values), flop.init)) for flop in state]
    return [[next(values) for _ in word] for word in words]
