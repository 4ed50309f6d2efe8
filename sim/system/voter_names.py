"""Name the gates of a voter after the user's signals that it votes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ...netlist import Netlist
from ...netlist.core import Net, bits
from ...netlist.gates import SOURCES, Kind
from ..schemes.openings import Opening

_RESULT = re.compile(r"\.voted(\[\d+\])?$")  # what a voter of `hdl` calls its output
_OUTPUT_PORT = re.compile(r"o|copies__\d+|sockets__\d+__o")
_STATE_PORT = re.compile(r"sockets__\d+__(next|load|held|state)")


class Voted(NamedTuple):
    """One bit of the user's design."""

    name: str
    source: str


_SEVERAL = Voted("", "")


def name_after_signals(
    netlist: Netlist, frame: Mapping[str, tuple[int, ...]], nets: range, opening: Opening, region: str
) -> dict[str, str]:
    """Rename the gates in ``region`` that serve one bit, and give each new name's former one.

    ``frame`` has the frame's ports, and ``nets`` its nets. The voted bit is ``voter.q[3]``, and a gate on the way to it
    ``voter.q[3]._and34``. A gate of the frame has the source line of the bit that it serves, or none.
    """
    served = _bits_served(netlist, nets, dict(_bits_at_ports(frame, opening)))
    taken, former = {netlist.nets[index].name for index in nets}, dict[str, str]()
    for index in nets:
        net, bit = netlist.nets[index], served.get(index, _SEVERAL)
        name = net.name
        if (
            bit.name
            and net.site
            and net.region == region
            and net.kind is not Kind.FLOP
            and ".dissent" not in name
        ):
            name = f"{net.name.partition('.')[0]}.{bit.name}"
            if name in taken or not _RESULT.search(net.name):
                name += f"._{net.kind.value}{index - nets.start + 2}"
            taken.add(name)
            former[name] = net.name
        netlist.nets[index] = net._replace(name=name, source=bit.source)
    return former


def _bits_at_ports(frame: Mapping[str, tuple[int, ...]], opening: Opening) -> Iterator[tuple[int, Voted]]:
    module = opening.netlist
    names = (name for port in module.outputs for name in port.bit_names())
    drivers = (_named(module, net) for net in bits(module.outputs))
    outputs = [Voted(name, driver.source) for name, driver in zip(names, drivers, strict=True)]
    state = [Voted(net.name, net.source) for net in (_named(module, held) for held in opening.cut.held)]
    for port, nets in frame.items():
        own = outputs if _OUTPUT_PORT.fullmatch(port) else state if _STATE_PORT.fullmatch(port) else []
        yield from zip(nets, own, strict=False)


def _named(module: Netlist, index: int) -> Net:
    """The net itself, or the one behind the nameless buffers that open a module."""
    net = module.nets[index]
    while not net.name and net.kind is Kind.BUF:
        net = module.nets[net.inputs[0]]
    return net


def _bits_served(netlist: Netlist, nets: range, at_ports: Mapping[int, Voted]) -> dict[int, Voted]:
    """The one bit that a gate's result reaches; or if it reaches none or many, the one bit that it reads."""
    wires = [
        (source, index)
        for index in _in_order(netlist, nets)
        for source in netlist.nets[index].inputs
        if source in nets
    ]
    reached = _spread(at_ports, ((reader, source) for source, reader in reversed(wires)))
    read = _spread(at_ports, wires)
    return read | {index: bit for index, bit in reached.items() if bit.name}


def _spread(known: Mapping[int, Voted], wires: Iterable[tuple[int, int]]) -> dict[int, Voted]:
    found = dict(known)
    for start, end in wires:
        if start in found and end not in known and found.setdefault(end, found[start]) != found[start]:
            found[end] = _SEVERAL
    return found


def _in_order(netlist: Netlist, nets: range) -> list[int]:
    """The frame's gates, each after its inputs. The modules, which would close loops, are left out."""
    own = Netlist(netlist.name)
    for index in nets:
        net = netlist.nets[index]
        inputs = tuple(source - nets.start + 2 if source in nets else 0 for source in net.inputs)
        own.add(net._replace(inputs=inputs))
    return [index - 2 + nets.start for index in own.order() if own.nets[index].kind not in SOURCES]
