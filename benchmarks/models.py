"""Time the general solvers on large models, with Storm beside ours, and the start-up of `outvote model`."""

import itertools
import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import stormpy
from common import interleaved, machine

from outvote.analysis import Diagram, MarkovChain, to_prism

SIDE, STORM_SECONDS = 100, 30
STORM_SOLVERS = ("default", "eigen", "elimination")


def pool(failing: float, mending: float) -> MarkovChain:
    """99 units and one crew. The pool is down while it has lost over 95."""
    moves = [(lost, lost + 1, failing * (SIDE - 1 - lost)) for lost in range(SIDE - 1)]
    return MarkovChain(moves + [(b, a, mending) for a, b, _ in moves], failed=range(96, SIDE))


FAST, SLOW = pool(2e-3, 1), pool(2e-9, 1e-7)


def stiff_chain() -> MarkovChain:
    """Both pools as one chain. Being independent, they give a check on its answers."""
    moves = [((a, other), (b, other), rate) for a, b, rate in FAST.transitions for other in SLOW.states]
    moves += [((other, a), (other, b), rate) for a, b, rate in SLOW.transitions for other in FAST.states]
    states = itertools.product(FAST.states, SLOW.states)
    return MarkovChain(moves, failed=[(a, b) for a, b in states if a in FAST.failed or b in SLOW.failed])


def storm_model(chain: MarkovChain) -> tuple[object, object]:
    """Reading and building are not timed."""
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.prism")
        path.write_text(to_prism(chain))
        program = stormpy.parse_prism_program(path, prism_compatibility=True)
    return program, stormpy.build_model(program)


def storm(program: object, model: object, formula: str, solver: str) -> str:
    """One run, in a process that can be stopped."""
    ours, theirs = multiprocessing.Pipe()

    def answer() -> None:
        environment = stormpy.environments.default(model)
        if solver != "default":
            kind = getattr(stormpy.environments.EquationSolverType, solver.upper())
            environment.solver().set_linear_equation_solver_type(kind)
        question, start = stormpy.parse_property(formula, program), time.perf_counter()
        value = stormpy.model_checking(model, question, environment=environment)[model.initial_states[0]]
        theirs.send(f"{float(value):.12g} in {time.perf_counter() - start:.2f} s")

    process = multiprocessing.get_context("fork").Process(target=answer)
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(STORM_SECONDS) else f"no answer in {STORM_SECONDS} s"
    except EOFError:
        return "stopped with an error"
    finally:
        process.kill()
        process.join()


def time_chain() -> None:
    chain = stiff_chain()
    questions = {
        'R{"time"}=? [F "failed"]': (chain.mttf, STORM_SOLVERS),
        'S=? ["failed"]': (chain.unavailability, STORM_SOLVERS),
        'P=? [F<=1e10 "failed"]': (lambda: chain.unreliability(1e10), STORM_SOLVERS[:1]),
    }
    print(f"\nA chain of {len(chain.states)} states, with rates from 2e-9 to 1")
    down, failed = (
        FAST.unavailability() + SLOW.unavailability(),
        FAST.unreliability(1e10) + SLOW.unreliability(1e10),
    )
    print(f"From its two halves alone: unavailability {down:.12g}, unreliability {failed:.12g}")
    seconds = interleaved({formula: solve for formula, (solve, _) in questions.items()})
    program, model = storm_model(chain)
    for formula, (solve, solvers) in questions.items():
        print(f"{formula}\n  {'outvote':19}{solve():.12g} in {seconds[formula]:.2f} s", flush=True)
        for solver in solvers:
            print(f"  Storm, {solver:12}{storm(program, model, formula, solver)}", flush=True)


def mesh() -> Diagram:
    """A grid of 4 by 29 nodes, with 199 two-way links and one block at its exit."""
    links = [((x, y), (x + 1, y)) for x in range(28) for y in range(4)]
    links += [((x, y), (x, y + 1)) for x in range(29) for y in range(3)]
    edges = [(str(a), f"link{n}", str(b)) for n, link in enumerate(links) for a, b in (link, link[::-1])]
    return Diagram.from_edges([*edges, ("(28, 3)", "exit", "out")], source="(0, 0)", sink="out")


def time_diagrams() -> None:
    def solve(diagram: Diagram) -> None:
        diagram.unreliability(q=1e-6), diagram.importance(q=1e-6), diagram.polynomial()

    builders = {"mesh": mesh, "101 of 200": lambda: Diagram.k_of_n(101, *map(str, range(200)))}
    print("\nDiagrams: building, unreliability, every block's importance and the polynomial")
    for name, seconds in interleaved(
        {name: lambda make=make: solve(make()) for name, make in builders.items()}
    ).items():
        print(f"  {name}, {len(builders[name]().blocks)} blocks: {seconds:.2f} s")


def time_command() -> None:
    words = [sys.executable, "-m", "outvote", "model", "tmr", "r=0.9"]
    seconds = interleaved({"tmr": lambda: subprocess.run(words, check=True, capture_output=True)}, repeats=5)
    print(f"\noutvote model tmr r=0.9: {seconds['tmr']:.2f} s")


if __name__ == "__main__":
    print(machine())
    time_command()
    time_diagrams()
    time_chain()
