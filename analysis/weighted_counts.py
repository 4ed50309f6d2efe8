"""An interval for a weighted sum of independent binomial shares, such as the strata of a sample."""

from typing import NamedTuple

import numpy as np

from .binomial import Floats, clopper_pearson


class Margins(NamedTuple):
    measured: float
    below: float
    above: float


def weighted_sum(weights: Floats, hits: Floats, trials: Floats, error: float) -> Margins:
    """The margins of each share's exact interval add as squares (Zou and Donner's MOVER).

    That alone is too narrow where several shares rest on one or two hits, or misses, each. So the lower end is at most
    that of a gamma distribution with the sum's mean and variance (Fay and Feuer), and the upper at least a normal one's.
    """
    from scipy.special import gammaincinv, ndtri  # slow to import

    share = hits / trials
    low, high = clopper_pearson(hits, trials, error)
    measured, variance = float(weights @ share), float(weights**2 @ (share * (1 - share) / trials))
    below, above = (float(np.linalg.norm(weights * margin)) for margin in (share - low, high - share))
    if variance:
        scale = variance / measured
        below = max(below, measured - scale * float(gammaincinv(measured / scale, error / 2)))
        above = max(above, -float(ndtri(error / 2)) * variance**0.5)
    return Margins(measured, below, above)
