"""How reliable is it, really?"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..analysis import ModelError
from ..analysis.units import parse_rate, parse_time
from ..netlist import InputError
from .chunks import Progress
from .designs import as_netlist
from .evidence import gather
from .experiment import Experiment, Settings, check_at_least, provenance
from .lifetimes import Lifetimes
from .reconcile import reconcile
from .results import RunResult
from .run_folder import FORMAT, save_inputs, save_result
from .schemes import parse_scheme
from .workload import make_workload

_EXPOSURES = 1e-100, 1e6  # rate times mission; beyond these the sums leave the range of a float


def run(
    design: object,
    *,
    scheme: str | Sequence[str] = "tmr",
    faults: str = "stuck-at",
    rate: float | str = "1e-4/h",
    mission: float | str = "1000h",
    perfect_voter: bool = False,
    trials: int | None = None,
    stimulus: str | os.PathLike[str] = "random",
    cycles: int | None = None,
    seed: int = 1,
    confidence: float = 0.95,
    engine: str = "lanes",
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Measure the unreliability and MTTF of a design under one or more schemes, beside their formulas.

    ``design`` is a `Netlist`, anything that `load_design` takes, or ``"example:NAME"``. The other arguments are
    the options of ``outvote run``. Nothing is written unless ``out`` names a folder. ``progress`` is called
    with a label, the chunks done and their total. Raises `InputError` for anything that cannot be used.
    """
    settings = Settings(faults, perfect_voter, seed, confidence, engine, jobs, progress)
    per_hour, hours = rate_and_mission(rate, mission)
    check_at_least("--trials", trials, 1)
    names = [scheme] if isinstance(scheme, str) else list(dict.fromkeys(scheme))
    if not [parse_scheme(name) for name in names]:
        raise InputError("No scheme was given. Name at least one.")
    if len(names) > 1 and "simplex" not in names:
        names.append("simplex")
    module = as_netlist(design)
    workload = make_workload(module, stimulus, cycles, seed)
    experiments = [Experiment(module, name, workload, settings) for name in names]
    if out is not None:
        save_inputs(Path(out), module, workload)

    result = {"format": FORMAT, "command": "run", **provenance(module, workload, settings)}
    result |= {"rate_per_hour": per_hour, "mission_hours": hours, "trials": trials}
    result["notes"] = module.notes + workload.notes + experiments[0].reference.notes(repeated=True)
    result["systems"] = [_measure(experiment, per_hour, hours, trials) for experiment in experiments]
    if out is not None:
        save_result(Path(out), result)
    return RunResult(result)


def rate_and_mission(rate: float | str, mission: float | str) -> tuple[float, float]:
    try:
        per_hour, hours = parse_rate(rate), parse_time(mission, "mission")
    except ModelError as error:
        raise InputError(str(error)) from None
    if not _EXPOSURES[0] <= per_hour * hours <= _EXPOSURES[1]:
        raise InputError(
            f"A rate of {rate} over a mission of {mission} means {per_hour * hours:g} faults a module. "
            f"Give a --rate and a --mission whose product is from {_EXPOSURES[0]:g} to {_EXPOSURES[1]:g}."
        )
    return per_hour, hours


def _measure(experiment: Experiment, rate: float, mission: float, trials: int | None) -> dict[str, Any]:
    lifetimes, textbook = Lifetimes(experiment), experiment.system.scheme.textbook
    plan = lifetimes.plan(experiment.space.total_rate * rate * mission, trials)
    enumerated = lifetimes.enumerate(plan.enumerated_faults)
    sampled = lifetimes.sample(plan.trials, plan.most_faults)
    evidence = gather(experiment, enumerated, sampled, plan.trials)
    return {
        "scheme": experiment.system.name,
        "model": textbook.model,
        **reconcile(evidence, textbook, rate, mission, experiment.settings.confidence),
        **experiment.cost(),
        "plan": plan._asdict(),
        "failing_trials": [trial for _, trial in sampled.examples],
        "evidence": evidence.to_json(),
    }
