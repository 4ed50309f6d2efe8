"""Sum up the table of single faults as its rows go by."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...analysis.binomial import clopper_pearson
from ..engines.bitplanes import Indices
from ..engines.interface import FOREVER, NEVER, Action
from ..faults.kinds import Site, register_of
from ..faults.sites import Sites, distinct, numbered_alike, sparse_zeros
from ..records.common import Interval, Place, Share
from ..records.single_faults import ByOutcome, Counts, FaultSummary, MapRow, UpsetMap, Weak
from ..system.assembly import VOTER
from .trials import Outcome, Rows

Key = TypeVar("Key", bound=Hashable)

_WEAKEST = 20
_MAP_ROWS, _MAP_COLUMNS, _FEWEST_COLUMNS = 24, 64, 8


class Summary:
    def __init__(self, sites: Sequence[Site], *, replayable: bool = True, alarmed: bool = False) -> None:
        """Rows that go into no table cannot be replayed. In an ``alarmed`` design, a stop is no weakness."""
        self._mildest_failure = Outcome.SILENT if alarmed else Outcome.STOPPED
        self._replayable = replayable
        sites = Sites.of(sites)
        self._sites, self._trials, self._unhealed = sites, 0, sparse_zeros(len(sites))
        self._counts = sparse_zeros(len(sites), len(Outcome))
        self._first_failure: Indices = np.full(len(sites), NEVER)
        self._first_cycle = self._first_failure.copy()
        self._upsets = np.flatnonzero(sites.action == Action.UPSET)
        self._registers, numbers = _numbered(map(register_of, sites.only(self._upsets)))
        self._register = np.full(len(sites), -1)
        self._register[self._upsets] = numbers
        self._mapped: Indices = np.zeros(0, np.int64)  # the registers struck so far, in order
        self._map = np.zeros((0, _MAP_COLUMNS, len(Outcome)), np.int64)
        self._shift = 0  # a column of the map is 2 ** shift cycles wide

    def add(self, rows: Rows) -> None:
        np.add.at(self._counts.reshape(-1), rows.site * len(Outcome) + rows.outcome, 1)
        failures = np.flatnonzero(rows.outcome <= self._mildest_failure)
        sites, first = np.unique(rows.site[failures], return_index=True)
        fresh = self._first_failure[sites] == NEVER
        self._first_failure[sites[fresh]] = self._trials + failures[first[fresh]]
        self._first_cycle[sites[fresh]] = rows.cycle[failures[first[fresh]]]
        self._trials += len(rows.site)
        if len(self._upsets):
            self._add_upsets(rows)

    def _add_upsets(self, rows: Rows) -> None:
        register = self._register[rows.site]
        upset = register >= 0
        cycle, outcome = rows.cycle[upset], rows.outcome[upset]
        np.add.at(
            self._unhealed, rows.site[upset & (rows.recovered == NEVER) & (rows.outcome > Outcome.STOPPED)], 1
        )
        while cycle.max(initial=0) >> self._shift >= _MAP_COLUMNS:
            self._map = np.concatenate([_halved(self._map), 0 * self._map[:, ::2]], axis=1)
            self._shift += 1
        fresh = np.setdiff1d(np.flatnonzero(np.bincount(register[upset])), self._mapped)
        places = np.searchsorted(self._mapped, fresh)
        self._mapped, self._map = (
            np.insert(self._mapped, places, fresh),
            np.insert(self._map, places, 0, axis=0),
        )
        cell = np.searchsorted(self._mapped, register[upset]) * _MAP_COLUMNS + (cycle >> self._shift)
        self._map += np.bincount(cell * len(Outcome) + outcome, minlength=self._map.size).reshape(
            self._map.shape
        )

    def record(
        self, population: int | None, confidence: float, checkers: np.ndarray | None = None
    ) -> FaultSummary:
        """``population`` counts the possible faults, or is None if the rows were drawn with replacement.

        A flag for a fault at one of the sites in ``checkers`` is a false alarm.
        """
        totals = self._counts.sum(axis=0)

        def share(hits: int, trials: int) -> Share:
            low = high = measured = float(hits / trials)
            if population is None or self._trials < population:
                low, high = map(float, clopper_pearson(hits, trials, 1 - confidence))
            return Interval(measured, low, high)

        guarded = self._counts if checkers is None else self._counts[~checkers]
        detected = guarded[:, [Outcome.STOPPED, Outcome.CORRECTED]].sum()
        effective = detected + totals[Outcome.SILENT]
        regions, region = distinct(self._sites.region)
        places = np.array(["modules" if name.startswith("replica") else name for name in regions], object)
        tried = np.flatnonzero(self._counts.any(axis=1))
        line = self._lines(tried, distinct(places)[1][region])
        names = self._names(tried)
        place = numbered_alike(distinct(names)[1], line)
        return FaultSummary(
            faults=self._trials,
            possible_faults=population,
            outcomes=_named(totals),
            shares=ByOutcome(*(share(count, self._trials) for count in totals)),
            diagnostic_coverage=share(detected, effective) if effective else None,
            unhealed_upsets=int(self._unhealed.sum()),
            regions={
                name: _named(self._counts[tried[region[tried] == regions.index(name)]].sum(axis=0))
                for name in sorted(regions)
            },
            weakest_sites=[
                replace(weak, site=site.name, kind=site.kind, region=site.region)
                for _, site, weak in self._ranked(tried, tried)
            ],
            weakest_registers=[
                replace(weak, register=self._registers[number])
                for number, _, weak in self._ranked(self._upsets, self._register[self._upsets])
            ],
            weakest_lines=[
                replace(weak, region=places[regions.index(site.region)])
                for _, site, weak in self._ranked(tried, line)
            ],
            upset_map=self._upset_map() if self._map.any() else None,
            weakest_places=[
                replace(
                    weak,
                    register=names[place == number][0] or None,
                    region=places[regions.index(site.region)],
                )
                for number, site, weak in self._ranked(tried, place)
            ],
            lasting_places=self._lasting(tried, names, place),
        )

    def _lines(self, tried: Indices, place: Indices) -> Indices:
        """For each, the number of its source line and place. They are numbered in the order of all the sites."""
        sources = self._sites.source
        wanted = np.flatnonzero(np.fromiter(map(set(sources[tried]).__contains__, sources), bool))
        return numbered_alike(distinct(sources[wanted])[1], place[wanted])[np.searchsorted(wanted, tried)]

    def _names(self, sites: Indices) -> np.ndarray:
        """Of the register that each upsets, or the signal that it votes. Other sites are known by their lines."""
        names = np.array([*self._registers, ""], object)[self._register[sites]]
        voting = self._sites.region[sites] == VOTER
        names[voting] = [register_of(site) for site in self._sites.only(sites[voting])]
        return names

    def _lasting(self, sites: Indices, names: np.ndarray, place: Indices) -> list[Place]:
        shown = self._counts[sites, Outcome.CORRECTED] + self._counts[sites, Outcome.LATENT]
        counts = np.bincount(
            place, np.where(self._sites.cycles[sites] == FOREVER, shown, self._unhealed[sites])
        )
        lasting = list[Place]()
        for number in np.argsort(-counts, kind="stable")[: min(_WEAKEST, np.count_nonzero(counts))]:
            first = int(np.argmax(place == number))
            lasting.append(
                Place(names[first], self._sites.source[sites[first]], float(counts[number] / self._trials))
            )
        return lasting

    def _failures(self, counts: Indices) -> Indices:
        return counts[:, : self._mildest_failure + 1].sum(axis=1)

    def _ranked(self, sites: Indices, group: Indices) -> list[tuple[int, Site, Weak]]:
        """The groups with most failures, each with the site and the trial of its first."""
        counts, ranked = self._counts[sites], []
        failures, faults = np.bincount(group, self._failures(counts)), np.bincount(group, counts.sum(axis=1))
        for number in np.argsort(-failures, kind="stable")[: min(_WEAKEST, np.count_nonzero(failures))]:
            failing = sites[(group == number) & (self._first_failure[sites] != NEVER)]
            first = failing[self._first_failure[failing].argmin()]
            cycle = int(self._first_cycle[first])
            weak = Weak(
                source=self._sites[first].source,
                failures=int(failures[number]),
                faults=int(faults[number]),
                trial=int(self._first_failure[first]) if self._replayable else None,
                cycle=cycle if self._replayable and cycle != NEVER else None,
            )
            ranked.append((int(number), self._sites[first], weak))
        return ranked

    def _upset_map(self) -> UpsetMap:
        """The worst registers first."""
        totals = self._map.sum(axis=1)
        order = np.lexsort((-totals.sum(axis=1), -totals[:, Outcome.LATENT], -self._failures(totals)))
        order = order[totals[order].any(axis=1)]
        shown = order if len(order) <= _MAP_ROWS else order[: _MAP_ROWS - 1]
        names, cells, shift = (
            [self._registers[index] for index in self._mapped[shown]],
            self._map[shown],
            self._shift,
        )
        if rest := len(order) - len(shown):
            names.append(f"({rest:,} others)")
            cells = np.concatenate([cells, self._map[order[len(shown) :]].sum(axis=0, keepdims=True)])
        used = np.flatnonzero(cells.any(axis=(0, 2)))
        # A thin sample would leave most cells empty.
        while (
            used[-1] - used[0] >= _FEWEST_COLUMNS
            and cells[:, used[0] : used[-1] + 1].any(axis=2).mean() < 0.7
        ):
            cells, used, shift = _halved(cells), used // 2, shift + 1
        rows = [
            MapRow(
                name,
                ByOutcome(*(" ".join(map(str, counts)) for counts in row[used[0] : used[-1] + 1].T.tolist())),
            )
            for name, row in zip(names, cells, strict=True)
        ]
        return UpsetMap(int(used[0]) << shift, 1 << shift, rows)


def summary_of_each(
    sites: Sequence[Site], outcome: Indices, first_error: Indices, population: int, confidence: float
) -> FaultSummary:
    """Of one permanent fault at each site, of which no more than this is known."""
    unknown = dict.fromkeys(Rows._fields, np.full(len(sites), NEVER))
    known = {"site": np.arange(len(sites)), "outcome": outcome, "first_error": first_error}
    summary = Summary(sites)
    summary.add(Rows(**unknown | known))
    return summary.record(population, confidence)


def _numbered(keys: Iterable[Key]) -> tuple[list[Key], Indices]:
    """The distinct keys, and the place of each key among them."""
    places: dict[Key, int] = {}
    numbers = np.array([places.setdefault(key, len(places)) for key in keys], np.int64)
    return list(places), numbers


def _halved(cells: Indices) -> Indices:
    return cells[:, ::2] + cells[:, 1::2]


def _named(counts: Indices) -> Counts:
    return ByOutcome(*counts.tolist())
