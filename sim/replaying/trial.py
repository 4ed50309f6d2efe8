"""Why did that fault get through? One trial of a stored campaign again, as a waveform and a story."""

import os
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...netlist import InputError
from ...netlist.core import ONE, Netlist, bits
from ...netlist.transform.synchronous import synchronous
from ...netlist.write.names import is_anonymous
from ..campaign.experiment import CheckFailed, Experiment
from ..campaign.run_folder import RESULT, open_result
from ..campaign.settings import one_or_several
from ..engines.interface import NEVER, Action
from ..engines.lanes.engine import Tracer
from ..lifetimes.campaign import follow_again, trial_numbers
from ..lifetimes.conditions import Conditions
from ..lifetimes.rig import Stretch
from ..records.campaigns import Campaign, campaign_of, subject_named
from ..records.lifetimes import RunRecord, SystemRecord, Trials
from ..records.single_faults import InjectRecord
from ..records.stored_form import Json
from ..single_faults.trials import OUTCOMES, Outcome, SingleFaults
from ..storage.in_use import keeping_locks, lock_for_reading
from ..system.assembly import replica_region
from ..workload.clock_schedule import USUAL_NANOSECONDS, named_periods
from ..workload.reference import initial_state
from .passes import Passes
from .stored_campaign import stored_aim, stored_experiment
from .stored_trial import StoredTrial
from .story import Story
from .waveform import gather_words, port_bits, writing_waveform

_MOST_SAMPLES = 200_000_000  # nets times cycles in a waveform; of a longer lifetime, it shows the end
_MOST_CYCLES = 200_000


@dataclass(frozen=True)
class ReplayResult:
    """What `replay` found. ``data`` is the content of its ``result.json``."""

    data: dict[str, Any] = field(repr=False)

    @property
    def outcome(self) -> str:
        return self.data["outcome"]

    @property
    def waveform(self) -> Path:
        return Path(self.data["waveform"])


@keeping_locks()
def replay(
    folder: str | os.PathLike[str],
    trial: int,
    *,
    scheme: str | None = None,
    alarm: str | Sequence[str] = (),
    within: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> ReplayResult:
    """Run one trial of a run folder again: a row of ``faults.csv``, or a random lifetime, numbered from 0.

    ``out`` is a folder for ``trial.vcd`` and ``result.json``, by default one inside the run folder; or a name that
    ends in ``.vcd``, for the waveform alone. Raises `CheckFailed` if the trial does not repeat what was stored.
    With ``alarm`` or ``within``, a single fault is judged by those in place of the stored ones.
    """
    lock_for_reading(folder := Path(folder))
    stored = open_result(folder)
    if stored.get("command") not in ("run", "inject"):
        raise InputError(f"{folder} holds no trials. Give the --out folder of outvote run or outvote inject.")
    record = campaign_of(stored, str(folder / RESULT))
    system = subject_named(record, scheme)
    trials = trial_numbers(system.tried) if isinstance(system, SystemRecord) else range(system.summary.faults)
    schemes = [own.scheme for own in record.systems] if isinstance(record, RunRecord) else []
    suffix = f"-system{schemes.index(system.scheme)}" if len(schemes) > 1 else ""
    target = StoredTrial(folder, trial, trials, None if out is None else Path(out), suffix)

    setup = replace(
        record.setup,
        alarms=list(one_or_several(alarm)) or record.setup.alarms,
        within=record.setup.within if within is None else within,
    )
    if setup != record.setup and isinstance(record, RunRecord):
        raise InputError(
            f"The lifetimes in {folder} were drawn for the alarms that the run had. Leave out --alarm and --within, "
            "or give them to outvote run."
        )
    experiment, stretches = stored_experiment(folder, setup, system.scheme), list[Stretch]()
    passes = Passes(experiment.workload.cycles)
    if isinstance(system, InjectRecord):
        table = SingleFaults.of_table(experiment, system.at, system.sample, stored_aim(folder, system))
        found = _single_fault(table, trial, stretches)
        if record.format == 1:  # as its table names it
            found["site"] = experiment.system.former_names.get(found["site"], found["site"])
        if setup == record.setup:
            target.compare_with_table(found)
    else:
        assert isinstance(record, RunRecord)
        found = _lifetime(experiment, Conditions.of(record), trial, system.tried, stretches)
        if pace := system.tried.plan.pace:
            passes = passes._replace(opening=pace.opening_cycles)
    story = Story(experiment, passes, ends_stopped=found["outcome"] == "stopped")
    cycle_ns = _cycle_ns(record, experiment.system.module)
    first_shown = _trace(experiment, stretches, passes, story, target.waveform_file, cycle_ns)
    if (recovered := found.get("recovered_cycle")) is not None:
        story.tell(recovered, "recovery", "The fault is over, and all state is as it would be without it.")
    wrong = next(
        (event for event in story.events if event["event"] == "failure"), {"pass": None, "cycle": None}
    )
    if found.get("first_error_cycle", wrong["cycle"]) != wrong["cycle"] or (
        found["outcome"] == "silent" and wrong["cycle"] is None
    ):
        raise CheckFailed(
            f"The waveform of trial {trial} does not show the wrong output that its campaign saw."
        )

    last_pass = passes.place(sum(len(run.stimulus) for run in stretches) - 1)[0]
    found |= {"first_error_pass": wrong["pass"], "first_error_cycle": wrong["cycle"], "story": story.events}
    found |= {"passes": last_pass + 1, "cycles": experiment.workload.cycles, "cycle_ns": cycle_ns}
    return ReplayResult(target.finish(system.scheme, found, first_shown))


def _cycle_ns(record: Campaign, module: Netlist) -> float:
    """A table of single faults stores no time, so it has only what ``--clock`` said of a lone clock."""
    if isinstance(record, RunRecord) and record.cycle_ns:
        return record.cycle_ns
    lone = not any(port.edges for port in module.inputs)
    return min(named_periods(module).values() if lone else (), default=USUAL_NANOSECONDS)


def _single_fault(campaign: SingleFaults, trial: int, stretches: list[Stretch]) -> Json:
    experiment, fault = campaign.experiment, campaign.faults(np.array([trial]))
    events = experiment.space.events(np.zeros(1, np.int64), fault, experiment.workload.cycles)
    stretches.append(
        Stretch(experiment.workload.first, experiment.reference.expected(0), events, fault, [], {})
    )
    row, site = campaign.try_faults(fault), experiment.space.sites[fault.site[0]]
    cycles = {"first_error_cycle": int(row.first_error[0]), "recovered_cycle": int(row.recovered[0])}
    found: Json = {
        "site": site.name,
        "kind": site.kind,
        "cycle": int(fault.cycle[0]),
        "outcome": OUTCOMES[row.outcome[0]],
    }
    if alarms := list(experiment.system.alarms):
        found["alarm"] = None if row.alarm[0] == NEVER else alarms[row.alarm[0]]
        cycles |= {"alarm_cycle": int(row.alarm_cycle[0]), "alarm_delay_cycles": int(row.alarm_delay[0])}
    return found | {name: None if cycle == NEVER else cycle for name, cycle in cycles.items()}


def _lifetime(
    experiment: Experiment, conditions: Conditions, trial: int, tried: Trials, stretches: list[Stretch]
) -> Json:
    fates = follow_again(experiment, conditions, tried, np.array([trial]), stretches.append)
    step = int(fates.step[0])
    if trial in tried.failing_trials and not step:
        raise CheckFailed(
            f"Trial {trial} failed in the run, but survives now. Repeat the run, if another version of outvote wrote it."
        )
    outcome = OUTCOMES[Outcome.SILENT if fates.unsafe[0] else Outcome.STOPPED] if step else "survived"
    return {"outcome": outcome, "fatal_step": step or None}


def _trace(
    experiment: Experiment,
    stretches: list[Stretch],
    passes: Passes,
    story: Story,
    file: AbstractContextManager[IO[bytes]],
    cycle_ns: float,
) -> int:
    """Write the waveform, and tell the story. Gives the first pass that the waveform has."""
    gates, module = experiment.gates, synchronous(experiment.system.module)
    injected = frozenset(
        net for run in stretches for net in run.events.net[run.events.action != Action.UPSET].tolist()
    )
    struck = {
        net for run in stretches for site in run.arrived.site for net in experiment.space.sites[site].nets
    }
    shown, right = _system_names(experiment, struck), _reference_names(module)
    column = {net: number for number, net in enumerate(dict.fromkeys([*shown.values(), *story.nets]))}
    columns = {name: column[net] for name, net in shown.items()}
    columns |= {
        name: number for number, name in enumerate([*right, "trial.fault", "trial.wrong"], len(column))
    }
    tracer, reference = Tracer(gates, list(column), injected), Tracer(module, list(right.values()))
    system, starts = experiment.system, np.cumsum([0, *(len(run.stimulus) for run in stretches)]).tolist()
    most_cycles = min(_MOST_SAMPLES // len(columns), _MOST_CYCLES)
    first_shown = min(bisect_left(starts, starts[-1] - most_cycles), len(stretches) - 1)

    state, good_state, reference_state = experiment.initial, experiment.initial, initial_state(module)
    with writing_waveform(file, gather_words(columns), starts[first_shown], cycle_ns) as waveform:
        for number, run in enumerate(stretches):
            state = state.copy()
            state[list(run.restored)] = list(run.restored.values())
            if run.opening is not None:
                difference, good_state = state ^ good_state, tracer.trace(run.opening, good_state)[1]
                state, reference_state = (
                    good_state ^ difference,
                    reference.trace(run.opening, reference_state)[1],
                )
            trace, state = tracer.trace(run.stimulus, state, run.events)
            fault_free, good_state = tracer.trace(run.stimulus, good_state)
            reference_trace, reference_state = reference.trace(run.stimulus, reference_state)
            story.follow(starts[number], run, trace, fault_free, column)
            if number >= first_shown:
                active = np.zeros(len(trace), np.uint8)
                for net, start, stop in zip(run.events.net, run.events.start, run.events.stop, strict=True):
                    active[max(start, 0) : max(stop, 0)] |= net in struck
                differs = (
                    trace[:, [column[net] for net in system.outputs]]
                    != run.expected[:, : len(system.outputs)]
                )
                wrong = differs.any(axis=1) & trace[:, column[system.valid]]
                waveform.add(passes, starts[number], np.column_stack([trace, reference_trace, active, wrong]))
    return passes.place(starts[first_shown])[0]


def _system_names(experiment: Experiment, struck: set[int]) -> dict[str, int]:
    system, gates = experiment.system, experiment.gates
    names = _port_names("system.", gates)
    for index, net in enumerate(gates.nets):
        if (
            net.region
            and (net.site or index in struck)
            and (not is_anonymous(net.name) or (net.name and index in struck))
        ):
            names[net.name if system.scheme.frame else f"{net.region}.{net.name}"] = index
    for index, outputs in enumerate(system.replica_outputs):
        names |= port_bits(f"{replica_region(index)}.", system.module.outputs, outputs)
    return names


def _reference_names(module: Netlist) -> dict[str, int]:
    inner = {
        f"reference.{net.name}": index
        for index, net in enumerate(module.nets)
        if index > ONE and net.site and not is_anonymous(net.name)
    }
    return inner | _port_names("reference.", module)


def _port_names(prefix: str, netlist: Netlist) -> dict[str, int]:
    """A lone clock is no signal in the gates; the waveform draws one of its own."""
    ports = [port for port in netlist.inputs + netlist.outputs if port.role != "clock" or port.edges]
    return port_bits(prefix, ports, bits(ports))
