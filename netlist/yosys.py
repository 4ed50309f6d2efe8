"""Run Yosys. It ends its process on an error, so it gets a process of its own."""

import json
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from .errors import InputError

# A command is a list of arguments, so that no name or path is ever parsed as script.
Command = Sequence[str]

_CHILD = """
import json, sys
from pyosys import libyosys
design = libyosys.Design()
for command in json.load(sys.stdin):
    libyosys.Pass.call(design, command)
"""


class YosysError(InputError):
    def __init__(self, message: str, log: str) -> None:
        super().__init__(message)
        self.log = log


def script(text: str) -> list[Command]:
    """Commands from fixed text, one a line. Never for text that holds a user's words."""
    return [words for line in text.splitlines() if (words := line.partition("#")[0].split())]


def run_yosys(commands: Sequence[Command], cwd: Path | None = None) -> str:
    """Run the commands on an empty design and return the log."""
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD],
        input=json.dumps([list(command) for command in commands]),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=cwd,
        text=True,
        errors="replace",
    )
    if child.returncode != 0:
        errors = re.findall(r"^(.*)(?:ERROR|error): (.*)$", child.stdout, re.MULTILINE)
        last_words = child.stdout.strip().rpartition("\n")[2]
        message = "".join(errors[0]) if errors else f"Yosys stopped (status {child.returncode}): {last_words}"
        raise YosysError(message.strip(), child.stdout)
    return child.stdout
