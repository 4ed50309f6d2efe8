"""Judge a design by its own status ports and alarms. One that rises is no wrong output."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....netlist.core import ONE, ZERO, Netlist, bits
from ....netlist.errors import InputError, listing
from ....netlist.gates import Kind
from ....netlist.transform.synchronous import synchronous
from ...engines.bitplanes import Bits
from ...engines.lanes.engine import Tracer
from ...system.assembly import Part, System
from ...system.sockets import error_output
from ...workload.reference import initial_state
from ...workload.service import resetting
from ...workload.stimulus import Workload
from .status_ports import Status


def with_own_status(system: System, status: Status, workload: Workload) -> tuple[System, list[str]]:
    """The system with alarms as its ``failed`` and flags as its ``dissent``; and what to tell the user."""
    if not (status.ports or status.alarms):
        return system, []
    netlist, module, levels = system.netlist, system.module, _resting_levels(status)
    names = [port.name for port in module.outputs for _ in port.nets]
    nets = {column: system.outputs[column] for column, name in enumerate(names) if name in levels}
    on = {name: [net for column, net in nets.items() if names[column] == name] for name in levels}

    quiet = _FaultFree(module, status, workload)
    alarms = {name: error_output(netlist, module, system.outputs, name) for name in status.alarms}
    flags = [
        netlist.wire(Kind.NOT, net) if level else net
        for name, word in quiet.steady_flags.items()
        for net, level in zip(on[name], word, strict=True)
    ]
    valid = on[status.valid][0] if status.valid else system.valid
    if quiet.needs_reset:
        running = _out_of_reset(netlist)
        alarms = {name: netlist.wire(Kind.AND, net, running) for name, net in alarms.items()}
        flags = [netlist.wire(Kind.AND, net, running) for net in flags]
        valid = netlist.wire(Kind.AND, valid, running)
    failed = on[status.failed][0] if status.failed else system.failed
    judged = replace(
        system,
        outputs=tuple(
            netlist.wire(Kind.BUF, levels[names[column]]) if column in nets else net
            for column, net in enumerate(system.outputs)
        ),
        parts=[_data_only(part, set(nets)) for part in system.parts],
        valid=valid,
        failed=netlist.wire(Kind.OR, failed, *alarms.values()) if alarms else failed,
        dissent=(*system.dissent, *flags),
        alarms=alarms,
        within=status.within,
        status_nets=nets,
    )
    return judged, list(_notes(status, quiet))


def with_status_at_rest(module: Netlist, status: Status) -> Netlist:
    """The reference for the outputs that `with_own_status` gives."""
    levels = _resting_levels(status)
    outputs = [
        replace(port, nets=(levels[port.name],) * len(port.nets)) if port.name in levels else port
        for port in module.outputs
    ]
    return replace(module, outputs=outputs) if levels else module


def _resting_levels(status: Status) -> dict[str, int]:
    return {name: ONE if name == status.valid else ZERO for name in [*status.ports, *status.alarm_ports]}


def _data_only(part: Part, status_columns: set[int]) -> Part:
    kept = [place for place, column in enumerate(part.columns) if column not in status_columns]
    outputs, watched, columns = (
        tuple(word[place] for place in kept) for word in (part.outputs, part.watched, part.columns)
    )
    return part._replace(outputs=outputs, watched=watched, columns=columns)


def _out_of_reset(netlist: Netlist) -> int:
    released = [
        netlist.wire(Kind.NOT, net) if port.role == "reset" else net
        for port in netlist.inputs
        if port.role in ("reset", "reset_n")
        for net in port.nets
    ]
    return netlist.wire(Kind.AND, *released)


class _FaultFree:
    """What the ports do without a fault. Refuses an alarm that is raised then, since it would excuse every fault."""

    def __init__(self, module: Netlist, status: Status, workload: Workload) -> None:
        gates = synchronous(module)
        ports = [port for port in gates.outputs if port.name in (*status.flags, *status.alarm_ports)]
        trace = Tracer(gates, bits(ports)).trace(workload.first, initial_state(gates))[0]
        ends = np.cumsum([len(port.nets) for port in ports], dtype=int)
        words = {
            port.name: trace[:, end - len(port.nets) : end] for port, end in zip(ports, ends, strict=True)
        }
        running = ~resetting(module, workload.first)
        self.needs_reset = False
        self.steady_flags: dict[str, Bits] = {}

        for name in status.alarms:
            raised = (words[name.removeprefix("~")] != name.startswith("~")).any(axis=1)
            if (raised & running).any():
                raise _raised_without_fault(name, raised[running].all(), int((raised & running).argmax()))
            self.needs_reset |= bool(raised.any())
        for name in status.flags:
            level = words[name][running.argmax()]
            changed = (words[name] != level).any(axis=1)
            if not (changed & running).any():
                self.steady_flags[name] = level
                self.needs_reset |= bool(changed.any())


def _raised_without_fault(alarm: str, always: bool, cycle: int) -> InputError:
    if always:
        level, other = ("high", alarm[1:]) if alarm.startswith("~") else ("low", f"'~{alarm}'")
        return InputError(
            f"The alarm {alarm} is raised all the time without any fault. If it is active {level}, write --alarm {other}."
        )
    return InputError(
        f"The alarm {alarm} is raised in cycle {cycle:,} without any fault, so it says nothing about faults. "
        "Use inputs that leave it quiet, or name it with --status."
    )


def _notes(status: Status, quiet: _FaultFree) -> Iterator[str]:
    if status.ports:
        yield f"These outputs are taken as status, not as data: {listing(status.ports)}."
    if restless := [name for name in status.flags if name not in quiet.steady_flags]:
        yield f"These change without any fault, so they do not count as detecting one: {listing(restless)}."
    if status.alarms:
        late = f"{status.within:,} cycle{'s' * (status.within != 1)} after"
        yield (
            f"These outputs are taken as alarms: {listing(status.alarms)}. One stops the system for good, and "
            f"must be raised no later than {late if status.within else 'the cycle of'} the first wrong output."
        )
    if quiet.needs_reset:
        yield "An alarm or flag is raised until the reset clears it, so no output is judged while a reset is held."
