"""A campaign runs on the design with the copies of its ports joined."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....netlist import InputError, Netlist
from ....netlist.errors import listing
from ...engines.bitplanes import Bits
from ...options import WorkloadOptions
from ...schemes import parse_scheme
from ...workload.stimulus import Workload, make_workload
from ..settings import Settings
from .port_copies import Groups, for_every_copy, with_copies_joined
from .status_ports import find_status


def joined_for(read: Netlist, schemes: Sequence[str], settings: Settings) -> tuple[Netlist, Settings]:
    """The settings gain the copies that `harden` made, where none were given."""
    alone = all(parse_scheme(name).frame is None for name in schemes)
    copies = find_status(read, settings, alone=alone).copies
    if not copies:
        return read, settings
    joined = with_copies_joined(read, copies)
    joined.variants = [with_copies_joined(variant, copies) for variant in read.variants]
    joined.notes.append(copies_note(copies))
    return joined, replace(settings, copies=copies)


def copies_note(copies: Groups) -> str:
    groups = listing("/".join(names) for names in copies)
    return f"These ports are taken as copies, driven alike or voted on outside: {groups}."


def workload_for(read: Netlist, joined: Netlist, copies: Groups, options: WorkloadOptions) -> Workload:
    """A file may drive the first of each group of copies, or all of them alike."""
    try:
        return make_workload(joined, options.stimulus, options.cycles, options.seed)
    except InputError:
        if not copies:
            raise
    whole = make_workload(read, options.stimulus, options.cycles, options.seed)
    first, later = (_first_copies(read, joined, rows) for rows in (whole.first, whole.later))
    data = [port.role == "data" for port in read.inputs for _ in port.nets]
    differing = (for_every_copy(read, joined, copies, first) != whole.first)[:, data].any(axis=1)
    if differing.any():
        raise InputError(
            f"In cycle {int(differing.argmax()):,}, {whole.name} gives different values to ports that are copies. "
            "Drive them alike, or check --copies."
        )
    return replace(whole, first=first, later=later)


def _first_copies(read: Netlist, joined: Netlist, rows: Bits) -> Bits:
    names = np.array([port.name for port in read.inputs for _ in port.nets])
    return np.hstack([rows[:, names == port.name] for port in joined.inputs])
