"""Small designs to try things on. On the command line each is ``example:NAME``."""

from .alu import ALU
from .computer import Computer
from .counter import Counter
from .crc import CRC
from .pipeline import Pipeline

__all__ = ["ALU", "CRC", "Computer", "Counter", "Pipeline"]

BY_NAME = {"alu": ALU, "computer": Computer, "counter": Counter, "crc": CRC, "pipeline": Pipeline}
