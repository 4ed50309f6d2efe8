"""Elaborate SystemVerilog with the slang in Yosys, and put back what it leaves out of its RTLIL."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager

from ..errors import InputError
from ..lowering.hierarchy import Cell, choose_top
from ..lowering.libraries.cell_type import Pin, is_supply
from ..lowering.libraries.library import Library
from ..lowering.limits import MOST_LOOP_STEPS
from ..lowering.rtl import to_rtlil
from ..lowering.yosys import RTLIL_NAMED_MODULE
from ..lowering.yosys_json import SHAPE_MARK
from .cell_models import UNSET, empty_module, instantiations
from .declarations import Declarations, Insertion
from .sources import Sources
from .verilog_text import without_comments

_LANGUAGE = [
    "-j",
    "1",
    "--single-unit",
    "--timescale",
    "1ns/1ps",
    "--compat",
    "vcs",
    "--allow-dup-initial-drivers",
]
_SYNTHESIS = ["-I", ".", "--unroll-limit", str(MOST_LOOP_STEPS), "--ignore-timing", "--ignore-assertions"]

_NAMED_WIRE = re.compile(r"^  wire .*?\\(\S+)$", re.MULTILINE)
_TIED = re.compile(
    r"^    connect \\A (?:\d+'[01x]+|-?\d+)\n    connect \\Y (.*)|^  connect (.*) \d+'[01x]+$", re.MULTILINE
)
_Z_LITERAL = re.compile(r"'s?[bodh]?\s*[0-9a-fx_]*z|\b(?:(?:buf|not)if[01]|[npc]mos)\b", re.IGNORECASE)
# Whatever a z passes through.
_PASSAGE = re.compile(
    r"^  cell \$(?:p?mux|bwmux|buf|tribuf|a?dffe?|aldffe?|dlatch) .*\n(?:    .*\n)*|^  connect .*\n",
    re.MULTILINE,
)


class MissingModulesError(InputError):
    pass


def elaborate_with_slang(
    sources: Sources,
    names: Sequence[str],
    top: str | None,
    parameters: Mapping[str, str],
    library: Library,
    place: str,
    *,
    memories: bool,
) -> str:
    code = without_comments("\n".join(sources.texts.values()))
    options = [*_LANGUAGE, *(["--top", top] if top else [])]
    options += [word for pair in parameters.items() for word in ("-G", "=".join(pair))]
    # slang cannot keep an instance whose name is escaped.
    hierarchy = [] if re.search(r"\\\S+\s+\(\s*\.", code) else ["--best-effort-hierarchy"]
    declared = Declarations(sources.folder, [*options, "-D", "SYNTHESIS=1"], names)
    if top and not declared.tops and declared.parses:
        choose_top(instantiations(sources), top, place)  # refuses a name that no module has
    if len(declared.tops) > 1 and declared.parses:
        mentioned = set[str]().union(*instantiations(sources).values())
        top = choose_top({name: set() for name in declared.tops if name not in mentioned}, top, place)
        return elaborate_with_slang(sources, names, top, parameters, library, place, memories=memories)
    if declared.parses and (cells := declared.undefined_cells()):
        names = [*names, sources.write("cells.sv", _empty_modules(cells, library))]
    read = [
        "read_slang",
        *options,
        *_SYNTHESIS,
        *hierarchy,
        "--no-proc",  # its own would turn a case of constants into a memory
        *["--no-implicit-memories"] * (not memories),
        *names,
    ]
    rtlil = to_rtlil([read, ["proc", "-norom"]], sources.folder)
    top = choose_top({name: set() for name in declared.tops}, top, place)
    # slang forgets the bits that only an asynchronous reset assigns, and leaves them constant.
    if holds := declared.holds(top, _partly_constant(rtlil)):
        with _inserted(holds):
            rtlil = to_rtlil([read, ["proc", "-norom"]], sources.folder)

    settable, shapes = declared.parameters(top), declared.shapes(top)
    for name in parameters.keys() - settable.keys():  # slang passes over one that does not exist
        raise InputError(f"{top} has no parameter {name!r}. Check --param.")
    floating = declared.assigned_z(top) if _Z_LITERAL.search(code) else set()

    def restored(module: re.Match[str]) -> str:
        path = module[1].partition("$")[2] or module[1]
        body = _with_shapes(_ports_in_order(module[2]), path, shapes)
        body = _with_floats(
            body, {name for name in _NAMED_WIRE.findall(body) if f"{path}.{name}" in floating}
        )
        values = [
            f"  parameter \\{name} {value}\n" for name, value in settable.items() if value and path == top
        ]
        return f"module \\{module[1]}\n{''.join(values)}{body}end"

    # slang passes on the defaults of an empty module's parameters as if they had been given.
    return RTLIL_NAMED_MODULE.sub(restored, re.sub(rf"(?m)^    parameter .* {UNSET}\n", "", rtlil))


def _partly_constant(rtlil: str) -> set[str]:
    return {
        f"{module.partition('$')[2] or module}.{name}"
        for module, body in RTLIL_NAMED_MODULE.findall(rtlil)
        for driven in _TIED.findall(body)
        for name in re.findall(r"\\(\S+)", " ".join(driven))
    }


@contextmanager
def _inserted(insertions: Set[Insertion]) -> Iterator[None]:
    """In the scratch copies, for a while."""
    before = {each.file: each.file.read_bytes() for each in insertions}
    for file, offset, text in sorted(insertions, reverse=True):
        content = file.read_bytes()
        file.write_bytes(content[:offset] + text + content[offset:])
    try:
        yield
    finally:
        for file, content in before.items():
            file.write_bytes(content)


def _empty_modules(cells: Sequence[Cell], library: Library) -> str:
    """slang takes no instance without a module, so each of a library's cells gets one, with the pins in use."""
    pins, parameters, missing = defaultdict[str, dict[str, Pin]](dict), defaultdict[str, set[str]](set), []
    for cell in cells:
        types = library.fitting(cell)
        if not types and any(bits and not is_supply(pin) for pin, bits in cell.pins.items()):
            missing.append(cell)
        pins[cell.type] |= dict.fromkeys(cell.pins, Pin("input")) | dict(types[0].pins if types else {})
        parameters[cell.type].update(types[0].parameters if types else cell.parameters)
    if missing:
        raise MissingModulesError(str(library.missing(missing)))
    return "\n".join(empty_module(name, own, parameters[name]) for name, own in pins.items())


def _ports_in_order(body: str) -> str:
    """slang declares a module's ports in the order of the source, but numbers them in another."""
    numbers = itertools.count(1)
    return re.sub(
        r"(?m)^(  wire .*?(?:input|output|inout) )\d+", lambda port: f"{port[1]}{next(numbers)}", body
    )


def _with_shapes(body: str, path: str, shapes: Mapping[str, str]) -> str:
    def marked(wire: re.Match[str]) -> str:
        shape = shapes.get(f"{path}.{wire[1]}")
        return f'  attribute \\{SHAPE_MARK} "{shape}"\n{wire[0]}' if shape else wire[0]

    return _NAMED_WIRE.sub(marked, body)


def _with_floats(body: str, signals: Set[str]) -> str:
    """slang turns nearly every z into x. On the way to a signal that is assigned z, each x is turned back."""
    if not signals:
        return body
    drivers, reads = defaultdict(list), {}
    for passage in _PASSAGE.findall(body):
        if passage.startswith("  connect"):
            driven, read = re.findall(r"  connect (\{.*?\}|\S+(?: \[\S+\])?) (.*)", passage)[0]
        else:
            driven = " ".join(re.findall(r"connect \\[YQ] (.*)", passage))
            read = " ".join(re.findall(r"connect \\[ABD] (.*)", passage))
        reads[passage] = re.findall(r"(?<!\S)\$\S+", read)  # a named signal answers for itself
        for wire in re.findall(r"(?<!\S)[$\\]\S+", driven):
            drivers[wire].append(passage)
    reached, pending = set(), [f"\\{name}" for name in signals]
    while pending:
        for passage in drivers.pop(pending.pop(), ()):
            reached.add(passage)
            pending += reads[passage]

    def restored(passage: re.Match[str]) -> str:
        if passage[0] not in reached:
            return passage[0]
        return re.sub(r"(?<=\d')[01x]+", lambda bits: bits[0].replace("x", "z"), passage[0])

    return _PASSAGE.sub(restored, body)
