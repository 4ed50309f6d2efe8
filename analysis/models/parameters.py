"""What a model's parameters may be. Numbers are kept as the exact decimals that were written."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import ModelError
from ..units import parse_rate, parse_time

Reader = Callable[[Any, str], Any]
MOST_MODULES = 10_000
_DECIMAL = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,6})?)\s*(.*?)\s*", re.ASCII | re.DOTALL)
_LONGEST_NUMBER = 400


@dataclass(frozen=True)
class Parameter:
    read: Reader
    meaning: str
    default: Any = None
    symbol_by_default: bool = False  # closed forms show it by name unless it is given


def real(value: Any, name: str) -> Fraction:
    number, unit = _split(value, name)
    if unit:
        raise ModelError(
            f"Cannot read {name} {_brief(value)}. Write a number like 0.99 or 1e-6, with no unit."
        )
    return number


def probability(value: Any, name: str) -> Fraction:
    number, unit = _split(value, name)
    number = number / 100 if unit == "%" else real(value, name)
    return _require(number, 0 <= number <= 1, value, name, "a probability from 0 to 1")


def open_probability(value: Any, name: str) -> Fraction:
    number = probability(value, name)
    return _require(number, 0 < number < 1, value, name, "above 0 and below 1")


def not_negative(value: Any, name: str) -> Fraction:
    number = real(value, name)
    return _require(number, number >= 0, value, name, "0 or more")


def rate(value: Any, name: str) -> Fraction:
    return _in_hours(parse_rate, value, name)


def time(value: Any, name: str) -> Fraction:
    return _in_hours(parse_time, value, name)


def reader_for(value: Any, name: str) -> Reader:
    """By the unit that a value is written with."""
    unit = _split(value, name)[1].lower()
    if unit == "%":
        return probability
    return rate if unit.startswith(("/", "fit")) else time if unit else real


def any_unit(value: Any, name: str) -> Fraction:
    return reader_for(value, name)(value, name)


def positive(read: Reader) -> Reader:
    return lambda value, name: _require(number := read(value, name), number > 0, value, name, "above 0")


def whole(least: int, most: int = MOST_MODULES, *, odd: bool = False) -> Reader:
    def read(value: Any, name: str) -> int:
        number = real(value, name)
        fits = number.denominator == 1 and least <= number <= most and (number % 2 == 1 or not odd)
        kind = "an odd" if odd else "a whole"
        return int(_require(number, fits, value, name, f"{kind} number from {least} to {most}"))

    return read


def or_unlimited(read: Reader) -> Reader:
    return lambda value, name: None if value in (None, "unlimited") else read(value, name)


def text(value: Any, name: str) -> str:
    return str(_require(value, type(value) in (str, int, Decimal) and value != "", value, name, "a name"))


def list_of(read: Reader, least: int = 1) -> Reader:
    """An array counts as a list here, and so does a lone value."""

    def read_all(value: Any, name: str) -> list[Any]:
        items = value.tolist() if isinstance(value, np.ndarray) else value
        items = items if isinstance(items, list | tuple) else [items]
        _require(items, len(items) >= least, value, name, f"a list of at least {least}")
        return [read(item, f"{name}[{place}]") for place, item in enumerate(items)]

    read_all.takes_arrays = True  # pyright: ignore[reportFunctionMemberAccess]
    return read_all


def one_or_list(read: Reader) -> Reader:
    return lambda value, name: (list_of(read) if isinstance(value, list | tuple) else read)(value, name)


def one_or_named(read: Reader) -> Reader:
    def read_each(value: Any, name: str) -> Any:
        if isinstance(value, Mapping):
            return {str(key): read(item, f"{name}[{key!r}]") for key, item in value.items()}
        return read(value, name)

    return read_each


def _split(value: Any, name: str) -> tuple[Fraction, str]:
    if isinstance(value, Fraction):
        return value, ""
    written = str(value) if not isinstance(value, int) or value.bit_length() < 1000 else "1e999"
    match = _DECIMAL.fullmatch(written) if len(written) <= _LONGEST_NUMBER else None
    if match is None or match[2].startswith(","):
        raise ModelError(
            f"Cannot read {name} {_brief(written)}. Write one number with a decimal point, like 0.99."
        )
    number = Decimal(match[1])
    if number and not -300 <= number.adjusted() < 300:
        raise ModelError(
            f"{name} = {_brief(written)} is out of range. Keep its size between 1e-300 and 1e300."
        )
    return Fraction(number) if number else Fraction(0), match[2]


def _in_hours(parse: Callable[[str, str], float], value: Any, name: str) -> Fraction:
    number, unit = _split(value, name)
    if unit:
        return Fraction(repr(parse(str(value), name)))
    if number < 0:
        raise ModelError(f"{name} = {_brief(value)} is negative. Give a value that is not below 0.")
    return number


def _require(result: Any, holds: bool, value: Any, name: str, wanted: str) -> Any:
    if not holds:
        raise ModelError(f"{name} must be {wanted}, not {_brief(value)}.")
    return result


def _brief(value: Any) -> str:
    written = f"{float(value):.15g}" if isinstance(value, Fraction) else str(value)
    return repr(written if len(written) <= 40 else written[:37] + "...")


TIME = {
    "t": Parameter(time, "time"),
    "target": Parameter(open_probability, "the reliability to be kept"),
}


def module_parameters(each: Callable[[Reader], Reader] = lambda read: read) -> dict[str, Parameter]:
    return {
        "r": Parameter(each(probability), "a module's reliability"),
        "q": Parameter(each(probability), "or its unreliability"),
        "lambda": Parameter(each(rate), "or its failure rate"),
        **TIME,
    }


def part_parameters(part: str, meaning: str, default: Any = 1) -> dict[str, Parameter]:
    return {
        f"r_{part}": Parameter(probability, f"reliability of {meaning}", default),
        f"lambda_{part}": Parameter(rate, "or its failure rate"),
    }


COVERAGE = {"c": Parameter(probability, "coverage", 1, symbol_by_default=True)}
