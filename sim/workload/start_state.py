"""Find out, by trying, whether the outputs depend on how uninitialised registers start."""

import numpy as np

from ...netlist import Netlist
from ...netlist.core import bits, without_indices
from ...netlist.errors import listing
from ...netlist.transform.controls import uninitialised
from ..engines.bitplanes import Bits, Planes, pack
from ..engines.interface import NEVER, Bench, Comparison, Events, Observed, Watch
from ..engines.lanes.engine import Lanes

_RANDOM_STARTS = 3
_MOST_NAMED = 4


def start_notes(module: Netlist, gates: Netlist, stimulus: Bits, expected: Bits, usual: Bits) -> list[str]:
    """``usual`` is the state that campaigns start in, from which ``gates`` give the ``expected`` outputs."""
    loose = {module.nets[flop].name for flop in uninitialised(module)}
    if not loose:
        return []
    registers: dict[str, list[int]] = {}
    for position, net in enumerate(gates.nets[flop] for flop in gates.flops):
        if net.name in loose:
            registers.setdefault(without_indices(net.name), []).append(position)
    outputs = Watch([Comparison(net, column) for column, net in enumerate(bits(gates.outputs))])
    engine, after_reset = Lanes(Bench(gates, watches=[outputs]), single=True), _reset_cycles(module, stimulus)

    def changed(names: list[str], *starts: Bits) -> list[list[int]]:
        """For each start of these registers, the first and the last cycle in which the outputs differ."""
        states = np.tile(usual, (len(starts), 1))
        positions = [position for name in names for position in registers[name]]
        states[:, positions] = np.array(starts)[:, positions]

        def simulate(state: Planes, start: int, stop: int) -> Observed:
            rows = stimulus[start:stop], expected[start:stop]
            return engine.simulate(*rows, Events.join([]), state, len(starts), start)

        seen = simulate(simulate(pack(states.T), 0, after_reset).state, after_reset, len(stimulus))
        return np.column_stack([seen.first[0], seen.last[0]]).tolist()

    def culprits(names: list[str], start: Bits, room: int) -> list[str]:
        """Of names that change the outputs together."""
        found, halves = list[str](), (names[: len(names) // 2], names[len(names) // 2 :])
        for half in halves if len(names) > 1 else ():
            if len(found) < room and changed(half, start)[0][0] != NEVER:
                found += culprits(half, start, room - len(found))
        return found or names

    random = np.random.default_rng(0).integers(0, 2, (_RANDOM_STARTS, len(usual)), np.uint8)
    starts = np.ones_like(usual), *random
    for start, (first, last) in zip(starts, changed([*registers], *starts), strict=True):
        if first != NEVER:
            names = culprits([*registers], start, _MOST_NAMED)
            places = (f"{name} ({gates.nets[gates.flops[registers[name][0]]].source})" for name in names)
            when = f"between cycles {first} and {last}" if first < last else f"in cycle {first}"
            return [
                f"The outputs depend on the uninitialised {listing(places, _MOST_NAMED)}, simulated from 0: another "
                f"start changes them {when}. Add a reset or an initial value."
            ]
    return []


def _reset_cycles(module: Netlist, stimulus: Bits) -> int:
    """How many cycles the workload starts with a reset active."""
    active, column = np.zeros(len(stimulus), bool), 0
    for port in module.inputs:
        if port.role in ("reset", "reset_n"):
            active |= stimulus[:, column] == (port.role == "reset")
        column += len(port.nets)
    return int(np.cumprod(active).sum())
