"""Voters, switches and redundancy schemes as Amaranth components."""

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
