"""Why a measurement differs from its formula, as signed terms that add up to the difference."""

from collections.abc import Mapping, Sequence

from .fault_counts import Estimate, over_fault_counts

# The formula counts a death, but the system lived.
SPARED = {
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


def ledger(
    terms: Mapping[str, Sequence[float]], formula_dead: Sequence[float], expected: float, formula: float
) -> dict[str, float]:
    """The terms at ``expected`` faults.

    ``terms[name][k]`` is the chance of that disagreement after k faults, and ``formula_dead[k]`` the share of
    the same trials that the formula counts as dead. No term is a remainder: each comes from its own trials.
    """
    signed = {
        name: (-1 if name in SPARED else 1) * over_fault_counts(by_count, expected) + 0.0
        for name, by_count in terms.items()
    }
    return signed | {"sampling": over_fault_counts(formula_dead, expected) - formula}


def verdict(unreliability: Estimate, formula: float) -> str:
    """How the system compares with its formula: ``agrees``, ``better`` or ``worse``."""
    if formula < unreliability.low:
        return "worse"
    return "better" if unreliability.high is not None and formula > unreliability.high else "agrees"
