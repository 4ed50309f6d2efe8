"""Estimates from counts and from failure times."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import fits
from ..binomial import clopper_pearson
from ..chance import log_up, surviving
from ..errors import ModelError, Undefined
from .given import Given
from .model import Model, Rule
from .parameters import TIME, Parameter, list_of, open_probability, positive, time, whole

_MOST_TRIALS = 10**15
_CONFIDENCE = {"confidence": Parameter(open_probability, "confidence of the interval", 0.95)}
_LIVES = {
    "failures": Parameter(list_of(positive(time), 0), "times at which units failed"),
    "survivors": Parameter(
        list_of(positive(time), 0), "times at which the others were last seen working", []
    ),
    **_CONFIDENCE,
    "seed": Parameter(whole(0, 2**63), "seed of the test of fit", 0),
    "t": TIME["t"],
}


def _alpha(given: Given) -> float:
    return given.chance("confidence").down


def _counts(given: Given) -> tuple[int, int]:
    if given["failures"] > given["trials"]:
        raise ModelError(f"failures = {given['failures']} is more than trials = {given['trials']}.")
    return given["failures"], given["trials"]


def _trials_for_precision(given: Given) -> int:
    """With the expected number of failures, the exact interval lies within p (1 +- precision)."""
    p, precision = given["p"], given["precision"]

    def suffices(trials: int) -> bool:
        low, high = clopper_pearson(p * trials, trials, _alpha(given))
        return bool(max(p - low, high - p) <= precision * p)

    too_few, enough = 0, _MOST_TRIALS
    if not suffices(enough):
        raise Undefined(f"That precision takes more than {_MOST_TRIALS:g} trials.")
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    return enough


def _trials_without_failure(given: Given) -> int:
    trials = math.ceil(math.log(_alpha(given)) / log_up(given.chance("p").opposite()) * (1 - 1e-15))
    return max(trials, 1)


def _lives(given: Given) -> fits.Lives:
    failures, survivors = given["failures"], given["survivors"]
    if not failures + survivors:
        raise ModelError("failures and survivors are both empty. Give at least one time.")
    return fits.Lives.of(np.array(failures + survivors), np.arange(len(failures + survivors)) < len(failures))


def _exponential(lives: fits.Lives) -> tuple[float, float]:
    if lives.count == 0:
        raise Undefined("With no failure there is no estimate, only the upper bound on the rate.")
    return fits.exponential(lives)


def _fit_rules(fit: Callable[[fits.Lives], tuple[float, float]]) -> dict[str, Rule]:
    def at_t(given: Given) -> Any:
        shape, scale = fit(_lives(given))
        return surviving(np.power(given["t"] / scale, shape))

    def mttf(given: Given) -> float:
        shape, scale = fit(_lives(given))
        return scale * math.gamma(1 + 1 / shape)

    return {
        "mttf": mttf,
        "reliability": lambda given: at_t(given).up,
        "unreliability": lambda given: at_t(given).down,
        "fit_p_value": lambda given: fits.fit_p_value(_lives(given), fit, given["seed"]),
    }


MODELS = [
    Model(
        "binomial",
        "the exact interval for a probability, from failures in trials",
        "failures=3 trials=1000",
        {
            "failures": Parameter(whole(0, _MOST_TRIALS), "failures seen"),
            "trials": Parameter(whole(1, _MOST_TRIALS), "trials made"),
            **_CONFIDENCE,
        },
        {
            "probability": lambda given: _counts(given)[0] / given["trials"],
            "low": lambda given: clopper_pearson(*_counts(given), _alpha(given))[0],
            "high": lambda given: clopper_pearson(*_counts(given), _alpha(given))[1],
            "high_one_sided": lambda given: clopper_pearson(*_counts(given), 2 * _alpha(given))[1],
        },
    ),
    Model(
        "trials-needed",
        "the trials that measure a probability to a wanted precision",
        "p=1e-3 precision=10%",
        {
            "p": Parameter(open_probability, "the probability expected, or to be ruled out"),
            "precision": Parameter(open_probability, "the half-width wanted, as a share of p"),
            **_CONFIDENCE,
        },
        {"trials_needed": _trials_for_precision, "trials_without_failure": _trials_without_failure},
    ),
    Model(
        "exponential-fit",
        "a constant failure rate, from failure times",
        "failures=[120,340,560,910] survivors=[1000,1000]",
        _LIVES,
        {
            "lambda": lambda given: 1 / _exponential(_lives(given))[1],
            "lambda_low": lambda given: fits.rate_interval(_lives(given), _alpha(given))[0],
            "lambda_high": lambda given: fits.rate_interval(_lives(given), _alpha(given))[1],
            **_fit_rules(_exponential),
        },
    ),
    Model(
        "weibull-fit",
        "a Weibull shape and scale, from failure times",
        "failures=[120,340,560,910] survivors=[1000,1000]",
        _LIVES,
        {
            "beta": lambda given: fits.weibull(_lives(given))[0],
            "beta_low": lambda given: fits.shape_interval(_lives(given), _alpha(given))[0],
            "beta_high": lambda given: fits.shape_interval(_lives(given), _alpha(given))[1],
            "eta": lambda given: fits.weibull(_lives(given))[1],
            **_fit_rules(fits.weibull),
            "constant_rate_p_value": lambda given: fits.constant_rate_p_value(_lives(given)),
        },
    ),
]
