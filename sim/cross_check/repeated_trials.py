"""Repeat some trials of a campaign in another engine, and check the gates against the source."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...netlist import Netlist
from ..campaign.chunks import Runner
from ..campaign.experiment import CheckFailed, Experiment
from ..campaign.ports.port_copies import for_every_copy
from ..campaign.settings import Settings
from ..engines.bitplanes import Indices
from ..engines.interface import NEVER
from ..engines.simulators import cocotb_simulator, find_simulator, has_cocotb
from ..faults.space import Faults
from ..lifetimes.conditions import Conditions
from ..records.common import CampaignRecord, CrossCheck
from ..records.lifetimes import RunRecord, Trials
from ..records.stored_form import Json
from ..single_faults.trials import OUTCOMES, Outcome, Rows, SingleFaults
from ..source_check import check_source
from ..workload.reference import Reference

Record = TypeVar("Record", bound=CampaignRecord)

_LISTED = 20  # disagreements
_FEWEST_CANDIDATES = 4096  # lifetimes among which to look for failures


class _Repeat(NamedTuple):
    """``again`` gives the ``findings`` of the same trials under other settings."""

    scheme: str
    trials: Indices
    failures: int
    findings: list[Json]
    again: Callable[[Settings], list[Json]]


class ChosenRows:
    """Keeps so many rows of a fault table as it goes by: failures first, and spread over the whole table."""

    def __init__(self, count: int | None) -> None:
        self._count, self._seen = count, 0
        self._kept = np.zeros((1 + len(Rows._fields), 0), np.int64)

    def add(self, rows: Rows) -> None:
        if self._count:
            trials = np.arange(self._seen, self._seen + len(rows.site))
            self._seen += len(trials)
            self._kept = np.hstack([self._kept, np.array([trials, *rows])])
            trials, rows = self.chosen()
            scattered = trials.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)  # by the golden ratio
            order = np.lexsort((scattered, rows.outcome > Outcome.STOPPED))
            self._kept = self._kept[:, np.sort(order[: self._count])]

    def chosen(self) -> tuple[Indices, Rows]:
        return self._kept[0], Rows(*self._kept[1:])


def with_cross_check(result: Record, check: CrossCheck) -> Record:
    return replace(result, cross_check=check, notes=[cross_check_sentence(check), *result.notes])


def check_table(design: object, read: Netlist, experiment: Experiment, kept: ChosenRows) -> CrossCheck:
    trials, rows = kept.chosen()

    def again(settings: Settings) -> list[Json]:
        other = _under(experiment, settings)
        used, site = np.unique(rows.site, return_inverse=True)
        other.space.use([experiment.space.sites[number] for number in used])  # few saboteurs compile quickly
        return _row_findings(SingleFaults(other, None, None).try_faults(Faults(site, rows.cycle)))

    failures = int((rows.outcome <= Outcome.STOPPED).sum())
    repeat = _Repeat(experiment.system.name, trials, failures, _row_findings(rows), again)
    return _compare(design, read, experiment, [repeat], passes=1)


def check_lifetimes(
    result: RunRecord, design: object, read: Netlist, experiments: Sequence[Experiment]
) -> CrossCheck:
    """Each system repeats its quickest deaths."""
    from ..lifetimes.campaign import trial_numbers  # `inject` starts sooner without it

    conditions, repeats = Conditions.of(result), []
    for experiment, system in zip(experiments, result.systems, strict=True):
        count, tried = experiment.settings.cross_check or 0, system.tried
        first = trial_numbers(tried)[: max(_FEWEST_CANDIDATES, 4 * count)]
        trials = np.union1d(first, system.tried.failing_trials).astype(np.int64)
        fates = _fates(experiment, conditions, tried, trials, experiment.settings)
        order = np.argsort([fate["fatal_step"] or np.inf for fate in fates], kind="stable")[:count]
        findings = [fates[row] for row in order]
        failures = sum(fate["fatal_step"] is not None for fate in findings)
        again = partial(_fates, experiment, conditions, tried, trials[order])
        repeats.append(_Repeat(experiment.system.name, trials[order], failures, findings, again))
    return _compare(design, read, experiments[0], repeats, passes=2)


def _fates(
    experiment: Experiment, conditions: Conditions, tried: Trials, trials: Indices, settings: Settings
) -> list[Json]:
    from ..lifetimes.campaign import follow_again

    fates = follow_again(_under(experiment, settings), conditions, tried, trials)
    pairs = zip(fates.step.tolist(), fates.unsafe.tolist(), strict=True)
    return [{"fatal_step": step or None, "unsafe": unsafe} for step, unsafe in pairs]


def _row_findings(rows: Rows) -> list[Json]:
    names = "first_error", "recovered", "detected"
    return [
        {"outcome": OUTCOMES[rows.outcome[row]], "glitches": int(rows.glitches[row])}
        | {name: _cycle(getattr(rows, name)[row]) for name in ("alarm", "alarm_cycle", "alarm_delay")}
        | {f"{name}_cycle": _cycle(getattr(rows, name)[row]) for name in names}
        for row in range(len(rows.site))
    ]


def _cycle(cycle: int) -> int | None:
    return None if cycle == NEVER else int(cycle)


def _under(experiment: Experiment, settings: Settings) -> Experiment:
    other = copy.copy(experiment)
    other.settings, other.space = settings, copy.copy(experiment.space)
    return other


def _second_opinion(settings: Settings) -> Settings:
    """cocotb shares the least with ``lanes``; but it is used unasked only where it needs no C++ compiled."""
    settings = replace(settings, runner=Runner())
    if settings.engine != "lanes":
        return replace(settings, engine="lanes")
    if settings.simulator or (has_cocotb() and find_simulator("icarus")):
        return replace(settings, engine="cocotb", simulator=cocotb_simulator(settings.simulator).name)
    return replace(settings, engine="amaranth")


def _reference_as_read(read: Netlist, experiment: Experiment) -> Reference:
    """With all its ports, and status ports as they are."""
    workload, joined, copies = experiment.workload, experiment.system.module, experiment.settings.copies
    first, later = (for_every_copy(read, joined, copies, rows) for rows in (workload.first, workload.later))
    return Reference(read, replace(workload, first=first, later=later))


def _compare(
    design: object, read: Netlist, experiment: Experiment, repeats: Sequence[_Repeat], passes: int
) -> CrossCheck:
    own, other = experiment.settings, _second_opinion(experiment.settings)
    reference = _reference_as_read(read, experiment)
    disagreements: list[dict[str, Any]] = []
    for scheme, trials, _, findings, again in repeats:
        try:
            disagreements += [
                {"scheme": scheme, "trial": trial, own.engine: first, other.engine: second}
                for trial, first, second in zip(trials.tolist(), findings, again(other), strict=True)
                if first != second
            ]
        except CheckFailed as error:  # it disagrees even without a fault
            disagreements.append({"scheme": scheme, "trial": None, "message": str(error)})
    stimulus, outputs = (
        np.vstack([*map(of, range(passes))]) for of in (reference.stimulus, reference.outputs)
    )
    source = check_source(design, read, stimulus, outputs, own.simulator)
    return CrossCheck(
        agrees=not disagreements and source["verdict"] != "differs",
        engine=other.engine,
        simulator=other.simulator if other.engine == "cocotb" else None,
        trials=sum(len(repeat.trials) for repeat in repeats),
        failures=sum(repeat.failures for repeat in repeats),
        disagreeing=len(disagreements),
        disagreements=disagreements[:_LISTED],
        source=source,
    )


def cross_check_sentence(check: CrossCheck) -> str:
    engine, source = check.engine + f" ({check.simulator})" * bool(check.simulator), check.source
    trials = f"{engine} agrees on {check.trials:,} trials ({check.failures:,} failing)."
    if check.disagreements:
        first = check.disagreements[0]
        trials = first.get("message") or (
            f"{engine} disagrees on {check.disagreeing:,} of {check.trials:,} trials, "
            f"such as trial {first['trial']} of {first['scheme']}."
        )
    if source["verdict"] == "unchecked":
        gates = f"The gates were NOT checked against the source: {source['reason']}."
    elif source["verdict"] == "agrees":
        unknown = f", but for {source['unknown_bits']:,} bits that it leaves unknown" * bool(
            source["unknown_bits"]
        )
        gates = f"The fault-free gates match the source in {source['simulator']}{unknown}."
    else:
        gates = "In cycle {cycle}, {output} is {source} in the source but {gates} in the fault-free gates.".format(
            **source["first_difference"]
        )
    return f"{'Cross-check' if check.agrees else 'CROSS-CHECK FAILED, so trust no figure here'}: {trials} {gates}"
