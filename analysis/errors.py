"""The errors for numbers and models that make no sense."""

import difflib
from collections.abc import Iterable


class ModelError(ValueError):
    """A parameter or model that cannot be used. The message names it."""


class Undefined(ModelError):
    """One quantity has no finite value here, although the others may have."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    known = list(known)
    close = difflib.get_close_matches(name[:60].lower(), known, n=1)
    choices = f"Choose from {', '.join(known[:40])}{', ...' * (len(known) > 40)}." if known else "Remove it."
    return f"Did you mean {close[0]!r}? {choices}" if close else choices
