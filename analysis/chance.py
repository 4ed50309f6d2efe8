"""A probability carried together with its complement, so that neither is ever got as 1 minus a value near 1.

The two sides may be floats, arrays, exact fractions or SymPy expressions.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .errors import ModelError

_LARGEST_SUM = 60  # binomial coefficients beyond this would hide underflow in the powers beside them


class Chance(NamedTuple):
    up: Any
    down: Any

    def opposite(self) -> "Chance":
        return Chance(self.down, self.up)

    def settled(self) -> "Chance":
        """As floats that sum to 1, the larger side taken from the smaller."""
        up, down = np.asarray(self.up, float), np.asarray(self.down, float)
        return Chance(np.where(up > down, 1 - down, up)[()], np.where(up > down, down, 1 - up)[()])


def is_symbolic(value: Any) -> bool:
    return hasattr(value, "free_symbols")


def surviving(exposure: Any) -> Chance:
    """Of a module that has seen ``exposure`` = rate * time."""
    if is_symbolic(exposure):
        from sympy import exp

        return Chance(exp(-exposure), 1 - exp(-exposure))  # pyright: ignore[reportOperatorIssue]
    exposure = np.asarray(exposure, float)
    return Chance(np.exp(-exposure), -np.expm1(-exposure))


def all_of(parts: Iterable[Chance]) -> Chance:
    up, down = 1, 0
    for part in parts:
        up, down = up * part.up, down + up * part.down
    return Chance(up, down)


def any_of(parts: Iterable[Chance]) -> Chance:
    return all_of(part.opposite() for part in parts).opposite()


def either(condition: Chance, then: Chance, otherwise: Chance) -> Chance:
    return Chance(*(condition.up * a + condition.down * b for a, b in zip(then, otherwise, strict=True)))


def power(module: Chance, exponent: Any) -> Chance:
    """``exponent`` modules in series; it need not be whole."""
    if is_symbolic(module.up) or (isinstance(module.up, Fraction) and exponent % 1 == 0):
        return Chance(module.up**exponent, 1 - module.up**exponent)
    if exponent == 0:
        return Chance(1, 0)
    return surviving(-log_up(module) * float(exponent))


def exactly(good: int, n: int, module: Chance) -> Any:
    """The chance that ``good`` of n modules are up."""
    if is_symbolic(module.up) and n > _LARGEST_SUM:
        raise ModelError(
            f"A closed form for {n} modules is too long to be of use. The limit is {_LARGEST_SUM}."
        )
    if n <= _LARGEST_SUM or isinstance(module.up, Fraction):
        return math.comb(n, good) * module.up**good * module.down ** (n - good)
    powers = [
        count * log_up(side) for count, side in ((good, module), (n - good, module.opposite())) if count
    ]
    return np.exp(math.log(math.comb(n, good)) + sum(powers))


def at_least(k: int, n: int, module: Chance) -> Chance:
    """Of k or more of n like modules being up."""
    if k > n:
        raise ModelError(f"k = {k} is more than n = {n}. A system cannot need more modules than it has.")
    if n <= _LARGEST_SUM or isinstance(module.up, Fraction) or is_symbolic(module.up):
        terms = [exactly(good, n, module) for good in range(n + 1)]
        return Chance(sum(terms[k:]), sum(terms[:k]))
    from scipy.special import betainc, betaincc  # slow to import

    (up, down), spare = module, n - k + 1
    return Chance(
        np.where(up < down, betainc(k, spare, up), betaincc(spare, k, down)),
        np.where(up < down, betaincc(k, spare, up), betainc(spare, k, down)),
    )


def log_up(chance: Chance) -> Any:
    up, down = np.asarray(chance.up, float), np.asarray(chance.down, float)
    with np.errstate(divide="ignore"):
        return np.where(up < down, np.log(up), np.log1p(-np.minimum(down, 1)))
