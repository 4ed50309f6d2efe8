"""Set a campaign's evidence beside the formula, for one rate and mission."""

from dataclasses import asdict, dataclass
from typing import Any

from ..analysis.fault_counts import Estimate
from ..analysis.ledger import ledger, verdict
from .evidence import Evidence
from .schemes.textbook import Textbook


@dataclass(frozen=True)
class Quantity:
    """A measurement, its confidence interval, and what the formula says.

    ``measured`` and ``high`` are None where the trials give only a lower bound, and ``formula`` where there
    is none.
    """

    measured: float | None
    low: float
    high: float | None
    formula: float | None


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    measured, low, high = estimate
    return Estimate(measured and measured * factor, low * factor, high and high * factor)


def reconcile(
    evidence: Evidence, textbook: Textbook, rate: float, mission: float, confidence: float
) -> dict[str, Any]:
    expected = evidence.total_rate * rate * mission
    formula = float(textbook.unreliability(rate * mission))
    unreliability = evidence.deaths.unreliability(expected, confidence)
    unsafe = evidence.unsafe_deaths.unreliability(expected, confidence, among=evidence.deaths)
    mttf = _scaled(evidence.deaths.mean_life(confidence), 1 / (evidence.total_rate * rate))
    return {
        "unreliability": asdict(Quantity(*unreliability, formula)),
        "unsafety": asdict(Quantity(*unsafe, None)),
        "mttf_hours": asdict(Quantity(*mttf, textbook.mttf / rate)),
        "ledger": ledger(evidence.terms, evidence.formula_dead, expected, formula),
        "verdict": verdict(unreliability, formula),
    }
