"""A model is its parameters and a rule for each quantity. It yields every quantity that the parameters determine."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import export
from ..diagram import Diagram
from ..errors import ModelError, Undefined, suggestion
from ..markov import MarkovChain
from .given import Given, Missing, NeedsScalars
from .parameters import Parameter

Rule = Callable[[Given], Any]


class Solution(dict[str, Any]):
    """Quantities by name. ``undefined`` says why one is left out; ``inputs`` are in hours, with the defaults used."""

    def __init__(self) -> None:
        super().__init__()
        self.undefined: dict[str, str] = {}
        self.inputs: dict[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        if name in self.undefined:
            raise Undefined(self.undefined[name])
        raise KeyError(name)


@dataclass(frozen=True)
class Model:
    """Parameters are passed by name, with ``lambda_`` for lambda, as numbers, as text with a unit, or as arrays."""

    name: str
    summary: str
    example: str
    _parameters: Mapping[str, Parameter] = field(repr=False)
    _rules: Mapping[str, Rule] = field(repr=False)
    _forms: Rule | None = field(default=None, repr=False)
    _structure: Rule | None = field(default=None, repr=False)
    _rewards: Mapping[str, Rule] = field(default_factory=dict, repr=False)
    _as_arrays: frozenset[str] = field(default=frozenset({"t", "r", "q"}), repr=False)

    @property
    def parameters(self) -> dict[str, str]:
        """What each parameter means."""
        return {
            name: p.meaning + ("" if p.default is None else f" (default {p.default})")
            for name, p in self._parameters.items()
        }

    def evaluate(self, /, *, only: str | Iterable[str] | None = None, **values: Any) -> Solution:
        """Every quantity that ``values`` determine, or ``only`` those named.

        A list gives each module its own value. NumPy arrays are broadcast, and give arrays of results.
        """
        given, solution, used, needs = self._given(values), Solution(), set(), []
        for name in self._rules if only is None else [only] if isinstance(only, str) else only:
            if name not in self._rules:
                raise ModelError(f"{self.name} has no quantity {name!r}. {suggestion(name, self._rules)}")
            attempt = replace(given, used=set())
            try:
                solution[name] = _work_out(self._rules[name], attempt, name)
            except Undefined as reason:
                solution.undefined[name] = str(reason)
            except Missing as need:
                if only is not None:
                    raise ModelError(
                        f"{name} of {self.name} needs {str(need) or 'other parameters'}."
                    ) from None
                needs += [(attempt.used, what) for what in need.args]
                continue
            used |= attempt.used
        if only is None:
            self._check_complete(solution, [name for name in given.values if name not in used], needs)
        exact = replace(given, as_arrays=frozenset(given.values))
        solution.inputs = {name: exact.exact(name) for name in self._parameters if name in used}
        return solution

    def closed_forms(self, /, **values: Any) -> dict[str, Any]:
        """SymPy expressions. Of ``values``, only counts and other whole numbers, such as c=1 or mu=0, are filled in."""
        if self._forms is None:
            raise ModelError(f"{self.name} has no closed form.")
        return self._of_scalars(self._forms, self._given(values).as_symbols())

    def structure(self, /, **values: Any) -> MarkovChain | Diagram:
        """The chain or block diagram behind the model."""
        return self._built(self._given(values))

    def to_dot(self, /, **values: Any) -> str:
        """A drawing for Graphviz, with rates as formulas."""
        return export.to_dot(self._built(self._given(values).as_symbols()))

    def to_prism(self, /, **values: Any) -> str:
        """The chain in the PRISM language, with those of its rewards that ``values`` determine."""
        given, rewards = self._given(values), {}
        chain = self._built(given)
        if not isinstance(chain, MarkovChain):
            raise ModelError(f"{self.name} is a block diagram. Only Markov chains can be written for PRISM.")
        for name, earned in self._rewards.items():
            with suppress(Incomplete):
                rewards[name] = self._of_scalars(earned, given)
        return export.to_prism(chain, rewards=rewards)

    def _built(self, given: Given) -> MarkovChain | Diagram:
        if self._structure is None:
            raise ModelError(f"{self.name} is a formula, with no chain or block diagram behind it.")
        return self._of_scalars(self._structure, given)

    def _of_scalars(self, rule: Rule, given: Given) -> Any:
        try:
            return rule(given.scalars())
        except Missing as need:
            raise Incomplete(f"{self.name} needs {need}. {self._hint()}") from None
        except NeedsScalars:
            raise ModelError("Closed forms and structures take single values, not arrays.") from None

    def _given(self, values: Mapping[str, Any]) -> Given:
        read = {}
        for written, value in values.items():
            name = "lambda" if written == "lambda_" else written
            if name not in self._parameters:
                raise ModelError(
                    f"{self.name} has no parameter {name!r}. {suggestion(name, self._parameters)}"
                )
            reader = self._parameters[name].read
            if isinstance(value, np.ndarray) and value.ndim and not hasattr(reader, "takes_arrays"):
                items = [reader(item, name) for item in value.ravel().tolist()]
                read[name] = np.array(items, object).reshape(value.shape)
            else:
                read[name] = reader(value, name)
        shapes = {name: value.shape for name, value in read.items() if isinstance(value, np.ndarray)}
        try:
            if 0 in np.broadcast_shapes(*shapes.values()):
                raise ValueError
        except ValueError:
            raise ModelError(f"The arrays are empty or do not broadcast together: {shapes}.") from None
        return Given(self._parameters, read, as_arrays=self._as_arrays)

    def _check_complete(self, solution: Solution, idle: list[str], needs: list[tuple[set[str], str]]) -> None:
        if idle:
            wanted = [what for read, what in needs if idle[0] in read] or [what for _, what in needs]
            reason = f"without {wanted[0]}" if wanted else "beside the other parameters"
            raise Incomplete(f"{idle[0]} has no effect on {self.name} {reason}. {self._hint()}")
        if solution.keys() <= {"states"} and solution.undefined:
            raise Undefined(next(iter(solution.undefined.values())))
        if not solution:
            raise Incomplete(f"{self.name} needs {needs[0][1]}. {self._hint()}")

    def _hint(self) -> str:
        return (
            f"For example: {self.name} {self.example}" if self.example else suggestion("", self._parameters)
        )


class Incomplete(ModelError):
    """More parameters are needed."""


def _work_out(rule: Rule, given: Given, name: str) -> Any:
    try:
        with np.errstate(all="ignore"):
            return _plain(rule(given))
    except (OverflowError, ZeroDivisionError):
        raise Undefined(f"The {name} is infinite, or beyond the range of floating point.") from None
    except NeedsScalars:
        arrays = {key: value for key, value in given.values.items() if isinstance(value, np.ndarray)}
        points = np.broadcast(*arrays.values())
        each = [{**given.values, **dict(zip(arrays, point, strict=True))} for point in points]
        results = [_work_out(rule, replace(given, values=values, _kept={}), name) for values in each]
        return _stacked(results, points.shape)


def _plain(value: Any) -> Any:
    """Python's own numbers for single values, and none that is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if not np.isfinite(value).all():
            raise OverflowError
        return value if value.ndim else value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise OverflowError
    return value


def _stacked(results: list[Any], shape: tuple[int, ...]) -> Any:
    first = results[0]
    if isinstance(first, dict) and all(result.keys() == first.keys() for result in results):
        return {key: _stacked([result[key] for result in results], shape) for key in first}
    try:
        stack = np.array(results)
    except ValueError:  # lists of different lengths
        stack = np.fromiter(results, object)
    return stack.reshape(*shape, *stack.shape[1:])
