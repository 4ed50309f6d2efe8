"""Ports that belong to a design's redundancy: its status, which faults are meant to change, and its copies."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....netlist.core import Netlist, Port, bits
from ....netlist.errors import InputError, unknown
from ....netlist.transform.synchronous import synchronous
from ...engines.lanes.engine import Tracer
from ...workload.reference import initial_state
from ...workload.stimulus import make_workload
from ..settings import Settings
from .port_copies import Groups, with_copies_joined

_PREFIX = "outvote_"


class Status(NamedTuple):
    """Names of ports. The ``flags`` may do anything."""

    flags: tuple[str, ...] = ()
    valid: str = ""
    failed: str = ""
    copies: Groups = ()
    alarms: tuple[str, ...] = ()  # with a ~ before those that are active low
    within: int = 0

    @property
    def ports(self) -> list[str]:
        """All but the alarms."""
        return [name for name in (self.valid, self.failed, *self.flags) if name]

    @property
    def alarm_ports(self) -> list[str]:
        return [name.removeprefix("~") for name in self.alarms]


def find_status(module: Netlist, settings: Settings, *, alone: bool, joined: bool = False) -> Status:
    """The given ports, and those that `harden` adds if the design stands ``alone`` and no flag is ``none``.

    A module whose copies have been ``joined`` is not searched for more.
    """
    outputs, flags = [port.name for port in module.outputs], settings.status
    alarms = Status(alarms=settings.alarms).alarm_ports
    for name in alarms:
        if name not in outputs:
            raise unknown("output port", name, outputs, "--alarm")
        if alarms.count(name) > 1 or name in flags:
            raise InputError(f"{name} is named twice by --alarm and --status. Give it one meaning.")
    for name in flags:
        if name not in outputs and name != "none":
            raise unknown("output port", name, outputs, "--status")
    copies = () if joined else settings.copies
    found = _hardened(module, copies, given=joined or bool(copies)) if alone and "none" not in flags else None
    status = found or Status(copies=copies)
    named = dict.fromkeys([*status.flags, *filter(outputs.__contains__, flags)])
    status = status._replace(
        flags=tuple(name for name in named if name not in alarms),
        alarms=settings.alarms,
        within=settings.within,
    )
    if {*status.ports, *alarms} >= set(outputs):
        raise InputError(
            f"Every output of {module.name} is a status port or an alarm, so none is left to check. Name fewer."
        )
    for name in {*flags, *alarms}.intersection(name for names in copies for name in names):
        raise InputError(
            f"{name} is among the --copies, which carry data. Name each alarm or flag by itself."
        )
    return status


def _called(ports: Sequence[Port], word: str) -> Port | None:
    """Where the design had a port of that name already, ours is the one with the most prefixes."""
    named = (
        port
        for port in ports
        if port.name.endswith(word) and not port.name.removesuffix(word).replace(_PREFIX, "")
    )
    return max(named, key=lambda port: len(port.name), default=None)


def _hardened(module: Netlist, copies: Groups, *, given: bool) -> Status | None:
    """Ports count only if they also behave as status: without a fault, ``valid`` is high and the others low."""
    valid, failed, dissent, counter = (
        _called(module.outputs, word) for word in ("valid", "failed", "dissent", "corrected")
    )
    if not (valid and failed and dissent) or len(bits([valid, failed])) != 2:
        return None
    replicas = len(dissent.nets)
    inputs = [[port.name, *names] for port, names in _numbered(module.inputs, range(1, replicas))]
    outputs = [names for _, names in _numbered(module.outputs, range(replicas)) if replicas % 2]
    controls = [
        names for names in inputs if any(port.role != "data" for port in module.inputs if port.name in names)
    ]
    status = [valid, failed, dissent, *([counter] if counter else [])]
    # The design's own `data`, `data_1` and `data_2` are no copies, so inputs are tied only if the replicas need it.
    for groups in [copies] if given else [controls + outputs, inputs + outputs]:
        joined = with_copies_joined(module, groups)
        gates, stimulus = synchronous(joined), make_workload(joined, "random", None, 1).first
        trace = Tracer(gates, bits(status)).trace(stimulus, initial_state(gates))[0]
        low = [
            not word.any() for word in np.hsplit(trace, np.cumsum([len(port.nets) for port in status[:-1]]))
        ]
        if trace[:, 0].all() and low[1] and low[2]:
            flags = (port.name for port, quiet in zip(status[2:], low[2:], strict=True) if quiet)
            return Status(tuple(flags), valid.name, failed.name, groups)
    return None


def _numbered(ports: Sequence[Port], numbers: range) -> Iterator[tuple[Port, list[str]]]:
    """The ports that have a copy for each of these numbers, with the names of the copies."""
    for port in ports if len(numbers) > 1 else ():
        found = (_called(ports, f"{port.name}_{number}") for number in numbers)
        names = [copy.name for copy in found if copy and len(copy.nets) == len(port.nets)]
        if len(names) == len(numbers):
            yield port, names
