"""What still kills it?"""

import os
from contextlib import ExitStack
from pathlib import Path

from .chunks import Progress
from .designs import as_netlist
from .experiment import Experiment, Settings, provenance
from .fault_table import CsvWriter, Summary
from .parameters import Handling
from .results import InjectResult
from .run_folder import FORMAT, replacing, save_inputs, save_result
from .schemes import parse_scheme
from .single_faults import SingleFaults
from .workload import make_workload

TABLE = "faults.csv"


def inject(
    design: object,
    *,
    scheme: str = "simplex",
    faults: str = "stuck-at",
    at: int | None = None,
    sample: int | None = None,
    perfect_voter: bool = False,
    stimulus: str | os.PathLike[str] = "random",
    cycles: int | None = None,
    seed: int = 1,
    confidence: float = 0.95,
    engine: str = "lanes",
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> InjectResult:
    """Try single faults: every permanent one from cycle 0, or every transient in every cycle.

    The arguments are as for `run`, and as the options of ``outvote inject``. With ``out``, that folder gets
    ``faults.csv``, a row for each fault.
    """
    settings = Settings(faults, perfect_voter, seed, confidence, engine, jobs, progress)
    parse_scheme(scheme)
    module = as_netlist(design)
    workload = make_workload(module, stimulus, cycles, seed)
    experiment = Experiment(module, scheme, workload, settings)
    campaign, summary = SingleFaults.of_table(experiment, at, sample), Summary(experiment.space.sites)
    handling = Handling(experiment.space, workload.cycles, confidence)
    with ExitStack() as stack:
        table = None
        if out is not None:
            save_inputs(Path(out), module, workload)
            table = CsvWriter(
                stack.enter_context(replacing(Path(out, TABLE))), experiment.space.sites, workload.cycles
            )
        for rows in campaign.rows():
            summary.add(rows)
            handling.add(rows)
            if table:
                table.write(rows)

    result = {"format": FORMAT, "command": "inject", **provenance(module, workload, settings)}
    result |= {"scheme": scheme, "at": at, "sample": sample, **experiment.cost()}
    result["notes"] = module.notes + workload.notes + experiment.reference.notes(repeated=False)
    result |= summary.to_json(campaign.population, confidence) | {"parameters": handling.to_json()}
    if out is not None:
        save_result(Path(out), result)
    return InjectResult(result)
