"""Which surviving trials may only seem to have survived, because their faults are not settled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engines.bitplanes import Indices, unpack
from ..faults.space import OUTSIDE, Faults
from ..proofs.harmless import Voters
from ..schemes.textbook import Bools
from .population import NO_FAULT, Population

_FALLIBLE_DETECTORS = "parity", "port"
_STEPS_WITH_PROOFS = 8  # later ones weigh little, and their faults are too many to be cleared


@dataclass(frozen=True)
class Standing:
    """What the survey found. The first two are by site."""

    unsettled: np.ndarray  # permanent faults that never showed in the time that a step gives them
    harmless: np.ndarray
    inert_flops: np.ndarray
    wiped_flops: np.ndarray
    voters: Voters | None
    # Of the trials at risk from settled faults, those that a longer workload may kill.
    late_share: float = 1.0


class Risk(NamedTuple):
    """Trials with enough faulty modules to fail; and of those, the ones that owe that to something unsettled."""

    at_risk: Bools
    unsettled: Bools


class Doubts:
    """``doubted`` is by trial number, and stays set. In the worst case, an unsettled fault breaks its module."""

    def __init__(self, standing: Standing, hardware: Population) -> None:
        self._standing, self._hardware, self._experiment = standing, hardware, hardware.rig.experiment
        self.doubted = np.zeros(len(hardware.trial), bool)
        self._upsets = np.zeros(hardware.shown.shape, np.int64)  # transients that left the part's state wrong
        self._unproved = np.zeros(hardware.shown.shape, bool)
        self._step = 0

    def after_step(self, struck: Indices, faults: Faults, luck: np.ndarray) -> None:
        """``struck`` are the trials in which ``faults`` landed. ``luck`` is a uniform number for each live trial."""
        trial, (at_risk, unsettled) = self._hardware.trial, self.risk(struck, faults)
        self._step += 1
        doubted = unsettled | at_risk & (luck < self._standing.late_share)
        asked = np.flatnonzero(doubted & ~self.doubted[trial])
        if len(asked) and self._standing.voters and self._step <= _STEPS_WITH_PROOFS:
            doubted[asked] = ~self._standing.voters.outvote(self.faulty_nets(asked))
        self.doubted[trial] |= doubted

    def risk(self, struck: Indices, faults: Faults) -> Risk:
        hardware, standing, experiment = self._hardware, self._standing, self._experiment
        space, replicas = experiment.space, len(experiment.system.replica_outputs)
        upsets, unproved = self._note_transients(struck, faults)
        hidden = hardware.broken_parts(standing.harmless) + upsets
        plainly_broken = hardware.broken_parts(~standing.harmless & ~standing.unsettled) > 0
        # One fault that is proved harmless is no risk, but the proof does not cover two.
        unseen = (unproved | (hidden > 1)) & ~hardware.shown & ~plainly_broken
        unsettled = (hardware.broken_parts(standing.unsettled) > 0) | unseen
        suspect = unsettled | plainly_broken | (hardware.shown & (hidden > 0))

        modules = (
            suspect[:, :OUTSIDE]
            .reshape(len(suspect), replicas, experiment.system.units)
            .sum(axis=1)
            .max(axis=1)
        )
        weakened = suspect[:, OUTSIDE] | (hidden[:, OUTSIDE] > 0)
        at_risk = (
            (modules >= experiment.textbook.fatal_modules) | suspect[:, OUTSIDE] | (weakened & (modules > 0))
        )
        detection = experiment.system.scheme.detection
        if detection and detection.kind in _FALLIBLE_DETECTORS:
            at_risk |= unsettled.any(axis=1)
        elif space.uncovered.any():
            at_risk |= hardware.broken_parts(standing.unsettled & space.uncovered).any(axis=1)
        return Risk(at_risk, at_risk & unsettled.any(axis=1))

    def _note_transients(self, struck: Indices, faults: Faults) -> tuple[Indices, Bools]:
        hardware, space, trial = self._hardware, self._experiment.space, self._hardware.trial
        if space.transient.any():
            passing = space.transient[faults.site]
            place = struck[passing], space.part[faults.site[passing]]
            self._upsets[place] += 1
            self._unproved[place] |= ~self._standing.harmless[faults.site[passing]]
            staying = hardware.differing_parts(~self._standing.inert_flops) | hardware.wiped
            self._upsets[trial] *= staying
            self._unproved[trial] &= staying
        return self._upsets[trial], self._unproved[trial]

    def faulty_nets(self, rows: Indices) -> list[list[int]]:
        hardware, standing, sites = self._hardware, self._standing, self._experiment.space.sites
        differences = hardware.differences()
        differences[standing.wiped_flops] |= hardware.wiped_flops
        wrong = unpack(differences, len(hardware.trial))[:, rows].T.astype(bool) & ~standing.inert_flops
        flops = np.array(self._experiment.gates.flops, np.int64)
        return [
            [
                *flops[own].tolist(),
                *(net for site in permanent if site != NO_FAULT for net in sites[site].nets),
            ]
            for own, permanent in zip(wrong, hardware.permanent[rows].tolist(), strict=True)
        ]
