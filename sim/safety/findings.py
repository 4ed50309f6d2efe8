"""What a finished grading says, as records."""

import numpy as np

from ...analysis.binomial import Floats
from ..engines.interface import NEVER
from ..faults.kinds import register_of
from ..faults.sites import Sites
from ..records.common import Place, Unsettled
from ..records.safety import AlarmReport, Safety
from ..settling.unsettled import describe_unsettled, ranked_places
from .classes import DANGEROUS, FaultClass
from .grading import Grading
from .metrics import Weights

NAMED_PAIRS = 20


def describe_safety(grading: Grading, weights: Weights, module_fit: float) -> Safety:
    space, counts = grading.table.experiment.space, grading.tally.counts
    overall = weights.grade(np.arange(len(space.sites)), module_fit)
    assert overall  # a table has at least one fault
    safe = counts[:, FaultClass.SAFE]
    healed = (safe == counts.sum(axis=1)) & space.transient & ~grading.table.experiment.only_checks()
    latent = sorted(grading.exposed.values(), key=lambda pair: pair.effect != "wrong")
    return Safety(
        overall=overall,
        permanent=weights.grade(np.flatnonzero(~space.transient), module_fit),
        transient=weights.grade(np.flatnonzero(space.transient), module_fit),
        followed_cycles=grading.followed_cycles,
        failed_later=grading.failed_later,
        alarms=_alarm_reports(grading, weights),
        dangerous=_places(space.sites, counts[:, DANGEROUS].sum(axis=1) * weights.row_shares),
        latent=latent[:NAMED_PAIRS],
        always_healed=_places(space.sites, safe * healed * weights.row_shares),
    )


def _places(sites: Sites, shares: Floats) -> list[Place]:
    found = zip(sites.only(shares != 0), shares[shares != 0].tolist(), strict=True)
    return ranked_places((register_of(site), site.source, share) for site, share in found)


def describe_open_faults(grading: Grading, weights: Weights) -> Unsettled:
    experiment, toggled = grading.table.experiment, grading.toggled_share
    return describe_unsettled(experiment, weights.unsettled_shares(), grading.followed_cycles, toggled)


def _alarm_reports(grading: Grading, weights: Weights) -> list[AlarmReport]:
    tally, reports = grading.tally, list[AlarmReport]()
    for number, alarm in enumerate(grading.table.experiment.system.alarms):
        caught, delay = int(tally.caught[:, number].sum()), int(tally.worst_delay[number])
        reports.append(
            AlarmReport(
                alarm=alarm,
                caught=caught,
                share=float(tally.caught[:, number] @ weights.row_shares),
                too_late=int(tally.too_late[number]),
                mean_latency_cycles=int(tally.total_latency[number]) / caught if caught else None,
                worst_latency_cycles=int(tally.worst_latency[number]) if caught else None,
                worst_delay_cycles=None if delay == NEVER else delay,
            )
        )
    return reports
