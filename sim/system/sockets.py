"""Plug a copy of a module into a socket of a frame."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from ...netlist import InputError, Netlist
from ...netlist.core import ZERO, Net, bits, changed
from ...netlist.errors import listing, unknown
from ...netlist.gates import Kind
from ...netlist.transform.stamp import Stamped, connect, stamp
from ..schemes.openings import Opening

Word = tuple[int, ...]


class Plugged(NamedTuple):
    nets: Stamped
    outputs: Word
    word: Word  # the outputs, and then the next state where it is opened


def plug(netlist: Netlist, opening: Opening, pins: Mapping[str, Word], region: str, name: str) -> Plugged:
    """``pins`` are the socket's. A copy without any runs by itself, on the system's inputs."""
    module, cut, first = opening.netlist, opening.cut, len(netlist.nets)
    copy = stamp(netlist, module, region=region, prefix=f"{name}.")
    if not region:
        netlist.nets[first:] = changed(netlist.nets[first:], site=repeat(False))
    connect(netlist, copy(bits(module.inputs)), bits(netlist.inputs))
    outputs = buffered(netlist, copy(bits(module.outputs)))
    taken = {"o": outputs, "next": copy(cut.next), "held": copy(cut.held)}
    given = {"i": copy(bits(module.data_inputs)), "load": copy(cut.load), "state": copy(cut.state)}
    for pin, nets in pins.items():
        if taken.get(pin):
            connect(netlist, nets, taken[pin])
        elif given.get(pin):
            connect(netlist, given[pin], nets)
    return Plugged(copy, outputs, outputs + taken["next"])


def without_flops(opening: Opening) -> Opening:
    """Only the logic: the opened flip-flops become constants."""
    netlist = opening.netlist.copy()
    for flop in opening.cut.held:
        netlist.nets[flop] = Net(Kind.BUF, (ZERO,), site=False)
    return replace(opening, netlist=netlist)


def buffered(netlist: Netlist, nets: Sequence[int]) -> Word:
    return tuple(netlist.wire(Kind.BUF, net) for net in nets)


def differs(netlist: Netlist, first: Word, second: Word) -> int:
    return netlist.wire(Kind.OR, *(netlist.wire(Kind.XOR, *pair) for pair in zip(first, second, strict=True)))


def error_output(netlist: Netlist, module: Netlist, outputs: Word, name: str | None) -> int:
    """A net that is high while a replica reports an error. ``~NAME`` is an output that is low then."""
    names = [port.name for port in module.outputs]
    if name is None:
        likely = [
            candidate
            for candidate in names
            if re.search(r"(^|_)(err|error|fault)(_o)?$", candidate, re.IGNORECASE)
        ]
        if len(likely) != 1:
            raise InputError(
                f"Cannot tell which output of {module.name} reports errors: {listing(names)}. Add port=NAME to the scheme."
            )
        name = likely[0]
    if name.removeprefix("~") not in names:
        raise unknown("output", name, names, module.name)
    position = names.index(name.removeprefix("~"))
    start = len(bits(module.outputs[:position]))
    nets = outputs[start : start + len(module.outputs[position].nets)]
    return netlist.wire(Kind.NAND if name.startswith("~") else Kind.OR, *nets)
