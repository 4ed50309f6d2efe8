"""What a user must know of a hardened design: its crossings, its memories, and what is left unprotected."""

from collections.abc import Iterable, Iterator

from ...netlist import Netlist
from ...netlist.gates import Kind
from ...netlist.transform.clock_tree import derived_flops
from ..records.stored_form import Json
from .assembly import UNPROTECTED, Assembled, Plan, Stored
from .instances import instance_ports
from .selection import register_name


def _registers(netlist: Netlist, nets: Iterable[int]) -> list[str]:
    return list(dict.fromkeys(register_name(netlist.nets[net].name) for net in nets))


def crossings(plan: Plan) -> Iterator[Json]:
    nets = plan.module.nets
    for crossing in plan.crossings:
        protected = crossing.stages[0] in plan.selection.chosen and plan.scheme.bitwise
        stages = crossing.stages if crossing.synchronised else ()
        if stages and protected:
            treatment = "each replica has its own synchroniser, with no voter inside it"
        elif stages:
            treatment = "its synchroniser is left as it is, with no voter inside it"
        else:
            treatment = "no synchroniser was found, so it is taken for data that is steady when sampled"
        yield {
            "from": [nets[net].name for net in crossing.origins],
            "from_clocks": [nets[net].name for net in crossing.from_clocks],
            "to": nets[crossing.stages[0]].name,
            "to_clock": nets[crossing.clock].name,
            "source": nets[crossing.stages[0]].source,
            "synchroniser": [nets[stage].name for stage in stages],
            "treatment": treatment,
        }


def memory(entry: Stored) -> Json:
    kept = entry.memory
    return {
        "name": kept.name,
        "source": kept.source,
        "words": kept.depth,
        "width": kept.width,
        "copies": len(entry.regions),
        "voted": entry.scrubbing is not None,
        "scrubber": entry.scrubbing.kind if entry.scrubbing else "none",
    }


def instances(plan: Plan, built: Assembled) -> Iterator[Json]:
    for instance in plan.module.kept:
        copies = built.replicas if instance in plan.copied else 1
        yield {"name": instance.name, "type": instance.type, "source": instance.source, "copies": copies}


def _instance_gaps(plan: Plan) -> Iterator[tuple[str, list[str], str]]:
    single = [instance.name for instance in plan.module.kept if instance not in plan.copied]
    if plan.scheme.bitwise:
        yield (
            "instances",
            single,
            "all replicas share one, which is given voted values (see --triplicate INSTANCE)",
        )
    else:
        yield (
            "instances",
            single,
            "all modules share one. It is given its values in cycles that are not valid too, and a path through it "
            "without a register can close a loop through the voter",
        )
    copied = [instance.name for instance in plan.copied]
    yield "healing", copied, "each replica has its own, and nothing votes on or scrubs the state inside it"


def unprotected(plan: Plan, built: Assembled) -> list[Json]:
    return [{"kind": kind, "names": names, "reason": why} for kind, names, why in _gaps(plan, built) if names]


def _gaps(plan: Plan, built: Assembled) -> Iterator[tuple[str, list[str], str]]:
    module, netlist = plan.module, built.netlist
    if built.replicas == 1:
        yield "design", [module.name], f"{plan.scheme.name} has one copy of it"
        return
    yield from _instance_gaps(plan)
    pins = instance_ports(module)
    shared = [port for port in module.inputs if port.name not in {*plan.triplicated, *pins} and not port.pin]
    for kind, roles in (("clocks", ["clock"]), ("resets", ["reset", "reset_n"]), ("inputs", ["data"])):
        remedy = f" (see --triplicate {kind})" * plan.scheme.bitwise
        yield (
            kind,
            [port.name for port in shared if port.role in roles],
            f"all replicas share the pin{remedy}",
        )
    yield (
        "tri-state pins",
        [port.pin for port in module.outputs if port.part == "o"],
        "there is one driver and one pin",
    )
    outputs = [port.name for port in module.outputs if not port.pin and port.name not in pins]
    if plan.scheme.options.get("outputs") == "triplicated":
        yield "outputs", outputs, "one last voter drives the pin; use its numbered copies instead"
    elif plan.scheme.bitwise and plan.selection.whole:
        yield "outputs", outputs, "one voter drives the pin (see --triplicate outputs)"
    else:
        yield "outputs", outputs, "single gates drive the pin"
    yield "status", list(built.status.values()), "single gates drive the pin"
    if not plan.scheme.bitwise:
        regions = sorted({net.region for net in netlist.nets if net.region and not net.region[-1].isdigit()})
        yield "switch", regions, "there is one copy of this logic"
        single = plan.scheme.options.get("switch") != "triplicated"
        state = [flop for flop in netlist.flops if "_copy" in netlist.nets[flop].region and single]
        yield (
            "switch state",
            _registers(netlist, state),
            "there is one copy (see the scheme's switch=triplicated)",
        )

    rest = [index for index, net in enumerate(netlist.nets) if net.region == UNPROTECTED]
    yield "registers", _flops(netlist, rest, module), "they were not chosen"
    gates = [netlist.nets[index] for index in rest if netlist.nets[index].site and netlist.nets[index].inputs]
    scopes = dict.fromkeys(net.scope.rstrip(".") or module.name for net in gates if net.kind is not Kind.FLOP)
    yield (
        "logic",
        list(scopes),
        "these instances have gates that were not chosen, and single voters feed them",
    )
    if not plan.scheme.exchanges_state:
        remedy = " (see --scheme tmr:vote=after)"
        yield (
            "healing",
            _registers(module, built.unhealed),
            f"no voter is on their loops, so an upset stays in its replica{remedy}",
        )
    chosen = {module.nets[flop].name for flop in plan.selection.chosen.difference(built.unhealed)}
    yield (
        "healing",
        list(
            dict.fromkeys(register_name(flop.name) for flop in derived_flops(module) if flop.name in chosen)
        ),
        "they are latches or on derived clocks, so an upset stays in its replica until they are next loaded",
    )
    for entry in built.stored:
        name = [entry.memory.name]
        if entry.scrubbing is None:
            copies = (
                "it was not chosen"
                if len(entry.regions) == 1
                else "each replica has its own, with no scrubber"
            )
            yield "memory", name, copies
        elif entry.scrubbing.kind == "none":
            yield (
                "memory",
                name,
                f"reads are voted, but upsets build up without a scrubber: {entry.scrubbing.why_none}",
            )
        elif not entry.scrubbing.resets:
            yield (
                "power-up",
                name,
                "the design has no reset for its scrubber, which must start at its initial values",
            )
        if entry.scrubbing and not plan.scheme.bitwise:
            yield "memory", name, "the modules share its three copies, through one voter"


def _flops(netlist: Netlist, nets: Iterable[int], module: Netlist) -> list[str]:
    """Whole registers by their names, and the bits of others one by one."""
    names = dict.fromkeys(netlist.nets[net].name for net in nets if netlist.nets[net].kind is Kind.FLOP)
    partly = {
        register_name(module.nets[flop].name) for flop in module.flops if module.nets[flop].name not in names
    }
    return list(
        dict.fromkeys(name if register_name(name) in partly else register_name(name) for name in names)
    )
