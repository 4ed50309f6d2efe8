"""Decide pairs of the faults that are safe alone. The two strike different nets, each at any time."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ...netlist import InputError
from ..campaign.chunks import Progress
from ..engines.bitplanes import Bits
from ..engines.interface import NEVER
from ..faults.space import Faults
from ..storage.in_use import using
from .effort import SECOND, Effort, OutOfEffort
from .product import Product
from .search import Search
from .stimuli import on_schedule, random_stimulus
from .table import Row, stimulus_file, table_text
from .taint import Taint

PAIR_TABLE = "pairs.csv"
_COLUMNS = (
    *("site", "kind", "source", "second_site", "second_kind", "second_source", "verdict"),
    *("counterexample", "cycle", "second_cycle", "first_error_cycle"),
)
_MOST_PAIRS, _NAMED = 1_000_000, 50
_CYCLES, _LEAST_LANES = (16, 16, 64, 64, 256, 1024), 8192
_FIRST_EFFORT, _EFFORT_GROWTH = 2 * SECOND, 8

Pair = tuple[int, int]


class PairSearch:
    """Its counterexamples join those of the search for single faults."""

    def __init__(self, search: Search, effort: Effort, progress: Progress | None) -> None:
        self._search, self._effort, self._progress = search, effort, progress
        self._subject, self._sites = search.proofs.subject, search.proofs.subject.space.sites
        safe = [site for site, finding in search.proofs.findings.items() if finding.verdict == "safe"]
        if (count := len(safe) * (len(safe) - 1) // 2) > _MOST_PAIRS:
            raise InputError(
                f"The {len(safe):,} safe faults make {count:,} pairs; the limit is {_MOST_PAIRS:,}. "
                "Prove a smaller block, or sample pairs with outvote inject --pairs."
            )
        nets = {site: set(self._sites[site].nets) for site in safe}
        self._pairs = [pair for pair in combinations(safe, 2) if nets[pair[0]].isdisjoint(nets[pair[1]])]
        self._found: dict[Pair, tuple[str | int, ...]] = {}  # the row's columns from the verdict on

    def decide(self) -> list[Row]:
        self._contain()
        self._simulate()
        self._solve()
        return [self._row(pair) for pair in self._pairs]

    def _open(self) -> list[Pair]:
        return [pair for pair in self._pairs if pair not in self._found]

    def _contain(self) -> None:
        strikes = [self._sites[first].nets + self._sites[second].nets for first, second in self._pairs]
        contained = Taint(self._subject, self._search.proofs.good).contain(strikes, drain=False).safe
        self._found |= {pair: ("safe",) for pair, safe in zip(self._pairs, contained, strict=True) if safe}

    def _simulate(self) -> None:
        """Half of the second faults come with the first, since an upset may not stay for long."""
        search, effort = self._search, self._effort.part(self._effort.left / 4)
        for cycles in _CYCLES:
            if not (pairs := self._open()) or effort.left <= 0:
                return
            sites = np.repeat(np.array(pairs).T, max(_LEAST_LANES // len(pairs), 2), axis=1)
            strikes = search.random.integers(0, cycles // 2, sites.shape)
            strikes[1, ::2] = strikes[0, ::2]
            effort.charge(search.trials.cost(sites.shape[1], cycles))
            length = cycles + self._subject.system.within
            stimulus = random_stimulus(self._subject.system.module, search.random, length)
            self._confirm(stimulus, Faults(sites[0], strikes[0]), Faults(sites[1], strikes[1]))

    def _confirm(self, stimulus: Bits, first: Faults, second: Faults) -> bool:
        """The only place where a pair becomes unsafe: when simulation from the initial state shows it."""
        stimuli, system = self._search.stimuli, self._subject.system
        if self._subject.several_clocks:
            stimulus = on_schedule(system.module, stimulus)
        errors = self._search.trials.errors_of_pairs(stimulus, first, second)
        shown = np.flatnonzero(errors != NEVER)
        for row in shown[np.argsort(errors[shown], kind="stable")]:
            cycles = int(first.cycle[row]), int(second.cycle[row]), int(errors[row])
            pair = int(first.site[row]), int(second.site[row])
            self._found.setdefault(pair, ("unsafe", stimulus_file(len(stimuli)), *cycles))
        if len(shown):
            stimuli.append(stimulus[: errors.max() + 1 + system.within])
        return bool(len(shown))

    def _solve(self) -> None:
        """Every pair gets a little effort before any gets much."""
        share = _FIRST_EFFORT
        while pairs := self._open():
            for done, pair in enumerate(pairs):
                if self._effort.left <= 0:
                    return
                if self._progress:
                    self._progress("solving pairs", done, len(pairs))
                with suppress(OutOfEffort):
                    self._ask(pair, self._effort.part(share))
            share *= _EFFORT_GROWTH

    def _ask(self, pair: Pair, effort: Effort) -> None:
        subject, good = self._subject, self._search.proofs.good
        first, second = (self._sites[site] for site in pair)
        with good.machine.graph.scratch():
            product = Product(subject, good, first.nets, first, effort, second)
            closed = product.close(subject.observable, hopeful=False)
            # Simulation has tried the short runs.
            run = None if closed else product.reach_failure(unlikely=True)
            if run is None:
                self._found[pair] = ("safe",)
                return
            if subject.several_clocks:
                run = product.reach_on_schedule(product.failure()) or run
            attempt = product.attempt(run)
            gap = product.first_cycle(run, product.second_strikes) - attempt.strike
        for stimulus, strike in self._search.forms_of(attempt):
            faults = np.array([[[pair[0]], [strike]], [[pair[1]], [strike + gap]]])
            if self._confirm(stimulus, Faults(*faults[0]), Faults(*faults[1])):
                return
        self._found[pair] = ("unknown",)

    def _row(self, pair: Pair) -> Row:
        named = [
            value
            for site in pair
            for value in (self._sites[site].name, self._sites[site].kind, self._sites[site].source)
        ]
        values = [*named, *self._found.get(pair, ("unknown",))]
        return dict.fromkeys(_COLUMNS) | dict(zip(_COLUMNS, values, strict=False))


def pair_summary(rows: Sequence[Row]) -> dict[str, Any]:
    verdicts = Counter(row["verdict"] for row in rows)
    counts = {f"{verdict}_pairs": verdicts[verdict] for verdict in ("safe", "unsafe", "unknown")}
    defeating = [row for row in rows if row["verdict"] == "unsafe"]
    return {"pairs": len(rows), **counts, "defeating_pairs": defeating[:_NAMED]}


def save_pairs(folder: Path, rows: Sequence[Row]) -> None:
    with using(folder) as files:
        files.write(PAIR_TABLE, table_text(rows, _COLUMNS))
