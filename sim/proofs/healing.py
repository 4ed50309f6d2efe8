"""Do the safe transients leave the state? Simulation shows those that stay, and the solver tries the rest."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...netlist.core import without_indices
from ..campaign.experiment import CheckFailed
from ..engines.bitplanes import Bits
from ..faults.space import Faults
from .effort import SECOND, Effort, OutOfEffort
from .findings import Witness
from .graph import FALSE
from .product import Product
from .search import Search
from .stimuli import columns, random_stimulus
from .trials import differing

_STRIKE, _LEAST_HORIZON = 16, 4096  # cycles
_HORIZONS = 128, 1024, 4096, 16384, 65536
_HELD_STIMULI = 6
_BOUNDS = 1, 2, 4, 16  # cycles
_EFFORT_EACH, _LOOP_REPEATS = 1 * SECOND, 4
_FOR_EVER = "stays for ever if the inputs of its stimulus go on repeating"


class Healing:
    def __init__(self, search: Search) -> None:
        self._search, self._proofs, self._subject = search, search.proofs, search.proofs.subject

    def simulate(self, effort: Effort) -> None:
        longest = 0
        for stimulus, held in self._stimuli():
            site = np.array(self._proofs.open_healing(), np.int64)
            if not len(site):
                return
            faults, cycles = self._staying(stimulus, Faults(site, np.full_like(site, _STRIKE)), effort)
            stimulus, longest = stimulus[: _STRIKE + cycles], max(longest, cycles)
            if len(faults.site):
                for_ever = self._repeats(stimulus, faults) if held else np.zeros(len(faults.site), bool)
                lasting = f"still in the state {cycles:,} cycles later, in simulation"
                self._mark_unhealed(stimulus, faults, [_FOR_EVER if sure else lasting for sure in for_ever])
        reason = (
            f"healed within {longest:,} cycles in every simulation, but that is not proved for all inputs"
        )
        for site in self._proofs.open_healing():
            self._proofs.findings[site].healing_reason = reason

    def _staying(self, stimulus: Bits, faults: Faults, effort: Effort) -> tuple[Faults, int]:
        """The faults still in the state at the end, and when that was.

        It goes on for as long as some still heal, as they do under a scrubber that has not finished its round.
        """
        trials, cycles = self._search.trials, 0
        for cycles in _HORIZONS:
            staying = trials.diverged(stimulus[: _STRIKE + cycles], faults)
            effort.left -= trials.cost(len(staying), cycles)
            faults = faults.only(staying)
            if not staying.any() or (cycles >= _LEAST_HORIZON and (staying.all() or effort.left <= 0)):
                break
        return faults, cycles

    def _stimuli(self) -> Iterator[tuple[Bits, bool]]:
        """Inputs that stand still after the strike, which starves most registers of new values; then random ones."""
        module, random = self._subject.system.module, self._search.random
        data = columns(module, "data")
        for number in range(_HELD_STIMULI + 1 if data.any() else 1):
            stimulus, held = random_stimulus(module, random, _STRIKE + _HORIZONS[-1]), number < _HELD_STIMULI
            if held:
                stimulus[_STRIKE:, data] = number if number < 2 else stimulus[_STRIKE, data]
            yield stimulus, held and not self._subject.several_clocks

    def _repeats(self, stimulus: Bits, faults: Faults) -> np.ndarray:
        """Whether the state with and without each fault comes round again under inputs that stand still."""
        late, early = (
            self._search.trials.final_state(rows, faults)
            for rows in (stimulus, stimulus[: -_LEAST_HORIZON // 2])
        )
        moved = differing(late, early, len(faults.site) + 1)
        return ~moved[:-1] & ~moved[-1] & (self._subject.space.duration[faults.site] < _LEAST_HORIZON // 2)

    def _mark_unhealed(self, stimulus: Bits, faults: Faults, reasons: list[str]) -> None:
        for site, strike, reason in zip(faults.site.tolist(), faults.cycle.tolist(), reasons, strict=True):
            finding = self._proofs.findings[site]
            finding.healing, finding.healing_reason = "unhealed", reason
            finding.witness = Witness(len(self._search.stimuli), strike, len(stimulus))
        self._search.stimuli.append(stimulus)

    def solve(self, effort: Effort) -> None:
        """Once a bit of a register proves too hard, the others are not tried."""
        too_hard = set()
        for site in self._proofs.open_healing() if not self._subject.several_clocks else ():
            register = without_indices(self._subject.space.sites[site].name)
            if register not in too_hard and effort.left > 0:
                too_hard.add(register)
                with suppress(OutOfEffort), self._proofs.good.machine.graph.scratch():
                    self._decide(site, effort.part(max(_EFFORT_EACH, effort.left / 10)))
                    too_hard.remove(register)

    def _decide(self, number: int, effort: Effort) -> None:
        site = self._subject.space.sites[number]
        product = Product(self._subject, self._proofs.good, site.nets, site, effort)
        product.close(set(self._subject.state), hopeful=True)
        if product.apart and product.over == FALSE:  # too long a pulse to follow
            return
        since = [product.over]
        for bound in _BOUNDS:
            while len(since) < bound:
                since.append(product.latch(since[-1]))
            if product.reach(product.graph.both(since[-1], product.diverged())) is None:
                self._proofs.mark_healing(number, bound)
                return
        self._seek_loop(number, product)

    def _seek_loop(self, number: int, product: Product) -> None:
        """An upset can stay for ever exactly if a diverged state can come round to itself."""
        graph, machine, diverged = product.graph, product.machine, product.diverged()
        latches = [2 * node for node in machine.cone([diverged]) if node in machine.following]
        save, saved = product.once(product.over)
        changes = []
        for latch in latches:
            copy = product.latch()
            machine.following[copy >> 1] = graph.choose(copy, latch, save)
            changes.append(graph.differ(copy, latch))
        run = product.reach(graph.both(graph.both(saved, diverged), graph.any(changes) ^ 1))
        if run is None:
            finding = self._proofs.findings[number]
            finding.healing, finding.healing_reason = "heals", "in the end, for all inputs"
            return
        loop = run[product.first_cycle(run, save) : -1]
        stimulus, strike = product.attempt(run[:-1] + loop * _LOOP_REPEATS)
        faults = Faults(np.array([number]), np.array([strike]))
        if not self._search.trials.diverged(stimulus, faults)[0]:
            raise CheckFailed("The solver's run in which an upset stays does not replay in simulation.")
        self._mark_unhealed(
            stimulus, faults, [f"stays for ever if the last {len(loop)} cycles of its stimulus repeat"]
        )
