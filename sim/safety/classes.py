"""The classes of fault, and a tally of a table's rows by site and class."""

from enum import IntEnum

import numpy as np

from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices
from ..engines.interface import NEVER
from ..faults.sites import sparse_zeros
from ..single_faults.trials import Outcome, Rows


class FaultClass(IntEnum):
    SAFE = 0
    DETECTED = 1
    FALSE_ALARM = 2  # reported as part of DETECTED
    LATENT = 3
    MAYBE_LATENT = 4  # proved harmless alone, but neither safe nor seen to be latent
    UNSETTLED = 5
    RESIDUAL = 6
    SINGLE_POINT = 7


DANGEROUS = [FaultClass.RESIDUAL, FaultClass.SINGLE_POINT]
REPORTED = {own.name.lower(): [own] for own in FaultClass if own is not FaultClass.FALSE_ALARM}
REPORTED["detected"].append(FaultClass.FALSE_ALARM)


def is_quiet(rows: Rows) -> np.ndarray:
    """Nothing showed, and the fault has not healed."""
    return (rows.outcome >= Outcome.LATENT) & (rows.recovered == NEVER)


def is_flagged(rows: Rows) -> np.ndarray:
    return (rows.outcome == Outcome.STOPPED) | (rows.outcome == Outcome.CORRECTED)


class Tally:
    """``counts`` is [site, class]. ``caught`` is [site, reporter], with the alarms first and all flags last.

    ``lingering`` is, by site, the detected faults that only raised a status flag, and may yet give a wrong output.
    """

    def __init__(self, experiment: Experiment) -> None:
        system, sites, alarms = experiment.system, len(experiment.space.sites), len(experiment.system.alarms)
        self._only_checks = experiment.only_checks()
        self._monitored = experiment.reaching([system.failed, *system.dissent])
        self._workload_cycles = experiment.workload.cycles
        # A scheme's own flag says that a wrong output was outvoted. A status port promises nothing.
        self._can_linger = ~self._only_checks & bool(system.status_nets)
        self.lingering = sparse_zeros(sites)
        self.counts = sparse_zeros(sites, len(FaultClass))
        self.caught = sparse_zeros(sites, alarms + 1)
        self.too_late, self.total_latency = np.zeros((2, alarms), np.int64)
        self.worst_latency, self.worst_delay = np.full((2, alarms), NEVER)

    def lingers(self, rows: Rows) -> np.ndarray:
        return (rows.outcome == Outcome.CORRECTED) & (rows.recovered == NEVER) & self._can_linger[rows.site]

    def add(self, rows: Rows) -> None:
        """Quiet faults count as unsettled, until `move` says more."""
        silent, flagged = rows.outcome == Outcome.SILENT, is_flagged(rows)
        false_alarm = flagged & self._only_checks[rows.site] & (rows.alarm_delay == NEVER)
        cases = {
            FaultClass.RESIDUAL: silent & self._monitored[rows.site],
            FaultClass.SINGLE_POINT: silent,
            FaultClass.FALSE_ALARM: false_alarm,
            FaultClass.DETECTED: flagged,
            FaultClass.UNSETTLED: is_quiet(rows),
        }
        classes = np.select(list(cases.values()), list(cases), FaultClass.SAFE)
        np.add.at(self.counts.reshape(-1), rows.site * len(FaultClass) + classes, 1)
        np.add.at(self.lingering, rows.site[self.lingers(rows)], 1)
        reporters = self.caught.shape[1]  # NEVER, for no alarm, gives the last
        np.add.at(self.caught.reshape(-1), (rows.site * reporters + rows.alarm % reporters)[flagged], 1)
        for alarm in range(reporters - 1):
            own = rows.alarm == alarm
            latency = (rows.alarm_cycle - rows.cycle)[own & flagged]
            self.too_late[alarm] += np.count_nonzero(own & silent)
            self.total_latency[alarm] += latency.sum()
            self.worst_latency[alarm] = latency.max(initial=self.worst_latency[alarm])
            self.worst_delay[alarm] = rows.alarm_delay[own].max(initial=self.worst_delay[alarm])

    def replace(self, rows: Rows) -> None:
        """With what quiet and lingering faults did in a longer run."""
        lingered = (rows.detected != NEVER) & (rows.detected < self._workload_cycles)
        self._withdraw(np.bincount(rows.site[lingered], minlength=len(self.lingering)))
        np.subtract.at(self.counts[:, FaultClass.UNSETTLED], rows.site, 1)
        self.add(rows)

    def doubt_lingering(self, harmless: Indices) -> None:
        """They become unsettled, except at the sites that are ``harmless``."""
        self.lingering[harmless] = 0
        self._withdraw(self.lingering.copy())

    def _withdraw(self, by_site: Indices) -> None:
        sites = np.flatnonzero(by_site)
        self.lingering[sites] -= by_site[sites]
        self.caught[sites, -1] -= by_site[sites]
        self.counts[sites, FaultClass.DETECTED] -= by_site[sites]
        self.counts[sites, FaultClass.UNSETTLED] += by_site[sites]

    def move(self, sites: Indices, old: FaultClass, new: FaultClass) -> None:
        sites = sites[self.counts[sites, old] != 0]
        self.counts[sites, new] += self.counts[sites, old]
        self.counts[sites, old] = 0

    def sites_with(self, own: FaultClass) -> Indices:
        return np.flatnonzero(self.counts[:, own])
