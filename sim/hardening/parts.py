"""A voter, or a scheme without its modules, as Verilog."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ... import hdl
from ...hdl.error_counter import ErrorCounter
from ...netlist import InputError, Netlist
from ...netlist.banner import banner
from ...netlist.core import ONE, ZERO, Port, bits
from ...netlist.errors import unknown
from ...netlist.gates import Kind
from ...netlist.read.components import read_component
from ...netlist.transform.simplify import sweep
from ...netlist.write.hierarchy import to_hierarchy
from ...netlist.write.marks import Marks
from ..schemes import SCHEMES, parse_scheme
from ..schemes.option_syntax import build_from_spec
from .replicas import of_instance

_WIDEST = 4096


def _voters(width: int) -> dict[str, Callable[..., Any]]:
    """Each function's keyword arguments are the part's options."""

    def majority(*, n: int = 3, registered: bool = False) -> Any:
        return hdl.MajorityVoter(width=width, n=n, registered=registered)

    def word(*, n: int = 3, k: int = 2, registered: bool = False) -> Any:
        return hdl.WordVoter(width=width, n=n, k=k, registered=registered)

    def plurality(
        *,
        delta: int,
        n: int = 3,
        k: int = 2,
        signed: bool = False,
        pick: str = "median",
        registered: bool = False,
    ) -> Any:
        return hdl.PluralityVoter(
            width=width, delta=delta, n=n, k=k, signed=signed, pick=pick, registered=registered
        )

    def median(*, n: int = 3, signed: bool = False, registered: bool = False) -> Any:
        return hdl.MedianVoter(width=width, n=n, signed=signed, registered=registered)

    def stream(*, timeout: int, n: int = 3, k: int = 2, backlog: int = 15) -> Any:
        return hdl.StreamVoter(width=width, timeout=timeout, n=n, k=k, backlog=backlog)

    def counter(*, n: int = 3) -> Any:
        return ErrorCounter(width=width, n=n)

    voters = {f"{make.__name__}-voter": make for make in (majority, word, plurality, median, stream)}
    return voters | {"error-counter": counter}


def export(
    part: str, *, width: int, inputs: int = 0, state: int = 0, name: str | None = None
) -> tuple[str, Netlist]:
    """The Verilog, and its gates. A scheme is for modules with so many output, input and state bits."""
    for option, value, least in (("--width", width, 1), ("--inputs", inputs, 0), ("--state", state, 0)):
        if not least <= value <= _WIDEST:
            raise InputError(f"{option} must be from {least} to {_WIDEST:,} bits, not {value}.")
    kind, voters = part.partition(":")[0].strip().lower(), _voters(width)
    if kind in voters:
        if inputs or state:
            raise InputError(f"--inputs and --state go with a scheme, not with {kind}. Leave them out.")
        netlist = read_component(build_from_spec(part, "part", voters))
    elif kind in SCHEMES:
        netlist = _frame(part, hdl.ModuleShape(inputs, width, state))
    else:
        raise unknown("part", kind, [*voters, *SCHEMES])
    netlist.name = re.sub(r"\W", "_", f"outvote_{kind}") if name is None else name
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", netlist.name):
        raise InputError(f"--name {name!r} is no Verilog identifier. Use letters, digits and underscores.")

    def renamed(ports: list[Port]) -> list[Port]:
        return [
            replace(
                port, name=re.sub(r"__(?=\d)", "", port.name.replace("sockets", "module")).replace("__", "_")
            )
            for port in ports
        ]

    netlist.inputs, netlist.outputs = renamed(netlist.inputs), renamed(netlist.outputs)
    netlist.nets[2:] = [
        net if net.kind is Kind.INPUT else of_instance(net, "core") for net in netlist.nets[2:]
    ]
    return banner(f"{netlist.name}, {part} exported") + to_hierarchy(netlist, Marks(), {}).text, netlist


def _frame(part: str, shape: hdl.ModuleShape) -> Netlist:
    """Without the ports that this scheme has no use for."""
    scheme = parse_scheme(part)
    if scheme.frame is None:
        raise InputError(f"{part} has no logic to export. Name another scheme.")
    votes_on_state = re.search(
        r"vote *= *(after|before|feedback)|^\s*(unit-level|processor-memory)", part, re.IGNORECASE
    )
    if votes_on_state and not shape.state:
        raise InputError(
            f"{part} votes inside the modules. Give the number of bits that it votes on with --state."
        )
    module = Netlist("module", outputs=[Port("o", (ZERO,) * shape.outputs)])
    try:
        netlist = read_component(scheme.frame(shape, module))
    except ValueError as error:
        raise InputError(f"In scheme {part!r}: {str(error).rstrip('.')}.") from None
    netlist.outputs = [port for port in netlist.outputs if port.name != "powered" or set(port.nets) != {ONE}]
    used = netlist.cone(bits(netlist.outputs))
    unused = [port for port in netlist.inputs if used.isdisjoint(port.nets)]
    netlist.inputs = [port for port in netlist.inputs if port not in unused]
    for net in bits(unused):
        netlist.nets[net] = netlist.nets[net]._replace(kind=Kind.BUF, inputs=(ZERO,))
    return sweep(netlist)
