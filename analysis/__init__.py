"""Formulas, estimators, reconciliation and plots."""

from .errors import ModelError
from .markov import DiscreteChain, MarkovChain

__all__ = ["DiscreteChain", "MarkovChain", "ModelError"]
