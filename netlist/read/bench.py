"""Read the ISCAS ``.bench`` format, keeping its gates and names as written. ABC's additions to it are understood."""

import re
from pathlib import Path
from typing import NamedTuple

from ..core import ONE, ZERO, Net, Netlist, Port
from ..errors import InputError, unknown
from ..gates import FOLD, Kind, gate_for
from ..lowering.cells import WIDEST_TABLE
from ..lowering.limits import check_gates
from ..text import read_text

_KINDS = {kind.name: kind for kind in FOLD} | {
    "BUFF": Kind.BUF,
    "INV": Kind.NOT,
    "NXOR": Kind.XNOR,
}
_KINDS |= dict.fromkeys(("DFF", "DFF0", "DFF1", "DFFRSE"), Kind.FLOP)
_LEVELS = {"gnd": ZERO, "vdd": ONE}
_NAME = r"[^\s(),=]+"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NAME})\s*\)", re.IGNORECASE)
_PINS = rf"\(\s*(?P<pins>{_NAME}(?:\s*,\s*{_NAME})*)\s*\)"
_GATE = re.compile(
    rf"(?P<name>{_NAME})\s*=\s*(?:LUT\s+0x(?P<table>[0-9a-f]+)|(?P<word>\w+))\s*{_PINS}", re.IGNORECASE
)
_CONSTANT = re.compile(rf"({_NAME})\s*=\s*(gnd|vdd)", re.IGNORECASE)
_WIDEST_LUT = 15  # inputs, as in ABC


class _Driver(NamedTuple):
    kind: Kind
    table: int = 0
    init: int | None = None
    tied: tuple[int, ...] = ()  # its last inputs, which the file does not name


def read_bench(path: Path) -> Netlist:
    lines, reading = read_text(path).split("\n"), _Reading(path.stem)
    check_gates(sum("=" in line.partition("#")[0] for line in lines), str(path))
    file = path.name
    lines.reverse()  # so that each can go as soon as it is read
    for line_number in range(1, len(lines) + 1):
        reading.read(lines.pop().partition("#")[0].strip(), f"{file}:{line_number}")
    return reading.finished()


class _Reading:
    """A net may be used before it is defined. Its readers get their inputs at the end."""

    def __init__(self, name: str) -> None:
        self._netlist = Netlist(name)
        self._number: dict[str, int] = {}
        self._waiting: dict[int, str] = {}  # each with the text of its pins
        self._outputs: dict[str, str] = {}
        self._known: dict[tuple[str, str, int], _Driver] = {}

    def read(self, line: str, place: str) -> None:
        if gate := _GATE.fullmatch(line):
            name, table, word, pins = gate.groups()
            if word and word.upper() == "DFFRSE":
                pins = _plain_flop(_split(pins), place)
            if (spelling := (word, table, pins.count(",") + 1)) not in self._known:
                self._known[spelling] = _driver(*spelling, place)
            self._define(name, self._known[spelling], pins, place)
        elif constant := _CONSTANT.fullmatch(line):
            self._define(constant[1], _Driver(Kind.BUF, tied=(_LEVELS[constant[2].lower()],)), "", place)
        elif (port := _PORT.fullmatch(line)) and port[1].upper() == "INPUT":
            self._define(port[2], _Driver(Kind.INPUT), "", place)
            self._netlist.inputs.append(Port(port[2], (self._number[port[2]],)))
        elif port:
            self._outputs.setdefault(port[2], place)
        elif line:
            raise InputError(
                f"{place}: cannot read {line[:60]!r}. Expected INPUT(a), OUTPUT(y) or y = AND(a, b)."
            )

    def _define(self, name: str, driver: _Driver, pins: str, place: str) -> None:
        nets, number = self._netlist.nets, self._number
        if (first := number.setdefault(name, len(nets))) != len(nets):
            raise InputError(
                f"{place}: net {name!r} is already driven at {nets[first].source}. Keep one driver."
            )
        kind, table, init, inputs = driver
        try:
            inputs = (*map(number.__getitem__, _split(pins)), *inputs)
        except KeyError:
            self._waiting[len(nets)] = pins
        nets.append(Net(kind, inputs, name, place, "", True, table, init))

    def _find(self, name: str, place: str) -> int:
        if (index := self._number.get(name, _LEVELS.get(name))) is None:
            line = place.rpartition(":")[2]
            raise InputError(
                f"{place}: net {name!r} is used on line {line} but nothing drives it. "
                f"Add INPUT({name}) or a gate for it."
            )
        return index

    def finished(self) -> Netlist:
        netlist, nets = self._netlist, self._netlist.nets
        for index, pins in self._waiting.items():
            kind, tied, name, place, *rest = nets[index]
            named = [self._find(pin, place) for pin in _split(pins)]
            nets[index] = Net._make((kind, (*named, *tied), name, place, *rest))
        netlist.outputs = [Port(name, (self._find(name, place),)) for name, place in self._outputs.items()]
        for index in [index for index, net in enumerate(nets) if net.kind is Kind.LUT]:
            nets[index] = _narrowed(netlist, nets[index])
        return netlist


def _split(pins: str) -> list[str]:
    return pins.replace(",", " ").split()


def _driver(word: str | None, digits: str | None, arity: int, place: str) -> _Driver:
    if not word:
        return _Driver(Kind.LUT, _table(digits or "0", arity, place))
    if (kind := _kind(word, arity, place)) is Kind.FLOP:
        return _Driver(kind, init=int(word.upper() == "DFF1"), tied=(ZERO, ZERO, ZERO))
    return _Driver(kind)


def _kind(word: str, arity: int, place: str) -> Kind:
    kind = _KINDS.get(word.upper())
    if kind is None:
        raise unknown("gate", word, _KINDS, place)
    if arity != 1 and kind in (Kind.BUF, Kind.NOT, Kind.FLOP):
        raise InputError(f"{place}: {word} takes one input, not {arity}.")
    return kind


def _plain_flop(inputs: list[str], place: str) -> str:
    """ABC writes every flip-flop with four more pins, all on gnd. Nothing says what else they would mean."""
    if inputs[1:] != ["gnd"] * 4:
        raise InputError(
            f"{place}: DFFRSE takes its data and four times gnd. Write a reset or an enable as gates before it."
        )
    return inputs[0]


def _table(digits: str, arity: int, place: str) -> int:
    if arity > _WIDEST_LUT or int(digits, 16) >> (1 << arity):
        raise InputError(
            f"{place}: the table 0x{digits[:20]} does not fit {arity} inputs, of at most {_WIDEST_LUT}. Correct it."
        )
    return int(digits, 16)


def _narrowed(netlist: Netlist, lut: Net) -> Net:
    """A wide table becomes a tree of multiplexers, of which only the last is a fault site."""
    *inputs, last = lut.inputs
    if len(lut.inputs) <= WIDEST_TABLE:
        kind, table = gate_for(lut.table, len(lut.inputs))
        return lut._replace(kind=kind, table=table)
    high, low = divmod(lut.table, 1 << (1 << len(inputs)))
    halves = (
        lut._replace(inputs=tuple(inputs), name=f"{lut.name}({level})", table=table, site=False)
        for level, table in enumerate((low, high))
    )
    return lut._replace(
        kind=Kind.MUX, inputs=(*(netlist.add(_narrowed(netlist, half)) for half in halves), last), table=0
    )
