"""Let upsets build up in a chip, one at a time, and count how many it takes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.fault_counts import FaultCounts
from ...sim.campaign.chunks import numbers_in
from ...sim.engines.bitplanes import Bits, Indices, repeat, take
from ...sim.engines.interface import Action, Events
from ...sim.engines.random_streams import Stream, uniform
from ...sim.single_faults.trials import Outcome
from ...sim.workload.service import opening_reset
from ...sim.workload.stimulus import Workload
from .bench import ChipBench
from .chip import Override, Reading, Stored, Upset
from .masking import Masking
from .records import Deaths
from .rewiring import Rewired
from .single_bits import BitTable

# A trial has a lane for each way to read its uncertain bits: each at its worst alone, at its mildest, and at random.
WAYS = 3
_TRIALS_A_CHUNK = 1024
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over 0 to 1, however many they are


class Lap(NamedTuple):
    """Of the workload, by one lane, with the fault that it brings."""

    rewired: Rewired
    events: Events
    state: Bits
    site: Upset | Stored | None
    cycle: int


class Ends(NamedTuple):
    """The count of faults at which each trial ended, or one more than were tried."""

    by_way: Indices  # [way, trial]
    doubted: Indices  # from this count on, the voters are not sure to mask them


class _Drawn(NamedTuple):
    """One fault for each trial."""

    site: Indices
    cycle: Indices  # of an upset in a stored bit
    luck: np.ndarray  # chooses the random reading


def first_cycle_in_service(bench: ChipBench) -> int:
    first = bench.workload.first
    return opening_reset(bench.chip.gates, Workload(bench.workload.name, first, first))


class Lifetimes:
    """Sites are the bits of the ``table``, and after them the flip-flops and RAM bits.

    Each fault is followed for a whole lap of the workload, less its opening reset, before the next comes. From lap to
    lap, a lane keeps its difference from the fault-free chip.
    """

    def __init__(
        self, bench: ChipBench, table: BitTable, rates: tuple[float, float], most_faults: int
    ) -> None:
        """``rates`` are those of a bit of the configuration, and of a stored bit."""
        self._bench, self._table, self.most_faults = bench, table, most_faults
        self._stored = bench.chip.stored if rates[1] else []
        self._sites = [*table.upsets, *self._stored]
        self._bits, self.start = len(table.upsets), first_cycle_in_service(bench)
        self._state = bench.state_at(self.start)
        self._rate = np.repeat(rates, [self._bits, len(self._stored)])
        # By what they do alone, so that evenly spread first faults hold the right share of critical bits.
        alone = np.append(table.fatal.astype(int) + table.always_fatal, np.full(len(self._stored), -1))
        self._order = np.argsort(alone, kind="stable")

    def _draw(self, step: int, trials: Indices) -> _Drawn:
        seed = self._bench.settings.seed
        where, when, luck = uniform(seed, Stream.LIFETIME, step, trials, 3)
        if step == 1:
            offset = uniform(seed, Stream.LIFETIME, 0, np.zeros(1, np.int64), 1)[0]
            where = (offset + trials * _GOLDEN) % 1
        cumulative, lap = np.cumsum(self._rate[self._order]), self._bench.workload.cycles - self.start
        sites = self._order[np.searchsorted(cumulative, where * cumulative[-1], side="right")]
        return _Drawn(sites, self.start + (when * lap).astype(np.int64), luck)

    def _reading(self, site: int, way: int, luck: float) -> Reading:
        if site >= self._bits:
            return ()
        readings = self._table.upsets[site].readings
        choices = self._table.worst[site], self._table.mildest[site], int(luck * len(readings))
        return readings[choices[way]]

    def _stored_upsets(self, drawn: _Drawn, trial_of_lane: Indices) -> Events:
        sites, cycles = drawn.site[trial_of_lane], drawn.cycle[trial_of_lane]
        lanes = np.flatnonzero(sites >= self._bits)
        flops = np.array([self._stored[site - self._bits].flop for site in sites[lanes]], np.int64)
        return Events(lanes, flops, np.full_like(lanes, Action.UPSET), cycles[lanes], cycles[lanes] + 1)

    def struck(self, trial: int, faults: int) -> list[Upset | Stored]:
        """The first sites of a trial. Nothing is simulated."""
        return [self._sites[self._draw(step, np.array([trial])).site[0]] for step in range(1, faults + 1)]

    def follow(
        self, trials: Indices, ways: Sequence[int] = range(WAYS), watch: Callable[[Lap], None] | None = None
    ) -> Indices:
        """`Ends.by_way`. ``watch`` is told of each lap of the first lane."""
        bench, count = self._bench, len(trials)
        ends = np.full(len(ways) * count, self.most_faults + 1)
        alive, state = np.arange(len(ends)), repeat(self._state, len(ends))
        overrides: list[list[Override]] = [[] for _ in alive]
        rewinding = repeat(self._state ^ bench.final, 1)[:, :1]

        def run_lap(step: int, upsets: Events, site: Upset | Stored | None, cycle: int) -> None:
            nonlocal alive, state
            events = Events.join([rewired.events([overrides[lane] for lane in alive]), upsets])
            if watch:
                watch(Lap(rewired, events, (state[:, 0] & 1).astype(np.uint8), site, cycle))
            seen = bench.from_cycle(engine, events, state, len(alive), self.start)
            dead = bench.fates(seen, bench.workload.cycles - self.start).outcome <= Outcome.STOPPED
            ends[alive[dead]], alive = step, alive[~dead]
            state = take(seen.state ^ rewinding, np.flatnonzero(~dead))

        for step in range(1, self.most_faults + 1):
            if not len(alive):
                break
            drawn = self._draw(step, trials)
            fresh = {
                lane: self._reading(drawn.site[lane % count], ways[lane // count], drawn.luck[lane % count])
                for lane in alive.tolist()
            }
            rewired = bench.rewired([(*overrides[lane], *fresh[lane]) for lane in fresh])
            engine, first = bench.engine(rewired), self._sites[drawn.site[0]]
            # A stored bit is upset within a lap of its own, and so has a whole one after that to show.
            if self._stored:
                upsets = self._stored_upsets(drawn, alive % count)
                run_lap(step, upsets, first if isinstance(first, Stored) else None, int(drawn.cycle[0]))
            for lane in alive.tolist():
                overrides[lane] += fresh[lane]
            if len(alive):
                run_lap(step, Events.join([]), first if isinstance(first, Upset) else None, self.start)
        return ends.reshape(-1, count)

    def _doubted(self, trials: Indices, deaths: Indices, masking: Masking) -> Indices:
        """Even an upset in a stored bit is taken to last, which covers two that fall within one healing time."""
        doubted, struck = deaths.copy(), [list[Upset | Stored]() for _ in trials]
        for step in range(1, self.most_faults + 1):
            places = np.flatnonzero(doubted > step)
            for place, site in zip(places, self._draw(step, trials).site[places], strict=True):
                struck[place].append(self._sites[site])
            doubted[places[~masking.masks([struck[place] for place in places])]] = step
        return doubted

    def sample(self, trials: int, *, vouched: bool) -> Ends:
        """Where the workload is ``vouched`` for, what it does not show is not doubted."""
        masking = None if vouched else Masking(self._bench.chip)

        def chunk(number: int) -> Ends:
            numbers = numbers_in(number, _TRIALS_A_CHUNK, trials)
            by_way = self.follow(numbers)
            deaths = by_way.min(axis=0)
            return Ends(by_way, self._doubted(numbers, deaths, masking) if masking else deaths)

        chunks = -(-trials // _TRIALS_A_CHUNK)
        parts = list(self._bench.settings.runner.map("upsets that build up", chunk, chunks, Ends))
        return Ends(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))

    def deaths(self, trials: int, *, vouched: bool) -> tuple[Deaths, Indices]:
        """With the count at which each trial died, in its worst way.

        Every single bit has been tried. That is all of the first fault, unless a stored bit can be fatal alone.
        """
        table, ends = self._table, self.sample(trials, vouched=vouched)
        exposed = np.array([self._bench.chip.exposed(site.harm) for site in self._sites], bool)

        def counts(fatal: np.ndarray, steps: Indices) -> FaultCounts:
            share = float(self._rate[: self._bits][fatal].sum() / self._rate.sum())
            first = [] if exposed[self._bits :].any() else [share]
            sampled = np.bincount(steps, minlength=self.most_faults + 2)[:-1]
            return FaultCounts([0.0, *first], max(1 - sum(first), 0.0), sampled.tolist(), len(steps))

        worst = ends.by_way.min(axis=0)
        doubted_alone = table.fatal if vouched else table.fatal | exposed[: self._bits]
        return Deaths(
            counts(table.fatal, worst),
            counts(table.always_fatal, ends.by_way.max(axis=0)),
            counts(doubted_alone, ends.doubted),
        ), worst
