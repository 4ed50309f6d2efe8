"""Condense a lifetime campaign into figures by fault count, which hold for any rate and mission."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..analysis.fault_counts import FaultCounts
from .experiment import Experiment
from .lifetimes import Tally
from .population import CAUSES, REPRIEVES
from .schemes.textbook import DEAD

_NEGLIGIBLE = 1e-15
_MOST_EXTRA_FAULTS = 5000


@dataclass(frozen=True)
class Evidence:
    """Lists are indexed by the number of faults k, and their last value holds for every larger k."""

    total_rate: float  # of all sites, in units of one module's rate
    deaths: FaultCounts
    unsafe_deaths: FaultCounts
    terms: dict[str, list[float]]
    formula_dead: list[float]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Evidence":
        deaths, unsafe = (FaultCounts(**stored[name]) for name in ("deaths", "unsafe_deaths"))
        return Evidence(stored["total_rate"], deaths, unsafe, stored["terms"], stored["formula_dead"])


def gather(experiment: Experiment, enumerated: Tally, sampled: Tally, trials: int) -> Evidence:
    depth, deaths = len(enumerated.died) - 1, sampled.died.sum(axis=(1, 2))
    last = len(deaths) - 1 if sampled.alive else max(depth, int(np.flatnonzero(deaths)[-1]))

    def counts(exact: np.ndarray, seen: np.ndarray) -> FaultCounts:
        return FaultCounts(exact.tolist(), enumerated.alive, [round(n) for n in seen[: last + 1]], trials)

    all_deaths = counts(enumerated.died.sum(axis=(1, 2)), deaths)
    died, spared = enumerated.died, enumerated.spared
    if all_deaths.deep_trials:
        scale = enumerated.alive / all_deaths.deep_trials
        died = np.concatenate([died, scale * sampled.died[depth + 1 : last + 1]])
        spared = np.concatenate([spared, scale * sampled.spared[depth + 1 : last + 1]])

    dead = _after_death(experiment, died)
    spared = np.pad(spared, ((0, len(dead) - len(spared)), (0, 0)), mode="edge")
    killed = np.delete(dead, DEAD, axis=2).sum(axis=2)
    terms = {
        name: column.tolist()
        for name, column in zip(REPRIEVES + CAUSES, np.hstack([spared, killed]).T, strict=True)
    }
    if not any(terms["uncovered"]):
        del terms["uncovered"]
    formula_dead = dead[:, :, DEAD].sum(axis=1) + spared.sum(axis=1)
    unsafe = counts(enumerated.unsafe, sampled.unsafe)
    return Evidence(experiment.space.total_rate, all_deaths, unsafe, terms, formula_dead.tolist())


def _after_death(experiment: Experiment, died: np.ndarray) -> np.ndarray:
    """[k, cause, textbook state] of the trials that are dead by fault k.

    Faults go on arriving after a death, until the textbook has the system dead too. That needs no gates.
    """
    space, table = experiment.space, experiment.system.scheme.textbook.table
    chances = np.zeros(table.shape[1])
    np.add.at(chances, space.module, space.rate / space.total_rate)
    dead = [died[0]]
    for k in range(1, len(died) + _MOST_EXTRA_FAULTS):
        if k >= len(died) and np.delete(dead[-1], DEAD, axis=1).sum() < _NEGLIGIBLE:
            break
        moved = died[k].copy() if k < len(died) else np.zeros_like(died[0])
        for targets, chance in zip(table.T, chances, strict=True):
            np.add.at(moved.T, targets, chance * dead[-1].T)
        dead.append(moved)
    return np.array(dead)
