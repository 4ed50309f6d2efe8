"""Spend a budget of flip-flops on those whose upsets most often reach an output."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...netlist import InputError, Netlist
from ...netlist.transform.crossings import Crossing
from ..campaign.chunks import Progress, chunk_size
from ..campaign.experiment import Experiment
from ..campaign.settings import Settings
from ..engines.random_streams import Stream, generator
from ..faults.space import Faults
from ..records.stored_form import to_json
from ..single_faults.trials import Outcome, SingleFaults
from ..workload.stimulus import Workload
from .selection import Selection

_STRIKES = 64  # for each flip-flop, in different cycles


def flops_in(budget: int | str, total: int) -> int:
    """A count, or a percentage of the total."""
    match = re.fullmatch(r"(\d+)|(\d+\.?\d*|\.\d+) *%", str(budget).strip())
    if match is None or (match[2] and float(match[2]) > 100):
        raise InputError(
            f"Cannot read --budget {budget}. Give a number of flip-flops, or a share such as 25%."
        )
    if not total:
        raise InputError("The design has no flip-flops to spend --budget on. Leave it out, or use --only.")
    count = int(match[1]) if match[1] else int(float(match[2]) * total / 100)
    if count < 1:
        raise InputError(f"--budget {budget} is less than one of the design's {total} flip-flops. Raise it.")
    return min(count, total)


def spend(
    count: int,
    module: Netlist,
    selection: Selection,
    crossings: Sequence[Crossing],
    campaign: Callable[[list[str]], tuple[list[int], dict[str, Any]]],
) -> tuple[Selection, dict[str, Any]]:
    """The selection with flip-flops added up to ``count``, and the ranking that chose them."""
    flops = module.flops
    counted, described = campaign([module.nets[flop].name for flop in flops])
    failures = dict(zip(flops, counted, strict=True))
    if not any(counted):
        raise InputError(
            f"No upset in {module.name} reached an output, so there is nothing to rank for --budget. "
            "Give a workload that uses the design, with --stimulus or more --cycles."
        )
    together = {stage: crossing.stages for crossing in crossings for stage in crossing.stages}
    chosen, ranked = (
        set(selection.chosen.intersection(flops)),
        sorted(flops, key=lambda flop: -failures[flop]),
    )
    if len(chosen) > count:
        raise InputError(
            f"--only names {len(chosen)} flip-flops, more than the --budget of {count}. Raise it."
        )
    for flop in ranked:
        if flop not in selection.excluded and len(more := chosen.union(together.get(flop, [flop]))) <= count:
            chosen = more
    ranking = [
        {"name": module.nets[n].name, "failures": failures[n], "protected": n in chosen} for n in ranked
    ]
    totals = {"failures": sum(counted), "failures_in_protected": sum(failures[flop] for flop in chosen)}
    return replace(selection, chosen=selection.chosen | chosen), {
        "flip_flops": count,
        **described,
        **totals,
        "ranking": ranking,
    }


def upset_campaign(
    flat: Netlist, workload: Workload, seed: int, progress: Progress | None, names: list[str]
) -> tuple[list[int], dict[str, Any]]:
    """How many upsets of each named flip-flop give a wrong output in the design as it is."""
    experiment = Experiment(flat, "simplex", workload, Settings("seu", seed=seed))
    campaign = SingleFaults(experiment, None, None)
    campaign.past_failure = False
    numbers = {site.name: number for number, site in enumerate(experiment.space.sites)}
    sites = np.array([numbers[name] for name in names if name in numbers], np.int64)
    strikes = min(_STRIKES, workload.cycles)
    # One in each stretch of the workload, so that no phase of it is missed.
    edges = np.arange(strikes + 1) * workload.cycles // strikes
    cycles = generator(seed, Stream.SAMPLE).integers(edges[:-1], edges[1:], (len(sites), strikes))
    faults, size = Faults(np.repeat(sites, strikes), cycles.ravel()), chunk_size(experiment.work_per_trial)

    silent, starts = [], range(0, len(faults.site), size)
    for done, start in enumerate(starts):
        if progress:
            progress("ranking flip-flops", done, len(starts))
        rows = campaign.try_faults(Faults(*(column[start : start + size] for column in faults)))
        silent.append(rows.outcome == Outcome.SILENT)
    counts = np.concatenate(silent).reshape(-1, strikes).sum(axis=1)
    failures = dict(zip(sites.tolist(), counts.tolist(), strict=True))
    described = {"upsets_each": strikes, "seed": seed, "workload": to_json(workload.describe())}
    return [failures.get(numbers.get(name, -1), 0) for name in names], described
