"""Checked access to the tables of a model file. Every message says where the trouble is."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from ..chance import is_symbolic
from ..errors import ModelError, suggestion
from . import expressions
from .given import Given
from .parameters import Reader, any_unit, text


@contextmanager
def located(place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}: {error}") from None


def table(value: Any, name: str, keys: Collection[str] | None = None) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise ModelError(f"{name} must be a table of keys and values.")
    for key in value:
        if keys is not None and key not in keys:
            raise ModelError(f"Unknown key {key!r} in {name}. {suggestion(key, keys)}")
    return value


def label(value: Any, name: str) -> str:
    """The name of a state, a node or a block."""
    return text(text(value, name).strip(), name)


def labels(value: Any, name: str) -> list[str]:
    return [label(item, name) for item in (value if isinstance(value, list) else [value])]


def identifier(name: str, what: str, taken: Collection[str]) -> str:
    if not expressions.NAME.fullmatch(name) or name in taken:
        cause = (
            "that name is in use" if name in taken else "use letters, digits and _, and start with a letter"
        )
        raise ModelError(f"A {what} cannot be called {name!r}: {cause}.")
    return name


@dataclass(frozen=True)
class Formula:
    """A number, with a unit or without, or an expression in the parameters."""

    tree: Any
    read: Reader
    name: str
    place: str

    @classmethod
    def of(cls, value: Any, read: Reader, name: str, place: str, parameters: Collection[str]) -> "Formula":
        with located(place):
            if not isinstance(value, str) or _has_unit(value, parameters):
                return cls(read(value, name), read, name, place)
            tree = expressions.parse(value)
            expressions.check_arithmetic(tree, parameters)
            return cls(tree, read, name, place)

    def within(self, file: str) -> "Formula":
        """For the messages that come later, when values are put in."""
        return replace(self, place=f"{file}: {self.place}")

    def value(self, given: Given) -> Any:
        with located(self.place):
            value = expressions.work_out(self.tree, given.exact)
            return value if is_symbolic(value) else self.read(value, self.name)


def _has_unit(value: str, parameters: Collection[str]) -> bool:
    """True of "2/h", unless h is a parameter."""
    with suppress(ModelError):
        any_unit(value.strip().lstrip("-"), "")
        return not set(expressions.NAME.findall(value)) & set(parameters)
    return False
