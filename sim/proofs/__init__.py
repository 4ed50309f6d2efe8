"""Proofs by SAT, over all inputs: that two netlists behave alike, and what a single fault can do."""

from .campaign import ProveResult, prove
from .containment import proved_safe
from .equivalence import Equivalence, check_equivalence

__all__ = ["Equivalence", "ProveResult", "check_equivalence", "prove", "proved_safe"]
