"""A system: copies of a module's gates, stamped into a scheme's frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..hdl.frame import Frame, ModuleShape
from ..netlist import Netlist
from ..netlist.core import ONE, ZERO, Port, bits
from ..netlist.gates import Kind
from ..netlist.read_amaranth import read_component
from ..netlist.stamp import connect, stamp
from .schemes import parse_scheme
from .schemes.scheme import Scheme

VOTER, SWITCH = "voter", "switch"


def replica_region(index: int) -> str:
    return f"replica{index}"


@dataclass(frozen=True)
class System:
    """``netlist`` has the module's ports in the module's order, and then the status ports.

    Each net of ``outputs`` and ``replica_outputs`` is a buffer of its own, so that inverting it disturbs
    nothing else.
    """

    name: str
    scheme: Scheme
    module: Netlist
    netlist: Netlist
    outputs: tuple[int, ...]
    replica_outputs: list[tuple[int, ...]]
    valid: int = ONE
    failed: int = ZERO
    dissent: tuple[int, ...] = ()


def build_system(module: Netlist, name: str) -> System:
    scheme = parse_scheme(name)
    if scheme.frame is None:
        netlist = module.copy()
        netlist.nets[2:] = [net._replace(region=replica_region(0)) for net in module.nets[2:]]
        outputs = _buffered(netlist, bits(module.outputs))
        netlist.outputs = _ports_on(module.outputs, outputs)
        return System(name, scheme, module, netlist, outputs, [outputs])

    frame = scheme.frame(ModuleShape(len(bits(module.data_inputs)), len(bits(module.outputs))))
    netlist = Netlist(module.name)
    pads = [module.nets[net]._replace(region="", site=False) for net in bits(module.inputs)]
    netlist.inputs = _ports_on(module.inputs, [netlist.add(pad) for pad in pads])
    port = _stamp_frame(netlist, frame)
    connect(netlist, port.get("i", ()), bits(netlist.data_inputs))
    connect(netlist, port.get("clk", ()), [_clock(netlist)] * len(port.get("clk", ())))

    replica_outputs = []
    for index in range(len(frame.sockets)):
        region = replica_region(index)
        copy = stamp(netlist, module, region=region, prefix=f"{region}.")
        for inner, outer in zip(module.inputs, netlist.inputs, strict=True):
            connect(netlist, copy(inner.nets), outer.nets)
        connect(netlist, copy(bits(module.data_inputs)), port.get(f"sockets__{index}__i", ()))
        replica_outputs.append(_buffered(netlist, copy(bits(module.outputs))))
        connect(netlist, port[f"sockets__{index}__o"], replica_outputs[-1])

    outputs = _buffered(netlist, port["o"])
    netlist.outputs = _ports_on(module.outputs, outputs)
    taken = {port.name for port in module.inputs + module.outputs}
    for status in ("valid", "dissent", "failed"):
        label = status
        while label in taken:
            label = f"outvote_{label}"
        netlist.outputs.append(Port(label, port[status]))
    valid, failed = port["valid"][0], port["failed"][0]
    return System(name, scheme, module, netlist, outputs, replica_outputs, valid, failed, port["dissent"])


def _stamp_frame(netlist: Netlist, frame: Frame) -> dict[str, tuple[int, ...]]:
    """Add the frame's gates, and return its ports. Those are plain wiring, and no sites."""
    lowered = read_component(frame)
    for index, net in enumerate(lowered.nets[2:], 2):
        region = VOTER if any(part.startswith(VOTER) for part in net.scope.split(".")) else SWITCH
        name = net.name if net.name.startswith(region) else f"{region}.{net.name}"
        lowered.nets[index] = net._replace(
            region=region, name=name, site=net.site and net.kind is not Kind.INPUT
        )
    copy = stamp(netlist, lowered, region=None)
    return {port.name: copy(port.nets) for port in lowered.inputs + lowered.outputs}


def _clock(netlist: Netlist) -> int:
    return next((port.nets[0] for port in netlist.inputs if port.role == "clock"), ZERO)


def _buffered(netlist: Netlist, nets: Sequence[int]) -> tuple[int, ...]:
    return tuple(netlist.wire(Kind.BUF, net) for net in nets)


def _ports_on(ports: Sequence[Port], nets: Sequence[int]) -> list[Port]:
    """Ports like these, on other nets."""
    remaining = iter(nets)
    return [replace(port, nets=tuple(next(remaining) for _ in port.nets)) for port in ports]
