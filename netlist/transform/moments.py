"""A circuit's nets at one moment within a cycle, as gates of a larger circuit that holds all the moments."""

import re
from collections.abc import Generator, Mapping

from ..core import ONE, ZERO, Net, Netlist, loop_error
from ..gates import Kind
from .clock_tree import Implications, latches
from .simplify import folded

Closed = frozenset[int]  # enables that are known to be low
Question = tuple[int, Closed]  # a net of the design, and what is known while it is asked for

_WIDEST = 6  # gates with more inputs are not folded
_REPLICA = re.compile(r"\breplica\d+\.")
_NOTHING: Closed = frozenset()


class Draft:
    """The larger circuit. It starts with the design's nets, so that inputs keep their numbers.

    A gate is copied once for each different set of inputs, so moments share whatever does not change between them.
    """

    def __init__(self, design: Netlist) -> None:
        self.design, self.netlist = design, design.copy()
        self._enables = _enables(design)
        self.implications, self.looped = Implications(design, self._enables), _on_loops(design)
        self.copies: dict[int, list[int]] = {}  # of each of the design's nets
        self._made: dict[tuple[int | Kind, tuple[int, ...]], int] = {}
        self._forced_by: dict[int, tuple[int, int]] = {}
        self._closed: dict[tuple[tuple[int, int], ...], Closed] = {}

    def closed(self, levels: Mapping[int, int]) -> Closed:
        """The enables that these levels hold low, where there are loops for that to cut."""
        if (key := tuple(levels.items())) not in self._closed:
            known = self.implications.of(levels) if self.looped else {}
            low = (enable for enable in self._enables if known.get(enable) == 0)
            self._closed[key] = _NOTHING.union(*(self._enables[enable] for enable in low))
        return self._closed[key]

    def copy(self, index: int, inputs: tuple[int, ...]) -> int:
        """A gate of the design on other inputs; or the wire of a flip-flop, on its value."""
        if (index, inputs) not in self._made:
            net = self.design.nets[index]
            kind, table, used = Kind.BUF if net.kind is Kind.FLOP else net.kind, net.table, inputs
            # A clock's level is folded in. Other constants are buffers that a campaign may force, and stay.
            clocked = any(new <= ONE < old for new, old in zip(inputs, net.inputs, strict=False))
            if clocked and len(inputs) <= _WIDEST:
                kind, table, used = folded(kind, table, inputs)
            if clocked and kind is Kind.BUF and used[0] <= ONE and not net.site:
                return used[0]
            self._made[index, inputs] = self.netlist.add(Net(kind, used, site=False, table=table))
            self.copies.setdefault(index, []).append(self._made[index, inputs])
        return self._made[index, inputs]

    def wire(self, kind: Kind, *inputs: int) -> int:
        """A gate that the design does not have."""
        if (kind, inputs) not in self._made:
            least, table, used = folded(kind, 0, inputs)
            self._made[kind, inputs] = (
                used[0] if least is Kind.BUF else self.netlist.add(Net(least, used, site=False, table=table))
            )
        return self._made[kind, inputs]

    def forced(self, value: int, clear: int, preset: int) -> int:
        if (clear, preset) not in ((ZERO, ZERO), self._forced_by.get(value)):
            value = self.wire(Kind.MUX, self.wire(Kind.OR, value, preset), ZERO, clear)
            self._forced_by[value] = clear, preset
        return value


class Moment:
    """``levels`` are those of the clock inputs, and ``stored`` is what each flip-flop and latch held just before."""

    def __init__(self, draft: Draft, levels: Mapping[int, int], stored: Mapping[int, int]) -> None:
        self._draft, self._nets, self.levels, self.stored = draft, draft.design.nets, levels, stored
        self._closed = draft.closed({clock: level for clock, level in levels.items() if level <= ONE})
        self._values: dict[Question, int] = {(clock, _NOTHING): level for clock, level in levels.items()}
        self._held: dict[int, int] = {}

    def value(self, net: int) -> int:
        """Depth first, on a stack of its own, since logic can be deeper than Python's."""
        question = self._question(net, self._closed)
        if question in self._values:
            return self._values[question]
        path = {question: self._work_out(*question)}
        answer = None
        while path:
            question = next(reversed(path))
            try:
                wanted = self._question(*path[question].send(answer))  # pyright: ignore[reportArgumentType]
            except StopIteration as done:
                path.popitem()
                answer = self._values[question] = done.value
                continue
            if wanted in path:
                raise loop_error(self._draft.design, [net for net, _ in [*path][[*path].index(wanted) :]])
            if (answer := self._values.get(wanted)) is None:
                path[wanted] = self._work_out(*wanted)
        return self._values[question]

    def held(self, flop: int) -> int:
        """What a flip-flop or latch holds now. A fault on its output wire does not change that."""
        self.value(flop)
        return self._held[flop]

    def with_clocks(self, levels: Mapping[int, int]) -> "Moment":
        """The instant in which the clock inputs have changed, and no flip-flop or latch has followed yet."""
        instant = Moment(self._draft, levels, self.stored)
        instant._values |= {
            instant._question(flop, instant._closed): self.value(flop) for flop in self.stored
        }
        return instant

    def _question(self, net: int, closed: Closed) -> Question:
        return net, closed if net in self._draft.looped else _NOTHING

    def _work_out(self, index: int, closed: Closed) -> Generator[Question, int, int]:
        draft, net = self._draft, self._nets[index]
        if net.kind in (Kind.CONSTANT, Kind.INPUT):
            return index
        if index not in draft.looped:
            closed = self._closed
        if net.kind is not Kind.FLOP:
            inputs = []
            for source in net.inputs:
                inputs.append((yield source, closed))
            return draft.copy(index, tuple(inputs))

        data, enable, clear, preset = net.inputs
        held = self.stored[index]
        if net.latch and not (index in draft.looped and enable in closed):
            is_open = yield enable, closed
            if is_open != ZERO:
                # The data matters only while this latch is open, and then the others on its loop may be closed.
                also_closed = draft.closed({enable: 1}) if data in draft.looped else _NOTHING
                held = draft.wire(Kind.MUX, held, (yield data, closed | also_closed), is_open)
        if (clear, preset) != (ZERO, ZERO):
            held = draft.forced(held, (yield clear, closed), (yield preset, closed))
        if closed == self._closed:
            self._held[index] = held
        return index if held == index else draft.copy(index, (held,))


def _enables(design: Netlist) -> dict[int, set[int]]:
    """Each latch's enable, with those of its copies in other replicas.

    Voters close loops from one replica to another, which only their common clocking keeps from being open all round.
    """
    copies: dict[str, set[int]] = {}
    enables: dict[int, set[int]] = {}
    for index in latches(design):
        latch = design.nets[index]
        alike = copies.setdefault(_REPLICA.sub("", latch.name) or str(index), set())
        alike.add(latch.inputs[1])
        enables.setdefault(latch.inputs[1], alike)
    return enables


def _on_loops(design: Netlist) -> frozenset[int]:
    """The nets on loops through latches, and between such loops."""
    if not latches(design):
        return frozenset()
    sources = [
        net.inputs[2:] if net.kind is Kind.FLOP and not net.latch else net.inputs for net in design.nets
    ]
    readers: list[list[int]] = [[] for _ in sources]
    for index, inputs in enumerate(sources):
        for source in inputs:
            readers[source].append(index)
    remaining = set(range(len(sources)))
    for before, after in ((sources, readers), (readers, sources)):
        waiting = [len(nets) for nets in before]
        free = [index for index, count in enumerate(waiting) if not count]
        for index in free:
            for following in after[index]:
                waiting[following] -= 1
                if not waiting[following]:
                    free.append(following)
        remaining.difference_update(free)
    return frozenset(remaining)
