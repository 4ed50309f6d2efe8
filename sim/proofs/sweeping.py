"""SAT sweeping: copy a graph from the inputs up, and make one node of any two that compute the same."""

import numpy as np

from .effort import Effort
from .graph import FALSE, Graph, Image
from .machine import Simulator, near, split, varied_words
from .solver import Solver

_CONFLICTS = 500  # a pair that takes more stays apart
_CALLS_PER_SOLVER = 300  # a solver that has seen the whole graph is slow to find solutions


def sweep(source: Graph, effort: Effort) -> tuple[Graph, Image]:
    random, simulator = np.random.default_rng(0), Simulator(source, effort)
    values = simulator.evaluate(varied_words(random, len(simulator.variables), 4))[::2]
    inverted = values[:, :1] & np.uint64(1)  # so that a node and its inverse fall in one class
    leaders = split(np.zeros(len(source), np.int64), values ^ -inverted)
    graph, image = Graph(), {0: FALSE}
    variables = simulator.variables.tolist()
    graph.adopt(source, variables, image)
    solver, calls = Solver(graph, effort, quick=True), 0
    replaced: Image = {}
    for node in range(1, len(source)):
        if not source.left[node]:
            continue
        graph.adopt(source, (node,), image)
        own = image[node] = replaced.get(image[node], image[node])
        while (leader := int(leaders[node])) != node:
            other = image[leader] ^ int(inverted[node, 0] ^ inverted[leader, 0])
            if other == own:
                break
            if (calls := calls + 1) % _CALLS_PER_SOLVER == 0:
                solver = Solver(graph, effort, quick=True)
            a, b = solver.encode(own), solver.encode(other)
            apart = solver.attempt([a, -b], _CONFLICTS)
            apart = solver.attempt([-a, b], _CONFLICTS) if apart is False else apart
            if not apart:
                if apart is False:
                    image[node], replaced[own], replaced[own ^ 1] = other, other, other ^ 1
                break
            patterns = near(random, [solver.value(image[variable]) for variable in variables], 2)
            leaders = split(leaders, simulator.evaluate(patterns)[::2] ^ -inverted)
    effort.spend(3 * len(source))
    return graph, image
