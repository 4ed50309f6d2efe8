"""Take a workload from the waveform of the user's own testbench, and check it against the outputs recorded there.

Every signal is sampled just before each clock edge that the design uses; without a clock, just before the inputs
change again.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ...netlist import InputError, Netlist
from ...netlist.core import Port, bits
from ...netlist.errors import listing
from ...netlist.transform.clock_tree import clock_pins, is_direct, latches, main_edge
from ...netlist.transform.synchronous import synchronous
from ...netlist.write.flat import needs_implicit_clock
from ..engines.bitplanes import Bits, Indices
from ..engines.lanes.engine import Tracer
from .clock_schedule import USUAL_NANOSECONDS, named_periods
from .dumps import open_dump
from .dumps.dump import FLOATING, UNKNOWN, Dump, Gap
from .waveform_signals import CLOCK, Found, Pin, best_scopes

_SHORTEST_PERIOD = 0.1  # ns; one below it comes from a simulator's default timescale


class Recorded(NamedTuple):
    """``periods`` are in nanoseconds, by the name of the clock's port, which is empty for an implicit clock.

    A clock has none unless the waveform has a timescale, and shows two of its rising edges. ``lengths`` are those of
    the cycles, which differ where there are several clocks, or where one stops.
    """

    columns: dict[str, Bits]  # of the inputs
    notes: list[str]
    periods: dict[str, float]
    lengths: Floats | None = None


def read_waveform(path: Path, scope: str | None, module: Netlist, cycles: int | None) -> Recorded:
    dump = open_dump(path)
    candidates = best_scopes(dump, scope, module)
    dump.read_changes(
        [piece.variable for found in candidates.values() for pin in found.values() for piece in pin]
    )
    scope, *others = candidates
    recording = _Recording(dump, candidates[scope], module)
    for other in others:
        if candidates[other] != candidates[scope] and not recording.same_as(
            _Recording(dump, candidates[other], module)
        ):
            raise InputError(
                f"{path} has the ports of {module.name} in {listing(candidates)}, with different values. "
                f"Choose one, as in --stimulus {path}:{other}."
            )
    times, gap_notes = recording.up_to_a_gap(recording.sample_times()[:cycles])
    if not len(times):
        raise InputError(
            f"{path} holds no clock edge in {scope or 'its top scope'}. Dump a longer simulation."
        )
    columns, notes = recording.inputs(times)
    taken = f"{len(times):,} cycles of {scope or 'the top scope'} were taken from {path.name}; "
    notes = [taken + recording.check(times, columns), *gap_notes, *notes]
    return Recorded(columns, notes, recording.periods(times), recording.lengths(times))


class _Recording:
    def __init__(self, dump: Dump, found: Found, module: Netlist) -> None:
        self._dump, self._module = dump, module
        self._waves = {pin: Pin(dump, pin, pieces) for pin, pieces in found.items()}
        self._clocks = [port for port in module.inputs if port.edges]
        names = {port.nets[0]: port.name for port in module.inputs}
        clock, self._falling = main_edge(module)
        # The pins whose edges end cycles.
        self._timing = [port.name for port in self._clocks]
        if not self._timing and (needs_implicit_clock(module) or clock in module.cone(bits(module.outputs))):
            self._timing = [pin for pin in [names.get(clock, CLOCK)] if pin in self._waves]

    def same_as(self, other: "_Recording") -> bool:
        times = self.sample_times()
        return (
            self._waves.keys() == other._waves.keys()
            and all(
                np.array_equal(self._before(pin, times), other._before(pin, times)) for pin in self._waves
            )
            and np.array_equal(times, other.sample_times())
        )

    def _before(self, pin: str, times: Indices) -> Bits:
        return self._waves[pin].before(times)

    def _edges(self, pin: str, level: int) -> Indices:
        """When a signal goes to that level. Its first value is no edge."""
        times = self._waves[pin].times
        was, becomes = self._before(pin, times)[:, 0], self._before(pin, times + 1)[:, 0]
        return times[(becomes == level) & (was != level) & (times > self._dump.start)]

    def _ticks(self, port: Port) -> Indices:
        levels = {"rising": [1], "falling": [0], "both": [0, 1]}[port.edges]
        return np.concatenate([self._edges(port.name, level) for level in levels])

    def sample_times(self) -> Indices:
        if not self._timing:
            inputs = [
                port.name for port in self._module.inputs if port.role != "clock" and port.name in self._waves
            ]
            times = np.unique(
                np.concatenate([*(self._waves[pin].times for pin in inputs), [self._dump.end + 1]])
            )
            return times[times > self._dump.start]
        if self._clocks:
            times = np.unique(np.concatenate([self._ticks(port) for port in self._clocks]))
            times = np.union1d(times, self._brief_levels(times))
        else:
            times = self._edges(self._timing[0], int(not self._falling))
        return np.union1d(times, self._brief_resets(times)) if len(times) else times

    def _brief_levels(self, times: Indices) -> Indices:
        """Latches and derived clocks see all that inputs do between two edges, so each step there gets a cycle."""
        module = self._module
        pins = [pin for latch in latches(module) for pin in module.nets[latch].inputs]
        pins += [pin for pin in clock_pins(module) if not is_direct(module, pin)]
        cone = module.cone(pins, through_flops=False)
        felt = [port.name for port in module.data_inputs if not cone.isdisjoint(port.nets)]
        felt += [
            port.name for port in module.inputs if felt and "reset" in port.role and port.name in self._waves
        ]
        changes = np.unique(np.concatenate([times[:0], *(self._waves[pin].times for pin in felt)]))
        cycle = np.searchsorted(times, changes, "right")
        return changes[1:][(cycle[1:] == cycle[:-1]) & (cycle[1:] < len(times))]

    def up_to_a_gap(self, times: Indices) -> tuple[Indices, list[str]]:
        """What follows a lost edge would not start from the state that the design is left in."""
        dump, notes = self._dump, []
        for gap in dump.gaps:
            span = f"from {dump.time(gap.start)} " + ("on" if gap.end is None else f"to {dump.time(gap.end)}")
            kept = times[times <= gap.start]
            if self._hides_no_edge(gap):
                notes += [f"Dumping was off {span}, too briefly to hide a clock edge."] * (
                    len(kept) < len(times)
                )
            elif not len(kept):
                raise InputError(
                    f"{dump.path}: dumping was off {span}, so the design's start is missing. Dump from time 0, "
                    "without $dumpoff."
                )
            elif len(kept) < len(times) or gap.end is None:
                lost = f", and {len(times) - len(kept):,} later cycles are left out" * (
                    len(kept) < len(times)
                )
                return kept, [
                    *notes,
                    f"Dumping was off {span}, so the workload ends there{lost}. Remove $dumpoff.",
                ]
        return times, notes

    def _hides_no_edge(self, gap: Gap) -> bool:
        """Every clock is at the same level after the gap, which is shorter than any of their pulses."""
        if gap.end is None or not self._timing:
            return False
        for pin in self._timing:
            edges = np.union1d(self._edges(pin, 0), self._edges(pin, 1))
            if len(edges) < 2 or gap.end - gap.start >= np.diff(edges).min() or gap.end in edges:
                return False
        return True

    def _usual_periods(self, times: Indices) -> dict[str, float]:
        """In the dump's own steps. The median, since a testbench may stop a clock for a while."""
        periods = {}
        for pin in self._timing:
            edges = self._edges(pin, 1)
            edges = edges[: max(2, np.searchsorted(edges, times[-1], "right"))]
            if len(edges) > 1:
                periods[pin] = float(np.median(np.diff(edges)))
        return periods

    def periods(self, times: Indices) -> dict[str, float]:
        step = self._dump.nanoseconds or 0
        periods = {pin: steps * step for pin, steps in self._usual_periods(times).items()}
        return {pin: float(f"{period:.12g}") for pin, period in periods.items() if period >= _SHORTEST_PERIOD}

    def lengths(self, times: Indices) -> Floats | None:
        """In nanoseconds, on the scale that ``--clock`` sets, or else the waveform, or else the usual period."""
        steps, named = self._usual_periods(times), named_periods(self._module)
        if not steps or len(times) < 2:
            return None
        if len(self._timing) == 1 and named:
            named = {self._timing[0]: min(named.values())}
        known = [
            (pin, period) for pin, period in [*named.items(), *self.periods(times).items()] if pin in steps
        ]
        pin, period = known[0] if known else (min(steps, key=steps.__getitem__), USUAL_NANOSECONDS)
        lengths = np.diff(times) * (period / steps[pin])
        return np.append(np.median(lengths), lengths)

    def _brief_resets(self, times: Indices) -> Indices:
        """The ends of the pulses on asynchronous resets that no clock edge falls in. Each gets a cycle of its own."""
        module, ends = self._module, [times[:0]]
        forcing = module.cone(
            {pin for flop in module.flops for pin in module.nets[flop].inputs[2:]}, through_flops=False
        )
        for port in module.inputs:
            if port.role in ("reset", "reset_n") and port.nets[0] in forcing:
                active = int(port.role == "reset")
                starts, releases = (
                    np.append(-1, self._edges(port.name, active)),
                    self._edges(port.name, 1 - active),
                )
                releases = releases[self._before(port.name, releases)[:, 0] == active]
                begun = starts[np.searchsorted(starts, releases) - 1]
                ends.append(
                    releases[
                        np.searchsorted(times, begun, "right") == np.searchsorted(times, releases, "right")
                    ]
                )
        return np.concatenate(ends)

    def inputs(self, times: Indices) -> tuple[dict[str, Bits], list[str]]:
        columns, undefined = {}, []
        for port in self._module.inputs:
            if port.edges == "both":
                levels = self._before(port.name, times + 1)
            elif port.edges:
                levels = np.isin(times, self._ticks(port))[:, None]
            elif port.role != "clock" and port.name in self._waves:
                levels = self._before(port.name, times)
            else:
                levels = np.full((len(times), 1), port.role == "reset_n")
            if (levels == UNKNOWN).any() or (levels == FLOATING).any():
                undefined.append(port.name)
            columns[port.name] = (levels == 1).astype(np.uint8)
        return columns, [f"Where the waveform has x or z on {listing(undefined)}, 0 is applied."] * bool(
            undefined
        )

    def _settling(self, times: Indices) -> int:
        """The gates start with every clock low. This many cycles pass before those that start high have fallen."""
        cycles = 0
        for port in (port for port in self._clocks if port.edges == "both"):
            cycles = max(cycles, int(np.cumprod(self._before(port.name, times)[:, 0] == 1).sum()))
        return cycles

    def check(self, times: Indices, columns: dict[str, Bits]) -> str:
        """Refuses a waveform that the design does not reproduce. Otherwise says how much was compared."""
        module, gates = self._module, synchronous(self._module)
        start = np.array([gates.nets[flop].init or 0 for flop in gates.flops], np.uint8)
        trace = Tracer(gates, bits(gates.outputs)).trace(np.hstack([*columns.values()]), start)[0]
        ends = np.cumsum([len(port.nets) for port in module.outputs])
        words = dict(
            zip((port.name for port in module.outputs), np.split(trace, ends[:-1], axis=1), strict=True)
        )
        compared, absent, mismatches = 0, [], []
        for port in (port for port in module.outputs if port.part != "oe"):
            if (pin := port.pin or port.name) not in self._waves:
                absent.append(pin)
                continue
            recorded, ours = self._before(pin, times), words[port.name]
            if port.pin:  # while it floats, a pull-up or the testbench may drive it
                ours = np.where(words[f"{pin}__oe"], ours, FLOATING)
            counts = (recorded != UNKNOWN) & (ours != FLOATING) & ((recorded != FLOATING) | bool(port.pin))
            counts[: self._settling(times)] = False
            compared += int(counts.sum())
            for cycle in np.flatnonzero((counts & (recorded != ours)).any(axis=1))[:1]:
                mismatches.append((int(cycle), pin, _spelt(recorded[cycle]), _spelt(ours[cycle])))
        if mismatches:
            cycle, pin, recorded, ours = min(mismatches)
            raise InputError(
                f"{self._dump.path}: just before {self._dump.time(min(int(times[cycle]), self._dump.end))} (cycle {cycle}), "
                f"{pin} is {recorded} in the waveform but {ours} in {module.name}. Check that it is the same design with the "
                "same parameters, dumped from time 0, and that the testbench changes its inputs "
                "just after the clock edge or away from it."
            )
        if not compared:
            return "it records no output, so nothing was checked."
        return (
            f"all {compared:,} output bits recorded there match"
            + f" (not recorded: {listing(absent)})" * bool(absent)
            + "."
        )


def _spelt(levels: Bits) -> str:
    return f"{len(levels)}'b" + "".join("01xz"[level] for level in levels[::-1])
