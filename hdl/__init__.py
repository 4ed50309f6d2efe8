"""Voters, switches and redundancy schemes as Amaranth components."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .frame import Frame, ModuleShape
    from .majority import MajorityVoter
    from .nmr import MajorityFrame
    from .purging import HybridFrame, SiftOutFrame
    from .quorum import PluralityFrame, QuorumFrame
    from .redundant import NMR, TMR, Redundant
    from .standby import FailSoftFrame, StandbyFrame
    from .stream_voter import StreamVoter
    from .word_voters import MedianVoter, PluralityVoter, WordVoter

__all__ = [
    "NMR",
    "TMR",
    "FailSoftFrame",
    "Frame",
    "HybridFrame",
    "MajorityFrame",
    "MajorityVoter",
    "MedianVoter",
    "ModuleShape",
    "PluralityFrame",
    "PluralityVoter",
    "QuorumFrame",
    "Redundant",
    "SiftOutFrame",
    "StandbyFrame",
    "StreamVoter",
    "WordVoter",
]

# Each is imported at its first use, so that a design with no redundancy does not wait for Amaranth.
_NAMES_IN = {
    "frame": ("Frame", "ModuleShape"),
    "majority": ("MajorityVoter",),
    "nmr": ("MajorityFrame",),
    "purging": ("HybridFrame", "SiftOutFrame"),
    "quorum": ("PluralityFrame", "QuorumFrame"),
    "redundant": ("NMR", "TMR", "Redundant"),
    "standby": ("FailSoftFrame", "StandbyFrame"),
    "stream_voter": ("StreamVoter",),
    "word_voters": ("MedianVoter", "PluralityVoter", "WordVoter"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_IN.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
