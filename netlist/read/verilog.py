"""Read Verilog and SystemVerilog.

Yosys has two parsers. Its own knows the habits of older Verilog; slang knows all of SystemVerilog. The file
names decide which goes first, and the other gets a turn if that one refuses.
"""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..core import Netlist
from ..errors import InputError, listing
from ..lowering.rtl import cached, elaborate, lower, scratch_folder
from ..lowering.yosys import YosysError, explained
from .black_boxes import BLACK_BOX_FILE, with_kept_types
from .cell_models import EMPTY_MODULES, instantiations, modules_for_arrays, search_folders, with_cell_models
from .long_loops import refuse_long_loops
from .parser_repairs import is_misread, with_signed_selects
from .request import Parameters, Request
from .slang import MissingModulesError, elaborate_with_slang
from .sources import Sources
from .strengths import refuse_pulled_nets, refuse_strengths

Parser = Callable[[Request, Sources, Sequence[str], bool], str]  # with whether arrays may be memories

_HEADERS = (".vh", ".svh", ".h", ".inc")
_BELOW_ZERO = re.compile(r"^  memory .*offset -", re.MULTILINE)
# What a parser's own slip looks like once the design is gates.
_MAY_BE_THE_PARSERS = re.compile(r"has more than one driver|: a net is used but")
_MISSING = re.compile(
    r"(?:Can not open file|Can't open include file|failed to open file) [`'](.*?)[`']|'(.*?)': No such file"
)


def read_verilog(request: Request) -> Netlist:
    with scratch_folder() as scratch:
        sources = Sources(scratch, [*request.includes, *(file.parent for file in request.files)])
        names, optional = _in_order(request, sources)
        request = replace(request, cells=with_cell_models(request.cells, sources, optional, request.top))
        library, black_boxes = with_kept_types(request, sources)
        request = replace(request, cells=library)
        names += black_boxes + modules_for_arrays(sources, request.cells)
        parsers = _parsers(request, sources)
        if request.other_parser:
            if any(map(is_misread, sources.texts.values())):
                raise InputError("Yosys's own parser is known to misread this design.")
            netlist = _read(request, sources, names, parsers[1:])
            _read(request, sources, names, parsers[:1])  # if this fails, the second made the gates too
        else:
            netlist = _read_with_either(request, sources, names, parsers)
    netlist.origin["files"] = sources.hashes
    return netlist


def _read_with_either(
    request: Request, sources: Sources, names: Sequence[str], parsers: Sequence[Parser]
) -> Netlist:
    try:
        return _read(request, sources, names, parsers)
    except InputError as error:
        if not _MAY_BE_THE_PARSERS.search(str(error)):
            raise
        try:
            return _read(request, sources, names, parsers[::-1])
        except InputError:
            raise error from None


def _in_order(request: Request, sources: Sources) -> tuple[list[str], list[str]]:
    """The copies to parse; and those among them whose modules are taken only where they are used."""
    copies = {sources.add(file, verilog=True): file.suffix.lower() in _HEADERS for file in request.files}
    # A header that nothing includes holds macros for the files that follow, and so does a package.
    names = [name for name, header in copies.items() if not (header and name in sources.included)]
    names.sort(key=lambda name: not copies[name])
    offered = [sources.add(file, verilog=True) for file in request.optional_files]
    optional = [name for name in offered if name not in copies] + search_folders(request, sources)
    packages = [name for name in optional if re.search(r"(?m)^\s*package\s", sources.texts[name])]
    macros = sources.write("defines.vh", _defines(request.defines))
    return [*dict.fromkeys([macros, *packages, *names, *optional])], optional


def _parsers(request: Request, sources: Sources) -> list[Parser]:
    """In the order of their turns."""
    is_modern = any(file.suffix.lower() == ".sv" for file in request.files)
    if is_modern or any(map(is_misread, sources.texts.values())):
        return [_with_slang, _with_yosys]
    return [_with_yosys, _with_slang]


def _read(request: Request, sources: Sources, names: Sequence[str], parsers: Sequence[Parser]) -> Netlist:
    def make() -> bytes:
        top = refuse_long_loops(sources, names, request.top, constants(request.parameters))
        named = replace(request, top=top)
        rtlil = _elaborate(named, sources, names, parsers)
        refuse_strengths(sources, rtlil, lambda: _elaborate(named, sources, names, parsers))
        return rtlil.encode()

    options = names, request.top, request.parameters, request.cells.key, [each.__name__ for each in parsers]
    key = [*itertools.chain(*sources.texts.items()), repr(options)]
    rtlil = (cached("rtlil", key, make) if sources.complete else make()).decode()
    if not sources.complete:
        strings = re.findall(r'"([^"\n]+)"', "\n".join(sources.texts.values()))
        sources.note_absolute([*strings, *(str(value).strip('"') for value in request.parameters.values())])
    return lower(rtlil, for_synthesis=request.for_synthesis, library=request.cells)


def _defines(defines: Mapping[str, str]) -> str:
    for name, value in defines.items():
        if not re.fullmatch(r"[A-Za-z_][\w$]*", name) or "\n" in str(value):
            raise InputError(f"Cannot read --define {name!r}. Write NAME, or NAME=VALUE on one line.")
    return "".join(f"`define {name} {value}\n" for name, value in defines.items())


def _elaborate(request: Request, sources: Sources, names: Sequence[str], parsers: Sequence[Parser]) -> str:
    errors: list[str] = []
    lacking: MissingModulesError | None = None
    for parser in parsers:
        while True:
            try:
                rtlil = parser(request, sources, names, True)
                # An address has no sign in RTLIL, so an array that begins below 0 cannot be a memory.
                return parser(request, sources, names, False) if _BELOW_ZERO.search(rtlil) else rtlil
            except MissingModulesError as error:  # the other parser can tell which of them drive nothing
                lacking = error
                break
            except YosysError as error:
                missing = _MISSING.search(str(error))
                is_data = "open file" in str(error)
                if missing and sources.supply(missing[1] or missing[2], memory_data=is_data):
                    continue
                errors.append(sources.restore_names(str(error)).rstrip("."))
                if missing:
                    errors[-1] = sources.place_of_include(missing[1] or "") + errors[-1]
                    raise InputError(
                        f"{errors[-1].rstrip('!')}. "
                        "Put it beside the source, in the working folder or in a folder given with --include."
                    ) from None
                break
    refuse_pulled_nets(sources, errors)
    if lacking:
        raise InputError(str(lacking))
    # Where slang gets past the syntax, that is right, and only Yosys's own parser does not know it.
    lines = [re.findall(r"^(.*?:\d+):", error) for error in errors]
    is_unknown_syntax = "syntax error" in errors[0] and (
        lines[0] != lines[-1] or "expected" not in errors[-1]
    )
    raise explained(errors[-1] if is_unknown_syntax else errors[0])


def _with_yosys(request: Request, sources: Sources, names: Sequence[str], memories: bool) -> str:
    read = []
    for name in names:
        # Deferred, an empty module would be copied under another name for each set of parameters.
        wanted = {
            "-defer": name != EMPTY_MODULES and not name.startswith(BLACK_BOX_FILE),
            "-sv": name.lower().endswith((".sv", ".svh")),
            "-mem2reg": not memories,
        }
        read.append(["read_verilog", "-icells", "-I.", *(flag for flag in wanted if wanted[flag]), name])
    parameters, place = constants(request.parameters), _place(request.files)
    rtlil = elaborate(read, sources.folder, request.top, parameters, place, lambda: instantiations(sources))
    return with_signed_selects(rtlil)


def _with_slang(request: Request, sources: Sources, names: Sequence[str], memories: bool) -> str:
    parameters, place = constants(request.parameters), _place(request.files)
    return elaborate_with_slang(
        sources, names, request.top, parameters, request.cells, place, memories=memories
    )


def _place(files: Sequence[Path]) -> str:
    return listing(map(str, files))


def constants(parameters: Parameters) -> dict[str, str]:
    return {name: _constant(value) for name, value in parameters.items()}


def _constant(value: int | str) -> str:
    """A parameter's value as Yosys reads it: a number, a Verilog literal, or else a string."""
    if isinstance(value, int):
        width = max(32, value.bit_length() + 1)
        return f"{width}'sd{value % (1 << width)}"
    if is_literal(value):
        return value
    data = string_bytes(value) or b"\0"
    return f"{8 * len(data)}'h{data.hex()}"


def is_literal(value: str) -> bool:
    return re.fullmatch(r"\d*'[sS]?[bodhBODH][\w?]+", value) is not None


def string_bytes(value: str) -> bytes:
    """Bytes of a command line that its locale could not decode are passed on as they were."""
    return value.strip('"').encode(errors="surrogateescape")
