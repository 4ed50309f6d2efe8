"""Two faults that each show soon may show together only much later. A pilot finds out how much later."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.binomial import clopper_pearson
from ..engines.bitplanes import BLOCK
from ..engines.random_streams import Stream
from ..settling.activity import PATIENCE, Activity
from .lives import Lives, Regime
from .rig import NO_FAULTS
from .steps import affordable_trials, is_affordable, lengthened

_TRIALS, _SECONDS = 2048, 3.0  # nominal
_LEAST_CYCLES = 4096
# In a large design, asking the voters' proof about each trial takes longer than the trial. It must clear this share.
_MOST_NETS_ALWAYS_ASKED, _WORTH_ASKING = 5000, 0.1
_SURE = 0.05  # the allowed error of the share's bound


def allowing_for_late_deaths(regime: Regime, activity: Activity) -> Regime:
    """With steps long enough for most of them, and a bound on the share of the rest.

    A workload that leaves a flip-flop still, or is rewound, has states that no pilot reaches, and gets no such bound.
    """
    course, steps, standing = regime.rig.course, regime.steps, regime.standing
    assert standing is not None
    faults = max(course.experiment.textbook.fatal_modules, 2)
    count = int(
        min(max(_SECONDS / 2 / course.seconds(_TRIALS, faults * steps.cycles), BLOCK / _TRIALS), 1) * _TRIALS
    )
    lives = Lives(
        replace(regime, standing=replace(standing, voters=None)),
        partial(regime.draw, Stream.PILOT),
        np.arange(count),
    )
    lives.live(np.ones(count), faults, 0)
    hardware = lives.hardware
    if len(hardware.trial) and lives.doubts:
        hardware.keep(lives.doubts.risk(NO_FAULTS.site, NO_FAULTS).at_risk)
        if (
            standing.voters
            and len(hardware.trial)
            and len(course.experiment.gates.nets) > _MOST_NETS_ALWAYS_ASKED
        ):
            cleared = standing.voters.outvote(lives.doubts.faulty_nets(np.arange(len(hardware.trial))))
            if cleared.mean() < _WORTH_ASKING:
                regime = replace(regime, standing=(standing := replace(standing, voters=None)))
    at_risk = len(hardware.trial)

    waited, deaths = [0], [0]
    horizon, seconds = max(PATIENCE * max(steps.follow, activity.busy), _LEAST_CYCLES), 0.0
    while len(hardware.trial) and waited[-1] < horizon:
        more = waited[-1] + steps.follow
        if (seconds := seconds + course.seconds(len(hardware.trial), more)) > _SECONDS:
            break
        failed = hardware.run(more)[0]
        waited.append(waited[-1] + more)
        deaths.append(int(failed.sum()))
    if len(waited) == 1:
        return regime

    def late_share(place: int) -> float:
        """Deaths in the last doubling suggest as many again after it."""
        later = sum(deaths[place + 1 :]) + deaths[-1] * bool(len(hardware.trial))
        survivors = at_risk - sum(deaths[: place + 1])
        return float(clopper_pearson(min(later, survivors), survivors, _SURE)[1])

    def width(place: int) -> float:
        missed = sum(deaths[place + 1 :]) / max(np.count_nonzero(lives.fates.step) + sum(deaths), 1)
        return missed + 2 / np.sqrt(affordable_trials(course, lengthened(course, steps, waited[place])))

    places = [
        0,
        *(n for n in range(1, len(waited)) if is_affordable(course, lengthened(course, steps, waited[n]))),
    ]
    best = min(places, key=width)
    share = late_share(best) if activity.thorough and not course.service.rewinds else 1.0
    return replace(
        regime,
        steps=lengthened(course, steps, waited[best]),
        standing=replace(standing, late_share=share),
    )
