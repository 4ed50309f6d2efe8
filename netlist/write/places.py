"""Which module of the written file holds each net, and the bits that its text is made of."""

from collections.abc import Collection, Iterable

from ..core import ONE, ZERO, Netlist
from ..gates import Kind
from ..words import Words

# The top module is (). Below it come a region, and then the scopes of the source's instances within that.
Path = tuple[str, ...]
# Twice a net, and one more for its inverse. An inverter is thus part of an expression, never a line of its own.
Bit = int
Word = tuple[Bit, ...]

LOW, HIGH = 0, 1


def scope_of(path: Path) -> str:
    return path[-1] if len(path) > 1 else ""


def nets_of(words: Iterable[Word]) -> list[int]:
    return [bit >> 1 for word in words for bit in word if bit > HIGH]


class Places:
    """The ``design`` regions hold copies of the source, and are divided as it is. Every other is one module."""

    def __init__(self, netlist: Netlist, design: Collection[str]) -> None:
        self.netlist, self.design = netlist, design
        pads = {net for port in netlist.inputs for net in port.nets}
        own = (net for index, net in enumerate(netlist.nets) if net.region in design or index in pads)
        self.words: Words | None = next((net.origin.words for net in own if net.origin), None)
        self._paths: dict[tuple[str, str], Path] = {}
        self.homes = [
            () if index in pads else self._path(net.region, self._scope(index))
            for index, net in enumerate(netlist.nets)
        ]
        for memory in netlist.memories:
            data = [net for port in memory.reads for net in port.data]
            for net in data:
                self.homes[net] = self._path(netlist.nets[data[0]].region, memory.scope)

    def origin(self, net: int) -> int | None:
        """The net of the source that this is a copy of."""
        origin = self.netlist.nets[net].origin
        return origin.net if origin and origin.words is self.words else None

    def _scope(self, net: int) -> str:
        origin = self.origin(net)
        return self.words.gates[origin].scope if self.words and origin is not None else ""

    def _path(self, region: str, scope: str) -> Path:
        if (region, scope) not in self._paths:
            known = self.words.modules if self.words and region in self.design else {}
            around = (scope[: at + 1] for at, letter in enumerate(scope) if letter == ".")
            self._paths[region, scope] = (region, *filter(known.__contains__, around)) if region else ()
        return self._paths[region, scope]

    def bit(self, net: int, path: Path) -> Bit:
        """A net as one module sees it: through its own inverters, but not through those of another."""
        nets, inverted = self.netlist.nets, False
        while nets[net].kind in (Kind.BUF, Kind.NOT) and self.homes[net] == path:
            net, inverted = nets[net].inputs[0], inverted ^ (nets[net].kind is Kind.NOT)
        return (2 * net if net > ONE else LOW if net == ZERO else HIGH) ^ inverted

    def word(self, nets: Iterable[int], path: Path) -> Word:
        return tuple(self.bit(net, path) for net in nets)

    def control(self, net: int) -> Bit:
        """A clock, clear or preset: through all inverters, so that one becomes an edge and not a gate."""
        nets, inverted = self.netlist.nets, False
        while nets[net].kind in (Kind.BUF, Kind.NOT):
            net, inverted = nets[net].inputs[0], inverted ^ (nets[net].kind is Kind.NOT)
        return (2 * net if net > ONE else LOW if net == ZERO else HIGH) ^ inverted


def source_bit(words: Words, net: int) -> Bit:
    """As `Places.control`, among the gates of the source."""
    inverted = False
    while (gate := words.gates[net]).kind in (Kind.BUF, Kind.NOT):
        net, inverted = gate.inputs[0], inverted ^ (gate.kind is Kind.NOT)
    return (2 * net if net > ONE else LOW if net == ZERO else HIGH) ^ inverted
