"""Read VHDL, through the Verilog that GHDL synthesizes from it."""

import re
import shutil
import subprocess
from collections.abc import Sequence

from .core import Netlist
from .errors import InputError, listing
from .ghdl_verilog import repaired
from .lower import elaborate, lower, scratch_folder
from .request import Request
from .sources import Sources
from .yosys import YosysError

_STANDARDS = ("--std=08", "--std=93c")


def read_vhdl(request: Request) -> Netlist:
    request.refuse_macros()
    place = listing(map(str, request.files))
    if (ghdl := shutil.which("ghdl")) is None:
        raise InputError(
            f"{place} is VHDL, which is read through GHDL, and ghdl is not on PATH. Install GHDL 2.0 or later."
        )
    with scratch_folder() as scratch:
        sources = Sources(scratch)
        words = [f"-g{name}={_generic(value)}" for name, value in request.parameters.items()]
        words += [*map(sources.add, request.files), "-e", *filter(None, [request.top])]
        verilog, vhdl = _synthesize(ghdl, words, sources)
        read = [["read_verilog", "-sv", "-nolatches", sources.write("ghdl.v", repaired(verilog, vhdl))]]
        try:
            rtlil = elaborate(read, sources.folder, None, {}, place)
        except YosysError as error:
            message = sources.restore_names(str(error)).rstrip(".")
            raise InputError(
                f"{message}, in the Verilog that GHDL made of {place}. Try a later GHDL."
            ) from None
    # The signals that GHDL numbers must not take the place of the author's names.
    numbered = re.sub(r"(?<= )\\(n\d+(?:_[a-z]+)?)(?=\s)", r"$\1", rtlil)
    return lower(numbered, for_synthesis=request.for_synthesis)


def _generic(value: int | str) -> str:
    return str(value).strip('"')


def _synthesize(ghdl: str, words: Sequence[str], sources: Sources) -> tuple[str, str]:
    """GHDL's netlist as Verilog and as VHDL."""

    def run(standard: str, language: str) -> subprocess.CompletedProcess[str]:
        command = [
            ghdl,
            "synth",
            standard,
            "-fsynopsys",
            "-frelaxed",
            "--no-formal",
            f"--out={language}",
            *words,
        ]
        return subprocess.run(command, cwd=sources.folder, capture_output=True, encoding="latin-1")

    complaints = []
    for standard in _STANDARDS:
        if (done := run(standard, "verilog")).returncode == 0:
            return done.stdout, run(standard, "raw-vhdl").stdout
        complaints += [
            line for line in done.stderr.splitlines() if not re.match(r"\s|$|.*:(note|warning):", line)
        ]
    complaint = sources.restore_names(
        re.sub(r"^\S*ghdl\S*:\s*(error:)?", "", next(iter(complaints), "GHDL failed"))
    )
    if "latch" in complaint:
        remedy = "Latches are not simulated: assign it on every path, or make it a flip-flop"
    else:
        remedy = (
            "Name the entity with --top"
            if "top" in complaint
            else "Correct the source; it must be synthesizable"
        )
    raise InputError(f"{re.sub(r' [(]use --latches[)]', '', complaint).strip().rstrip('.')}. {remedy}.")
