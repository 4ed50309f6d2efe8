"""Proofs by SAT, over all inputs: that two netlists behave alike, and what a single fault can do."""

from .campaign import ProveResult, prove
from .equivalence import Equivalence, check_equivalence

__all__ = ["Equivalence", "ProveResult", "check_equivalence", "prove"]
