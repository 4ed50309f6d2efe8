"""Where synthesis has dissolved regions, name the cells that do the work of several of them."""

import re
from collections.abc import Collection

import numpy as np

from ...netlist.gates import Kind
from ...netlist.synchronous import synchronous
from ...sim.bitplanes import Bits
from ...sim.engines.lanes.engine import Tracer
from ...sim.proofs.stimuli import random_stimulus
from ...sim.reference import initial_state
from .whole import Whole

_CYCLES = 2048

Signal = tuple[bool, bytes]  # whether it is a flip-flop's, and its values, inverted if they begin with 1


def shared_cells(intended: Whole, mapped: Whole, dissolved: Collection[str]) -> dict[str, list[str]]:
    """For each shared cell, the regions that it serves.

    A cell is shared if more regions of one kind each made its signal than there are cells left to make it.
    """
    stimulus = random_stimulus(intended.netlist, np.random.default_rng(0), _CYCLES)
    made = _signals(intended, dissolved, stimulus)
    shared = {}
    for signal, cells in _signals(mapped, {""}, stimulus).items():
        kinds: dict[str, set[str]] = {}
        for cell in made.get(signal, ()):
            kinds.setdefault(re.sub(r"\d+$", "#", intended.homes[cell]), set()).add(intended.homes[cell])
        if served := sorted(
            region for regions in kinds.values() if len(regions) > len(cells) for region in regions
        ):
            shared |= dict.fromkeys(cells, served)
    return dict(sorted(shared.items()))


def _signals(design: Whole, homes: Collection[str], stimulus: Bits) -> dict[Signal, list[str]]:
    """The cells of these instances by what they drive. A signal that hardly changes tells nothing."""
    nets, gates = design.netlist.nets, synchronous(design.netlist)
    chosen = [index for index, net in enumerate(nets) if design.homes.get(net.name) in homes]
    signals: dict[Signal, list[str]] = {}
    trace = (
        Tracer(gates, chosen).trace(stimulus, initial_state(gates))[0]
        if chosen
        else np.zeros((1, 0), np.uint8)
    )
    for index, values in zip(chosen, (trace ^ trace[0]).T, strict=True):
        if np.count_nonzero(values[1:] != values[:-1]) > 1:
            signals.setdefault((nets[index].kind is Kind.FLOP, values.tobytes()), []).append(nets[index].name)
    return signals
