"""Read ``name:key=value,key=value``, the form of --scheme and --faults."""

import inspect
import math
import typing
from collections.abc import Callable, Mapping
from typing import TypeVar

from ...netlist.errors import InputError, unknown

Built = TypeVar("Built")

MOST_MODULES = 512  # a voter grows with the square of their number
_MODULE_COUNTS = "n", "core", "spares"


def build_from_spec(text: str, what: str, builders: Mapping[str, Callable[..., Built]]) -> Built:
    """Call the named builder. Its keyword arguments, and their annotations, are the options."""
    name, _, options = (part.strip() for part in text.partition(":"))
    if name.lower() not in builders:
        raise unknown(what, name, builders)
    builder = builders[name.lower()]
    types = {key: hint for key, hint in typing.get_type_hints(builder).items() if key != "return"}
    values: dict[str, object] = {}
    for option in filter(None, (option.strip() for option in options.split(","))):
        key, equals, value = (part.strip() for part in option.partition("="))
        if key not in types:
            raise unknown("option", key, types, f"{what} {text!r}")
        if not equals or key in values:
            raise InputError(f"In {what} {text!r}, give {key} once, as {key}=VALUE.")
        values[key] = _converted(value, types[key], f"In {what} {text!r}, {key}")
    for key, parameter in inspect.signature(builder).parameters.items():
        if parameter.default is parameter.empty and key not in values:
            raise InputError(f"The {what} {text!r} needs {key}. Write {name}:{key}=VALUE.")
    modules = sum(count for key, count in values.items() if key in _MODULE_COUNTS and isinstance(count, int))
    if modules > MOST_MODULES:
        raise InputError(
            f"The {what} {text!r} has more than {MOST_MODULES} modules, which is the limit. "
            "Take fewer, or use outvote model for the formula alone."
        )
    try:
        return builder(**values)
    except ValueError as error:
        raise InputError(f"In {what} {text!r}: {str(error).rstrip('.')}.") from None


def _converted(value: str, hint: object, subject: str) -> object:
    wanted = next((member for member in typing.get_args(hint) if member is not type(None)), hint)
    try:
        if wanted is bool:
            return {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}[
                value.lower()
            ]
        if wanted is float and math.isnan(float(value)):
            raise ValueError
        return int(value) if wanted is int else float(value) if wanted is float else value
    except (KeyError, ValueError):
        kinds: dict[object, str] = {bool: "yes or no", int: "a whole number", float: "a number"}
        raise InputError(f"{subject} must be {kinds[wanted]}, not {value!r}.") from None
