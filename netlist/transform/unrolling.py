"""One cycle of a design with latches, or with clocks that are gated, divided or used as data.

The cycle is laid out as the moments that hardware goes through. The inputs change and upsets strike; the outputs are
read; the clock inputs have their edge; and those of which one edge is used return. After each of these steps,
flip-flops whose clock pin has risen take their data, which may raise further clock pins, until all is still.

A clock pin is followed through every moment, but its flip-flops get a multiplexer only in those in which it can rise
without a faulty gate. So a plain clock gate comes down to an enable, and a gate that is stuck at 1 stops its clock.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..core import ONE, ZERO, CycleNets, Net, Netlist
from ..errors import InputError
from ..gates import Kind
from .clock_tree import is_direct, latches, main_edge
from .controls import through_inverters
from .moments import Draft, Moment
from .possible import Possible

Edge = tuple[int, bool]  # a clock input, and whether it falls


class ClockNets(NamedTuple):
    """For the clock inputs whose edges come in some cycles only."""

    ticks: dict[Edge, int]  # high in the cycles that end with the edge
    levels: dict[int, int]  # where both edges are used: the level before


def add_clock_nets(netlist: Netlist) -> ClockNets:
    """A clock's column in the workload is its tick, unless both edges are used: then it is the level to come."""
    ticks, levels = dict[Edge, int](), dict[int, int]()
    for port in netlist.inputs:
        column = port.nets[0]
        if port.edges == "both":
            level = levels[column] = netlist.add(
                Net(Kind.FLOP, (column, ZERO, ZERO, ZERO), site=False, init=0)
            )
            ticks[column, False] = netlist.wire(Kind.MUX, column, ZERO, level)
            ticks[column, True] = netlist.wire(Kind.MUX, level, ZERO, column)
        elif port.edges:
            ticks[column, False] = ticks[column, True] = column
    return ClockNets(ticks, levels)


@dataclass
class _Domain:
    """The flip-flops of one region on one derived clock."""

    pin: int
    memory: int  # a flip-flop that carries ``was_high`` into the next cycle
    was_high: int  # in every moment since its flip-flops could last have ticked
    level: int  # in the last moment
    flops: list[int] = field(default_factory=list)


class Unrolling:
    """``ticks_on_return`` tells whether a flip-flop can tick on the other edge of a design's only clock."""

    def __init__(self, design: Netlist) -> None:
        self._design, self._draft = design, Draft(design)
        self._result = self._draft.netlist
        self._possible = Possible(self._result.nets)
        self._clocks = add_clock_nets(self._result)
        rest, active = self._levels()
        self._storage = {flop: self._new_storage(flop) for flop in design.flops}
        self._direct, self._domains = self._sort_flops()
        self._late_upsets = self._defer_upsets(rest)

        first = Moment(self._draft, rest, self._storage)
        self._start_domains(first)
        self._main = self._tick(first, first, self._rises(first, {}))
        last = self._edge(active)
        self.ticks_on_return = False
        if returned := {clock: rest[clock] for clock in rest if clock not in self._clocks.levels}:
            back = Moment(self._draft, active | returned, self._state(last))
            ticks = self._rises(back, {})
            self.ticks_on_return = bool(ticks)
            last = self._tick(back, last, ticks)
        self._following = self._state(last)

    def _levels(self) -> tuple[dict[int, int], dict[int, int]]:
        """Of the clock inputs, before and after their edge."""
        rest, active = dict[int, int](), dict[int, int]()
        falling = main_edge(self._design)[1]
        for port in (port for port in self._design.inputs if port.role == "clock"):
            clock = port.nets[0]
            if port.edges == "both":
                rest[clock], active[clock] = self._clocks.levels[clock], clock
            elif port.edges:
                rest[clock] = int(port.edges == "falling")
                active[clock] = self._draft.wire(Kind.XOR, clock, rest[clock])
            else:
                rest[clock], active[clock] = int(falling), int(not falling)
        return rest, active

    def _new_storage(self, index: int) -> int:
        """A flip-flop that does more than tick has its storage apart from its wire, under the same name."""
        flop = self._design.nets[index]
        plain = not flop.latch and flop.inputs[2:] == (ZERO, ZERO) and is_direct(self._design, flop.inputs[1])
        return index if plain else self._result.add(flop._replace(site=False, latch=False))

    def _bookkeeper(self, flop: Net, what: str) -> int:
        """A flip-flop that the hardware does not have. It is in a region, to be restored with that."""
        return self._result.add(flop._replace(name=f"{flop.name} ({what})", site=False, latch=False))

    def _sort_flops(self) -> tuple[dict[int, list[int]], list[_Domain]]:
        """Those on clock inputs, by their tick; and the domains of the others."""
        design, direct = self._design, dict[int, list[int]]()
        domains: dict[tuple[int, bool, str], _Domain] = {}

        def domain(pin: int, first: Net) -> _Domain:
            origin, inverted = pin, False
            while (net := design.nets[origin]).kind in (Kind.BUF, Kind.NOT) and not net.site:
                origin, inverted = net.inputs[0], inverted ^ (net.kind is Kind.NOT)
            if (key := (origin, inverted, first.region)) not in domains:
                memory = self._bookkeeper(first, "clock")
                domains[key] = _Domain(pin, memory, memory, memory)
            return domains[key]

        for index in design.flops:
            flop = design.nets[index]
            if not flop.latch and is_direct(design, flop.inputs[1]):
                tick = self._clocks.ticks.get(through_inverters(design, flop.inputs[1]), ONE)
                direct.setdefault(tick, []).append(index)
            elif not flop.latch:
                domain(flop.inputs[1], flop).flops.append(index)
        for memory in design.memories:
            for pin in (pin for pin in memory.clocks if not is_direct(design, pin)):
                domain(pin, Net(Kind.FLOP, (ZERO,) * 4, memory.name, memory.source))
        return direct, [*domains.values()]

    def _defer_upsets(self, rest: dict[int, int]) -> dict[int, int]:
        """A latch that is open whenever a cycle starts would forget every upset, so these wait until it closes.

        Gives the flip-flop in which each waits. What the latch holds becomes bookkeeping.
        """
        known = self._draft.implications.of({clock: level for clock, level in rest.items() if level <= ONE})
        waiting = {}
        for index in latches(self._design):
            if known.get((latch := self._design.nets[index]).inputs[1]) == 1:
                waiting[index] = flag = self._storage[index]
                self._result.nets[flag] = self._result.nets[flag]._replace(inputs=(ZERO,) * 4, init=0)
                self._storage[index] = self._bookkeeper(latch, "held")
        return waiting

    def _start_domains(self, first: Moment) -> None:
        """The level that a clock starts at is no edge."""
        for domain in self._domains:
            high = self._possible({first.value(domain.pin): 1}, at_start=True)
            self._result.nets[domain.memory] = self._result.nets[domain.memory]._replace(init=int(high))

    def _state(self, moment: Moment) -> dict[int, int]:
        return {flop: moment.held(flop) for flop in self._storage}

    def _edge(self, levels: dict[int, int]) -> Moment:
        now = Moment(self._draft, levels, self._state(self._main))
        ticks = self._rises(now, {})
        if self._late_upsets:
            state = self._state(now)
            for latch, flag in self._late_upsets.items():
                state[latch] = self._draft.wire(Kind.XOR, state[latch], flag)
            now = Moment(self._draft, levels, state)
            ticks = self._rises(now, ticks)
        direct = {flop: tick for tick, flops in self._direct.items() for flop in flops}
        # A clock that is sampled just as it changes is seen at its new level, as in a testbench.
        data = (self._design.nets[flop].inputs[0] for flop in ticks | direct if flop in self._storage)
        sampled = not self._design.cone(data, through_flops=False).isdisjoint(levels)
        return self._tick(now, self._main.with_clocks(levels) if sampled else self._main, ticks | direct)

    def _rises(self, now: Moment, earlier: dict[int, int]) -> dict[int, int]:
        """For each flip-flop whose clock can have risen, by now or ``earlier``, the net that says that it has."""
        ticks, wire = dict(earlier), self._draft.wire
        for domain in self._domains:
            level, before = now.value(domain.pin), domain.level
            domain.level = level
            if level == before:
                continue
            if self._possible({before: 0, level: 1}):
                rose, domain.was_high = wire(Kind.MUX, level, ZERO, domain.was_high), level
                for flop in domain.flops or [
                    domain.memory
                ]:  # a memory's port has no flip-flop to show for it
                    ticks[flop] = wire(Kind.OR, ticks.get(flop, ZERO), rose)
            else:
                domain.was_high = wire(Kind.AND, domain.was_high, level)
        return ticks

    def _tick(self, now: Moment, before: Moment, ticks: dict[int, int]) -> Moment:
        """Load flip-flops with their data of ``before``, then those that they clock in turn. Gives the last moment."""
        draft, nets = self._draft, self._design.nets
        for _ in range(len(self._domains) + 3):
            if ticks.keys().isdisjoint(self._storage):
                return now
            state = self._state(now)
            for flop in (flop for flop in ticks if flop in state):
                data, _, clear, preset = nets[flop].inputs
                loaded = draft.wire(Kind.MUX, now.stored[flop], before.value(data), ticks[flop])
                state[flop] = draft.forced(loaded, now.value(clear), now.value(preset))
            before = now = Moment(draft, now.levels, state)
            ticks = self._rises(now, {})
        flop = self._result.nets[min(ticks)]
        raise InputError(
            f"{flop.source}: {flop.name!r} is on a ring of flip-flops that clock each other without end, which "
            "depends on delays. Use a clock enable."
        )

    def netlist(self) -> Netlist:
        """The design's nets keep their numbers, and show the moment in which the outputs are read."""
        design, nets, count = self._design, self._result.nets, len(self._design.nets)
        shown = [self._main.value(index) for index in range(count)]
        following = {self._storage[flop]: value for flop, value in self._following.items()}
        following |= {domain.memory: domain.was_high for domain in self._domains}
        for flop, value in following.items():
            nets[flop] = nets[flop]._replace(inputs=(value, ZERO, ZERO, ZERO))

        number = list(range(len(nets)))
        for index, value in enumerate(shown):
            if value != index and design.nets[index].kind is not Kind.INPUT:
                own = value in self._draft.copies.get(index, ())
                gate = nets[value] if own else Net(Kind.BUF, (value,))
                nets[index] = design.nets[index]._replace(
                    kind=gate.kind, inputs=gate.inputs, table=gate.table, init=None, latch=False
                )
                if own:
                    number[value] = index
        # A clock input's own net is its column in the workload, not its level.
        self._result.outputs = [
            replace(port, nets=tuple(self._main.levels.get(net, net) for net in port.nets))
            for port in design.outputs
        ]
        bookkeeping = [domain.memory for domain in self._domains] + [
            self._storage[n] for n in self._late_upsets
        ]
        merged = self._result.renumbered(range(len(nets)), number.__getitem__)
        real = set(merged.flops).difference(bookkeeping)
        kept = sorted(merged.cone([*range(count), *real]))
        place = {old: new for new, old in enumerate(kept)}
        result = merged.renumbered(kept, place.__getitem__)

        def placed(old: list[int]) -> tuple[int, ...]:
            return tuple(place[net] for net in old if net in place)

        echoes = {index: placed(copies) for index, copies in self._draft.copies.items()}
        result.cycle = CycleNets(
            frozenset(placed([*self._clocks.ticks.values()])),
            {index: copies for index, copies in echoes.items() if copies},
            frozenset(placed(bookkeeping)),
        )
        return result
