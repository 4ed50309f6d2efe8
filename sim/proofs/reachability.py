"""Can a literal ever be true? Unrolling finds short runs; property-directed reachability (IC3) decides."""

import heapq
import itertools
from collections.abc import Sequence
from contextlib import suppress

from .effort import Effort, OutOfEffort
from .graph import FALSE, Graph, Image, mapped
from .machine import Machine
from .solver import Solver

Run = list[set[int]]  # for each cycle from the start, the input nodes that are high
Cube = tuple[int, ...]  # a set of states: these latch literals are true

DEEPEST = 64  # cycles that are unrolled
_FAILED_DROPS = 4  # in a row, before a cube is taken as small enough


def reach(machine: Machine, target: int, effort: Effort, *, unlikely: bool = False) -> Run | None:
    """A run in whose last cycle ``target`` is true, or None: a proof that there is none, of any length.

    Where a run is ``unlikely``, a short try at the proof comes first: unrolling a processor takes minutes.
    """
    if target == FALSE:
        return None
    nodes = machine.cone([target])
    latches = sum(node in machine.following for node in nodes)
    if not latches:
        return short_run(machine, target, [{}], effort)
    with suppress(OutOfEffort):
        if unlikely and _Frames(machine, nodes, target, effort.part(effort.left / 20)).search() is None:
            return None
    with suppress(OutOfEffort):
        if run := short_run(machine, target, [{}] * min(DEEPEST, latches + 1), effort.part(effort.left / 3)):
            return run
    return _Frames(machine, nodes, target, effort).search()


def never_by_induction(machine: Machine, target: int, depth: int, effort: Effort) -> bool:
    """Whether no run reaches the target in ``depth`` cycles, and no state does after so many cycles without it.

    That suits a pipeline, which forgets any state that cannot be reached. False proves nothing.
    """
    nodes, graph = machine.cone([target]), Graph()
    solver, targets = Solver(graph, effort), list[int]()
    state = {node: graph.variable() for node in nodes if node in machine.following}
    for _ in range(depth + 1):
        effort.spend(2 * len(nodes))
        graph.adopt(machine.graph, nodes, state)
        targets.append(mapped(state, target))
        state = {node: mapped(state, machine.following[node]) for node in nodes if node in machine.following}
    if solver.possible(*(earlier ^ 1 for earlier in targets[:-1]), targets[-1]):
        return False
    return short_run(machine, target, [{}] * depth, effort) is None


def short_run(machine: Machine, target: int, fixed: Sequence[Image], effort: Effort) -> Run | None:
    """Look through as many cycles as ``fixed`` has entries. Each gives the values of some inputs."""
    nodes, graph = machine.cone([target]), Graph()
    solver, cycles = Solver(graph, effort, quick=len(fixed) > 1), list[Image]()
    state = {node: FALSE for node in nodes if node in machine.following}
    for inputs in fixed:
        effort.spend(2 * len(nodes))
        cycles.append(image := state | inputs)
        graph.adopt(machine.graph, nodes, image)
        if mapped(image, target) != FALSE and solver.possible(mapped(image, target)):
            free = machine.free(nodes)
            return [{node for node in free if solver.value(cycle[node])} for cycle in cycles]
        state = {latch: mapped(image, machine.following[latch]) for latch in state}
    return None


class _Frames:
    """Frame k holds every state that k cycles can reach, and is known by the cubes that it excludes.

    After Een, Mishchenko and Brayton, "Efficient implementation of property directed reachability", 2011.
    """

    def __init__(self, machine: Machine, nodes: list[int], target: int, effort: Effort) -> None:
        self._following, self._effort = machine.following, effort
        self._latches = [node for node in nodes if node in machine.following]
        self._inputs = machine.free(nodes)
        self._solver = Solver(machine.graph, effort, quick=True)
        self._now, self._next = dict[int, int](), dict[int, int]()
        for literal in (2 * latch + sign for latch in self._latches for sign in (0, 1)):
            self._now[literal] = self._solver.encode(literal)
            self._next[literal] = self._solver.encode(mapped(self._following, literal))
        self._bad = self._solver.encode(target)
        # Assuming one turns on the clauses of its frame and later ones.
        self._switches = [self._solver.fresh()]
        self._cubes: list[list[Cube]] = [[]]
        for latch in self._latches:
            self._solver.add([-self._switches[0], -self._now[2 * latch]])

    def search(self) -> Run | None:
        while True:
            while self._solver.solve([self._switches[-1], self._bad]):
                if run := self._block(*self._widened([self._bad])):
                    return run
            self._switches.append(self._solver.fresh())
            self._solver.add([-self._switches[-2], self._switches[-1]])
            self._cubes.append([])
            for frame in range(1, len(self._cubes) - 1):
                for cube in list(self._cubes[frame]):
                    if cube in self._cubes[frame] and self._unreachable(cube, frame + 1) is not None:
                        self._exclude(cube, frame + 1)
                if not self._cubes[frame]:
                    return None  # two frames are equal, so no further state can be reached

    def _widened(self, goals: list[int]) -> tuple[Cube, set[int]]:
        """The solution's inputs, and a cube around its state from all of which they reach the goals."""
        solver = self._solver
        high = {node for node in self._inputs if solver.value(2 * node)}
        state = [2 * latch + (not solver.value(2 * latch)) for latch in self._latches]
        inputs = [solver.encode(2 * node + (node not in high)) for node in self._inputs]
        self._effort.spend(len(state) + len(inputs))
        self._solve_unless(goals, [*inputs, *(self._now[literal] for literal in state)])
        return tuple(literal for literal in state if self._now[literal] in self._core), high

    def _solve_unless(self, excluded: list[int], assumptions: list[int]) -> bool:
        """Solve with one more clause, for this call only: that not all of ``excluded`` hold."""
        switch = self._solver.fresh()
        self._solver.add([-switch, *(-literal for literal in excluded)])
        found = self._solver.solve([switch, *assumptions])
        self._core = set() if found else self._solver.core()
        self._solver.add([-switch])
        return found

    def _unreachable(self, cube: Cube, frame: int) -> Cube | None:
        """A cube around this one that the frame before cannot enter; else None, and the solver has a way in."""
        assumptions = [self._switches[frame - 1], *(self._next[literal] for literal in cube)]
        if self._solve_unless([self._now[literal] for literal in cube], assumptions):
            return None
        needed = tuple(literal for literal in cube if self._next[literal] in self._core)
        if _holds_start(needed):
            needed = tuple(sorted([*needed, next(literal for literal in cube if not literal & 1)]))
        return needed

    def _block(self, cube: Cube, inputs: set[int]) -> Run | None:
        last, order = len(self._cubes) - 1, itertools.count(0, -1)
        queue = [(last, next(order), cube, [inputs])]
        while queue:
            frame, _, cube, run = queue[0]
            if _holds_start(cube):
                return run
            smaller = self._unreachable(cube, frame)
            if smaller is None:
                before, inputs = self._widened([self._next[literal] for literal in cube])
                heapq.heappush(queue, (frame - 1, next(order), before, [inputs, *run]))
                continue
            heapq.heappop(queue)
            smaller = self._generalised(smaller, frame)
            while frame < last and (further := self._unreachable(smaller, frame + 1)) is not None:
                smaller, frame = further, frame + 1
            self._exclude(smaller, frame)
            if frame < last:
                heapq.heappush(queue, (frame + 1, next(order), cube, run))
        return None

    def _generalised(self, cube: Cube, frame: int) -> Cube:
        failures = 0
        for dropped in cube:
            rest = tuple(literal for literal in cube if literal != dropped)
            if len(rest) < len(cube) and not _holds_start(rest):
                smaller = self._unreachable(rest, frame)
                cube, failures = (cube, failures + 1) if smaller is None else (smaller, 0)
            if failures > _FAILED_DROPS:
                break
        return cube

    def _exclude(self, cube: Cube, frame: int) -> None:
        literals = set(cube)
        for cubes in self._cubes[1 : frame + 1]:
            self._effort.spend(0.2 * len(cubes))
            cubes[:] = [other for other in cubes if not literals.issubset(other)]
        self._cubes[frame].append(cube)
        self._solver.add([-self._switches[frame], *(-self._now[literal] for literal in cube)])


def _holds_start(cube: Cube) -> bool:
    return all(literal & 1 for literal in cube)
