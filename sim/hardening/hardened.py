"""From a design to its hardened Verilog, and an account of it."""

import hashlib
import importlib.metadata
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from ...hdl.scrubber import VOUCHING
from ...netlist import InputError, Netlist
from ...netlist.banner import banner
from ...netlist.core import bits
from ...netlist.errors import listing, unknown
from ...netlist.gates import Kind
from ...netlist.lowering.word_marks import keeping_words, without_origins
from ...netlist.read.request import Keeping
from ...netlist.transform.clocks import given_periods
from ...netlist.transform.constants import with_constant_outputs
from ...netlist.transform.crossings import Crossing, find_crossings
from ...netlist.write.flat import IMPLICIT_CLOCK, needs_implicit_clock
from ...netlist.write.hierarchy import Verilog, to_hierarchy
from ...netlist.write.marks import Marks
from ...netlist.write.top import has_arrays
from ..campaign.chunks import Progress
from ..campaign.experiment import CheckFailed
from ..campaign.run_folder import FORMAT
from ..system.designs import as_netlist
from ..workload.stimulus import make_workload
from . import findings
from .assembly import Assembled, Plan, assemble, is_design_region
from .budget import flops_in, spend, upset_campaign
from .check import check as check_written
from .constraints import name_map, sdc
from .instances import chosen_instances, instance_ports, names_instance, wanting_copies, with_pin_buffers
from .memories import SCRUBS, address_width
from .pins import OUTPUTS, chosen_inputs, with_distinct_ports, with_plain_ports
from .resets import set_by_reset
from .schemes import Buildable, buildable
from .selection import everything, matching, register_name, select, with_whole_synchronisers

_WIDEST_COUNTER = 64


@dataclass(frozen=True)
class Hardened:
    """``data`` is what ``outvote harden --json`` prints.

    ``netlist`` is the same design as gates. Each net's region is the instance of the Verilog that holds it.
    """

    verilog: str = field(repr=False)
    netlist: Netlist
    data: dict[str, Any] = field(repr=False)
    # For a board, where only a pad can float: the Verilog with each port of ``netlist`` as a plain vector.
    # Its registers start as a campaign's do, also where a synchronous reset sets them.
    _plain_verilog: str = field(default="", repr=False, compare=False)


def harden(
    design: object,
    *,
    scheme: str = "tmr",
    only: Sequence[str] = (),
    exclude: Sequence[str] = (),
    budget: int | str | None = None,
    memories: str = "keep",
    scrub: str = "shared",
    synchronisers: Sequence[str] = (),
    triplicate: Sequence[str] = (),
    black_boxes: Sequence[str] = (),
    counter: int | None = None,
    status: bool = True,
    keep: bool = True,
    check: bool = True,
    stimulus: str | os.PathLike[str] = "random",
    cycles: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
    _instances: bool = True,  # internal: otherwise a vendor's primitives become logic, as a board's audit needs
    **loading: Any,
) -> Hardened:
    """Make a design redundant, as Verilog with its module name, ports and timing, and then the status ports.

    The arguments are as the options of ``outvote harden``, and ``loading`` as for `load_design`. Give the design's
    files, not a netlist, for its memories to stay memories. Without ``keep``, nothing stops synthesis from merging
    the replicas: that is only for showing that it does.

    Raises
    ------
    CheckFailed
        If the Verilog, read back, differs from the design.
    """
    only, exclude, synchronisers, triplicate = map(_listed, (only, exclude, synchronisers, triplicate))
    _check_options(memories, scrub, counter)
    built = buildable(scheme, triplicated_outputs=not {OUTPUTS, "all"}.isdisjoint(triplicate))
    in_part = bool(only or exclude) or budget is not None
    _check_scheme(built, in_part, bool(triplicate), bool(synchronisers), status)

    black_boxes = _listed(black_boxes)
    if _instances:
        loading["_keeping"] = Keeping(black_boxes, rams=memories == "keep")
    flat = cache(lambda: with_distinct_ports(as_netlist(design, **loading)))
    with keeping_words():
        source, notes = _load(design, loading, built, memories)
    _check_black_boxes(source, black_boxes)
    copied = wanting_copies(source, triplicate) if built.bitwise else []
    module = with_pin_buffers(source if in_part else with_constant_outputs(source), copied)
    notes += _constant_notes(source, module)
    crossings = _crossings(module, synchronisers)
    selection, ranking = everything(module), None
    if in_part:
        selection = select(module, only, exclude, all_by_default=budget is None)
        selection = with_whole_synchronisers(selection, crossings)
    if budget is not None:
        count = flops_in(budget, len(module.flops))
        campaign = partial(
            upset_campaign, flat(), make_workload(flat(), stimulus, cycles, seed), seed, progress
        )
        selection, ranking = spend(count, module, selection, crossings, campaign)

    inputs = chosen_inputs(module, [name for name in triplicate if not names_instance(module, name)])
    copied = chosen_instances(module, copied, selection)
    plan = Plan(module, built, selection, crossings, scrub, inputs, counter, status, copied)
    with keeping_words():
        assembled = assemble(plan)
    unset = set_by_reset(module)
    written = _verilog(plan, assembled, keep, unset)
    verilog = written.text
    verdict, reason = "not checked", "The check was switched off."
    if check:
        proof = check_written(written, source, flat, assembled)
        verdict, reason = proof.verdict, proof.reason
    if verdict == "different":
        raise CheckFailed(
            f"The hardened {module.name} is not equivalent to its source, so it was not written. {reason}"
        )
    if has_arrays(assembled.netlist):
        notes.append(f"{module.name} has array ports, so the file must be read as SystemVerilog (.sv).")
    if needs_implicit_clock(assembled.netlist):
        notes.append(
            f"{module.name} names no clock, so the flip-flops are clocked by a new input, {IMPLICIT_CLOCK}."
        )
    data = _account(source, plan, assembled, verilog) | {
        "kept_apart": keep,
        "budget": ranking,
        "notes": notes,
    }
    data["equivalence"] = {"verdict": verdict, "reason": reason}
    periods = given_periods(loading.get("clocks", ()), [port.name for port in module.inputs])
    data["names"] = name_map(plan, assembled, written.spellings)
    data["sdc"] = sdc(plan, assembled, written.spellings, periods)
    plain = with_plain_ports(assembled.netlist)
    is_plain = not unset and (plain.inputs, plain.outputs) == (
        assembled.netlist.inputs,
        assembled.netlist.outputs,
    )
    plain_verilog = verilog if is_plain else _verilog(plan, replace(assembled, netlist=plain), keep).text
    return Hardened(verilog, without_origins(assembled.netlist), data, plain_verilog)


def _listed(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _check_options(memories: str, scrub: str, counter: int | None) -> None:
    for option, value, choices in (
        ("--memories", memories, ("keep", "flip-flops")),
        ("--scrub", scrub, SCRUBS),
    ):
        if value not in choices:
            raise unknown(f"value of {option}", value, choices)
    if counter is not None and not 1 <= counter <= _WIDEST_COUNTER:
        raise InputError(f"--counter is a number of bits, from 1 to {_WIDEST_COUNTER}, not {counter}.")


def _check_scheme(
    built: Buildable, in_part: bool, triplicate: bool, synchronisers: bool, status: bool
) -> None:
    uses = {"Partial hardening": in_part, "--triplicate": triplicate, "--synchroniser": synchronisers}
    for option in filter(uses.get, uses):
        built.require_bitwise(option)
    if not status and not built.bitwise and built.kind != "simplex":
        raise InputError(f"The outputs of {built.name} mean nothing without 'valid'. Leave out --no-status.")
    if in_part and built.options.get("outputs") == "triplicated":
        raise InputError(
            "Triplicated outputs need the whole design hardened. Leave out --only, --exclude and --budget."
        )


def _check_black_boxes(module: Netlist, names: Sequence[str]) -> None:
    if unused := [name for name in names if all(instance.type != name for instance in module.kept)]:
        raise InputError(
            f"{module.name} has no instance of {listing(unused)} in Verilog. Change --black-box, which takes "
            "the name of a module."
        )


def _constant_notes(source: Netlist, module: Netlist) -> list[str]:
    left = {module.nets[flop].name for flop in module.flops}
    gone = [name for flop in source.flops if (name := source.nets[flop].name) not in left]
    registers = listing(dict.fromkeys(map(register_name, gone)), 8)
    return [
        f"{len(gone):,} flip-flops were left out, since their outputs never change: in {registers}."
    ] * bool(gone)


def _crossings(module: Netlist, synchronisers: Sequence[str]) -> list[Crossing]:
    """A user may name a synchroniser's whole register, not only its first stage."""
    found = find_crossings(module, matching(module, synchronisers, "--synchroniser").flops)
    later = {stage for crossing in found for stage in crossing.stages[1:]}
    crossings = [crossing for crossing in found if crossing.stages[0] not in later]
    if lone := [module.nets[c.stages[0]].name for c in crossings if not c.synchronised and not c.origins]:
        raise InputError(
            f"{listing(lone)} cannot be a synchroniser's first stage, which feeds just one other flip-flop. "
            "Change --synchroniser, or name that stage's bit alone."
        )
    return crossings


def _load(
    design: object, loading: dict[str, Any], built: Buildable, memories: str
) -> tuple[Netlist, list[str]]:
    module, notes = with_distinct_ports(as_netlist(design, **loading, _for_synthesis=True)), list(built.notes)
    if module.variants:
        raise InputError(
            f"harden cannot give the replicas of {module.name} different designs. Give one design."
        )
    unregistered = [
        memory.name for memory in module.memories if any(port.clock is None for port in memory.reads)
    ]
    misplaced = [
        memory.name for memory in module.memories if not 0 <= memory.offset < 1 << address_width(memory)
    ]
    if memories != "keep":
        cause = ""
    elif built.exchanges_state and unregistered:
        cause = f"the modules of {built.kind} can only share a memory whose reads are registered, unlike {listing(unregistered)}"
    elif misplaced:
        cause = f"the first address of {listing(misplaced)} is negative or out of reach"
    else:
        return module, module.notes + notes
    notes += [f"Memories became flip-flops: {cause}."] * bool(cause)
    if module.memories:
        module = _reading_its_pins(with_distinct_ports(as_netlist(design, **loading)))
    return module, module.notes + notes


def _reading_its_pins(module: Netlist) -> Netlist:
    """In a campaign a design reads its own value from a pin that it drives. In hardware it reads the pin."""
    module, pins = module.copy(), set(bits(port for port in module.inputs if port.part == "i"))
    for index, net in enumerate(module.nets):
        if not net.site and len(net.inputs) > 1 and (read := pins.intersection(net.inputs)):
            module.nets[index] = net._replace(kind=Kind.BUF, inputs=(read.pop(),), table=0)
    return module


def _verilog(plan: Plan, assembled: Assembled, keep: bool, unset: Collection[str] = ()) -> Verilog:
    module, netlist = plan.module, assembled.netlist
    stages = {module.nets[stage].name for c in plan.crossings if c.synchronised for stage in c.stages}
    regions = {net.region for net in netlist.nets}
    design = set(filter(is_design_region, regions))
    marks = Marks(keep, stages, design, regions - design, VOUCHING, unset)
    witnesses = [net for entry in assembled.stored if entry.voted for net in entry.voted.witnesses]
    written = to_hierarchy(netlist, marks, module.parameters, witnesses)
    return written._replace(text=banner(f"{module.name}, hardened with {plan.scheme.name}") + written.text)


def _account(module: Netlist, plan: Plan, assembled: Assembled, verilog: str) -> dict[str, Any]:
    netlist, pins = assembled.netlist, instance_ports(assembled.netlist)
    design = {
        "name": module.name,
        **module.origin,
        "gates": module.gate_count,
        "flip_flops": len(module.flops),
    }
    single = set(plan.module.flops) - plan.selection.chosen if assembled.replicas > 1 else module.flops
    return {
        "format": FORMAT,
        "command": "harden",
        "design": design,
        "scheme": plan.scheme.name,
        "replicas": assembled.replicas,
        "gates": sum(len(net.inputs) > 0 and net.kind is not Kind.FLOP for net in netlist.nets),
        "flip_flops": len(netlist.flops),
        "protected_flip_flops": len(module.flops) - len(single),
        "status_ports": assembled.status,
        "copied_ports": {copy: name for copy, name in assembled.originals.items() if copy not in pins},
        "crossings": list(findings.crossings(plan)),
        "memories": [findings.memory(entry) for entry in assembled.stored],
        "instances": list(findings.instances(plan, assembled)),
        "unprotected": findings.unprotected(plan, assembled),
        "verilog_sha256": hashlib.sha256(verilog.encode()).hexdigest(),
        "versions": {name: importlib.metadata.version(name) for name in ("outvote", "amaranth", "pyosys")},
    }
