"""Inject faults from your own cocotb or Amaranth testbench."""

from .for_amaranth import AmaranthInjector
from .for_cocotb import CocotbInjector
from .log import FaultLog, Strike
from .sabotaged_verilog import run_cocotb, write_sabotaged
from .sites import Site

__all__ = [
    "AmaranthInjector",
    "CocotbInjector",
    "FaultLog",
    "Site",
    "Strike",
    "run_cocotb",
    "write_sabotaged",
]
