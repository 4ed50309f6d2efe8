"""Ports that a design has once for each replica: inputs that the outside drives alike, outputs that it votes on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....netlist.core import Net, Netlist, Port
from ....netlist.errors import InputError, listing, unknown
from ....netlist.gates import Kind
from ...engines.bitplanes import Bits

Groups = Sequence[Sequence[str]]  # each is the names of the copies of one port

_MOST_COPIES = 9


def with_copies_joined(module: Netlist, groups: Groups) -> Netlist:
    """With one port for each group, named after its first. The joining wires and voters are no fault sites."""
    joined = module.copy()
    for names in groups:
        inputs, outputs = ({port.name: port for port in ports} for ports in (joined.inputs, joined.outputs))
        for name in names:
            if name not in inputs | outputs:
                raise unknown("port", name, inputs | outputs, "--copies")
        side = inputs if names and names[0] in inputs else outputs
        ports = [side[name] for name in dict.fromkeys(names) if name in side]
        if len(ports) < max(2, len(names)) or len({len(port.nets) for port in ports}) > 1:
            raise InputError(
                f"--copies {listing(names)} must name several different inputs, or outputs, of one width."
            )
        one = (_tied if side is inputs else _voted)(joined, ports)
        kept = [one if port is ports[0] else port for port in side.values() if port not in ports[1:]]
        joined.inputs, joined.outputs = (kept, joined.outputs) if side is inputs else (joined.inputs, kept)
    clocks = [port for port in joined.inputs if port.edges]
    if len(clocks) == 1 and clocks[0].edges != "both":
        joined.inputs = [replace(port, edges="") for port in joined.inputs]
    return joined


def _tied(netlist: Netlist, ports: list[Port]) -> Port:
    pads = [netlist.add(Net(Kind.INPUT, site=False)) for _ in ports[0].nets]
    for port in ports:
        for net, pad in zip(port.nets, pads, strict=True):
            netlist.nets[net] = netlist.nets[net]._replace(kind=Kind.BUF, inputs=(pad,))
    if len({port.edges for port in ports} - {""}) > 1:
        raise InputError(
            f"The clocks {listing(port.name for port in ports)} are used on different edges, so are no copies."
        )
    first = next((port for port in ports if port.role != "data"), ports[0])
    return replace(first, name=ports[0].name, nets=tuple(pads))


def _voted(netlist: Netlist, ports: list[Port]) -> Port:
    count = len(ports)
    if count % 2 == 0 or count > _MOST_COPIES:
        raise InputError(
            f"A majority of {listing(port.name for port in ports)} needs 3, 5, 7 or 9 outputs. Check --copies."
        )
    table = sum((2 * row.bit_count() > count) << row for row in range(1 << count))
    ballots = zip(*(port.nets for port in ports), strict=True)
    return replace(
        ports[0], nets=tuple(netlist.add(Net(Kind.LUT, nets, site=False, table=table)) for nets in ballots)
    )


def for_every_copy(module: Netlist, joined: Netlist, groups: Groups, stimulus: Bits) -> Bits:
    """A stimulus of the joined design, as one of the design itself."""
    first = {name: names[0] for names in groups for name in names}
    ends = np.cumsum([len(port.nets) for port in joined.inputs], dtype=int)
    words = {
        port.name: stimulus[:, end - len(port.nets) : end]
        for port, end in zip(joined.inputs, ends, strict=True)
    }
    columns = [words[first.get(port.name, port.name)] for port in module.inputs]
    return np.hstack(columns) if columns else stimulus
