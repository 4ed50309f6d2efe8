"""Write generated Verilog without losing anything that a person wrote."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...netlist import InputError
from ...netlist.banner import is_generated
from ...sim.hardening.constraints import NAME_MAP_HEADER
from ...sim.storage.lone_file import LoneFile


def _target(path: Path) -> LoneFile:
    return LoneFile(path, lambda file: is_generated(file.read(4096)), "-o")


def check_target(path: Path, sources: Iterable[str] = ()) -> None:
    """Only an empty file, or one that outvote wrote and is not reading, may be replaced."""
    for source in sources:
        with suppress(OSError):  # one of the two is not there
            if path.samefile(source):
                raise InputError(
                    f"-o {path} is a source file, which is never overwritten. Choose another name."
                )
    _target(path).check()


def write_verilog(path: Path, text: str) -> None:
    _target(path).write(text)


def sdc_file(path: Path) -> LoneFile:
    return LoneFile(path, lambda file: is_generated(file.read(4096), "#"), "--sdc")


def name_map_file(path: Path) -> LoneFile:
    return LoneFile(path, lambda file: file.readline(100).strip() == NAME_MAP_HEADER.encode(), "--name-map")
