"""Of what never changed in the simulation: what never will, and what may.

A flip-flop that may yet change, or that a rare condition may yet load, can put the design into a mode that no trial has
seen, as an arming flag does.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...netlist import Netlist
from ...netlist.core import bits
from ..engines.bitplanes import Indices
from ..faults.kinds import register_name
from ..proofs.effort import SECOND, Effort, OutOfEffort
from ..proofs.graph import TRUE, Graph
from ..proofs.machine import Machine, Patterns
from ..proofs.reachability import reach
from ..proofs.solver import Solver
from ..workload.service import Service
from .activity import Activity
from .toggles import waiting_flops

_PROOF_SECONDS = 0.6  # nominal
_MOST_ASKED = 500


class Stillness(NamedTuple):
    restless: frozenset[str]  # flip-flops that may change as they were not seen to
    never_toggling: np.ndarray  # by net of the module
    waiting: frozenset[str]  # flip-flops whose next value hangs on a net that has not toggled, but may


def downstream(gates: Netlist, roots: Iterable[int]) -> np.ndarray:
    """For each net, whether the roots can affect it, in any number of cycles."""
    readers: list[list[int]] = [[] for _ in gates.nets]
    for index, net in enumerate(gates.nets):
        for source in net.inputs:
            readers[source].append(index)
    reached, stack = np.zeros(len(readers), bool), list(roots)
    while stack:
        if not reached[net := stack.pop()]:
            reached[net] = True
            stack += readers[net]
    return reached


def input_literals(graph: Graph, service: Service) -> list[int]:
    return [graph.variable() if level is None else level for level in service.steady_levels()]


def find_stillness(service: Service, activity: Activity) -> Stillness:
    gates, flops = activity.gates, np.array(activity.gates.flops, np.int64)
    unrepeating = np.array(bits(gates.inputs), np.int64)[service.unrepeating_columns()]
    periodic = ~downstream(
        gates, [*flops[activity.halfway != activity.final].tolist(), *unrepeating.tolist()]
    )
    still = (activity.first_toggle == 0) & ~periodic[flops]
    held = _held_for_good(service, activity, flops[still].tolist())
    # What changed in one stretch alone, or has stopped, shows that the design has not found its routine.
    passing_through = activity.fallen_still | (activity.first_toggle == activity.last_toggle)
    restless = passing_through & ~periodic[flops] & ~np.isin(flops, list(held))

    machine = Machine()
    literals = machine.add_netlist(gates, input_literals(machine.graph, service), held)
    foreseen = periodic | (np.array(literals) <= TRUE)
    quiet = np.array([net.site for net in gates.nets]) & ~activity.toggled & ~foreseen
    if rare := _rare_conditions(
        machine.graph, {net: literals[net] for net in np.flatnonzero(quiet).tolist()}
    ):
        restless |= downstream(gates, rare)[flops] & _on_loops(gates)
    return Stillness(
        restless=frozenset(gates.nets[flop].name for flop in flops[restless].tolist()),
        never_toggling=foreseen & ~activity.toggled,
        waiting=waiting_flops(gates, activity.toggled | foreseen),
    )


def _rare_conditions(graph: Graph, quiet: dict[int, int]) -> list[int]:
    """Of nets that never toggled, with their literals, those that hardly do in random states either, but can.

    The others are still because of what the state is, as a syndrome is; only a rare event could change that.
    """
    patterns, solver = Patterns(), Solver(graph, Effort(_PROOF_SECONDS * SECOND), quick=True)
    patterns.follow(graph)
    unseen = {net: literal ^ patterns.ever(literal) for net, literal in quiet.items()}
    rare = [net for net, literal in unseen.items() if not patterns.ever(literal)]
    with suppress(OutOfEffort):
        if len(rare) <= _MOST_ASKED:
            return [net for net in rare if solver.possible(unseen[net])]
    return rare


def loop_numbers(gates: Netlist) -> Indices:
    """For each net, a number that it shares with just those that are on a loop with it."""
    from scipy.sparse import csr_array  # slow to import
    from scipy.sparse.csgraph import connected_components

    edges = np.array([(source, index) for index, net in enumerate(gates.nets) for source in net.inputs])
    links = csr_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(len(gates.nets),) * 2)
    return connected_components(links, connection="strong")[1]


def _on_loops(gates: Netlist) -> np.ndarray:
    """For each flip-flop, whether its next value depends on itself. Only such a one can hold a mode."""
    loops, flops = loop_numbers(gates), gates.flops
    return loops[flops] == loops[[gates.nets[flop].inputs[0] for flop in flops]]


def _held_for_good(service: Service, activity: Activity, still: list[int]) -> dict[int, int]:
    """Those that are proved to keep their value, with that value."""
    if not 0 < len(still) <= _MOST_ASKED:
        return {}
    gates, value = (
        activity.gates.copy(),
        dict(zip(activity.gates.flops, activity.final.tolist(), strict=True)),
    )
    for flop, level in value.items():
        gates.nets[flop] = gates.nets[flop]._replace(init=level)
    machine = Machine()
    literals = machine.add_netlist(gates, input_literals(machine.graph, service))
    registers: dict[str, list[int]] = {}
    for flop in still:
        registers.setdefault(register_name(gates.nets[flop].name), []).append(flop)

    effort, held = Effort(_PROOF_SECONDS * SECOND), dict[int, int]()
    for number, register in enumerate(registers.values()):
        changes = machine.graph.any(literals[flop] ^ value[flop] for flop in register)
        with suppress(OutOfEffort):
            if reach(machine, changes, effort.part(effort.left / (len(registers) - number))) is None:
                held |= {flop: value[flop] for flop in register}
    return held
