"""What has been established about each fault so far."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Witness(NamedTuple):
    """Under stimulus number ``stimulus``, the fault strikes in one cycle and shows in another."""

    stimulus: int
    strike: int
    shows: int


@dataclass
class Finding:
    """``healing`` is for safe transients only. ``witness`` shows that it is unsafe, or that it is unhealed."""

    verdict: Literal["safe", "unsafe", "unknown"] = "unknown"
    reason: str = "not decided within the effort allowed"
    healing: Literal["heals", "unhealed", "undecided", ""] = ""
    healing_reason: str = ""
    witness: Witness | None = None
