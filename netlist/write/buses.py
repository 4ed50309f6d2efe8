"""Gather nets into words, under the names that the source gives them."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ..gates import Kind
from ..words import Bus, Words
from .layout import Layout
from .names import is_anonymous
from .places import Path, scope_of, source_bit
from .spelling import Wire
from .values import Value

_INDEXED = re.compile(r"(.+)\[(-?\d+)\](\w*)")


class Label(NamedTuple):
    """A net's place in a word. ``owner`` tells words of one name apart; without an index, the net takes the next."""

    name: str
    at: int | None = 0
    ascending: bool = False
    owner: Hashable = None


def plain(name: str) -> str:
    return re.sub(r"\W+", "_", name, flags=re.ASCII).rstrip("_") or "signal"


def gathered(labelled: Iterable[tuple[int, Label]]) -> list[Wire]:
    """Wires whose names are still to be claimed."""
    words: dict[Label, list[dict[int, int]]] = {}
    for net, label in labelled:
        copies = words.setdefault(label._replace(at=None), [{}])
        at = len(copies[0]) if label.at is None else label.at
        if all(at in word for word in copies):
            copies.append({})
        next(word for word in copies if at not in word)[at] = net
    wires = []
    for label, copies in words.items():
        for word in copies:
            sparse = max(word) - min(word) > 8 * len(word) + 256
            for part in [{at: net} for at, net in word.items()] if sparse else [word]:
                indices = range(min(part), max(part) + 1)[:: -1 if label.ascending else 1]
                bits = [2 * part[at] if at in part else None for at in indices]
                wires.append(Wire(label.name, bits, min(part), label.ascending and len(bits) > 1))
    return wires


class Buses:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._places, self._nets = layout, layout.places, layout.netlist.nets
        buses = self._places.words.buses if self._places.words else []
        self._ascending = {bus.scope + bus.name for bus in buses if bus.ascending}
        self._ports: dict[tuple[str, str, int], Label] = {}
        for bus in (bus for bus in buses if bus.direction):
            for position, net in enumerate(bus.nets):
                label = Label(bus.name, bus.index(position), bus.ascending, "port")
                self._ports.setdefault((bus.scope, bus.direction.replace("inout", "input"), net), label)
        self._stand_ins = self._find_stand_ins()
        self._inner: dict[Words, dict[tuple[str, int], list[tuple[Bus, int]]]] = {}

    def _find_stand_ins(self) -> dict[str, dict[int, int]]:
        """For each region: the nets that it reads in place of one of the source, such as votes."""
        found: dict[str, dict[int, int]] = {}
        for index, net in enumerate(self._nets):
            if self._places.words and (origin := self._places.origin(index)) is not None:
                gate = self._places.words.gates[origin]
                for source, original in zip(net.inputs, gate.inputs, strict=False):
                    if gate.kind is net.kind and self._nets[source].region != net.region:
                        found.setdefault(net.region, {}).setdefault(source, original)
        return found

    def label(self, net: int, scope: str = "") -> Label:
        """From its own name, as seen from within a scope."""
        name, home = self._nets[net].name, self._places.homes[net]
        if is_anonymous(name):
            return Label("link", None, owner=home)
        indexed = _INDEXED.fullmatch(name)
        word, at, suffix = (indexed[1], int(indexed[2]), indexed[3]) if indexed else (name, 0, "")
        return Label(word.removeprefix(scope) + suffix, at, word in self._ascending, (home, bool(indexed)))

    def registers(self, path: Path) -> list[Wire]:
        """Under the very names of their flip-flops, which is how they are read back."""
        labelled = []
        for flop in self._layout.modules[path].flops:
            label, name = self.label(flop, scope_of(path)), self._nets[flop].name
            if not name.endswith("]"):
                label = Label(name.removeprefix(scope_of(path)) or "register", owner=flop)
            labelled.append((flop, label))
        wires = gathered(labelled)
        for wire in (wire for wire in wires if wire.scalar and wire.bits[0]):
            wire.name = self._nets[(wire.bits[0] or 0) >> 1].name.removeprefix(scope_of(path)) or wire.name
        return wires

    def ports(self, path: Path) -> tuple[list[Wire], list[Wire]]:
        """A module's inputs and outputs: those of the source where they fit, and others for what a scheme adds."""
        contents, scope = self._layout.modules[path], scope_of(path)
        stand_ins = self._stand_ins.get(path[0], {})
        replaced = set(stand_ins.values())

        def entering(net: int) -> Label | None:
            original = stand_ins.get(net, self._places.origin(net))
            return self._ports.get((scope, "input", original)) if original else None

        def leaving(net: int) -> Label | None:
            original = self._places.origin(net)
            is_cut = self._nets[net].kind is Kind.FLOP and original in replaced
            return None if original is None or is_cut else self._ports.get((scope, "output", original))

        sides = []
        for nets, port_of in ((contents.entering, entering), (contents.leaving, leaving)):
            labelled = [(net, port_of(net) or self.label(net, scope)) for net in sorted(nets)]
            if port_of is entering and path[0] not in self._places.design:
                labelled = self._told_apart(labelled)
            labelled.sort(key=lambda pair: (pair[1].owner != "port", pair[1].name))
            sides.append(gathered(labelled))
        return sides[0], sides[1]

    def _told_apart(self, labelled: list[tuple[int, Label]]) -> list[tuple[int, Label]]:
        """A name that several regions use gets each one's own before it."""
        users: dict[str, set[str]] = {}
        for net, label in labelled:
            users.setdefault(label.name, set()).add(self._nets[net].region)
        return [
            (net, label._replace(name=f"{region}_{label.name}"))
            if (region := self._nets[net].region) and len(users[label.name]) > 1
            else (net, label)
            for net, label in labelled
        ]

    def wire_of(self, value: Value) -> Wire | None:
        """With the name and the indices that the source has for it, if it has any that is no port."""
        if value.match is None:
            name = self._nets[value.nets[0]].name
            return None if is_anonymous(name) else Wire(name.removeprefix(scope_of(value.path)), value.result)
        match = value.match
        wanted = {
            value.result.index(bit): source_bit(match.words, match.operation.pins["Y"][column])
            for column, bit in match.driven.items()
        }
        first = min(wanted)
        for bus, position in self._buses_of(match.words).get((match.operation.scope, wanted[first]), ()):
            low, high = position - first, position - first + len(value.result) - 1
            if low >= 0 and high < len(bus.nets) and _holds(match.words, bus.nets[low:], wanted):
                offset = min(bus.index(low), bus.index(high))
                return Wire(bus.name, value.result, offset, bus.ascending and high > low)
        return None

    def _buses_of(self, words: Words) -> dict[tuple[str, int], list[tuple[Bus, int]]]:
        if words not in self._inner:
            self._inner[words] = found = {}
            for bus in sorted(words.buses, key=lambda bus: (len(bus.nets), len(bus.name), bus.name)):
                for position, net in enumerate(() if bus.direction else bus.nets):
                    found.setdefault((bus.scope, source_bit(words, max(net, 0))), []).append((bus, position))
        return self._inner[words]


def _holds(words: Words, nets: Sequence[int], wanted: dict[int, int]) -> bool:
    return all(source_bit(words, max(nets[at], 0)) == bit for at, bit in wanted.items())
