"""Weigh the classes by rate, and work out the metrics. Each kind of fault is a sample of its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats, clopper_pearson
from ..engines.bitplanes import Indices
from ..faults.kinds import families
from ..faults.sites import numbered_alike, sparse_zeros
from ..records.common import Interval, Share
from ..records.safety import Grade
from ..single_faults.fault_list import FaultList
from .classes import DANGEROUS, REPORTED, FaultClass

Classes = Sequence[FaultClass]

_METRICS = "spfm", "lfm", "diagnostic_coverage", "dangerous_fit"

_UNSETTLED, _DETECTED, _LATENT = [FaultClass.UNSETTLED], [FaultClass.DETECTED], [FaultClass.LATENT]
_FEARED_LATENT = [*_LATENT, FaultClass.MAYBE_LATENT, *_UNSETTLED]


class _Sample(NamedTuple):
    rate: float
    shares: Floats  # by class
    size: float | None  # as many equal faults as the tried ones are surely worth; None if all were tried


class Weights:
    """Rates are in units of one module's."""

    def __init__(self, table: FaultList, counts: Indices) -> None:
        self._counts, self._confidence = counts, table.experiment.settings.confidence
        self.site_rate, self._fault_rate = table.site_rates(), table.fault_rates()
        detection = table.experiment.system.scheme.detection
        self._assumed = bool(detection and detection.kind == "ideal")
        self._tried = counts.sum(axis=1)
        self._complete = self._tried == table.site_counts()
        sites = table.experiment.space.sites
        self._kind = numbered_alike(families(sites)[1], sites.cycles)

    @cached_property
    def row_shares(self) -> Floats:
        """By site, the share of the whole rate that one tried fault stands for."""
        tried = np.bincount(self._kind, self._tried * self._fault_rate)
        whole = np.bincount(self._kind, self.site_rate) / self.site_rate.sum()
        return (
            self._fault_rate * np.divide(whole, tried, out=np.zeros(len(whole)), where=tried > 0)[self._kind]
        )

    def unsettled_shares(self) -> Floats:
        """By site. A kind that the sample missed is all unsettled."""
        seen = self._counts[:, FaultClass.UNSETTLED] * self.row_shares
        return np.where(self.row_shares > 0, seen, self.site_rate / self.site_rate.sum())

    def grade(self, sites: Indices, module_fit: float) -> Grade | None:
        sites = sites[self.site_rate[sites] > 0]
        if not len(sites):
            return None
        kinds = np.flatnonzero(np.bincount(self._kind[sites]))
        samples = [self._sample(sites[self._kind[sites] == kind]) for kind in kinds]
        rates, fit = _Rates(samples, self._confidence), module_fit * sum(sample.rate for sample in samples)
        dangerous = _against(rates.share([*DANGEROUS, *_UNSETTLED]), rates.share(DANGEROUS))
        survivors = _all_but(DANGEROUS)
        latent = _against(rates.share(_FEARED_LATENT, survivors), rates.share(_LATENT, survivors))
        relevant = [*_DETECTED, *DANGEROUS, *_UNSETTLED]
        missed = _against(rates.share([*DANGEROUS, *_UNSETTLED], relevant), rates.share(DANGEROUS, relevant))
        grade = Grade(
            faults=int(self._tried[sites].sum()),
            fit=fit,
            classes={name: rates.share(own) for name, own in REPORTED.items()},
            false_alarms=rates.share([FaultClass.FALSE_ALARM]),
            spfm=_complement(dangerous),
            lfm=_complement(latent) if rates.measured(survivors) else None,
            diagnostic_coverage=_complement(missed) if rates.measured(relevant) else None,
            dangerous_fit=Interval(fit * dangerous.measured, fit * dangerous.low, fit * dangerous.high),
        )
        metrics = {name: getattr(grade, name) for name in _METRICS if self._assumed}
        return replace(grade, **{name: own and replace(own, assumed=True) for name, own in metrics.items()})

    def _sample(self, sites: Indices) -> _Sample:
        counts, met = (
            sparse_zeros(len(sites), len(FaultClass), dtype=float),
            np.flatnonzero(self._tried[sites]),
        )
        counts[met] = self._counts[sites[met]]  # a sample meets few sites
        rate, tried = float(self.site_rate[sites].sum()), self._fault_rate[sites] @ counts
        if not tried.any():
            return _Sample(rate, np.eye(len(FaultClass))[FaultClass.UNSETTLED], None)
        size = None if self._complete[sites].all() else float(tried.sum() / self._fault_rate[sites].max())
        return _Sample(rate, tried / tried.sum(), size)


class _Rates:
    def __init__(self, samples: Sequence[_Sample], confidence: float) -> None:
        self._samples = samples
        self._alpha = (1 - confidence) / max(sum(sample.size is not None for sample in samples), 1)

    def measured(self, classes: Classes) -> float:
        return float(sum(sample.rate * sample.shares[list(classes)].sum() for sample in self._samples))

    def share(self, part: Classes, whole: Classes = tuple(FaultClass)) -> Share:
        rest = [own for own in whole if own not in part]
        measured = _ratio(self.measured(part), self.measured(rest), 0.0)
        if len(self._samples) == 1 and (size := self._samples[0].size):
            hits, misses = (size * self._samples[0].shares[list(own)].sum() for own in (part, rest))
            low, high = map(float, clopper_pearson(hits, hits + misses, self._alpha))
            return Interval(measured, low, high)
        # Among all classes, the part's bounds fix those of the rest.
        alpha = self._alpha if len(whole) == len(FaultClass) else self._alpha / 2
        (least, most), (least_rest, most_rest) = self._bounds(part, alpha), self._bounds(rest, alpha)
        return Interval(measured, _ratio(least, most_rest, 0.0), _ratio(most, least_rest, measured))

    def _bounds(self, classes: Classes, alpha: float) -> tuple[float, float]:
        low = high = 0.0
        for rate, shares, size in self._samples:
            share = shares[list(classes)].sum()
            ends = clopper_pearson(min(share, 1) * size, size, alpha) if size else (share, share)
            low, high = low + rate * ends[0], high + rate * ends[1]
        return float(low), float(high)


def _ratio(part: float, rest: float, otherwise: float) -> float:
    return part / (part + rest) if part + rest else otherwise


def _all_but(classes: Classes) -> list[FaultClass]:
    return [own for own in FaultClass if own not in classes]


def _against(worst: Share, best: Share) -> Share:
    """A bad share: measured with the doubtful faults in it, and with an interval that reaches down to none of them."""
    return Interval(worst.measured, best.low, worst.high)


def _complement(share: Share) -> Share:
    return Interval(1 - share.measured, 1 - share.high, 1 - share.low)
