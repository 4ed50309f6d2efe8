"""The faults that a table tries, and the rate that each stands for."""

import numpy as np

from ...analysis.binomial import Floats
from ...netlist import InputError
from ..campaign.experiment import Experiment
from ..campaign.settings import MOST_TRIALS, check_at_least
from ..engines.bitplanes import Indices
from ..engines.random_streams import Stream, generator
from ..faults.space import Faults
from .aim import EVERYWHERE, Aim, listed_faults, named_sites


class FaultList:
    """Its trials are numbered from 0, in the order of the table's rows. ``sites`` are those that it can strike."""

    def __init__(
        self, experiment: Experiment, at: int | None, sample: int | None, aim: Aim = EVERYWHERE
    ) -> None:
        self.experiment, self.at, self.sample, self.aim = experiment, at, sample, aim
        check_at_least("--sample", sample, 1)
        if experiment.settings.collapse and (aim.only or aim.listed):
            raise InputError("--collapse would move faults off the sites that you named. Leave it out.")
        self._cycles = _strike_cycles(experiment.workload.cycles, at, aim.between)
        self.sites, self._listed = named_sites(experiment, aim.only), None
        if aim.listed:
            self._listed = listed_faults(experiment, aim.listed, self.sites, self._cycles)
            self.sites, self.population = np.unique(self._listed.site), len(self._listed.site)
        else:
            self.population = experiment.space.count(len(self._cycles), self.sites)
        self.count = min(sample or self.population, self.population)
        if self.count > MOST_TRIALS:
            raise InputError(
                f"That is {self.count:,} faults to try; the limit is {MOST_TRIALS:,}. Take a sample, as with --sample 1000000."
            )
        self._chosen = None
        if self.count < self.population:
            random = generator(experiment.settings.seed, Stream.SAMPLE)
            self._chosen = np.sort(random.choice(self.population, self.count, replace=False))

    def faults(self, trials: Indices) -> Faults:
        numbers = trials if self._chosen is None else self._chosen[trials]
        if self._listed:
            return self._listed.only(numbers)
        site, cycle = self.experiment.space.numbered(numbers, len(self._cycles), self.sites)
        return Faults(site, cycle + self._cycles.start)

    def site_rates(self) -> Floats:
        """In units of one module's rate; 0 for the sites that are not aimed at."""
        rates = np.zeros(len(self.experiment.space.sites))
        rates[self.sites] = self.experiment.space.rate[self.sites]
        return rates

    def site_counts(self) -> Indices:
        """How many possible faults each site has."""
        space = self.experiment.space
        if self._listed:
            return np.bincount(self._listed.site, minlength=len(space.sites))
        counts = np.zeros(len(space.sites), np.int64)
        counts[self.sites] = np.where(space.transient[self.sites], len(self._cycles), 1)
        return counts

    def fault_rates(self) -> Floats:
        """For each site, the rate of one of its faults."""
        return self.site_rates() / self.site_counts().clip(1)


def _strike_cycles(cycles: int, at: int | None, between: tuple[int, int] | None) -> range:
    check_at_least("--at", at, 0)
    if at is not None and between:
        raise InputError("--at and --between both say when to strike. Give one.")
    first, last = between or ((0, cycles - 1) if at is None else (at, at))
    if last >= cycles:
        option = f"--between {first}:{last}" if between else f"--at {at}"
        raise InputError(
            f"{option} is past the workload, whose cycles are 0 to {cycles - 1}. Raise --cycles."
        )
    return range(first, last + 1)
