"""Rates and times as people write them. Inside, everything is in hours."""

import math
import re

from .errors import ModelError

HOURS_PER_YEAR = 8760.0

_HOURS = {
    name: hours
    for names, hours in (
        ("ns", 1e-9 / 3600),
        ("us µs μs", 1e-6 / 3600),
        ("ms", 1e-3 / 3600),
        ("s sec second seconds", 1 / 3600),
        ("min minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1.0),
        ("d day days", 24.0),
        ("w week weeks", 168.0),
        ("y yr yrs year years", HOURS_PER_YEAR),
    )
    for name in names.split()
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*")


def parse_time(value: float | str, name: str = "time") -> float:
    """Hours, from a number of hours or from text such as ``5y`` or ``90min``."""
    number, unit = _split(value, name, "1000h or 5y")
    if unit and unit not in _HOURS:
        raise ModelError(f"Unknown unit in {name} {value!r}. Use s, min, h, d, w or y.")
    return _checked(number * _HOURS.get(unit, 1.0), value, name)


def parse_rate(value: float | str, name: str = "rate") -> float:
    """Events an hour, from such a number or from text such as ``1e-4/h``, ``0.2/y`` or ``250FIT``."""
    number, unit = _split(value, name, "1e-4/h or 250FIT")
    per = unit.removeprefix("/").strip()
    if unit in ("fit", "fits"):
        return _checked(number / 1e9, value, name)
    if unit and (per == unit or per not in _HOURS):
        raise ModelError(f"Unknown unit in {name} {value!r}. Use /s, /min, /h, /d, /w, /y or FIT.")
    return _checked(number / _HOURS.get(per, 1.0), value, name)


def _split(value: float | str, name: str, examples: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(str(value).lower())
    if match is None or match[2].startswith(","):
        raise ModelError(f"Cannot read {name} {value!r}. Write it like {examples}, with a decimal point.")
    return float(match[1]), match[2]


def _checked(number: float, value: float | str, name: str) -> float:
    if number < 0 or math.isinf(number):
        cause = "negative" if number < 0 else "too large"
        raise ModelError(f"The {name} {value!r} is {cause}. Give a finite value that is not below 0.")
    return number
