"""Every fault of a campaign: where it can strike, how often, and what it does to the nets."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ...netlist import InputError, Netlist
from ..engines.bitplanes import Indices
from ..engines.interface import FOREVER, Action, Events
from ..schemes.option_syntax import build_from_spec
from ..system.assembly import System, replica_region
from .kinds import KINDS
from .sites import Site, Sites, distinct, spread

COMMON_MODE = "common_mode"  # the region of a fault that strikes every replica
OUTSIDE = -1  # the replica and the part of every other fault


class Faults(NamedTuple):
    """A list of faults, each a site and the cycle in which it strikes."""

    site: Indices
    cycle: Indices

    def only(self, rows: np.ndarray) -> "Faults":
        return Faults(self.site[rows], self.cycle[rows])


class FaultSpace:
    """A transient can strike in any cycle; a permanent fault lands at cycle 0.

    ``rate[site]`` is in units of one module's failure rate. ``module[site]`` is the replica's number and
    ``part[site]`` the part's, or `OUTSIDE`.
    """

    def __init__(
        self, system: System, gates: Netlist, kind: str, *, perfect_voter: bool, common_mode: float = 0
    ) -> None:
        self._system, self._replicas = (
            system,
            {replica_region(n): n for n in range(len(system.replica_outputs))},
        )
        sites = Sites.join([self._rated(gates, text, share) for text, share in mixture(kind)])
        if perfect_voter:
            sites = sites.only(self._modules(sites) != OUTSIDE)
        self.use(self._by_coverage(Sites.join([sites, Sites.of(self._common(sites, common_mode))])))

    def use(self, sites: Sequence[Site]) -> None:
        """Make these the sites. Each one's ``size`` is its rate."""
        self.sites = sites = Sites.of(sites)
        self.rate, self.duration, self.uncovered = sites.size, sites.cycles, sites.uncovered.copy()
        self.module = self._modules(sites)
        self.part = np.where(self.module == OUTSIDE, OUTSIDE, self.module * self._system.units + sites.unit)
        self.transient = self.duration != FOREVER
        self.total_rate = float(self.rate.sum())
        self._action, self._bursts = sites.action, sites.bursts
        self._has_bursts = bool(sites.bursts.any())

    def _modules(self, sites: Sites) -> Indices:
        regions, region = distinct(sites.region)
        return np.array([self._replicas.get(name, OUTSIDE) for name in regions], np.int64)[region]

    def _rated(self, gates: Netlist, kind: str, share: float) -> Sites:
        """Each replica gets the same total; the voter and switch get the first replica's rate for each site."""
        sites = Sites.of(build_from_spec(kind, "fault kind", KINDS)(self._system, gates))
        replica = self._modules(sites)
        inside = replica != OUTSIDE
        totals = np.bincount(replica[inside], sites.size[inside], len(self._replicas))
        if not totals.all():
            module = self._system.module
            if not any(net.site for net in module.nets):
                raise InputError(
                    f"{module.name}'s outputs are constant, so it has no nets to strike. Check the design."
                )
            raise InputError(
                f"{module.name} has no flip-flops for {kind} faults to strike. Use --faults stuck-at or set."
            )
        return replace(sites, size=share * sites.size / totals[np.where(inside, replica, 0)])

    def _common(self, sites: Sequence[Site], share: float) -> list[Site]:
        """The first replica's faults again, each striking the same place in all replicas."""
        if not share or len(self._replicas) == 1:
            return []
        alike: dict[tuple[str, str], list[Site]] = {}
        for site in sites:
            if site.region in self._replicas:
                alike.setdefault((site.name.replace(site.region, "replica*"), site.kind), []).append(site)
        return [
            first._replace(
                name=name,
                region=COMMON_MODE,
                nets=sum((s.nets for s in rest), first.nets),
                size=share * first.size,
            )
            for (name, _), (first, *rest) in alike.items()
            if first.region == replica_region(0)
        ]

    def _by_coverage(self, sites: Sites) -> Sites:
        """Each of a replica's sites in its covered form, and then in its uncovered one."""
        detection = self._system.scheme.detection
        if detection is None or detection.coverage == 1:
            return sites
        inside = self._modules(sites) != OUTSIDE
        site, form = spread(1 + inside * bool(detection.coverage))
        missed = inside[site] & (form == bool(detection.coverage))
        share = np.select([missed, inside[site]], [1 - detection.coverage, detection.coverage], 1)
        return replace(sites.only(site), size=sites.size[site] * share, uncovered=missed)

    def settle_coverage(self, random: np.random.Generator) -> None:
        """Keep either the covered or the uncovered form of each site, by chance, as a table of faults needs."""
        detection = self._system.scheme.detection
        if detection is not None and 0 < detection.coverage < 1:
            sites, inside = self.sites.only(~self.uncovered), self.module[~self.uncovered] != OUTSIDE
            missed = inside & (random.random(len(sites)) >= detection.coverage)
            size = np.where(inside, sites.size / detection.coverage, sites.size)
            self.use(replace(sites, size=size, uncovered=missed))

    @property
    def injectable(self) -> Indices:
        struck = self.sites.nets[np.repeat(self.sites.action != Action.UPSET, self.sites.width)]
        return np.flatnonzero(np.bincount(np.append(struck, np.array(self._system.covered, np.int64))))

    @property
    def shortest_burst_period(self) -> int:
        """Of the intermittent faults; 0 if there are none."""
        periods = self._bursts[:, 1]
        return int(periods[periods > 0].min()) if periods.any() else 0

    @property
    def unit_shares(self) -> list[float]:
        return self.rates_by_unit(self.rate)

    def rates_by_unit(self, rate: Floats) -> list[float]:
        """In the first replica."""
        first = self.module == 0
        return np.bincount(self.part[first], rate[first], self._system.units).tolist()

    def count(self, cycles: int, among: Indices | None = None) -> int:
        return int(self._starts(cycles, among)[-1])

    def numbered(self, numbers: Indices, cycles: int, among: Indices | None = None) -> Faults:
        """Faults by their position among all `count` of them: site by site, then cycle by cycle."""
        starts = self._starts(cycles, among)
        place = np.searchsorted(starts, numbers, side="right") - 1
        return Faults(place if among is None else among[place], numbers - starts[place])

    def _starts(self, cycles: int, among: Indices | None) -> Indices:
        return np.cumsum(
            np.append(0, np.where(self.transient if among is None else self.transient[among], cycles, 1))
        )

    def chance(self, faults: Faults, cycles: int, rate: Floats) -> Floats:
        return rate[faults.site] / np.where(self.transient[faults.site], cycles, 1) / rate.sum()

    def draw(self, where: Floats, when: Floats, cycles: int, rate: Floats | None = None) -> Faults:
        """Faults for uniform random numbers, by the sites' own rates or by others."""
        cumulative = self.sites.cumulative_size if rate is None else np.cumsum(rate)
        site = np.searchsorted(cumulative, where * cumulative[-1], side="right")
        return Faults(site, (when * cycles).astype(np.int64) * self.transient[site])

    def events(self, trial: Indices, faults: Faults, cycles: int) -> Events:
        """Faults over so many cycles, with the detectors that they blind. They may have struck before cycle 0."""
        missed, strikes = self.uncovered[faults.site], self.strikes(trial, faults, cycles, several=False)
        if not missed.any():
            return strikes
        blind = np.unique([trial[missed], self.module[faults.site[missed]]], axis=1)
        blinded = forcing(blind[0], np.array(self._system.covered, np.int64)[blind[1]], 0)
        return Events.join([strikes, blinded])

    def strikes(self, trial: Indices, faults: Faults, cycles: int, *, several: bool) -> Events:
        """With ``several`` faults in a trial, oldest first, a wire that is broken stays as it first broke."""
        fault, net = self.sites.nets_of(faults.site)
        site = faults.site[fault]
        if several:
            wire = (trial[fault] * (self.sites.nets.max() + 1) + net) * 2 + (
                self._action[site] == Action.UPSET
            )
            first = np.unique(wire, return_index=True)[1]
            fault, site, net = fault[first], site[first], net[first]
        start, length = faults.cycle[fault], self.duration[site]
        if self._has_bursts:
            on, period = self._bursts[site].T
            start = np.where((period > 0) & (start < 0), -(-start % np.maximum(period, 1)), start)
            row, burst = spread(np.where(period > 0, -((start - cycles) // np.maximum(period, 1)), 1))
            start, length = start[row] + burst * period[row], np.where(period > 0, on, length)[row]
            fault, site, net = fault[row], site[row], net[row]
        return Events(trial[fault], net, self._action[site], start, np.minimum(start + length, FOREVER))


def forcing(trial: Indices, net: Indices, value: int, cycles: int = FOREVER) -> Events:
    """Events that hold a control net, from the start of a pass."""
    action = Action.STUCK_1 if value else Action.STUCK_0
    return Events(trial, net, np.full_like(trial, action), np.zeros_like(trial), np.full_like(trial, cycles))


def mixture(text: str) -> list[tuple[str, float]]:
    """The kinds in ``stuck-at:share=1+seu:share=9``, each with its part of the rate."""
    kinds, shares = [], []
    for part in re.split(r"\+(?=\s*[a-zA-Z])", text):
        share = re.search(r"(?<=[:,])\s*share\s*=([^,]*)", part)
        kinds.append(part.replace(share[0], "", 1) if share else part)
        try:
            shares.append(float(share[1]) if share else 1.0)
        except ValueError:
            shares.append(math.nan)
        if not 0 < shares[-1] < math.inf:
            raise InputError(f"In fault kind {part!r}, share must be a number above 0.")
    given = ["share" in part for part in re.split(r"\+(?=\s*[a-zA-Z])", text)]
    if any(given) != all(given):
        raise InputError(
            f"In --faults {text!r}, give a share for every kind, or for none to have them equal."
        )
    return [(kind, share / sum(shares)) for kind, share in zip(kinds, shares, strict=True)]
