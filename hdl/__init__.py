"""Voters, switches and redundancy schemes as Amaranth components."""

from .majority import MajorityVoter
from .redundant import NMR, TMR

__all__ = ["NMR", "TMR", "MajorityVoter"]
