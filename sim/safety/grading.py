"""Put each fault of a table into its class. The open ones take a longer run, proofs and second faults."""

import numpy as np

from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices
from ..faults.space import Faults
from ..proofs.harmless import Prover
from ..proofs.subject import Failure
from ..records.safety import FaultPair
from ..settling.survey import MOST_NETS_PROVED
from ..settling.toggles import toggled_share
from ..single_faults.trials import Outcome, Rows, SingleFaults
from .classes import FaultClass, Tally, is_quiet
from .further import follow_further
from .second_faults import SecondFaults

_MOST_FOLLOWED = 2**18
_LEAST_PROOF_SECONDS = 0.5
_NETS_PROVED, _NETS_A_SECOND = 5000, 4000  # a table is not kept waiting while proofs are prepared


class Grading:
    """Give it the table's rows, and then call `settle`. ``effort`` is in nominal seconds, for each of its steps."""

    def __init__(self, table: SingleFaults, effort: float) -> None:
        self.table, self._effort, experiment = table, effort, table.experiment
        self._experiment: Experiment = experiment
        # Its engine has gone again before the trials and their sums need the memory.
        self.toggled_share = toggled_share(experiment.system.module, experiment.workload.first)
        self.tally, self._open = Tally(experiment), Faults(*np.zeros((2, 0), np.int64))
        self._earliest = np.full(len(experiment.space.sites), experiment.workload.cycles)
        self._open_from_start = np.zeros(len(experiment.space.sites), bool)
        self.followed_cycles, self.failed_later = experiment.workload.cycles, 0
        self.exposed: dict[int, FaultPair] = {}

    def add(self, rows: Rows) -> None:
        self.tally.add(rows)
        faults, quiet = Faults(rows.site, rows.cycle), is_quiet(rows)
        np.minimum.at(self._earliest, *faults.only(quiet))
        faults = faults.only(quiet | self.tally.lingers(rows))
        self._open_from_start[faults.site[faults.cycle == 0]] = True
        kept = Faults(*np.hstack([self._open, faults]))
        if len(kept.site) > _MOST_FOLLOWED:
            kept = kept.only(np.sort(np.argsort(-kept.cycle, kind="stable")[: _MOST_FOLLOWED // 2]))
        self._open = kept

    def settle(self) -> None:
        experiment, system, tally = self._experiment, self._experiment.system, self.tally
        if not len(self._open.site):
            return
        data = experiment.reaching([*system.outputs, system.valid])
        connected = data | experiment.reaching([system.failed, *system.dissent]) | experiment.space.uncovered
        self._follow(self._open.only(connected[self._open.site]))
        tally.move(np.flatnonzero(~connected), FaultClass.UNSETTLED, FaultClass.SAFE)
        tally.move(np.flatnonzero(~data), FaultClass.UNSETTLED, FaultClass.MAYBE_LATENT)
        harmless = self._proved(
            np.flatnonzero(tally.counts[:, FaultClass.UNSETTLED] + tally.lingering), "wrong"
        )
        tally.move(harmless, FaultClass.UNSETTLED, FaultClass.MAYBE_LATENT)
        tally.doubt_lingering(harmless)
        self._add_second_faults(tally.sites_with(FaultClass.MAYBE_LATENT))

    def _follow(self, faults: Faults) -> None:
        if self._seen_under_all_inputs(faults.site).all():
            return
        if further := follow_further(self.table.on_fast_engine, faults, self._effort):
            self.tally.replace(further.rows)
            self.followed_cycles = further.cycles
            self.failed_later = int((further.rows.outcome == Outcome.SILENT).sum())

    def _add_second_faults(self, sites: Indices) -> None:
        """The earliest quiet strike of a site answers for its others."""
        if not len(sites):
            return
        firsts = Faults(sites, self._earliest[sites])
        seconds = SecondFaults(self.table.on_fast_engine, firsts, self._effort)
        self.exposed, exhausted = seconds.search()
        self.tally.move(np.array(list(self.exposed), np.int64), FaultClass.MAYBE_LATENT, FaultClass.LATENT)
        unexposed = exhausted[2 * self._earliest[exhausted] < self._experiment.workload.cycles]
        if not len(unexposed):
            return
        # A fault that could show, and did not, marks a part of the design that the workload leaves untested.
        unseen = seconds.sites_never_seen()
        if len(self._proved(unseen, "noticed")) == len(unseen):
            self.tally.move(np.intersect1d(unexposed, unseen), FaultClass.MAYBE_LATENT, FaultClass.SAFE)

    def _seen_under_all_inputs(self, sites: Indices) -> np.ndarray:
        experiment = self._experiment
        if experiment.workload.name != "exhaustive" or experiment.gates.flops:
            return np.zeros(len(sites), bool)
        steady = experiment.space.sites.bursts[sites, 1] == 0
        return steady & self._open_from_start[sites] & ~experiment.space.transient[sites]

    def _proved(self, sites: Indices, failure: Failure) -> Indices:
        """Those of the sites whose fault never causes this failure, under any inputs."""
        experiment, proved = self._experiment, self._seen_under_all_inputs(sites)
        most_nets = min(_NETS_PROVED + _NETS_A_SECOND * self._effort, MOST_NETS_PROVED)
        if not proved.all() and len(experiment.gates.nets) <= most_nets:
            asked, seconds = self.table.stand_in[sites[~proved]], max(self._effort, _LEAST_PROOF_SECONDS)
            proved[~proved] = Prover(experiment, failure).alone(asked, seconds, singly=True)
        return sites[proved]
