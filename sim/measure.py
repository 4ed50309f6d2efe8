"""One system's lifetime campaign, with or without repair, from its plan to its stored evidence."""

from dataclasses import asdict

import numpy as np

from .bitplanes import Indices
from .book import TERMS
from .curves import Conditions, Json
from .evidence import gather
from .experiment import Experiment
from .lifetimes import Fates, Lifetimes
from .parameters import measure_parameters
from .population import Recorder
from .reconcile import reconcile
from .regeneration import HARDWARE, TEXTBOOK, CycleTally, Regeneration


class LifetimeCampaign:
    def __init__(self, experiment: Experiment, conditions: Conditions) -> None:
        self.experiment, self._conditions = experiment, conditions
        self._lifetimes, self._cycles = Lifetimes(experiment, repairs=conditions.repair is not None), None
        if conditions.repair is not None:
            experiment.textbook.transitions(
                1, 1, experiment.textbook.coverage, absorbing=True
            )  # refuses too large a model, before the work
            self._cycles = Regeneration(self._lifetimes, conditions.repair / conditions.rate)

    def measure(self, trials: int | None) -> Json:
        """The system's entry in ``result.json``."""
        experiment = self.experiment
        system = {
            "scheme": experiment.system.name,
            **experiment.cost(),
            "parameters": measure_parameters(experiment),
        }
        found = self._with_repair(self._cycles, trials) if self._cycles else self._without_repair(trials)
        found["evidence"] |= {
            "total_rate": experiment.space.total_rate,
            "unit_shares": experiment.space.unit_shares,
        }
        return {"scheme": system["scheme"]} | reconcile(system | found, self._conditions) | system | found

    def follow(self, trials: Indices, plan: Json, recorder: Recorder | None = None) -> Fates:
        """Some of the sampled trials again. A recorder is told of each pass, and makes sense for one trial."""
        if self._cycles:
            return self._cycles.follow(trials, recorder)
        return self._lifetimes.follow(trials, plan["most_faults"], recorder)

    def _without_repair(self, trials: int | None) -> Json:
        lifetimes, total_rate = self._lifetimes, self.experiment.space.total_rate
        plan = lifetimes.plan(total_rate * self._conditions.exposure(self._conditions.mission), trials)
        enumerated, sampled = lifetimes.enumerate(plan.enumerated_faults), lifetimes.sample(plan)
        evidence = asdict(gather(total_rate, enumerated, sampled, plan.trials))
        return {
            "plan": plan._asdict(),
            "failing_trials": [trial for _, trial in sampled.examples],
            "evidence": evidence,
        }

    def _with_repair(self, cycles: Regeneration, trials: int | None) -> Json:
        depth, trials = self._lifetimes.affordable_depth(), trials or cycles.default_trials()
        deaths, tally = self._lifetimes.enumerate(depth).deaths, cycles.sample(trials)
        # A failure too rare to have been drawn can hide at any step that the enumeration did not clear.
        suspect = int(np.flatnonzero(deaths).min(initial=depth + 1))
        steps = np.arange(len(tally.heaviest))
        unseen = (
            tally.heaviest
            * (steps >= suspect)
            * (steps <= max(suspect, self.experiment.textbook.fatal_modules))
        )
        return {
            "plan": {"enumerated_faults": depth, "trials": trials},
            "failing_trials": [trial for _, trial in tally.examples],
            "evidence": _repair_evidence(tally) | {"unseen": unseen.tolist()},
        }


def _repair_evidence(tally: CycleTally) -> Json:
    """Sums of weights by group and step, and for each term, what the gates add to the textbook's sums."""
    failing, going = tally.failing[:, HARDWARE].sum(axis=1), tally.going[:, HARDWARE].sum(axis=1)
    going[:, 0] = tally.trials
    both = np.stack([tally.failing.sum(axis=0), tally.going.sum(axis=0)], axis=2)
    used = tally.trials > 0
    sums = {"failing": failing, "going": going, "unsafe": tally.unsafe, "service": tally.service}
    terms = {
        name: shift.tolist()
        for name, shift in zip(TERMS, both[HARDWARE] - both[TEXTBOOK], strict=True)
        if name
    }
    return {name: table[used].tolist() for name, table in sums.items()} | {
        "terms": terms,
        "unfinished": tally.unfinished,
    }
