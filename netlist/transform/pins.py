"""Fault sites on pins: each branch of a net that feeds more than one place becomes a net of its own."""

from dataclasses import replace

import numpy as np

from ..columns import Numbers
from ..core import Net, Netlist, bits
from ..gates import Kind


def places(netlist: Netlist) -> Numbers:
    """How many pins and output bits each net feeds."""
    fed = np.append(netlist.columns.pins, np.array(bits(netlist.outputs), np.int64))
    return np.bincount(fed, minlength=len(netlist.nets))


def with_pin_sites(netlist: Netlist) -> Netlist:
    """The same circuit, with a buffer on every branch of a site that feeds several places.

    Net numbers keep their meaning. A branch is named ``net->reader``, or ``net->reader#2`` for the reader's
    third pin where it reads the net more than once, and has the reader's source line.
    """
    result, count = netlist.copy(), places(netlist).tolist()
    result.variants = [with_pin_sites(variant) for variant in netlist.variants]

    def branch(stem: int, label: str, reader: Net) -> int:
        net = netlist.nets[stem]
        if not net.site or count[stem] < 2:
            return stem
        name, source = f"{net.name}->{label}", reader.source or net.source
        return result.add(Net(Kind.BUF, (stem,), name, source, reader.scope, region=net.region))

    for index, net in enumerate(netlist.nets):
        label = net.name or f"${index}"
        pins = [
            branch(stem, f"{label}#{pin}" if net.inputs.count(stem) > 1 else label, net)
            for pin, stem in enumerate(net.inputs)
        ]
        result.nets[index] = net._replace(inputs=tuple(pins))
    for position, port in enumerate(netlist.outputs):
        names = port.bit_names()
        pins = [
            branch(stem, f"output:{name}", netlist.nets[stem])
            for stem, name in zip(port.nets, names, strict=True)
        ]
        result.outputs[position] = replace(port, nets=tuple(pins))
    return result
