"""Read Verilog and SystemVerilog."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from .core import Netlist
from .errors import listing
from .lower import lower

Parameters = Mapping[str, int | str]


def read_verilog(
    files: Sequence[Path],
    top: str | None,
    parameters: Parameters,
    defines: Mapping[str, str],
    includes: Sequence[Path],
) -> Netlist:
    flags = [f"-D{name}={value}" for name, value in defines.items()]
    flags += [f"-I{folder.resolve()}" for folder in includes]
    read = [
        ["read_verilog", "-defer", *["-sv"] * (file.suffix.lower() == ".sv"), *flags, str(file.resolve())]
        for file in files
    ]
    values = {name: _constant(value) for name, value in parameters.items()}
    return lower(read, top, values, listing(map(str, files)))


def _constant(value: int | str) -> str:
    """A parameter's value as Yosys reads it: a number, a Verilog literal, or else a string."""
    if isinstance(value, int):
        width = max(32, value.bit_length() + 1)
        return f"{width}'sd{value % (1 << width)}"
    if re.fullmatch(r"\d*'[sS]?[bodhBODH][\w?]+", value):
        return value
    data = value.strip('"').encode() or b"\0"
    return f"{8 * len(data)}'h{data.hex()}"
