"""Drive the kernel."""

from collections.abc import Sequence

import numpy as np

from ....netlist.core import ONE, Netlist
from ..bitplanes import Bits, Indices, Planes, repeat, take, unpack, words_for
from ..interface import NEVER, Action, Bench, Events, Observed
from .compiled import Compiled
from .injection import in_order_of_faults, plan_injection
from .kernel import ARRAYS, NUMBERS, kernel
from .native import WIDTHS, host_width
from .program import MASKS_PER_PATCH, Link, Program
from .questions import Questions

_CACHE_LINE_WORDS = 8
_LARGE = 5000  # nets
_CACHED_BITS = 2**25  # about as much of the slots as a core keeps in its caches
# Sorting trials takes as long as so many runs of a faulty block, and one more for so many bits of their state.
_BLOCKS_TO_SORT, _BITS_FOR_A_BLOCK = 10_000, 2000
_NO_PLANES, _NO_LINK = np.zeros((0, 0), np.uint64), Link()


class Lanes:
    """An engine for a ``single`` trial holds a large design in plain words, so that more of it stays in the caches."""

    def __init__(
        self, bench: Bench, recorded: Sequence[int] = (), single: bool = False, link: Link = _NO_LINK
    ) -> None:
        self._built_from = bench, recorded, single, link
        self._width = WIDTHS[0] if single and len(bench.netlist.nets) > _LARGE else host_width()
        self._program = Program(bench, recorded, link)
        self._compiled = Compiled(self._program.blocks, self._width, bench.trial_cycles / self._width)
        self._sites = int(self._program.site_of.max()) + 1
        self._watches, self._recorded = len(bench.watches), len(recorded)
        self._flops, self._questions = len(self._program.flops), Questions(bench)
        self._linked = len(link.imported) + len(link.exported)
        self.position = self._program.step_of  # by net: when in a cycle it is worked out

    def __reduce__(self) -> tuple[type, tuple[Bench, Sequence[int], bool, Link]]:
        return Lanes, self._built_from  # another machine makes its own code

    def simulate(
        self, stimulus: Bits, expected: Bits, events: Events, state: Planes, trials: int, start: int = 0
    ) -> Observed:
        self._questions.check(stimulus, expected, events, state, trials)
        if (order := self._better_order(events, trials, len(stimulus))) is None:
            return self.run(stimulus, expected, events, state, trials, start)[0]
        lane = np.argsort(order)
        moved = events._replace(trial=lane[events.trial])
        first, last, count, flags, state = self.run(
            stimulus, expected, moved, take(state, order), trials, start
        )[0]
        return Observed(first[:, lane], last[:, lane], count[:, lane], take(flags, lane), take(state, lane))

    def _better_order(self, events: Events, trials: int, cycles: int) -> Indices | None:
        """The trials in the order of their faults, if that saves more in blocks without faults than moving them costs."""
        blocks, lasting = len(self._program.blocks), events.action != Action.UPSET
        cost = (_BLOCKS_TO_SORT + trials * self._program.persistent / _BITS_FOR_A_BLOCK) / max(cycles, 1)
        if min(np.count_nonzero(lasting), blocks * (trials // self._width)) <= cost:
            return None
        trial, block = events.trial[lasting], self._program.block_of_step[self.position[events.net[lasting]]]
        order = in_order_of_faults(self.position, events, trials)
        before, after = (
            len(np.unique(lane // self._width * (blocks + 1) + block))
            for lane in (trial, np.argsort(order)[trial])
        )
        return order if before - after > cost else None

    def run(
        self,
        stimulus: Bits,
        expected: Bits,
        events: Events,
        state: Planes,
        trials: int,
        start: int,
        linked: Planes = _NO_PLANES,
    ) -> tuple[Observed, Bits]:
        """As `simulate`, and also the recorded nets of the first trial, as [cycle, net].

        ``linked`` has a row for each net of the `Link`, cycle after cycle. It is read or filled in.
        """
        self._questions.check(stimulus, expected, events, state, trials)
        assert not self._linked or linked.shape == (len(stimulus) * self._linked, words_for(trials))
        program, width, cycles = self._program, self._width_for(trials), len(stimulus)
        batches, lanes = -(-trials // width), 64 * words_for(trials)
        injection = plan_injection(program, events, width, batches, start, cycles)
        persistent = np.zeros((program.persistent, lanes // 64), np.uint64)
        persistent[program.flop_rows] = state
        tallies = np.full((self._watches, 3, lanes), NEVER, np.int32)
        tallies[:, 2] = 0
        trace = np.zeros((cycles, self._recorded), np.uint8)
        functions = np.zeros((len(program.blocks), 2), np.uint64)
        if width == self._width:
            functions = self._compiled.functions_for(batches * cycles, injection)
        arrays = {
            "memory": self._memory(program.slot_count + MASKS_PER_PATCH * injection.most_patches, width),
            "steps": program.steps,
            "operands": program.operands,
            "stimulus": np.ascontiguousarray(stimulus, np.uint8),
            "expected": np.ascontiguousarray(expected, np.uint8),
            "persistent": persistent,
            "tallies": tallies,
            "trace": trace,
            "linked": linked,
            "functions": functions,
            "masks_of": np.zeros(self._sites, np.int32),
            "toggles": injection.toggles,
            "patches": injection.patches,
            "batch_starts": injection.batch_starts,
        }
        numbers = {
            "step_count": len(program.steps),
            "stimulus_width": stimulus.shape[1],
            "expected_width": expected.shape[1],
            "trace_width": self._recorded,
            "linked_width": self._linked,
            "persistent_count": program.persistent,
            "slot_count": program.slot_count,
            "batches": batches,
            "lanes": lanes,
            "first_cycle": start,
            "cycles": cycles,
        }
        words = [arrays[name].ctypes.data for name in ARRAYS] + [numbers[name] for name in NUMBERS]
        arguments = np.array(words, np.uint64)
        kernel(width, not self._fits_caches(width))(arguments.ctypes.data)
        first, last, count = tallies[:, :, :trials].swapaxes(0, 1)
        return Observed(first, last, count, persistent[self._flops :], persistent[program.flop_rows]), trace

    def _fits_caches(self, width: int) -> bool:
        return self._program.slot_count * width <= _CACHED_BITS

    def _width_for(self, trials: int) -> int:
        """Where memory sets the pace, a few trials are not worth a whole vector."""
        if self._fits_caches(self._width):
            return self._width
        return next(width for width in WIDTHS if width >= min(trials, self._width))

    def _memory(self, slots: int, width: int) -> Planes:
        words = width // 64
        block = np.zeros(slots * words + _CACHE_LINE_WORDS, np.uint64)
        memory = block[-block.ctypes.data // 8 % _CACHE_LINE_WORDS :]
        memory[ONE * words : (ONE + 1) * words] = ~np.uint64(0)
        return memory


class Tracer:
    """Records chosen nets of a single trial, cycle by cycle."""

    def __init__(
        self, netlist: Netlist, nets: Sequence[int], injectable: frozenset[int] = frozenset()
    ) -> None:
        self._lanes = Lanes(Bench(netlist, injectable), nets, single=True)

    def trace(self, stimulus: Bits, state: Bits, events: Events | None = None) -> tuple[Bits, Bits]:
        """The nets as [cycle, net], and the state after the last tick."""
        nothing = np.zeros((len(stimulus), 0), np.uint8)
        observed, trace = self._lanes.run(
            stimulus, nothing, events or Events.join([]), repeat(state, 1), 1, 0
        )
        return trace, unpack(observed.state, 1)[:, 0]

    def after(self, stimulus: Bits, state: Bits) -> Bits:
        return self.trace(stimulus, state)[1]
