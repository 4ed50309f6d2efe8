"""Choose the part of a design that is made redundant, and separate it from the rest."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...netlist import InputError, Netlist
from ...netlist.core import ONE, ZERO, Memory, Net, Port, bits, without_indices
from ...netlist.errors import unknown
from ...netlist.gates import SOURCES, Kind
from ...netlist.transform.crossings import Crossing

_BOUNDARY = "outvote boundary"  # no source can give a port this name


@dataclass(frozen=True)
class Selection:
    """The rest of the design reads ``chosen`` nets through a voter. It keeps its own copy of any other gate."""

    chosen: frozenset[int]
    memories: tuple[Memory, ...]
    excluded: frozenset[int] = frozenset()  # gates that stay single even if they feed a chosen flip-flop
    # Flip-flops chosen with their instance, which bring no outside logic.
    contained: frozenset[int] = frozenset()
    whole: bool = False


def register_name(name: str) -> str:
    return without_indices(name) or name


def read_data(memories: Iterable[Memory]) -> list[int]:
    return [net for memory in memories for port in memory.reads for net in port.data]


def _own(module: Netlist) -> list[int]:
    return [
        n
        for n, net in enumerate(module.nets)
        if net.kind is Kind.FLOP or (net.site and net.kind not in SOURCES)
    ]


def everything(module: Netlist) -> Selection:
    return Selection(frozenset(_own(module)), tuple(module.memories), whole=True)


class Matches(NamedTuple):
    flops: set[int]  # by their own names
    instances: set[int]  # gates and flip-flops, by the names of instances around them
    memories: set[str]


def matching(module: Netlist, patterns: Sequence[str], option: str) -> Matches:
    """``*`` and ``?`` are wildcards. A name is that of an instance, a register, one of its bits, or a memory."""
    named: dict[str, Matches] = {}

    def entry(name: str) -> Matches:
        return named.get(name) or named.setdefault(name, Matches(set(), set(), set()))

    def around(scope: str) -> list[str]:
        return [scope[: dot.start()] for dot in re.finditer(r"\.", scope)]

    for index in _own(module) if patterns else ():
        net = module.nets[index]
        for name in around(net.scope):
            entry(name).instances.add(index)
        for name in (register_name(net.name), net.name) if net.kind is Kind.FLOP else ():
            entry(name).flops.add(index)
    for memory in module.memories:
        for name in (*around(memory.scope), memory.name):
            entry(name).memories.add(memory.name)

    found = Matches(set(), set(), set())
    for pattern in patterns:
        wanted = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."))
        if not (hits := [matches for name, matches in named.items() if wanted.fullmatch(name)]):
            choices = dict.fromkeys(map(register_name, named))
            raise unknown(f"instance, register or memory for {option}", pattern, choices, module.name)
        for hit in hits:
            found.flops.update(hit.flops)
            found.instances.update(hit.instances)
            found.memories.update(hit.memories)
    return found


def select(
    module: Netlist, only: Sequence[str], exclude: Sequence[str], *, all_by_default: bool
) -> Selection:
    wanted, unwanted = matching(module, only, "--only"), matching(module, exclude, "--exclude")
    if all_by_default and not only:
        wanted = Matches(set(), set(_own(module)), {memory.name for memory in module.memories})
    excluded = frozenset(unwanted.flops | unwanted.instances)
    memories = tuple(
        memory for memory in module.memories if memory.name in wanted.memories - unwanted.memories
    )
    chosen = frozenset(wanted.flops | wanted.instances) - excluded
    return Selection(chosen, memories, excluded, frozenset(wanted.instances - wanted.flops))


def with_whole_synchronisers(selection: Selection, crossings: Sequence[Crossing]) -> Selection:
    """A border inside a synchroniser would put a voter there."""
    touched = [crossing.stages for crossing in crossings if not selection.chosen.isdisjoint(crossing.stages)]
    return replace(selection, chosen=selection.chosen.union(*touched))


class Split(NamedTuple):
    """``core`` has the module's net numbers. Its last input and output ports are ``entering`` and ``leaving``."""

    core: Netlist
    entering: tuple[int, ...]
    leaving: tuple[int, ...]


def split(module: Netlist, selection: Selection) -> Split:
    nets, data = module.nets, set(read_data(selection.memories))
    voted = selection.chosen | data
    if not voted and not selection.whole:
        raise InputError(f"Nothing of {module.name} is left to harden. Change --only, --exclude or --budget.")
    pins = [pin for memory in selection.memories for pin in memory.pins]
    kept_outputs = module.outputs if selection.whole else []

    def fan_in(roots: Iterable[int], copied: Collection[int]) -> set[int]:
        """The roots, and the gates behind them that are wiring or may be copied."""
        seen, stack = set[int](), list(roots)
        while stack:
            if (net := stack.pop()) not in seen:
                seen.add(net)
                if nets[net].kind not in SOURCES and (net in copied or not nets[net].site):
                    stack.extend(nets[net].inputs)
        return seen

    bringing = [net for net in selection.chosen - selection.contained if nets[net].kind is Kind.FLOP]
    may_copy = set(range(len(nets))) - selection.excluded
    logic = fan_in(pins + [source for flop in bringing for source in nets[flop].inputs], may_copy) & may_copy
    inside = voted | {net for net in logic if nets[net].kind not in SOURCES}
    read = fan_in(
        [*pins, *bits(kept_outputs), *(source for net in inside for source in nets[net].inputs)], ()
    )
    inside |= {net for net in read if nets[net].kind not in SOURCES and not nets[net].site}
    pads = {ZERO, ONE, *bits(module.inputs)}
    entering = tuple(sorted(read - inside - pads))
    leaving = _reached(module, [*entering, *([] if selection.whole else bits(module.outputs))], voted)

    core = replace(module.copy(), outputs=[*kept_outputs], memories=[*selection.memories])
    for index in set(range(len(nets))) - inside - pads:
        core.nets[index] = Net(Kind.BUF, (ZERO,), site=False)
    for index in entering:
        core.nets[index] = Net(Kind.INPUT, name=nets[index].name, site=False)
    core.inputs += [Port(_BOUNDARY, entering)] * bool(entering)
    core.outputs += [Port(_BOUNDARY, leaving)] * bool(leaving)
    return Split(core, entering, leaving)


def _reached(module: Netlist, roots: list[int], ends: Collection[int]) -> tuple[int, ...]:
    """The ``ends`` at which a walk back from the roots stops."""
    pins = {net: memory.pins for memory in module.memories for net in read_data([memory])}
    seen, stack = set[int](), roots
    while stack:
        if (net := stack.pop()) not in seen:
            seen.add(net)
            stack.extend(() if net in ends else pins.get(net, module.nets[net].inputs))
    return tuple(sorted(net for net in seen if net in ends))
