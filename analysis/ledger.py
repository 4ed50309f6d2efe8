"""Why a measurement differs from its formula, as signed terms that add up to the difference."""

from collections.abc import Mapping, Sequence

from .fault_counts import Arrivals

WIDEST_AGREEMENT = 1.5  # the ratio of an interval's ends

# The formula counts a death, but the system lived.
SPARED = {
    "healed": "faults healed before enough of them had come together",
    "masked": "too few modules ever gave a wrong output",
    "non_overlapping": "enough modules went wrong, but never on the same output bit",
    "compensating": "enough modules went wrong on the same bit, but never in the same cycle",
}
# The formula lets it live, but the system died.
KILLED = {
    "voter": "a fault in the voter, which the formula takes as perfect",
    "switch": "a fault in the switch, which the formula takes as perfect",
    "common_mode": "one fault that struck all modules",
    "uncovered": "module faults that the formula survives, but the hardware missed or mishandled",
}
MEANINGS = SPARED | KILLED | {"sampling": "chance: the trials drew more or fewer fatal patterns than average"}
# For charts, where `masked` would be taken for the outcome of that name.
TITLES = {
    "healed": "faults that healed",
    "masked": "faults that never showed",
    "non_overlapping": "errors in different bits",
    "compensating": "errors in different cycles",
    "voter": "voter faults",
    "switch": "switch faults",
    "common_mode": "common-mode faults",
    "uncovered": "faults not covered",
    "sampling": "sampling error",
}


def ledger(
    terms: Mapping[str, Sequence[float]], formula_dead: Sequence[float], arrivals: Arrivals, formula: float
) -> dict[str, float]:
    """The terms for a mission with these ``arrivals``.

    ``terms[name][k]`` is the chance of that disagreement after k faults, and ``formula_dead[k]`` the share of
    the same trials that the formula counts as dead. No term is a remainder: each comes from its own trials.
    """
    signed = {
        name: (-1 if name in SPARED else 1) * arrivals.mean_of(by_count) + 0.0
        for name, by_count in terms.items()
    }
    return signed | {"sampling": arrivals.mean_of(formula_dead) - formula}


def verdict(low: float, high: float, formula: float, *, within_sampling: bool = True) -> str:
    """How the system compares with its formula: ``agrees``, ``better``, ``worse`` or ``inconclusive``.

    An interval that holds the formula says little if it is wide, or holds it only for what is unsettled.
    """
    if not low <= formula <= high:
        return "worse" if formula < low else "better"
    return "agrees" if high <= WIDEST_AGREEMENT * low and within_sampling else "inconclusive"
