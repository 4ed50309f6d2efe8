"""Exact binomial intervals."""

import pytest
from scipy.stats import binomtest

from outvote.analysis.binomial import clopper_pearson


@pytest.mark.parametrize("trials", [1, 2, 68, 10**6])
def test_no_hits_and_no_misses_have_the_exact_interval(trials):
    for hits in (0, trials):
        alone, among = clopper_pearson(hits, trials, 0.05), clopper_pearson([hits, 1], trials, 0.05)
        assert alone == pytest.approx([end[0] for end in among], rel=1e-14)
        assert alone == pytest.approx(binomtest(hits, trials).proportion_ci(0.95), rel=1e-5)
