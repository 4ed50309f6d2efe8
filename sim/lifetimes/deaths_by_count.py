"""Condense a lifetime campaign into figures by fault count, which hold for any rate and mission."""

from collections.abc import Callable, Sequence

import numpy as np

from ...analysis.binomial import Floats
from ...analysis.fault_counts import BriefTrials, FaultCounts
from ..records.evidence import CountEvidence, Evidence
from .lives import Regime, Tally
from .textbook_view import FIRST_CAUSE, FIRST_REPRIEVE, TERMS


def rates_of(regime: Regime) -> Evidence:
    space, first, later = regime.rig.experiment.space, regime.first_rate, regime.later_rate
    some_pass = (first != space.rate).any()
    return Evidence(
        total_rate=float(later.sum()),
        unit_shares=space.unit_shares,
        lasting_rate=float(first.sum()) if some_pass else None,
        lasting_by_unit=space.rates_by_unit(first) if some_pass else None,
    )


def nothing_lasts(regime: Regime) -> CountEvidence:
    space, never = regime.rig.experiment.space, FaultCounts([0.0], 1.0, [0], 0)
    return CountEvidence(
        total_rate=space.total_rate,
        unit_shares=space.unit_shares,
        lasting_rate=0.0,
        lasting_by_unit=[0.0] * len(space.unit_shares),
        deaths=never,
        unsafe_deaths=never,
        terms={},
        formula_dead=[0.0],
    )


def gather(
    regime: Regime, enumerated: Tally, sampled: Tally, brief: Sequence[tuple[float, Tally]] = ()
) -> CountEvidence:
    """``brief`` has the share and the trials of each stratum."""
    depth = len(enumerated.deaths) - 1
    last = len(sampled.deaths) - 1 if sampled.alive else max(depth, int(np.flatnonzero(sampled.deaths)[-1]))
    last = max([last, *(len(tally.deaths) - 1 for _, tally in brief)])
    shared_inputs = regime.rig.course.service.seed is not None and regime.rig.experiment.space.transient.any()

    def counts(deaths_of: Callable[[Tally], Floats], beyond: float) -> FaultCounts:
        def sample(tally: Tally) -> tuple[list[int], int, float]:
            inflation = _variance_inflation(tally.by_group) if shared_inputs else 1.0
            return [round(n) for n in deaths_of(tally)[: last + 1]], tally.trials, inflation

        strata = [BriefTrials(share, *sample(tally)) for share, tally in brief]
        return FaultCounts(deaths_of(enumerated).tolist(), beyond, *sample(sampled), strata or None)

    deaths = counts(lambda tally: tally.deaths, enumerated.alive)
    worst = counts(lambda tally: tally.worst_deaths, enumerated.worst_alive)
    early = round(sampled.deaths[: depth + 1].sum())
    survivors = (
        sampled.terms[0] * enumerated.alive / (sampled.trials - early) if early < sampled.trials else None
    )
    table = _terms_by_count(enumerated, survivors, sampled.terms[1], early)
    if brief:
        survivors, dead = np.sum([share / tally.trials * tally.terms for share, tally in brief], axis=0)
        weight = sum(share / tally.trials * tally.deaths[: depth + 1].sum() for share, tally in brief)
        table[: len(dead)] = _terms_by_count(enumerated, survivors, dead, weight)
    table = table[: 2 + np.flatnonzero(np.diff(table, axis=0).any(axis=1)).max(initial=0)]
    return CountEvidence(
        **vars(rates_of(regime)),
        deaths=deaths,
        unsafe_deaths=counts(lambda tally: tally.unsafe, enumerated.alive),
        worst_deaths=None if worst == deaths else worst,
        terms={name: column.tolist() for name, column in zip(TERMS, table.T, strict=True) if name},
        formula_dead=table[:, :FIRST_CAUSE].sum(axis=1).tolist(),
    )


def _variance_inflation(by_group: np.ndarray) -> float:
    """Trials that strike in the same cycles meet the same inputs, so the groups may differ more than chance allows."""
    excesses = [
        sum(_excess_variance(of_fault[0], of_fault[k]) for of_fault in by_group[:k])
        for k in range(1, by_group.shape[1])
    ]
    return 1 + max(0.0, *excesses)


def _excess_variance(trials: Floats, dead: Floats) -> float:
    """Between groups, in units of what chance gives. Each fault of a trial meets other inputs, so their excesses add."""
    trials, dead = trials[trials > 0], dead[trials > 0]
    if len(trials) < 2 or not 0 < dead.sum() < trials.sum():
        return 0.0
    share = dead.sum() / trials.sum()
    return (
        float(((dead - share * trials) ** 2 / trials).sum() / (share * (1 - share)) / (len(trials) - 1)) - 1
    )


def _terms_by_count(enumerated: Tally, survivors: Floats | None, dead: Floats, dead_weight: float) -> Floats:
    """Past the enumeration, sampled trials stand for its ``survivors``, already weighted, and for its ``dead``.

    Where no trial stands for one of the two, that keeps the terms that it had.
    """
    exact = enumerated.terms.sum(axis=0)
    living = np.isin(np.arange(len(TERMS)), range(FIRST_REPRIEVE, FIRST_CAUSE))
    later = np.zeros_like(dead[len(exact) :])
    later += exact[-1] * living if survivors is None else survivors[len(exact) :]
    later += (
        enumerated.deaths.sum() / dead_weight * dead[len(exact) :] if dead_weight else exact[-1] * ~living
    )
    return np.concatenate([exact, later])
