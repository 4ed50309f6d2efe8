"""Run GHDL, and tell whose fault it is when it stops."""

import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...lowering.limits import ELABORATION_SECONDS, never_ending

STANDARDS = "08", "93c"
# As far as they go, no inference, cleaning, memories or expansion: the circuit as the statements describe it.
AS_WRITTEN = "-di", "-dc", "-dm", "-dm2", "-de"
# Only with its own inference does GHDL let two statements drive a tri-state bus, or write a shared variable.
WITH_SHARED_DRIVERS = "--latches", "-dc", "-dm2", "-de"

_CRASH = re.compile(r"GHDL Bug occurred|^raised \w|exception", re.MULTILINE)
_NO_COMPLAINT = re.compile(r"\s|$|.*:\s?\(?(?:(?:assertion|report) )?(?:note|warning)\)?:")
_REMEDIES = {
    "cannot find resource library": "Give its files with --library NAME=FILES",
    "not found in library": "Add the file that defines it, or give that library's files with --library NAME=FILES",
    "no architecture": "Add the file that holds its architecture",
}


class Ghdl(NamedTuple):
    program: str
    version: str


class Outcome(NamedTuple):
    succeeded: bool
    output: str
    log: str

    @property
    def crashed(self) -> bool:
        return not self.succeeded and (bool(_CRASH.search(self.log + self.output)) or not self.complaint)

    @property
    def lacks_feature(self) -> bool:
        return bool(
            re.search(
                r"unhandled|not handled|not (yet )?supported|not implemented|cannot handle|rotation", self.log
            )
        )

    @property
    def complaint(self) -> str:
        first = next((line for line in self.log.splitlines() if not _NO_COMPLAINT.match(line)), "")
        first = re.sub(r"^\S*ghdl[\w.-]*:\s*(error:)?", "", first)
        return re.sub(r"(?<=\d):\d+:(?:error:)? ?", ": ", first).strip().rstrip(".")


def find_ghdl() -> Ghdl | None:
    program = shutil.which("ghdl")
    return _identified(program) if program else None


@cache
def _identified(program: str) -> Ghdl:
    about = re.search(r"GHDL \d\S*", _run([program, "--version"], Path()).output)
    return Ghdl(program, about[0] if about else "GHDL")


def language_options(standard: str) -> list[str]:
    return [
        f"--std={standard}",
        "-fsynopsys",
        "-fexplicit",
        "-frelaxed",
        "--mb-comments",
        "-fno-caret-diagnostics",
    ]


def synthesize(
    ghdl: Ghdl,
    libraries: Mapping[str, Sequence[str]],
    top: str,
    standard: str,
    mode: Sequence[str],
    folder: Path,
) -> Outcome:
    """The top entity is in the last library."""
    files = [word for name, files in libraries.items() for word in (f"--work={name}", *files)]
    options = [*language_options(standard), "--no-formal", *mode, "--out=dump"]
    return _run([ghdl.program, "synth", *options, *files, "-e", top], folder)


def analyse(
    ghdl: Ghdl, libraries: Mapping[str, Sequence[str]], top: str, standard: str, folder: Path
) -> Outcome:
    """Check the language alone, as for a simulation. The libraries are left in ``folder``."""
    commands = [["-i", f"--work={name}", *files] for name, files in libraries.items() if files]
    for command, *words in [*commands, ["-m", f"--work={[*libraries][-1]}", top]]:
        if not (
            outcome := _run([ghdl.program, command, *language_options(standard), *words], folder)
        ).succeeded:
            return outcome
    return Outcome(True, "", "")


def source_error(outcome: Outcome) -> str:
    remedy = next(
        (way for words, way in _REMEDIES.items() if words in outcome.complaint), "Correct the source"
    )
    return f"{outcome.complaint}. {remedy}."


def synthesis_error(ghdl: Ghdl, outcome: Outcome, last_place: str) -> str:
    """For a source that is valid VHDL."""
    remedy = "Try a later GHDL, or write that statement in another way"
    if outcome.crashed:
        return f"{last_place}: {ghdl.version} crashes here or soon after, on valid VHDL. {remedy}."
    if outcome.lacks_feature:
        return f"{outcome.complaint}. This is valid VHDL that {ghdl.version} cannot synthesize. {remedy}."
    if "(assertion" in outcome.complaint or "(report" in outcome.complaint:
        return f"{outcome.complaint.replace('(assertion', '(the design reports an')}. Check --param."
    return f"{outcome.complaint}. {ghdl.version} cannot make hardware of this. Write it in another way."


def _run(command: Sequence[str], folder: Path) -> Outcome:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="latin-1",
            timeout=ELABORATION_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise never_ending("GHDL") from None
    except OSError as error:
        raise InputError(f"{command[0]} does not start: {error.strerror}. Install GHDL again.") from None
    return Outcome(done.returncode == 0, done.stdout, done.stderr)
