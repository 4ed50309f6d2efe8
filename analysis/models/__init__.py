"""The named models."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from ..errors import ModelError, suggestion
from . import blocks, from_data, repaired, spares, voted
from .model import Model, Solution

MODELS: Mapping[str, Model] = MappingProxyType(
    {model.name: model for family in (blocks, voted, spares, repaired, from_data) for model in family.MODELS}
)


def evaluate(model: str, /, *, only: str | Iterable[str] | None = None, **values: Any) -> Solution:
    """The quantities of one of ``MODELS``: ``evaluate("tmr", lambda_="1e-4/h", t="1y")["unreliability"]``."""
    return named(model).evaluate(only=only, **values)


def named(name: str) -> Model:
    if name not in MODELS:
        raise ModelError(f"There is no model {name!r}. {suggestion(name, MODELS)}")
    return MODELS[name]
