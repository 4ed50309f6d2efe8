"""Small designs to try things on. On the command line each is ``example:NAME``."""

from .alu import ALU
from .counter import Counter
from .crc import CRC

__all__ = ["ALU", "CRC", "Counter"]

BY_NAME = {"alu": ALU, "counter": Counter, "crc": CRC}
