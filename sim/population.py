"""Many lifetimes side by side: each has its own state, its own faults, and the textbook's view of it."""

from typing import NamedTuple

import numpy as np

from ..analysis.ledger import KILLED, SPARED
from .bitplanes import Indices, repeat, take, unpack
from .engines.interface import NEVER, Comparison, Events
from .experiment import Experiment, Sign
from .faults import Faults
from .schemes.textbook import START
from .single_faults import stopped_first

CAUSES, REPRIEVES = list(KILLED), list(SPARED)
_NO_FAULT = -1


class Rig:
    """An experiment's engine, set up for lifetimes: it flags each output bit that a replica gets wrong."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        replicas = experiment.system.replica_outputs
        flags = [Comparison(net, column) for nets in replicas for column, net in enumerate(nets)]
        self.flag_count = len(flags)
        self.engine = experiment.engine(
            experiment.watches()[: Sign.FLAGGED],
            flags,
            experiment.reference.outputs(0),
            len(experiment.space.sites) * 4,
        )
        blamed = {cause: index for index, cause in enumerate(CAUSES)}
        self.cause = np.array(
            [blamed.get(site.region, _NO_FAULT) for site in experiment.space.sites], np.int64
        )
        # Faults are hours apart, so a transient gets a whole pass after its own to show or to heal.
        self.passes_per_fault = 2 if experiment.space.transient.any() else 1


class Deaths(NamedTuple):
    trial: Indices
    unsafe: np.ndarray
    cause: Indices  # in `CAUSES`
    textbook: Indices


class Population:
    """``trial`` numbers the trials that are still alive; the other arrays follow it."""

    def __init__(self, rig: Rig, count: int) -> None:
        self._rig, self._passes = rig, 0
        self.trial = np.arange(count)
        self.textbook = np.full(count, START)
        self._cause = np.full(count, CAUSES.index("uncovered"))
        self._permanent = np.zeros((count, 0), np.int64)
        self._state = repeat(rig.experiment.initial, count)
        self._flags = repeat(np.zeros(rig.flag_count, np.uint8), count)

    def strike(self, faults: Faults) -> Deaths:
        """Give each living trial one more fault, run the workload, and remove those that it kills."""
        rig, space = self._rig, self._rig.experiment.space
        self.textbook = rig.experiment.system.scheme.textbook.table[self.textbook, space.module[faults.site]]
        self._cause = np.where(rig.cause[faults.site] == _NO_FAULT, self._cause, rig.cause[faults.site])
        # A wire that is already broken stays as it first broke.
        places = np.where(self._permanent == _NO_FAULT, _NO_FAULT, space.place(self._permanent))
        lands = ~(places == space.place(faults.site)[:, None]).any(axis=1)
        transient = space.transient[faults.site]
        if (lands & ~transient).any():
            self._permanent = np.column_stack(
                [self._permanent, np.where(lands & ~transient, faults.site, _NO_FAULT)]
            )
        struck = np.flatnonzero(lands & transient)
        deaths = [self._run(space.events(struck, Faults(faults.site[struck], faults.cycle[struck])))]
        deaths += [self._run(Events.join([])) for _ in range(rig.passes_per_fault - 1)]
        return Deaths(*map(np.concatenate, zip(*deaths, strict=True)))

    def _run(self, transients: Events) -> Deaths:
        experiment, count = self._rig.experiment, len(self.trial)
        trial, column = np.nonzero(self._permanent != _NO_FAULT)
        lasting = experiment.space.events(trial, Faults(self._permanent[trial, column], np.zeros_like(trial)))
        stimulus, expected = (
            experiment.reference.stimulus(self._passes),
            experiment.reference.outputs(self._passes),
        )
        seen = self._rig.engine.simulate(
            stimulus, expected, Events.join([lasting, transients]), self._state, count
        )
        self._passes += 1
        wrong, failed = seen.first[[Sign.WRONG, Sign.FAILED]].astype(np.int64)
        dead = (wrong != NEVER) | (failed != NEVER)
        deaths = Deaths(
            self.trial[dead], ~stopped_first(wrong, failed)[dead], self._cause[dead], self.textbook[dead]
        )
        self._state, self._flags = seen.state, self._flags | seen.flags
        if dead.any():
            self._keep(np.flatnonzero(~dead))
        return deaths

    def _keep(self, rows: Indices) -> None:
        self.trial, self.textbook, self._cause = self.trial[rows], self.textbook[rows], self._cause[rows]
        self._permanent = self._permanent[rows]
        self._state, self._flags = take(self._state, rows), take(self._flags, rows)

    def reprieves(self) -> Indices:
        """For each living trial, why its faults have not killed it, in `REPRIEVES`."""
        system = self._rig.experiment.system
        wrong = unpack(self._flags, len(self.trial)).reshape(
            len(system.replica_outputs), len(system.outputs), -1
        )
        fatal = system.scheme.textbook.fatal_modules
        enough = wrong.any(axis=1).sum(axis=0) >= fatal
        overlapping = (wrong.sum(axis=0, dtype=np.uint8) >= fatal).any(axis=0)
        return enough.astype(np.int64) + overlapping
