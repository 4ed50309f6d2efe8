"""Choose the emulator's clock. Saboteurs double the depth of the logic, so the board's own is often too fast."""

import math
from typing import NamedTuple

from ...netlist import InputError
from ...netlist.gates import SOURCES, Kind
from .plan import Plan
from .uart import LEAST_DIVISOR

# Nanoseconds for each gate on the longest path. It is a first guess, which a build that misses timing corrects.
_GATE_NS = {"ice40": 1.4, "ecp5": 0.6, "gowin": 0.9}
_MOST_BAUD_ERROR = 0.02


class Clocking(NamedTuple):
    """The emulator ticks once in ``division`` cycles of the board's clock."""

    hz: float
    division: int
    cycles_per_bit: int


def clocking(board_hz: float, most_hz: float, baud: int) -> Clocking:
    """The fastest clock, up to ``most_hz``, from which the UART can make this baud rate."""
    if baud < 1:
        raise InputError(f"--baud must be a positive number, such as 115200, not {baud}.")
    division = max(math.ceil(board_hz / most_hz - 1e-9), 1)
    while (cycles := round(board_hz / division / baud)) >= 2 * LEAST_DIVISOR:
        if abs(board_hz / division / cycles / baud - 1) <= _MOST_BAUD_ERROR:
            return Clocking(board_hz / division, division, cycles)
        division += 1
    raise InputError(
        f"No clock of up to {min(most_hz, board_hz) / 1e6:.3g} MHz, divided from the board's {board_hz / 1e6:g} MHz, "
        f"gives {baud} baud to within {_MOST_BAUD_ERROR:.0%}. Use a lower --baud."
    )


def estimated_hz(plan: Plan, family: str) -> float:
    netlist = plan.faulty
    depth = [0] * len(netlist.nets)
    for index in netlist.order():
        net = netlist.nets[index]
        if net.kind not in SOURCES:
            depth[index] = max(depth[source] for source in net.inputs) + (
                net.kind not in (Kind.BUF, Kind.NOT)
            )
    return 1e9 / (max(*depth, 1) * _GATE_NS[family])
