"""The faults of the lifetimes that a run keeps as examples, by name."""

from dataclasses import replace

import numpy as np

from ..campaign.experiment import Experiment
from ..lifetimes.campaign import follow_again
from ..lifetimes.conditions import Conditions
from ..lifetimes.rig import Rig, Stretch
from ..records.lifetimes import FailedLifetime, NamedFault, SystemRecord
from .passes import Passes

_LIFETIMES = 3  # each is simulated again
_LAST = 6  # faults that are named, of a lifetime that took more


def with_failed_lifetimes(rig: Rig, conditions: Conditions, system: SystemRecord) -> SystemRecord:
    experiment, pace = rig.experiment, system.tried.plan.pace
    passes, failed = Passes(experiment.workload.cycles, pace.opening_cycles if pace else 0), []
    for trial in system.tried.failing_trials[:_LIFETIMES]:
        log = _FaultLog(experiment, passes)
        fates = follow_again(experiment, conditions, system.tried, np.array([trial]), log.note, rig)
        outcome = "silent" if fates.unsafe[0] else "stopped"
        failed.append(FailedLifetime(trial, outcome, len(log.faults), log.faults[-_LAST:]))
    return replace(system, failed_lifetimes=failed)


class _FaultLog:
    def __init__(self, experiment: Experiment, passes: Passes) -> None:
        self._sites, self._passes, self._elapsed = experiment.space.sites, passes, 0
        self.faults: list[NamedFault] = []

    def note(self, stretch: Stretch) -> None:
        for number, cycle in zip(stretch.arrived.site.tolist(), stretch.arrived.cycle.tolist(), strict=True):
            site, place = self._sites[number], self._passes.place(self._elapsed + cycle)
            self.faults.append(NamedFault(site.name, site.kind, site.source, *place))
        self._elapsed += len(stretch.stimulus)
