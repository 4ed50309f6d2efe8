"""What `engine_speed.py` times of outvote itself. As a program, this does the same for release 114ee04, on request."""

import shutil
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from common import SORTER

from outvote.netlist import Netlist, load_design
from outvote.sim import inject

CYCLES = 2000
EVERY_STUCK_AT, SCATTERED, WITH_CSV = (
    "lanes, every stuck-at",
    "lanes, 8,192 random stuck-ats",
    "every upset, CSV",
)
Task = tuple[Callable[[], object], int]  # and its trial-cycles


def _internal(name: str, home: str, home_in_release: str) -> Any:
    return getattr(import_module(f"outvote.sim.{home_in_release if __name__ == '__main__' else home}"), name)


Experiment = _internal("Experiment", "campaign.experiment", "experiment")
Settings = _internal("Settings", "campaign.settings", "experiment")
make_workload = _internal("make_workload", "workload.stimulus", "workload")
repeat = _internal("repeat", "engines.bitplanes", "bitplanes")


def simplex(module: Netlist, cycles: int = CYCLES, **settings: str) -> Any:
    return Experiment(module, "simplex", make_workload(module, "random", cycles, 1), Settings(**settings))


def engine_alone(experiment: Any, trials: int | None = None, *, scattered: bool = False) -> Task:
    """Every trial has a fault and runs the whole workload, with no campaign shortcuts."""
    space, outputs, workload = experiment.space, experiment.reference.outputs(0), experiment.workload
    engine = experiment.engine(experiment.watches(), [], outputs, np.inf)
    count = space.count(workload.cycles)
    trials = trials or int(count)
    numbers = (
        np.random.default_rng(1).integers(count, size=trials)
        if scattered
        else np.arange(trials) * count // trials
    )
    events = space.events(np.arange(trials), space.numbered(numbers, workload.cycles), workload.cycles)
    state = repeat(experiment.initial, trials)
    return partial(engine.simulate, workload.first, outputs, events, state, trials), trials * workload.cycles


def every_upset(module: Netlist, folder: Path | None, table: str = "csv") -> Task:
    """Its work is what another simulator would have to do: run each upset from its cycle to the end."""

    def run() -> None:
        inject(module, faults="seu", cycles=CYCLES, jobs=1, out=folder, table=table)
        if folder:
            shutil.rmtree(folder)

    return run, len(module.flops) * CYCLES * (CYCLES + 1) // 2


def compared_tasks(module: Netlist, folder: Path) -> dict[str, Task]:
    """Those that are timed for the release too."""
    return {
        EVERY_STUCK_AT: engine_alone(simplex(module)),
        SCATTERED: engine_alone(simplex(module), 8192, scattered=True),
        WITH_CSV: every_upset(module, folder / "csv"),
    }


if __name__ == "__main__":
    tasks = compared_tasks(load_design(SORTER, top="sorter"), Path.cwd())
    print(*(work for _, work in tasks.values()), flush=True)
    for label in sys.stdin:
        tasks[label.strip()][0]()
        print("done", flush=True)
