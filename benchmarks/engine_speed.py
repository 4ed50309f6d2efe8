"""Trial-cycles a second on picorv32, one core each: `lanes` with faults, and other simulators without."""

import resource
import tempfile
from pathlib import Path

import numpy as np
import peers
from common import SORTER, interleaved, machine

from outvote.netlist import load_design, to_verilog
from outvote.sim.bitplanes import repeat
from outvote.sim.experiment import Experiment, Settings
from outvote.sim.workload import make_workload

CYCLES, TRIALS = 2000, 16384


def main() -> None:
    module = load_design(SORTER, top="sorter")
    workload = make_workload(module, "random", CYCLES, 1)
    experiment = Experiment(module, "simplex", workload, Settings())
    outputs = experiment.reference.outputs(0)
    engine = experiment.engine(experiment.watches(), [], outputs, TRIALS)
    events = experiment.space.events(
        np.arange(TRIALS), experiment.space.numbered(np.arange(TRIALS), CYCLES), CYCLES
    )
    state = repeat(experiment.initial, TRIALS)

    with tempfile.TemporaryDirectory() as name:
        gates = Path(name, "gates.v")
        gates.write_text(to_verilog(module))
        on_gates = peers.verilator([gates], Path(name, "gates"))
        printed = outputs[outputs[:, 32] == 1, :32].astype(np.int64) @ (1 << np.arange(32))
        if on_gates(CYCLES) != printed.sum():
            raise SystemExit("Verilator and lanes print different numbers.")
        seconds = interleaved(
            {
                "lanes, stuck-at faults": lambda: engine.simulate(
                    workload.first, outputs, events, state, TRIALS
                ),
                "Verilator, gates": lambda: on_gates(300_000),
            }
        )
    rates = dict(zip(seconds, np.array([TRIALS * CYCLES, 300_000]) / list(seconds.values()), strict=True))
    print(f"{module!r} on {machine()}")
    for name, rate in rates.items():
        print(f"{name:26} {rate / 1e6:8.3f} million trial-cycles/s {rate / rates['Verilator, gates']:8.1f}x")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
