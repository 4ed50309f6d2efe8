"""Write a design again as redundant, drop-in Verilog."""

from .hardened import Hardened, harden

__all__ = ["Hardened", "harden"]
