"""Formulas, estimators, reconciliation and plots."""

from .errors import ModelError

__all__ = ["ModelError"]
