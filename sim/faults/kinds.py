"""The kinds of fault. A new one is a function whose keyword arguments are its options, and an entry in `KINDS`."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby

import numpy as np

from ...hdl.checks import check_integer
from ...netlist import InputError, Netlist
from ...netlist.core import without_indices
from ..engines.bitplanes import Indices
from ..engines.interface import FOREVER, Action
from ..engines.lanes.ordering import nets_in_evaluation_order
from ..system.assembly import SWITCH, VOTER, System, replica_region
from ..system.sockets import Word
from .sites import Site as Site
from .sites import Sites, alike, distinct

_INNER_GATE = re.compile(r"\._[a-z]+\d+$")
_REPLICA = re.compile(r"^replica[\d*]+\.")


def register_of(site: Site) -> str:
    """All bits of a register, or words of a memory, in all replicas; or all gates that vote one signal.

    A multiple upset counts for its first bit.
    """
    name = site.name.partition("+")[0] if len(site.nets) > 1 else site.name
    return register_name(_INNER_GATE.sub("", name) if site.region == VOTER else name)


def register_name(name: str) -> str:
    return without_indices(within_replica(name))


def family_of(kind: str) -> str:
    """As --faults has it: ``stuck-at`` for ``stuck-at-0``."""
    return kind.removesuffix("-0").removesuffix("-1")


def families(sites: Sites) -> tuple[list[str], Indices]:
    """Those that the sites have, and each site's place among them."""
    kinds, kind = distinct(sites.kind)
    names, family = distinct(np.array([*map(family_of, kinds)], object))
    return names, family[kind]


def within_replica(name: str) -> str:
    return _REPLICA.sub("", name)


# Given the system and its synchronous gates, all sites: those of the voter and switch too.
SiteMaker = Callable[[System, Netlist], Iterable[Site]]


def _site(system: System, gates: Netlist, nets: Word, kind: str, action: Action, cycles: int) -> Site:
    net = gates.nets[nets[0]]
    name = "+".join(gates.nets[index].name for index in nets)
    return Site(name, kind, net.region, net.source, nets, action, cycles, unit=system.unit_of.get(nets[0], 0))


def _with_echoes(gates: Netlist, nets: Indices) -> tuple[Indices, Indices]:
    """Each net with its echoes behind it, and how many that makes for each."""
    if not (echoes := gates.cycle.echoes):
        return nets, alike(1, len(nets))
    words = [(net, *echoes.get(net, ())) for net in nets.tolist()]
    return np.fromiter(chain.from_iterable(words), np.int64), np.fromiter(map(len, words), np.int64)


def _on_nets(kinds: dict[str, Action], cycles: int, bursts: tuple[int, int] = (0, 0)) -> SiteMaker:
    def sites(system: System, gates: Netlist) -> Sites:
        columns = gates.columns
        order = nets_in_evaluation_order(gates)  # so that a batch's faults lie in few blocks
        struck = order[columns.site[order]]
        net, count = struck.repeat(len(kinds)), len(struck) * len(kinds)
        nets, width = _with_echoes(gates, net)
        unit = np.zeros(len(gates.nets), np.int64)
        unit[[*system.unit_of]] = [*system.unit_of.values()]
        return Sites(
            name=columns.field("name")[net],
            kind=np.tile(np.array([*kinds], object), len(struck)),
            region=columns.region[net],
            source=columns.field("source")[net],
            nets=nets,
            width=width,
            action=np.tile(np.array([*kinds.values()], np.int64), len(struck)),
            cycles=alike(cycles, count),
            size=alike(1, count, float),
            unit=unit[net] if system.unit_of else alike(0, count),
            bursts=alike(bursts, count),
            uncovered=alike(False, count, bool),
        )

    return sites


def stuck_at() -> SiteMaker:
    return _on_nets({"stuck-at-0": Action.STUCK_0, "stuck-at-1": Action.STUCK_1}, FOREVER)


def intermittent(*, length: int = 4, period: int = 16) -> SiteMaker:
    """A lasting defect, which holds its net for ``length`` cycles in every ``period``."""
    check_integer("length", length, 1)
    check_integer("period", period, length + 1)
    kinds = {"intermittent-0": Action.STUCK_0, "intermittent-1": Action.STUCK_1}
    return _on_nets(kinds, FOREVER, (length, period))


def single_event_transient(*, length: int = 1) -> SiteMaker:
    check_integer("length", length, 1)
    return _on_nets({"set": Action.INVERT}, min(length, FOREVER - 1))


def _upsets(kind: str, bits: int) -> SiteMaker:
    def sites(system: System, gates: Netlist) -> Iterator[Site]:
        real = (
            flop for flop in gates.flops if gates.nets[flop].region and flop not in gates.cycle.bookkeeping
        )
        flops = sorted(real, key=lambda flop: _place(gates, flop))
        # A flip-flop with an asynchronous reset has its storage apart from the net that bears its name.
        units = {system.netlist.nets[net].name: unit for net, unit in system.unit_of.items()}
        for _, group in groupby(flops, key=lambda flop: gates.nets[flop].region):
            row = tuple(group)
            for start in range(max(1, len(row) - bits + 1)):
                site = _site(system, gates, row[start : start + bits], kind, Action.UPSET, 1)
                yield site._replace(unit=units.get(gates.nets[row[start]].name, 0))

    return sites


def _place(gates: Netlist, flop: int) -> tuple[str, str]:
    """Without a layout, neighbours are neighbours by name: adjacent bits of a register, then the next one."""
    net = gates.nets[flop]
    return net.region, re.sub(r"\d+", lambda digits: digits[0].zfill(10), net.name)


def single_event_upset() -> SiteMaker:
    return _upsets("seu", 1)


def multiple_bit_upset(*, bits: int = 2) -> SiteMaker:
    check_integer("bits", bits, 2)
    return _upsets("mbu", bits)


def whole_module() -> SiteMaker:
    """The textbook's fault. The voter and the switch fail whole too, in proportion to their nets."""

    def sites(system: System, gates: Netlist) -> Iterator[Site]:
        sizes = Counter(
            (net.region, system.unit_of.get(index, 0)) for index, net in enumerate(gates.nets) if net.site
        )
        for number, part in enumerate(system.parts):
            region, unit = replica_region(part.replica), number % system.units
            nets = _wrong_word(system, part.replica, part.outputs)
            yield Site(
                part.name, "module", region, "", nets, Action.INVERT, size=sizes[region, unit] or 1, unit=unit
            )
        voters = {f"{VOTER}{index}": copy for index, copy in enumerate(system.copies)} or {
            VOTER: system.outputs
        }
        for region, targets in ((VOTER, voters), (SWITCH, {SWITCH: system.outputs})):
            for name, nets in targets.items() if sizes[region, 0] else ():
                yield Site(
                    name, "module", region, "", nets, Action.INVERT, size=sizes[region, 0] / len(targets)
                )

    return sites


def _wrong_word(system: System, replica: int, outputs: Word) -> Word:
    """The outputs to invert: all, or where words are compared, a different set in each replica."""
    if system.scheme.detection and system.scheme.detection.kind == "parity":
        return outputs[1 - len(outputs) % 2 :]  # an odd number, or the width alone would decide the coverage
    if system.scheme.telling_bits is None:
        return outputs
    replicas = len(system.replica_outputs)
    telling = system.scheme.telling_bits(system.module)[-replicas.bit_length() :]
    words, textbook = 2 ** len(telling) - 1, system.scheme.textbook([1.0])
    # Equal wrong words matter only where they stay in the vote, and can be as many as the right ones.
    if not words or (
        words < replicas and textbook.model == "k-of-n" and 2 * textbook.fatal_modules > replicas + 1
    ):
        raise InputError(
            f"Module faults in {system.name} need {replicas} different wrong words, but the outputs of "
            f"{system.module.name} have only {words}. Use a design with wider outputs, or gate-level faults."
        )
    return tuple(
        outputs[position] for bit, position in enumerate(telling) if (replica % words + 1) >> bit & 1
    )


KINDS: dict[str, Callable[..., SiteMaker]] = {
    "stuck-at": stuck_at,
    "seu": single_event_upset,
    "set": single_event_transient,
    "mbu": multiple_bit_upset,
    "intermittent": intermittent,
    "module": whole_module,
}
