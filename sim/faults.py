"""What can go wrong, where, and how often. A new fault kind is a function and an entry in `KINDS`."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..netlist import InputError, Netlist
from ..netlist.gates import Kind
from .bitplanes import Indices
from .engines.interface import FOREVER, Action, Events
from .engines.lanes.ordering import nets_in_evaluation_order
from .spec import build_from_spec
from .system import SWITCH, VOTER, System, replica_region


class Site(NamedTuple):
    """One way to fail: ``action`` on all of ``nets``, for ``cycles`` cycles."""

    name: str
    kind: str
    region: str
    source: str
    nets: tuple[int, ...]
    action: Action
    cycles: int = FOREVER
    size: float = 1.0  # its share of the rate, relative to the other sites of its kind


# Given the system and its synchronous gates, all sites: those of the voter and switch too.
SiteMaker = Callable[[System, Netlist], Iterator[Site]]


def _on_nets(kinds: dict[str, Action], cycles: int) -> SiteMaker:
    def sites(system: System, gates: Netlist) -> Iterator[Site]:
        for index in nets_in_evaluation_order(gates):  # so that a batch's faults lie in few blocks
            net = gates.nets[index]
            for kind, action in kinds.items() if net.site else ():
                yield Site(net.name, kind, net.region, net.source, (index,), action, cycles)

    return sites


def stuck_at() -> SiteMaker:
    return _on_nets({"stuck-at-0": Action.STUCK_0, "stuck-at-1": Action.STUCK_1}, FOREVER)


def single_event_transient() -> SiteMaker:
    return _on_nets({"set": Action.INVERT}, 1)


def single_event_upset() -> SiteMaker:
    def sites(system: System, gates: Netlist) -> Iterator[Site]:
        for index in gates.flops:
            net = gates.nets[index]
            if net.region:
                yield Site(net.name, "seu", net.region, net.source, (index,), Action.UPSET, 1)

    return sites


def whole_module() -> SiteMaker:
    """The textbook's fault. The voter and the switch fail whole too, in proportion to their nets."""

    def sites(system: System, gates: Netlist) -> Iterator[Site]:
        targets = {replica_region(index): nets for index, nets in enumerate(system.replica_outputs)}
        sizes = dict.fromkeys([*targets, VOTER, SWITCH], 0)
        for net in gates.nets:
            if net.site and net.kind is not Kind.CONSTANT:
                sizes[net.region] += 1
        for region, size in sizes.items():
            if size or region in targets:
                nets = targets.get(region, system.outputs)
                yield Site(region, "module", region, "", nets, Action.INVERT, size=max(size, 1))

    return sites


KINDS: dict[str, Callable[..., SiteMaker]] = {
    "stuck-at": stuck_at,
    "seu": single_event_upset,
    "set": single_event_transient,
    "module": whole_module,
}


class Faults(NamedTuple):
    """A list of faults, each a site and the cycle in which it strikes."""

    site: Indices
    cycle: Indices


class FaultSpace:
    """Every fault of a campaign. A transient can strike in any cycle; a permanent fault lands at cycle 0.

    ``rate[site]`` is in units of one module's failure rate. ``module[site]`` is the replica's number, or -1.
    """

    def __init__(self, system: System, gates: Netlist, kind: str, *, perfect_voter: bool) -> None:
        sites = list(build_from_spec(kind, "fault kind", KINDS)(system, gates))
        modules = {replica_region(index): index for index in range(len(system.replica_outputs))}
        self.sites: Sequence[Site] = [site for site in sites if site.region in modules or not perfect_voter]
        self.module = np.array([modules.get(site.region, -1) for site in self.sites], np.int64)
        size = np.array([site.size for site in self.sites], float)
        if not size[self.module == 0].sum():
            lacks, remedy = (
                ("flip-flops", "stuck-at or set") if not system.module.flops else ("nets", "module")
            )
            raise InputError(
                f"{system.module.name} has no {lacks} for {kind} faults to strike. Use --faults {remedy}."
            )
        self.rate = size / size[self.module == 0].sum()
        self.duration = np.array([site.cycles for site in self.sites], np.int64)
        self.transient = self.duration != FOREVER
        self._action = np.array([site.action for site in self.sites], np.int64)
        self._nets = np.array([net for site in self.sites for net in site.nets], np.int64)
        self._ends = np.cumsum([0, *(len(site.nets) for site in self.sites)])
        self._cumulative = np.cumsum(self.rate)

    @property
    def total_rate(self) -> float:
        return float(self.rate.sum())

    @property
    def injectable(self) -> frozenset[int]:
        return frozenset(net for site in self.sites if site.action != Action.UPSET for net in site.nets)

    def place(self, sites: Indices) -> Indices:
        """The first net of each site. Permanent faults with the same place are on the same wire."""
        return self._nets[self._ends[:-1][sites]]

    def count(self, cycles: int) -> int:
        return int(np.where(self.transient, cycles, 1).sum())

    def numbered(self, numbers: Indices, cycles: int) -> Faults:
        """Faults by their position among all `count` of them: site by site, then cycle by cycle."""
        starts = np.cumsum(np.append(0, np.where(self.transient, cycles, 1)))
        site = np.searchsorted(starts, numbers, side="right") - 1
        return Faults(site, numbers - starts[site])

    def chance(self, faults: Faults, cycles: int) -> np.ndarray:
        return self.rate[faults.site] / np.where(self.transient[faults.site], cycles, 1) / self.total_rate

    def draw(self, random: np.random.Generator, count: int, cycles: int) -> Faults:
        where, when = random.random((count, 2)).T
        site = np.searchsorted(self._cumulative[:-1], where * self._cumulative[-1], side="right")
        return Faults(site, (when * cycles).astype(np.int64) * self.transient[site])

    def events(self, trial: Indices, faults: Faults) -> Events:
        counts = self._ends[faults.site + 1] - self._ends[faults.site]
        fault = np.repeat(np.arange(len(trial)), counts)
        within = np.arange(len(fault)) - np.repeat(np.cumsum(counts) - counts, counts)
        site, start = faults.site[fault], faults.cycle[fault]
        stop = np.minimum(start + self.duration[site], FOREVER)
        return Events(trial[fault], self._nets[self._ends[site] + within], self._action[site], start, stop)
