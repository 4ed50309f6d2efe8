"""Which of the user's signals the fatal bits of a bitstream lie nearest to."""

import re
from collections import Counter, deque
from collections.abc import Sequence

from ...netlist import Netlist
from ...sim.faults.kinds import register_name
from ...sim.records.common import Place
from ..design_socket import POWER_ON
from .chip import Chip, Upset
from .layout import Cause

_LISTED = 10
# What synthesis and packing add to the name of a register or a memory.
_CELL_SUFFIX = re.compile(r"_SB_DFF[A-Z]*_Q(_\d+)?(_D_SB_LUT4_O(_\d+)?)?$|\.\d+\.\d+$")
_SYNCHRONISER = re.compile(r"U\$\d+\.stage\d")  # as Amaranth names those that a pin file asks for


def weakest_signals(chip: Chip, design: Netlist, fatal: Sequence[Upset]) -> list[Place]:
    """Each bit counts for the first register or output that its effect reaches. Shares are of the fatal bits."""
    nearest = _nearest_signals(chip)
    sources = {port.name: design.nets[port.nets[0]].source for port in design.outputs}
    sources |= {register_name(design.nets[flop].name): design.nets[flop].source for flop in design.flops}

    def signal(upset: Upset) -> str:
        reached = [nearest[net] for net in upset.nets if net in nearest]
        return min(reached)[1] if reached and upset.cause is not Cause.CLOCK else upset.cause.value

    counts = Counter(map(signal, fatal)).most_common(_LISTED)
    return [Place(name, sources.get(name.removeprefix("output "), ""), n / len(fatal)) for name, n in counts]


def _signal_name(cell: str) -> str:
    name = _CELL_SUFFIX.sub("", register_name(cell))
    if re.match(rf"{POWER_ON}\d+\.", name):
        return "power-on reset"
    return "input synchronisers" if _SYNCHRONISER.fullmatch(name) else name


def _nearest_signals(chip: Chip) -> dict[int, tuple[int, str]]:
    """For each net, the number of gates to the nearest register or output, and its name."""
    nearest = {net: (0, f"output {port.name}") for port in chip.gates.outputs for net in port.nets}
    nearest |= {bit.flop: (0, _signal_name(bit.name)) for bit in chip.stored}
    pending = deque(nearest)
    while pending:
        distance, name = nearest[net := pending.popleft()]
        for source in chip.gates.nets[net].inputs:
            if source not in nearest:
                nearest[source] = distance + 1, name
                pending.append(source)
    return nearest
