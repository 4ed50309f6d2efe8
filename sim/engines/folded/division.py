"""Divide a bench into one module, which stands for all its copies, and the frame that reads them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....netlist.core import ONE, ZERO, Net, Netlist, bits
from ....netlist.gates import Kind
from ..bitplanes import Indices
from ..interface import Bench, Comparison, Watch

FRAME = -1
# Sorting the lanes, and passing each link between the parts, cost as much as simulating so many nets.
SMALLEST_MODULE, NETS_A_LINK = 1500, 16


class Division(NamedTuple):
    """``owner`` and ``number`` are by net of the whole: its copy or `FRAME`, and its net in that part.

    The ``exported`` nets of the module are, copy after copy, the ``imported`` ones of the frame.
    """

    module: Bench
    frame: Bench
    exported: list[int]
    imported: list[int]
    owner: Indices
    number: Indices
    module_flops: Indices  # [copy, flip-flop of the module]: its place among those of the whole
    frame_flops: Indices
    shared_flops: list[int]  # fault-free ones, such as a clock's level, of which each copy keeps its own


def divide(bench: Bench) -> Division | None:
    """None unless the copies are alike, share nothing but fault-free logic on the inputs, and are large enough to pay."""
    netlist, copies = bench.netlist, bench.copies
    if (twins := twins_of(netlist, copies)) is None:
        return None
    count, flops = len(netlist.nets), np.array(netlist.flops, np.int64)
    shared = np.bincount(twins.ravel(), minlength=count) > 1
    shared_flops = flops[shared[flops]].tolist()
    injectable = np.fromiter(bench.injectable, np.int64)
    if shared[injectable].any() or any(netlist.nets[flop].region for flop in shared_flops):
        return None
    owner, number = np.full(count, FRAME), np.zeros(count, np.int64)
    for copy, own in enumerate(twins):
        owner[own], number[own] = copy, np.arange(len(own))
    pins = [ZERO, ONE, *bits(netlist.inputs)]
    owner[pins] = FRAME

    read = _read_by_frame(bench, owner)
    exported = np.unique(number[read[owner[read] != FRAME]])
    if NETS_A_LINK * len(exported) > twins.shape[1]:
        return None
    module = Bench(
        _extract(netlist, twins[0], _numbering(twins[0], count)),
        frozenset(number[injectable[owner[injectable] != FRAME]].tolist()),
        trial_cycles=bench.trial_cycles,
    )

    outside = np.flatnonzero(owner == FRAME)
    in_frame, imported = _numbering(outside, count), len(outside) + np.arange(len(copies) * len(exported))
    linked = read[owner[read] != FRAME]
    in_frame[linked] = imported[owner[linked] * len(exported) + np.searchsorted(exported, number[linked])]
    number[outside] = in_frame[outside]
    frame = _extract(netlist, outside, in_frame)
    frame.nets.extend([Net(Kind.INPUT)] * len(imported))

    def compared(comparisons: Iterable[Comparison]) -> list[Comparison]:
        return [Comparison(int(in_frame[net]), column) for net, column in comparisons]

    place = _numbering(flops, count)
    return Division(
        module,
        Bench(
            frame,
            frozenset(number[injectable[owner[injectable] == FRAME]].tolist()),
            [Watch(compared(watch.comparisons), int(in_frame[watch.when])) for watch in bench.watches],
            compared(bench.flags),
        ),
        exported.tolist(),
        imported.tolist(),
        owner,
        number,
        place[twins[:, module.netlist.flops]],
        place[outside[frame.flops]],
        shared_flops,
    )


def twins_of(netlist: Netlist, copies: Sequence[Sequence[int]]) -> Indices | None:
    """[copy, net of the module]: the constants, the inputs, the copies' own nets and all else that those read."""
    nets, pins = netlist.nets, [ZERO, ONE, *bits(netlist.inputs)]
    if len(copies) < 2 or len(copies[0]) < SMALLEST_MODULE or len({len(own) for own in copies}) > 1:
        return None
    found = {pin: (pin,) * len(copies) for pin in pins}
    waiting = list(zip(*copies, strict=True))
    while waiting:
        alike = waiting.pop()
        if alike[0] in found:
            if found[alike[0]] != alike:
                return None
            continue
        found[alike[0]], gates = alike, [nets[net] for net in alike]
        shapes = {(gate.kind, gate.table, gate.init or 0, len(gate.inputs)) for gate in gates}
        if len(shapes) > 1 or gates[0].kind is Kind.INPUT:
            return None
        waiting += zip(*(gate.inputs for gate in gates), strict=True)
    return np.array([found[net] for net in sorted(found)], np.int64).T


def _read_by_frame(bench: Bench, owner: Indices) -> Indices:
    """The nets behind what is observed and behind the frame's flip-flops, as far back as the copies."""
    nets, in_frame = bench.netlist.nets, (owner == FRAME).tolist()
    waiting = [pair.net for pair in bench.flags] + [flop for flop in bench.netlist.flops if in_frame[flop]]
    for watch in bench.watches:
        waiting += [watch.when, *(pair.net for pair in watch.comparisons)]
    seen = set[int]()
    while waiting:
        if (net := waiting.pop()) not in seen:
            seen.add(net)
            waiting += nets[net].inputs if in_frame[net] else ()
    return np.array(sorted(seen), np.int64)


def _numbering(nets: Indices, count: int) -> Indices:
    """By net of the whole, its place among these; `ZERO` for the others."""
    place = np.full(count, ZERO)
    place[nets] = np.arange(len(nets))
    return place


def _extract(netlist: Netlist, kept: Indices, numbering: Indices) -> Netlist:
    number = numbering.tolist()
    nets = (netlist.nets[net] for net in kept.tolist())
    return Netlist(
        netlist.name,
        [Net(net.kind, tuple(number[pin] for pin in net.inputs), table=net.table) for net in nets],
        [replace(port, nets=tuple(number[net] for net in port.nets)) for port in netlist.inputs],
    )
