"""Collapse stuck-at faults that no test can tell apart."""

import numpy as np

from ..columns import Numbers
from ..core import Netlist
from ..gates import FOLD, INVERTING, Kind
from .pins import places

_NONE = -1


def collapse(netlist: Netlist) -> Numbers:
    """For each fault, the one that stands for its class: that of the site nearest the outputs.

    A fault is twice its net plus its level. That of a net that is no site stands for itself.
    """
    at_site = netlist.columns.site.repeat(2)
    faults = np.arange(len(at_site))
    last, effect = np.where(at_site, faults, _NONE), _effects(netlist)
    moving = np.flatnonzero(effect != _NONE)
    for _ in range(len(faults).bit_length()):  # each round doubles how far a fault has looked
        further = last[effect[moving]]
        # Plain wiring passes a class on, too.
        last[moving] = np.where(further != _NONE, further, last[moving])
        effect[moving] = effect[effect[moving]]
        moving = moving[effect[moving] != _NONE]
    return np.where(at_site, last, faults)


def _effects(netlist: Netlist) -> Numbers:
    """For each fault, the equal one on the output of the gate that reads it, if there is one.

    That is where the level decides the gate (AND, NAND, OR, NOR, NOT, BUF) and the input feeds nothing else.
    No class crosses a flip-flop or the border of a region.
    """
    columns = netlist.columns
    plain = np.ones(len(netlist.nets), bool)
    plain[[*netlist.cycle.echoes]] = False
    source, gate = columns.pins, columns.readers()
    joined = (plain & (places(netlist) == 1))[source] & (plain & columns.of_kind(*FOLD))[gate]
    source, gate = source[joined], gate[joined]
    same_region, inverts = columns.region[source] == columns.region[gate], columns.of_kind(*INVERTING)[gate]
    effect = np.full(2 * len(netlist.nets), _NONE)
    for level, fold in enumerate((Kind.AND, Kind.OR)):
        decided = columns.of_kind(*(kind for kind in FOLD if FOLD[kind] is fold)) | (columns.arity == 1)
        own = same_region & decided[gate]
        effect[2 * source[own] + level] = 2 * gate[own] + (level ^ inverts[own])
    return effect
