"""The system with one fault beside the system without, sharing every gate and latch that the fault cannot change."""

import heapq
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...netlist.core import bits
from ...netlist.gates import SOURCES
from ..engines.bitplanes import Bits
from ..engines.interface import FOREVER, Action
from ..faults.kinds import Site
from ..workload.stimulus import make_workload
from .effort import Effort, OutOfEffort
from .graph import FALSE, TRUE, mapped
from .machine import Machine, Patterns
from .reachability import DEEPEST, Run, never_by_induction, reach, short_run
from .solver import Solver
from .stimuli import columns
from .subject import Good, Subject

_LONGEST_PIPELINE = 16
_LONGEST_PULSE = 64  # a longer transient is taken to act in any cycles at all
_PER_GATE = 8  # units of effort


class Attempt(NamedTuple):
    """Inputs from the initial state, as [cycle, input bit], and the cycle in which the fault strikes."""

    stimulus: Bits
    strike: int


class Product:
    """Use it inside `Graph.scratch`. The fault strikes once, in any cycle.

    Without a ``site``, the ``nets`` take any values in every cycle, which covers all that a fault in them can do.
    A ``second`` fault strikes other nets, at a time of its own.
    """

    def __init__(
        self,
        subject: Subject,
        good: Good,
        nets: Iterable[int],
        site: Site | None,
        effort: Effort,
        second: Site | None = None,
    ) -> None:
        self._subject, self._effort = subject, effort
        self.graph, self._literals = good.machine.graph, good.literals
        self.machine = Machine(self.graph, dict(good.machine.following))
        self._patterns = Patterns(good.patterns.values)
        self.strikes, active, self.over = self._timing(site, always_timed=second is not None)
        # For each net, the fault's action and when it acts; or no action, and the net's free value.
        self._struck: dict[int, tuple[Action | None, int]] = {
            net: (site.action, active) if site else (None, self.graph.variable())
            for net in nets
            if net in subject.rank
        }
        if second:
            self.second_strikes, active, _ = self._timing(second, always_timed=True)
            self._struck |= {net: (second.action, active) for net in second.nets if net in subject.rank}
        self.apart: dict[int, int] = {}  # the flip-flops that can differ, and their literals with the fault
        self._faulty: dict[int, int] = {}  # only the nets that differ
        self._propagate(self._struck)

    def latch(self, following: int = FALSE) -> int:
        literal = self.graph.variable()
        self.machine.following[literal >> 1] = following
        return literal

    def once(self, allowed: int) -> tuple[int, int]:
        """A pulse in one cycle of the solver's choice, and a latch that is high ever after."""
        after = self.latch()
        pulse = self.graph.both(self.graph.both(self.graph.variable(), allowed), after ^ 1)
        self.machine.following[after >> 1] = self.graph.either(after, pulse)
        return pulse, after

    def _timing(self, site: Site | None, *, always_timed: bool = False) -> tuple[int, int, int]:
        """Literals for: the fault strikes now; it acts now; it has come and gone."""
        if site is None or not (self._subject.state or always_timed):
            return TRUE, TRUE, FALSE
        if site.bursts[1] or _LONGEST_PULSE < site.cycles < FOREVER:
            active = self.graph.variable()
            return active, active, FALSE
        pulse, after = self.once(TRUE)
        if site.cycles == FOREVER:
            return pulse, self.graph.either(pulse, after), FALSE
        delayed = [pulse]
        while len(delayed) < site.cycles:
            delayed.append(self.latch(delayed[-1]))
        active = self.graph.any(delayed)
        return pulse, active, self.graph.both(after, active ^ 1)

    def _literal(self, net: int) -> int:
        return self._faulty.get(net, self._literals[net])

    def _propagate(self, changed: Iterable[int]) -> None:
        subject, nets, graph, faulty = self._subject, self._subject.gates.nets, self.graph, self._faulty
        queued = {subject.rank[net] for net in changed}
        queue = sorted(queued)
        while queue:
            index = subject.order[heapq.heappop(queue)]
            net, right = nets[index], self._literals[index]
            if net.kind in SOURCES:
                literal = self.apart.get(index, right)
            elif any(source in faulty for source in net.inputs):
                literal = graph.gate(net.kind, net.table, [self._literal(source) for source in net.inputs])
            else:
                literal = right
            if index in self._struck:
                literal = self._with_fault(index, literal)
            if literal != self._literal(index):
                faulty[index] = literal
                if literal == right:
                    del faulty[index]
                for rank in map(subject.rank.__getitem__, subject.readers[index]):
                    if rank not in queued:
                        queued.add(rank)
                        heapq.heappush(queue, rank)
        self._effort.spend(_PER_GATE * len(queued))

    def _with_fault(self, net: int, literal: int) -> int:
        action, active = self._struck[net]
        if action is None:
            return active
        if action == Action.STUCK_0:
            return self.graph.both(literal, active ^ 1)
        if action == Action.STUCK_1:
            return self.graph.either(literal, active)
        # An upset shows as its flip-flop's net, inverted for a cycle.
        return self.graph.differ(literal, active)

    def _difference(self, net: int) -> int:
        return self.graph.differ(self._literal(net), self._literals[net])

    def failure(self) -> int:
        """With alarms: a wrong output has had its time, and none has been raised so far."""
        if not self._subject.awaits_alarm:
            return self._failure_at_once()
        wrong, earlier = self._wrong(), self.latch()
        raised = self.graph.either(earlier, self._literal(self._subject.failed))
        self.machine.following[earlier >> 1] = raised
        for _ in range(self._subject.system.within if wrong != FALSE else 0):
            wrong = self.latch(wrong)
        return self.graph.both(wrong, raised ^ 1)

    def _wrong(self) -> int:
        subject = self._subject
        differs = self.graph.any(self._difference(net) for net in subject.outputs if net in self._faulty)
        return self.graph.both(differs, self._literal(subject.valid))

    def _failure_at_once(self) -> int:
        """There is no `failure` without this."""
        subject, graph = self._subject, self.graph
        wrong, failed = self._wrong(), self._literal(subject.failed)
        return graph.either(wrong, failed) if subject.stops_count else graph.both(wrong, failed ^ 1)

    def diverged(self) -> int:
        return self.graph.any(
            self.graph.differ(literal, self._literals[flop]) for flop, literal in self.apart.items()
        )

    def close(self, flops: set[int], *, hopeful: bool) -> bool:
        """Give a latch of its own to each of these flip-flops that can come to differ.

        The others then stay right by induction. Says whether that alone shows that no failure is possible. It
        stops asking the solver once it cannot, unless ``hopeful``.
        """
        subject, nets = self._subject, self._subject.gates.nets
        while True:
            inductive = not self._seen(self._failure_at_once())
            loading = {
                net: fresh
                for net in self._faulty.keys() & subject.loads.keys()
                if (
                    fresh := [flop for flop in subject.loads[net] if flop in flops and flop not in self.apart]
                )
            }
            wrong = sorted(loading)
            if inductive or hopeful:
                wrong = [net for net in wrong if self._seen(self._difference(net))] or self._can_differ(wrong)
            if not wrong:
                break
            added = {
                flop: self.graph.variable() ^ (nets[flop].init or 0) for net in wrong for flop in loading[net]
            }
            self.apart |= added
            self._propagate(added)
        for flop, literal in self.apart.items():
            self.machine.following[literal >> 1] = self._literal(nets[flop].inputs[0]) ^ literal & 1
        return inductive and not self._can_fail()

    def _seen(self, literal: int) -> bool:
        """Whether random values of all variables make it true."""
        self._effort.spend(self._patterns.follow(self.graph))
        return self._patterns.ever(literal)

    def _can_differ(self, nets: Sequence[int]) -> list[int]:
        """Some of these nets that can differ in a cycle, from any state; none only if none can."""
        if not nets:
            return []
        solver, differences = self._with_paths_to(nets), [self._difference(net) for net in nets]
        found = solver.possible(self.graph.any(differences))
        return [
            net for net, differs in zip(nets, differences, strict=True) if found and solver.value(differs)
        ]

    def _can_fail(self) -> bool:
        failure = self._failure_at_once()
        return failure != FALSE and self._with_paths_to(self._subject.watched).possible(failure)

    def _with_paths_to(self, ends: Sequence[int]) -> Solver:
        """A solver that knows that a difference needs a path of differing nets, which shortens proofs greatly."""
        solver, nets = Solver(self.graph, self._effort), self._subject.gates.nets
        last = {net for net in ends if net in self._faulty}
        on_path, stack = dict[int, int](), sorted(last)
        while stack:
            if (net := stack.pop()) not in on_path:
                on_path[net] = solver.fresh()
                if nets[net].kind not in SOURCES:
                    stack += (source for source in nets[net].inputs if source in self._faulty)
        for net, on in on_path.items():
            right, faulty = solver.encode(self._literals[net]), solver.encode(self._faulty[net])
            solver.add([-on, right, faulty])
            solver.add([-on, -right, -faulty])
            if net not in last:
                solver.add(
                    [-on, *(on_path[reader] for reader in self._subject.readers[net] if reader in on_path)]
                )
        if last:
            solver.add(on for net, on in on_path.items() if net in self._struck or net in self.apart)
        self._effort.spend(_PER_GATE * len(on_path))
        return solver

    def reach(self, target: int) -> Run | None:
        return reach(self.machine, target, self._effort)

    def reach_failure(self, *, unlikely: bool = False) -> Run | None:
        """A late alarm suggests a pipeline: time for it to fill, to show a wrong output, and to report it."""
        failure, within = self.failure(), self._subject.system.within
        if self._subject.awaits_alarm and 0 < within <= _LONGEST_PIPELINE:
            with suppress(OutOfEffort):
                if never_by_induction(
                    self.machine, failure, 2 * within + 2, self._effort.part(self._effort.left / 2)
                ):
                    return None
        return reach(self.machine, failure, self._effort, unlikely=unlikely)

    def reach_on_schedule(self, target: int) -> Run | None:
        """A short run in which several clocks follow their periods. None proves nothing."""
        module = self._subject.system.module
        clocks = np.flatnonzero(columns(module, "clock"))
        nodes = [self._literals[bits(self._subject.gates.inputs)[column]] >> 1 for column in clocks]
        ticks = make_workload(module, "random", DEEPEST, 1).first[:, clocks].tolist()
        return short_run(
            self.machine, target, [dict(zip(nodes, row, strict=True)) for row in ticks], self._effort
        )

    def first_cycle(self, run: Run, literal: int) -> int:
        """The first cycle of a run in which the literal is true; else 0."""
        nodes, following = self.machine.cone([literal]), self.machine.following
        state = {node: FALSE for node in nodes if node in following}
        for cycle, high in enumerate(run):
            image = state | {node: int(node in high) for node in self.machine.free(nodes)}
            self.graph.adopt(self.graph, nodes, image)
            if mapped(image, literal):
                return cycle
            state = {node: mapped(image, following[node]) for node in state}
        return 0

    def attempt(self, run: Run) -> Attempt:
        inputs = [self._literals[net] >> 1 for net in bits(self._subject.gates.inputs)]
        stimulus = np.array([[node in high for node in inputs] for high in run], np.uint8)
        return Attempt(stimulus, self.first_cycle(run, self.strikes))
