"""Single faults that are bound to have the same fate, so that one trial can stand for them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...netlist import Netlist
from ..engines.bitplanes import Indices
from ..engines.interface import Action
from ..faults.sites import Site, Sites, first_alike
from ..faults.space import COMMON_MODE
from ..system.assembly import System, replica_region
from .experiment import Experiment


def collapsed(classes: Indices, sites: Sites) -> Sites:
    """One stuck-at fault of each class, with the rate of all of it. Other faults are all kept."""
    rows, faults = _stuck(sites)
    group, kept = np.arange(len(sites)), np.ones(len(sites), bool)
    group[rows] = rows[first_alike(classes[faults], *sites.bursts[rows].T)]
    kept[rows] = classes[faults] == faults
    return replace(sites, size=np.bincount(group, sites.size)[group]).only(kept)


def _stuck(sites: Sites) -> tuple[Indices, Indices]:
    """The sites that hold a single net, and their faults as `collapse` numbers them."""
    high = sites.action == Action.STUCK_1
    rows = np.flatnonzero((sites.width == 1) & (high | (sites.action == Action.STUCK_0)))
    return rows, 2 * sites.first_net[rows] + high[rows]


def stand_ins(experiment: Experiment, sites: Sequence[Site]) -> Indices:
    """For each site, the first that is equivalent to it: through a gate, or in another of interchangeable replicas."""
    sites, mirror = Sites.of(sites), _mirror(experiment.system, experiment.gates)
    net, action = sites.first_net, sites.action.copy()
    rows, faults = _stuck(sites)
    if len(rows):
        net[rows], high = np.divmod(experiment.stuck_at_classes[faults], 2)
        action[rows] = np.where(high, Action.STUCK_1, Action.STUCK_0)
    mirrored = sites.region != COMMON_MODE
    place = np.where(mirrored, mirror[net], net)
    words: dict[bytes, int] = {}  # each gets a place past the last net
    for row in np.flatnonzero(sites.width != 1).tolist():
        nets = sites.nets[sites.starts[row] : sites.starts[row + 1]]
        word = (mirror[nets] if mirrored[row] else nets).tobytes()
        place[row] = words.setdefault(word, len(mirror) + len(words))
    return first_alike(place, action, sites.cycles, *sites.bursts.T, sites.uncovered, sites.unit)


def _mirror(system: System, gates: Netlist) -> Indices:
    """From the nets of interchangeable replicas to the first one's. Stamping keeps them in the same order."""
    mirror, region = np.arange(len(gates.nets)), gates.columns.region
    if system.scheme.symmetric and not system.module.variants:
        for index in range(1, len(system.replica_outputs)):
            mirror[region == replica_region(index)] = np.flatnonzero(region == replica_region(0))
    return mirror
