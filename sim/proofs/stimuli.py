"""Inputs that look for counterexamples."""

import numpy as np

from ...netlist.core import Netlist
from ..bitplanes import Bits
from ..workload import make_workload


def random_stimulus(module: Netlist, random: np.random.Generator, cycles: int) -> Bits:
    return make_workload(module, "random", cycles, int(random.integers(1 << 31))).first
