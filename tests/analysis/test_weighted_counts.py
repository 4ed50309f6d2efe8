"""The chance that the interval holds the truth, summed exactly over every outcome."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

from outvote.analysis import weighted_counts
from outvote.analysis.binomial import clopper_pearson
from outvote.analysis.weighted_counts import weighted_sum


def coverage(weights, trials, chances):
    weights, trials, chances = (np.array(own, float) for own in (weights, trials, chances))
    outcomes = [
        np.arange(*(binom.ppf([1e-4, 1 - 1e-4], n, p) + np.array([0, 1])))
        for n, p in zip(trials, chances, strict=True)
    ]
    hits = np.array([*itertools.product(*outcomes)])
    measured, below, above = np.array([weighted_sum(weights, own, trials, 0.05) for own in hits]).T
    holds = (measured - below <= weights @ chances) & (weights @ chances <= measured + above)
    return binom.pmf(hits, trials, chances).prod(axis=1) @ holds


@pytest.mark.parametrize(
    ("weights", "trials", "chances"),
    [
        ([0.14, 0.86], [300, 200], [0.83, 0.001]),  # a promising stratum, and a dull one
        ([0.14, 0.86], [1000, 600], [0.09, 0.004]),
        ([0.01, 0.99], [500, 500], [0.5, 0.005]),  # the dull one is often empty, and holds half of the truth
        ([0.5, 0.5], [40, 40], [0.97, 0.03]),
        ([0.5, 0.5], [60, 60], [0.5, 0.5]),
        ([1, 1, 1, 1], [100] * 4, [0.004] * 4),
        ([1, 0.2, 0.03], [200] * 3, [0.005, 0.02, 0.03]),
    ],
)
def test_it_covers(weights, trials, chances):
    assert coverage(weights, trials, chances) > 0.95


def test_the_normal_approximation_alone_would_not(monkeypatch):
    monkeypatch.setattr(weighted_counts, "clopper_pearson", lambda hits, trials, _: (hits / trials,) * 2)
    assert coverage([0.14, 0.86], [20, 200], [0.001, 0.005]) < 0.9


@pytest.mark.parametrize("hits", [0, 1, 30, 1000])
def test_one_share_gets_its_exact_interval(hits):
    measured, below, above = weighted_sum(np.ones(1), np.array([hits]), np.array([1000]), 0.05)
    assert (measured - below, measured + above) == pytest.approx(clopper_pearson(hits, 1000, 0.05), rel=1e-3)
