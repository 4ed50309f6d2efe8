"""Checks of constructor arguments, worded alike."""

from collections.abc import Collection

_WIDEST = 2**16  # Amaranth converts no wider signal, but takes long to say so


def check_integer(name: str, value: int, least: int) -> None:
    if not isinstance(value, int) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}")


def check_width(name: str, value: int) -> None:
    check_integer(name, value, 1)
    if value > _WIDEST:
        raise ValueError(f"{name} must be at most {_WIDEST:,}, not {value!r}")


def check_odd(name: str, value: int) -> None:
    check_integer(name, value, 1)
    if value % 2 == 0:
        raise ValueError(f"{name} must be odd, so that a majority exists, not {value!r}")


def check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_quorum(k: int, n: int) -> None:
    check_integer("The number of modules n", n, 1)
    check_integer("The quorum k", k, 1)
    if k > n:
        raise ValueError(f"The quorum k must be at most n = {n}, not {k!r}")
