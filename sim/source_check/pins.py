"""A workload and its outputs as they look from outside the source: real clock edges, and whole pins."""

from collections.abc import Sequence

import numpy as np

from ...netlist import Netlist
from ...netlist.core import Port
from ...netlist.transform.clock_tree import clock_pins
from ...netlist.transform.controls import through_inverters
from ..engines.bitplanes import Bits

UNKNOWN = 2  # beside the levels 0 and 1
# To a cycle: the inputs change, the clocks tick, the clocks return. Outputs are read after the first.
STEPS = 3
_PATIENCE_SECONDS, _SECONDS_PER_NET = 120.0, 1e-4


def columns_of(ports: Sequence[Port]) -> dict[str, slice]:
    ends = np.cumsum([len(port.nets) for port in ports], dtype=int).tolist()
    return {port.name: slice(end - len(port.nets), end) for port, end in zip(ports, ends, strict=True)}


def waveform(module: Netlist, stimulus: Bits) -> tuple[Bits, Bits]:
    """The inputs at rest, with no reset active; and then for each step, as [step, input bit]."""
    steps, rest = np.repeat(stimulus, STEPS, axis=0), stimulus[0].copy()
    falling = dict(through_inverters(module, pin) for pin in clock_pins(module))
    for port, column in zip(module.inputs, columns_of(module.inputs).values(), strict=True):
        if port.role in ("reset", "reset_n"):
            rest[column] = port.role == "reset_n"
        elif port.edges == "both":
            rest[column] = steps[0, column] = 0
            steps[STEPS::STEPS, column] = stimulus[:-1, column]
        elif port.role == "clock":
            rest[column] = steps[:, column] = falling.get(port.nets[0], False)
            steps[1::STEPS, column] ^= stimulus[:, column] if port.edges else 1
    return rest, steps


def visible_ports(module: Netlist) -> list[Port]:
    return [port for port in module.outputs if port.part != "oe"]


def visible_names(module: Netlist) -> list[str]:
    return [name for port in visible_ports(module) for name in port.bit_names(port.pin)]


def patience(module: Netlist, stimulus: Bits) -> float:
    """The seconds after which a simulator is taken to hang."""
    return _PATIENCE_SECONDS + _SECONDS_PER_NET * len(module.nets) * len(stimulus)


def levels_on_pins(module: Netlist, stimulus: Bits, outputs: Bits) -> Bits:
    """Of the visible ports. A pin that the design lets float has the level from outside, or else 0."""
    parts = {}
    for ports, table in ((module.inputs, stimulus), (module.outputs, outputs)):
        columns = columns_of(ports)
        parts |= {(port.pin or port.name, port.part): table[:, columns[port.name]] for port in ports}
    return np.hstack(
        [
            np.where(parts[port.pin, "oe"], parts[port.pin, "o"], parts.get((port.pin, "i"), 0))
            if port.pin
            else parts[port.name, ""]
            for port in visible_ports(module)
        ]
    )
