"""Find the source's operators and buses again among the gates.

Before Yosys maps the design to gates, each operator and each named wire gets a mark: a cell that only reads its
wires, so that the gates come out as they would without it. The marks end as nets, and then as `Words`.
"""

import itertools
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..core import ONE, Net, Netlist
from ..gates import Kind
from ..transform.simplify import sweep
from ..words import UNKNOWN, Bus, Gate, Operation, Origin, Words
from .hierarchy import Bit, Cell, Module
from .wires import Wires
from .yosys import RTLIL_MODULE

MARK = "$__outvote_mark"
_NET_NAME = "outvote mark "  # no source can give a net such a name

_WANTED = ContextVar("words", default=False)
_OPERATORS = (
    "and|or|xor|xnor|mux|pmux|add|sub|mul|div|mod|neg|eqx?|nex?|lt|le|gt|ge|s?sh[lr]|shiftx?"
    "|reduce_(?:and|or|xor|xnor|bool)|logic_(?:and|or|not)"
)
_OPERATOR = re.compile(
    rf"^((?:  attribute .*\n)*)  cell \$({_OPERATORS}) .*\n((?:    .*\n)*)  end$", re.MULTILINE
)
_OVERLAPPING = "    parameter \\OVERLAPPING 1\n"
_NAMED_WIRE = re.compile(r"^  wire (?:.* )?(\\\S+)$", re.MULTILINE)


@contextmanager
def keeping_words() -> Iterator[None]:
    """Within this, the nets of all RTL that is lowered have an `Origin`, whichever reader it came through."""
    token = _WANTED.set(True)
    try:
        yield
    finally:
        _WANTED.reset(token)


def words_are_wanted() -> bool:
    return _WANTED.get()


def with_marks(rtlil: str) -> str:
    numbers = itertools.count()

    def mark(attributes: str, lines: str) -> str:
        return f"{attributes}  attribute \\keep 1\n  cell {MARK} {MARK}{next(numbers)}\n{lines}  end\n"

    def marked(module: re.Match[str]) -> str:
        if (
            re.search(r"^  (process|cell) ", module[2], re.MULTILINE) is None
            and "  connect " not in module[2]
        ):
            return module[0]  # it may be a black box, which can hold no cell
        marks = [
            mark(
                attributes,
                f'    parameter \\OPERATOR "${operator}"\n{_OVERLAPPING * ("parallel_case" in attributes)}{lines}',
            )
            for attributes, operator, lines in _OPERATOR.findall(module[2])
        ]
        marks += [
            mark(
                "",
                f"    parameter \\WORD {_quoted(name[1:])}\n    parameter \\MODULE {_quoted(module[1])}\n"
                f"    connect \\A {name}\n",
            )
            for name in _NAMED_WIRE.findall(module[2])
        ]
        return f"module {module[1]}\n{module[2]}{''.join(marks)}end"

    return RTLIL_MODULE.sub(marked, rtlil)


def _quoted(name: str) -> str:
    """With a first letter, so that it cannot pass for a number, and in hexadecimal, so that nothing needs escaping."""
    return f'"h{name.encode().hex()}"'


def _unquoted(text: str) -> str:
    return bytes.fromhex(text[1:]).decode()


def add_mark(cell: Cell, module: Module, scope: str, wire_of: Callable[[Bit], int], wires: Wires) -> None:
    """As a net that reads the mark's wires, and whose name says the rest."""
    parameters, wire = cell.parameters, wires.new()
    if "OPERATOR" in parameters:
        signed = "".join(pin for pin in "AB" if "1" in parameters.get(f"{pin}_SIGNED", ""))
        fields = ["operation", parameters["OPERATOR"], signed, cell.source, "OVERLAPPING" in parameters]
    elif word := module.words.get(_unquoted(parameters["WORD"])):
        shape = [word.offset, word.ascending] if not word.dimensions else [0, False]
        kind = _plain_name(_unquoted(parameters["MODULE"]))
        fields = ["bus", word.name, *shape, module.ports.get(word.name, ""), word.register, kind]
    else:
        return
    known = {
        pin: "".join("x" if bit in ("x", "z") else "-" for bit in bits) for pin, bits in cell.pins.items()
    }
    inputs = [wire_of(bit) for bits in cell.pins.values() for bit in bits if bit not in ("x", "z")]
    name = _NET_NAME + json.dumps([wire, known, *fields])
    wires.drivers.append((wire, Net(Kind.AND, (ONE, *inputs), name, scope=scope, site=False)))
    wires.kept.append(wire)


def _plain_name(module: str) -> str:
    """Without what Yosys and slang add to tell the uses of one module apart."""
    if module.startswith("$paramod"):
        return module.split("\\")[1]
    return module[1:].partition("$")[0].rpartition(".")[2]


def with_origins(marked: Netlist, rtlil: str) -> Netlist:
    """Without the marks, and without the gates that only they read."""
    words = Words([Gate(net.kind, net.inputs, net.table, net.scope) for net in marked.nets], rtlil)
    for net in marked.nets:
        if net.name.startswith(_NET_NAME):
            _note(words, net)
    netlist = marked.copy()
    netlist.nets[2:] = [
        net._replace(origin=Origin(words, index)) for index, net in enumerate(marked.nets[2:], 2)
    ]
    return sweep(netlist)


def _note(words: Words, mark: Net) -> None:
    _, known, kind, name, *fields = json.loads(mark.name.removeprefix(_NET_NAME))
    inputs = iter(mark.inputs[1:])
    pins = {
        pin: tuple(UNKNOWN if bit == "x" else next(inputs) for bit in bits) for pin, bits in known.items()
    }
    if kind == "operation":
        signed, source, overlapping = fields
        words.operations.append(Operation(name, pins, signed, mark.scope, source, overlapping))
    else:
        offset, ascending, direction, register, module = fields
        words.buses.append(Bus(name, pins["A"], offset, ascending, direction, register, mark.scope))
        words.modules[mark.scope] = module


def without_origins(netlist: Netlist) -> Netlist:
    plain = netlist.copy()
    plain.nets[:] = [net._replace(origin=None) for net in netlist.nets]
    return plain
