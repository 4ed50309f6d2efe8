"""The error for input that cannot be used."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A design, file or option that cannot be used. The message gives cause, place and remedy."""


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest or "none"


def from_newer_release(place: object) -> InputError:
    return InputError(f"{place} was written by a newer outvote. Upgrade to open it.")


def unknown(what: str, name: str, known: Iterable[str], place: str = "") -> InputError:
    """The error for a misspelt name, with the nearest match and the choices."""
    known = list(known)
    hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, known, n=1))
    where = f" in {place}" if place else ""
    return InputError(f"Unknown {what} {name!r}{where}.{hint} Choices: {listing(known, 20)}.")
