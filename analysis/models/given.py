"""The values that a model is evaluated with, in floating point, exactly, or as symbols."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, TypeVar

import numpy as np

from ..chance import Chance, surviving
from ..errors import ModelError
from .parameters import Parameter, rate, time

_Result = TypeVar("_Result")
_MODULE = ("r", "q", "lambda")
_COUNTS = {"n", "k", "spares", "core", "crews", "steps", "paths", "matrix", "start", "pivot"}


class Missing(Exception):
    """A quantity needs a parameter that was not given or, with no argument, does not apply."""


class NeedsScalars(Exception):
    """A quantity must be worked out for one element of the arrays at a time."""


@dataclass(frozen=True)
class Given:
    """Notes which parameters are read, so that one that has no effect can be pointed out."""

    parameters: Mapping[str, Parameter]
    values: Mapping[str, Any]
    arithmetic: Literal["float", "exact", "symbolic"] = "float"
    as_arrays: frozenset[str] = frozenset()
    overrides: Mapping[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    _kept: dict[Any, tuple[Any, set[str]]] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.values or name in self.overrides

    def __getitem__(self, name: str) -> Any:
        return self.number(self.exact(name))

    def exact(self, name: str) -> Any:
        if name in self.overrides:
            return self.overrides[name]
        parameter, symbolic = self.parameters[name], self.arithmetic == "symbolic"
        if name in self.values:
            value = self.values[name]
        elif parameter.default is not None and not (symbolic and parameter.symbol_by_default):
            value = parameter.read(parameter.default, name)
        elif symbolic and (name not in _COUNTS or parameter.symbol_by_default):
            return symbol(name)
        else:
            raise Missing(name)
        if isinstance(value, np.ndarray) and name not in self.as_arrays:
            raise NeedsScalars
        self.used.add(name)
        return value

    def number(self, value: Any) -> Any:
        """An exact value, or a list of them, in this arithmetic."""
        if isinstance(value, list):
            return [self.number(item) for item in value]
        if isinstance(value, np.ndarray):
            return value.astype(float)
        if not isinstance(value, Fraction) or self.arithmetic == "exact":
            return value
        if self.arithmetic == "float":
            return float(value)
        from sympy import Rational

        return Rational(value)

    def chance(self, name: str) -> Chance:
        return self.split(self.exact(name))

    def split(self, value: Any) -> Chance:
        return Chance(self.number(value), self.number(1 - value))

    def module(self, suffix: str = "") -> Any:
        """From r, from q, or from lambda and t: one Chance, or a list or dictionary of them."""
        r, q, failing = (f"{letter}{suffix}" for letter in _MODULE)
        ways = [name for name in (r, q, failing) if name in self]
        if len(ways) > 1:
            raise ModelError(f"{ways[0]} and {ways[1]} say the same thing twice. Give only one of them.")
        if not ways and self.parameters[r].default is None:
            if self.arithmetic != "symbolic":
                raise Missing(f"{r} (or {failing} and t)")
            ways = [failing] if "t" in self else []
        if ways == [failing]:
            return _each(self.exact(failing), lambda value: surviving(self.number(value) * self["t"]))
        if ways == [q]:
            return _each(self.exact(q), lambda value: self.split(value).opposite())
        return _each(self.exact(r), self.split)

    def having(self, **overrides: Any) -> "Given":
        return replace(self, overrides={**self.overrides, **overrides}, _kept={})

    def without(self, *names: str) -> "Given":
        return replace(self, values={n: v for n, v in self.values.items() if n not in names}, _kept={})

    def scalars(self) -> "Given":
        return replace(self, as_arrays=frozenset(), _kept={})

    def as_symbols(self) -> "Given":
        values = {name: self._as_symbol(name, value) for name, value in self.values.items()}
        return replace(self, values=values, arithmetic="symbolic", _kept={})

    def _as_symbol(self, name: str, value: Any) -> Any:
        if name in _MODULE and isinstance(value, list):
            return [symbol(f"{name}{place}") for place in range(1, len(value) + 1)]
        if name in _MODULE and isinstance(value, dict):
            return {block: symbol(f"{name}_{block}") for block in value}
        if not isinstance(value, Fraction) or value == 0:
            return value
        has_unit = name in _MODULE or name == "eta" or self.parameters[name].read in (rate, time)
        return symbol(name) if has_unit or value.denominator > 1 else value

    def once(self, work: Callable[["Given"], _Result]) -> _Result:
        """For work that several quantities share."""
        if work not in self._kept:
            inner = replace(self, used=set())
            self._kept[work] = work(inner), inner.used
        result, used = self._kept[work]
        self.used.update(used)
        return result


def symbol(name: str) -> Any:
    from sympy import Symbol

    return Symbol(name, positive=True)


def _each(value: Any, convert: Callable[[Any], Chance]) -> Any:
    if isinstance(value, dict):
        return {key: convert(item) for key, item in value.items()}
    return [convert(item) for item in value] if isinstance(value, list) else convert(value)
