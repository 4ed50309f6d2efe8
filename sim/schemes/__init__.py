"""Schemes, by name. A new one is a function whose keyword arguments are its options, and an entry here."""

from collections.abc import Callable

from ..spec import build_from_spec
from .scheme import Scheme
from .voting import nmr, simplex, tmr

SCHEMES: dict[str, Callable[..., Scheme]] = {"simplex": simplex, "tmr": tmr, "nmr": nmr}


def parse_scheme(text: str) -> Scheme:
    return build_from_spec(text, "scheme", SCHEMES)
