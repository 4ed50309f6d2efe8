"""k-of-n systems without repair. TMR is 2 of 3."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def k_of_n_unreliability(k: int, n: int, exposure: ArrayLike) -> NDArray[np.float64]:
    """The chance that fewer than k of n modules are good, each having seen ``exposure`` = rate * time."""
    exposure = np.asarray(exposure, dtype=float)
    r, q = np.exp(-exposure), -np.expm1(-exposure)
    # Summing the failed states keeps the far tail, which 1 - R would round away.
    return np.sum([math.comb(n, good) * r**good * q ** (n - good) for good in range(k)], axis=0)


def k_of_n_mttf(k: int, n: int) -> float:
    """In units of one module's MTTF."""
    return math.fsum(1 / good for good in range(k, n + 1))
