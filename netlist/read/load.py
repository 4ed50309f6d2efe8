"""From what a user names to a netlist. A new input format is one entry in `_READERS`."""

import gc
import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..banner import hardened_with
from ..core import Netlist
from ..errors import InputError, listing, unknown
from ..text import read_bytes
from ..transform.clocks import ONLY_CLOCK, given_periods, name_only_clock, schedule_clocks, used_edges
from ..transform.controls import mark_controls
from .bench import read_bench
from .blif import read_blif
from .components import build_component, read_component
from .file_lists import LIST_SUFFIXES, FileList
from .liberty import liberty_library
from .request import Keeping, Parameters, Request
from .verilog import read_verilog
from .vhdl import read_vhdl
from .vhdl.libraries import Libraries, with_libraries
from .yosys_files import read_json, read_rtlil

PathLike = str | os.PathLike[str]

_LIBERTY = ".lib", ".lib.gz"


def _bench(request: Request) -> Netlist:
    file = request.single_file()
    if request.top not in (None, file.stem):
        raise unknown("top module", request.top or "", [file.stem], str(file))
    return read_bench(file)


def _python(request: Request) -> Netlist:
    component = build_component(request.single_file(parameters=True), request.top or "", request.parameters)
    return read_component(component, for_synthesis=request.for_synthesis)


_READERS: dict[str, Callable[[Request], Netlist]] = {
    **dict.fromkeys((".v", ".sv", ".vh", ".svh", ".h", ".inc", ".vg"), read_verilog),
    **dict.fromkeys((".vhd", ".vhdl"), read_vhdl),
    **dict.fromkeys((".blif", ".eblif"), read_blif),
    **dict.fromkeys((".il", ".rtlil"), read_rtlil),
    ".json": read_json,
    ".bench": _bench,
    ".py": _python,
}


@contextmanager
def _without_collector() -> Iterator[None]:
    """A large design is millions of tuples and no cycles; searching them for garbage would double the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collector()
def load_design(
    design: PathLike | Sequence[PathLike] | object = (),
    *,
    top: str | None = None,
    parameters: Parameters | None = None,
    defines: Mapping[str, str] | None = None,
    includes: Sequence[PathLike] = (),
    libraries: Libraries | None = None,
    file_lists: Sequence[PathLike] = (),
    liberty: Sequence[PathLike] = (),
    clocks: Sequence[str] = (),
    resets: Sequence[str] = (),
    source_check: bool = True,
    _other_parser: bool = False,  # internal: of Yosys's two for Verilog, the one that is not used otherwise
    _for_synthesis: bool = False,  # internal: memories stay whole, and a bidirectional pin is read as it is
    _keeping: Keeping | None = None,  # internal: Verilog is cut around these instances
) -> Netlist:
    """Lower a design to gates.

    Parameters
    ----------
    design
        A file, several files, ``"file.py:Class"``, or an Amaranth component.
    top
        The top module; needed only where the files hold several.
    parameters
        Parameters or generics of the top module, or arguments of the Python class.
    defines, includes
        Verilog macros, and folders to search for included files.
    libraries
        VHDL libraries by name, each as files, folders or patterns. The other files are in ``work``.
    file_lists
        Lists of further files, folders and macros, as simulators take with ``-f``. One that ends in ``.f``
        may also stand among the files.
    liberty
        Liberty files with the standard cells of a netlist. One that ends in ``.lib`` may also stand among the files.
    clocks, resets
        Input ports, where they are not found automatically. A clock is ``"NAME"``, or ``"NAME=10ns"`` to
        give its period. A reset is ``"NAME"``, or ``"NAME=0"`` or ``"NAME=1"`` to give its active level;
        ``["none"]`` treats every input as data.
    source_check
        Whether the first function that takes these gates compares them with a simulation of the source.

    Raises
    ------
    InputError
        If the design cannot be read, or cannot be simulated faithfully.
    """
    names = [design] if isinstance(design, str | os.PathLike) else design
    request = Request([], top, parameters or {}, defines or {}, [*map(Path, includes)], _for_synthesis)
    request = replace(request, other_parser=_other_parser, keeping=_keeping)
    for folder in request.includes:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Check --include.")
    listed, cell_files = FileList(), [*map(Path, liberty)]
    if isinstance(names, Sequence):
        request = _with_files(request, [os.fspath(name) for name in names])
        request = _with_lists(request, [*map(Path, file_lists)], listed)
        cell_files += [file for file in request.files if file.name.lower().endswith(_LIBERTY)]
        request = _with_cells(request, cell_files)
        netlist = _reader(request.files)(with_libraries(request, libraries or {}))
    elif top or parameters or defines or includes or libraries or file_lists or liberty:
        raise InputError(
            "A component is already built, so it takes no top, parameters, defines, includes or other files."
        )
    else:
        netlist = read_component(design, for_synthesis=_for_synthesis)
    if not netlist.outputs:
        raise InputError(f"{netlist.name} has no outputs, so no fault could show. Add an output port.")
    netlist.order()  # refuses loops
    as_written = any(file.suffix.lower() == ".bench" for file in request.files)
    periods = given_periods(clocks, [port.name for port in netlist.inputs])
    edges = used_edges(netlist, periods.keys() - {ONLY_CLOCK})
    periods = name_only_clock(periods, edges)
    mark_controls(netlist, [*periods, *edges], resets, guess=not as_written)
    schedule_clocks(netlist, edges, periods)
    netlist.notes += listed.notes
    netlist.origin |= {
        "files": netlist.origin.get("files") or _hashes(request.files),  # a reader may open further files
        "top": request.top,
        "parameters": dict(request.parameters),
        "defines": dict(request.defines),
        "includes": [str(folder) for folder in request.includes],
        "clocks": list(clocks),
        "resets": list(resets),
    }
    for key, files in ("file_lists", listed.lists), ("liberty", cell_files):
        netlist.origin |= {key: _hashes(files)} if files else {}
    if scheme := next(filter(None, (hardened_with(read_bytes(file)) for file in request.files)), None):
        netlist.origin["hardened_with"] = scheme
    if netlist.kept and _keeping:
        netlist.origin["keeping"] = {"black_boxes": [*_keeping.black_boxes], "rams": _keeping.rams}
    if not source_check:
        netlist.origin["source_check"] = {"verdict": "unchecked", "reason": "that was switched off"}
    return netlist


def _hashes(files: Sequence[Path]) -> dict[str, str]:
    return {str(file): hashlib.sha256(read_bytes(file)).hexdigest() for file in files}


def _with_lists(request: Request, lists: Sequence[Path], listed: FileList) -> Request:
    """Fills ``listed``. What is given outright overrules what a list says."""
    for file in lists:
        listed.read(file)
    for file in request.files:
        if file.suffix.lower() in LIST_SUFFIXES:
            listed.read(file)
        else:
            listed.files.append(file)
    if not listed.lists:
        return request
    return replace(
        request,
        files=[*{file.resolve(): file for file in listed.files}.values()],
        top=request.top or listed.top,
        defines={**listed.defines, **request.defines},
        includes=[*dict.fromkeys(request.includes + listed.includes)],
        optional_files=listed.optional_files,
        search_folders=listed.search_folders,
        search_suffixes=listed.search_suffixes,
    )


def _with_cells(request: Request, liberty: Sequence[Path]) -> Request:
    files = [file for file in request.files if file not in liberty]
    return replace(request, files=files, cells=liberty_library(liberty))


def _with_files(request: Request, names: list[str]) -> Request:
    top = request.top
    if len(names) == 1 and (match := re.fullmatch(r"(.*\.py):(\w+)", names[0])):
        names, top = [match[1]], match[2]
    return replace(request, files=[*map(Path, names)], top=top)


def _reader(files: list[Path]) -> Callable[[Request], Netlist]:
    if not files:
        raise InputError("No design was given. Name at least one file, or a list of them with -f.")
    for file in files:
        read_bytes(file)
        if file.suffix.lower() not in _READERS:
            raise unknown("kind of design file", file.suffix, _READERS, str(file))
    readers = {_READERS[file.suffix.lower()] for file in files}
    if len(readers) > 1:
        raise InputError(f"{listing(map(str, files))} are in different formats. Give files of one format.")
    return readers.pop()
