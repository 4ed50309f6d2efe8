"""Exact binomial intervals."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def clopper_pearson(hits: ArrayLike, trials: ArrayLike, alpha: ArrayLike) -> tuple[Floats, Floats]:
    """Bounds on a probability that miss it with chance at most ``alpha``. No trials give 0 to 1."""
    hits, trials, tail = np.asarray(hits, float), np.asarray(trials, float), np.asarray(alpha, float) / 2
    misses = trials - hits
    if np.ndim(misses + tail) == 0 and trials > 1 and 0 < tail < 0.5:  # these two need no SciPy
        if hits == 0:
            return np.array(0.0)[()], np.array(-math.expm1(math.log(tail) / trials))[()]
        if misses == 0:
            return np.array(math.pow(tail, 1 / trials))[()], np.array(1.0)[()]

    from scipy.special import betainccinv, betaincinv  # slow to import

    low = np.where(hits > 0, betaincinv(np.where(hits > 0, hits, 1), misses + 1, tail), 0.0)
    high = np.where(misses > 0, betainccinv(hits + 1, np.where(misses > 0, misses, 1), tail), 1.0)
    return np.nan_to_num(low, nan=0.0), np.nan_to_num(high, nan=1.0)
