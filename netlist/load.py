"""From what a user names to a netlist. A new input format is one entry in `_READERS`."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .bench import read_bench
from .controls import mark_controls, uninitialised
from .core import Netlist
from .errors import InputError, listing, unknown
from .read_amaranth import build_component, read_component
from .read_verilog import Parameters, read_verilog
from .text import read_bytes

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class _Request:
    files: list[Path]
    top: str | None
    parameters: Parameters
    defines: Mapping[str, str]
    includes: list[Path]

    def single_file(self) -> Path:
        """The file, for a format that is neither split over files nor configurable."""
        if len(self.files) > 1:
            raise InputError(f"{self.files[0]} is a whole design. Give it alone.")
        if self.defines or self.includes:
            raise InputError(f"--define and --include apply to Verilog, not to {self.files[0]}.")
        return self.files[0]


def _verilog(request: _Request) -> Netlist:
    return read_verilog(request.files, request.top, request.parameters, request.defines, request.includes)


def _bench(request: _Request) -> Netlist:
    file = request.single_file()
    if request.parameters:
        raise InputError(f"{file} has no parameters. Leave out --param.")
    if request.top not in (None, file.stem):
        raise unknown("top module", request.top or "", [file.stem], str(file))
    return read_bench(file)


def _python(request: _Request) -> Netlist:
    return read_component(build_component(request.single_file(), request.top or "", request.parameters))


_READERS: dict[str, Callable[[_Request], Netlist]] = {
    ".v": _verilog,
    ".sv": _verilog,
    ".bench": _bench,
    ".py": _python,
}


def load_design(
    design: PathLike | Sequence[PathLike] | object,
    *,
    top: str | None = None,
    parameters: Parameters | None = None,
    defines: Mapping[str, str] | None = None,
    includes: Sequence[PathLike] = (),
    clocks: Sequence[str] = (),
    resets: Sequence[str] = (),
) -> Netlist:
    """Lower a design to gates.

    Parameters
    ----------
    design
        A file, several files, ``"file.py:Class"``, or an Amaranth component.
    top
        The top module; needed only where the files hold several.
    parameters
        Verilog parameters of the top module, or arguments of the Python class.
    defines, includes
        Verilog macros, and folders to search for included files.
    clocks, resets
        Input ports, where they are not found automatically. A reset is ``"NAME"``, or ``"NAME=0"`` or
        ``"NAME=1"`` to give its active level; ``["none"]`` treats every input as data.

    Raises
    ------
    InputError
        If the design cannot be read, or cannot be simulated faithfully.
    """
    names = [design] if isinstance(design, str | os.PathLike) else design
    request = _Request([], top, parameters or {}, defines or {}, [*map(Path, includes)])
    if isinstance(names, Sequence):
        request = _with_files(request, [os.fspath(name) for name in names])
        netlist = _reader(request.files)(request)
    elif top or parameters or defines or includes:
        raise InputError("A component is already built, so it takes no top, parameters, defines or includes.")
    else:
        netlist = read_component(design)
    if not netlist.outputs:
        raise InputError(f"{netlist.name} has no outputs, so no fault could show. Add an output port.")
    netlist.order()  # refuses loops
    as_written = any(file.suffix.lower() == ".bench" for file in request.files)
    mark_controls(netlist, clocks, resets, guess=not as_written)
    if loose := uninitialised(netlist):
        registers = dict.fromkeys(re.sub(r"(\[\d+\])+$", "", netlist.nets[flop].name) for flop in loose)
        netlist.notes.append(
            f"The outputs can depend on uninitialised registers, simulated from 0: {listing(registers, 6)}."
        )
    netlist.origin = {
        "files": {str(file): hashlib.sha256(read_bytes(file)).hexdigest() for file in request.files},
        "top": request.top,
        "parameters": dict(request.parameters),
        "defines": dict(request.defines),
        "includes": [str(folder) for folder in request.includes],
    }
    return netlist


def _with_files(request: _Request, names: list[str]) -> _Request:
    top = request.top
    if len(names) == 1 and (match := re.fullmatch(r"(.*\.py):(\w+)", names[0])):
        names, top = [match[1]], match[2]
    return _Request([*map(Path, names)], top, request.parameters, request.defines, request.includes)


def _reader(files: list[Path]) -> Callable[[_Request], Netlist]:
    if not files:
        raise InputError("No design was given. Name at least one file.")
    for file in files:
        read_bytes(file)
        if file.suffix.lower() not in _READERS:
            raise unknown("kind of design file", file.suffix, _READERS, str(file))
    readers = {_READERS[file.suffix.lower()] for file in files}
    if len(readers) > 1:
        raise InputError(f"{listing(map(str, files))} are in different formats. Give files of one format.")
    return readers.pop()
