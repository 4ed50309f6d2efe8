"""Read VHDL. GHDL elaborates it to words and multiplexers; storage and memories are inferred here."""

import itertools
import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...core import Netlist
from ...errors import InputError, listing
from ...lowering.rtl import cached, lower, scratch_folder
from ..request import Request
from ..sources import Sources
from .declarations import Declared, type_mark
from .design import Design
from .dump import parse_dump
from .ghdl import Ghdl, find_ghdl
from .graph import Entity, Place
from .long_loops import refuse_long_loops
from .rtlil import Declarations, Numbering, write_rtlil
from .synthesis import synthesized

_UNASSIGNED = re.compile(r'^(.*):\d+:\d+:warning: no assignment for .*"(.*)"', re.MULTILINE)
_NEVER_ASSIGNED = re.compile(
    r'^(.*):(\d+):\d+:warning: signal "(.*)" is never assigned and has no', re.MULTILINE
)
_RANGE = re.compile(r"\s*[\w.]+\s*\((.*)\b(downto|to)\b(.*?)\)[\s)]*(end\b.*)?$", re.IGNORECASE | re.DOTALL)
_VECTORS = {"std_logic_vector", "std_ulogic_vector", "bit_vector", "signed", "unsigned"}


def read_vhdl(request: Request) -> Netlist:
    request.refuse_macros()
    if (ghdl := find_ghdl()) is None:
        raise InputError(
            f"{listing(map(str, request.files))} is VHDL, which is read through GHDL, and ghdl is not on PATH. "
            "Install GHDL 2.0 or later."
        )
    with scratch_folder() as scratch:
        sources = Sources(scratch)
        design = Design(sources, request.files, request.libraries, request.top, request.parameters)
        key = [
            ghdl.version,
            *itertools.chain(*sources.texts.items()),
            repr((design.libraries, design.generics)),
        ]
        try:
            made = cached(
                "vhdl", [*key, design.top.name, *sources.hashes.values()], lambda: _read(ghdl, design)
            )
        except InputError as error:
            raise InputError(sources.restore_names(str(error))) from None
    rtlil, standard, notes = json.loads(made)
    netlist = lower(rtlil, for_synthesis=request.for_synthesis)
    netlist.notes += map(sources.restore_names, notes)
    netlist.origin["files"] = sources.hashes
    netlist.origin["vhdl"] = {"standard": standard, "libraries": design.originals()}
    return netlist


def _read(ghdl: Ghdl, design: Design) -> bytes:
    refuse_long_loops(design.declared.code, design.generics)
    outcome, standard, notes = synthesized(ghdl, design)
    unassigned = {(file, name.lower()) for file, name in _UNASSIGNED.findall(outcome.log)}
    if never := dict.fromkeys(_NEVER_ASSIGNED.findall(outcome.log)):
        unassigned |= {(file, name.lower()) for file, _, name in never}
        names = listing(f"{name} ({file}:{line})" for file, line, name in never)
        notes.append(f"Nothing assigns {names}: read as 0.")

    def is_unassigned(place: Place | None, name: str) -> bool:
        """The name may have a label in front, or that of a field behind."""
        return any(
            place and place.file == file and f"_{word}_" in f"_{name.lower()}_" for file, word in unassigned
        )

    ports = [name.lower() for port in design.top.ports for name in port.names]
    declarations = Declarations(lambda *signal: _numbering(design.declared, *signal), is_unassigned, ports)
    with _deep_recursion():
        entities = parse_dump(outcome.output, design.declared.code.__contains__)
        _refuse_namesakes(entities, ghdl)
        rtlil = write_rtlil(entities, declarations)
    return json.dumps([rtlil, standard, notes]).encode()


def _refuse_namesakes(entities: list[Entity], ghdl: Ghdl) -> None:
    names = [entity.name for entity in entities if entity.bound]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(
            f"The design uses two architectures or libraries of the entity {twice}, which {ghdl.version} does not "
            "tell apart. Try a later GHDL, or give one of them another name."
        )


def _numbering(declared: Declared, place: Place | None, name: str, width: int) -> Numbering:
    """A range counts where one of its ends is a plain number."""
    chain = [*declared.resolved(declared.type_at(place, name))] if place else [""]
    bounds = next(filter(None, map(_RANGE.match, chain)), None)
    if type_mark(chain[-1]) not in _VECTORS or not bounds:
        return Numbering(signed=_is_signed_integer(chain))
    ascending = bounds[2].lower() == "to"
    low, high = (bounds[side].strip() for side in ((1, 3) if ascending else (3, 1)))
    offset = int(low) if low.isdecimal() else int(high) - width + 1 if high.isdecimal() else 0
    return Numbering(offset, ascending, type_mark(chain[-1]) == "signed")


def _is_signed_integer(chain: Sequence[str]) -> bool:
    """As far as the text shows: a bound has a minus sign before it, or there are no bounds."""
    if type_mark(chain[-1]) not in ("integer", "range"):
        return False
    bounds = next((each for each in chain if re.search(r"(?i)\brange\b", each)), None)
    return bounds is None or re.search(r"(?i)\b(range|downto)[\s(]*-\s*(?!0\b)\w", bounds) is not None


@contextmanager
def _deep_recursion() -> Iterator[None]:
    """An unrolled loop is a chain of gates as long as the loop."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, 1_000_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)
