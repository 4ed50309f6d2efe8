"""Outputs of a design that report on its redundancy, and that a fault is therefore meant to change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...netlist.core import Netlist, bits
from ...netlist.errors import InputError, unknown
from ...netlist.synchronous import synchronous
from ..engines.lanes.engine import Tracer
from ..reference import initial_state
from ..workload import make_workload

_PREFIX = "outvote_"


class Status(NamedTuple):
    """Names of output ports. The ``flags`` may do anything."""

    flags: tuple[str, ...] = ()
    valid: str = ""
    failed: str = ""

    @property
    def ports(self) -> list[str]:
        return [name for name in (self.valid, self.failed, *self.flags) if name]


def find_status(module: Netlist, named: Sequence[str], *, alone: bool) -> Status:
    """The ``named`` ports, and those that `harden` adds, if the design stands ``alone`` and ``none`` is not named."""
    outputs = [port.name for port in module.outputs]
    for name in named:
        if name not in outputs and name != "none":
            raise unknown("output port", name, outputs, "--status")
    status = _hardened(module) if alone and "none" not in named else Status()
    status = status._replace(flags=(*status.flags, *(name for name in named if name in outputs)))
    if set(status.ports) >= set(outputs):
        raise InputError(
            f"Every output of {module.name} is a status port, so none is left to check. Name fewer."
        )
    return status


def _hardened(module: Netlist) -> Status:
    """Ports count only if they also behave as status: without a fault, ``valid`` is high and the others low."""
    ports = {port.name: port for port in module.outputs}

    def called(word: str) -> str:
        """Where the design had a port of that name already, ours is the one with the most prefixes."""
        return max((name for name in ports if name.replace(_PREFIX, "") == word), key=len, default="")

    valid, failed, dissent, counter = map(called, ("valid", "failed", "dissent", "corrected"))
    if not (valid and failed and dissent) or len(bits([ports[valid], ports[failed]])) != 2:
        return Status()
    gates, stimulus = synchronous(module), make_workload(module, "random", None, 1).first

    def steady(name: str, level: int) -> bool:
        return bool(np.all(Tracer(gates, ports[name].nets).trace(stimulus, initial_state(gates))[0] == level))

    if not (steady(valid, 1) and steady(failed, 0) and steady(dissent, 0)):
        return Status()
    return Status((dissent, counter) if counter and steady(counter, 0) else (dissent,), valid, failed)
