"""Where a command's results go."""

import argparse
import hashlib
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...netlist import Netlist

RUNS = Path("outvote-runs")
_NO_BEARING = {"words", "execute", "progress", "out", "json", "jobs", "scheduler", "overwrite"}
_NO_BEARING |= {"require", "requirements", "judgements", "config", "no_config"}


def add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--out", type=Path, metavar="DIR", help=f"the run folder (default: one under {RUNS}/)")
    group.add_argument("--json", action="store_true", help="print result.json and nothing else")


def run_folder(arguments: argparse.Namespace, module: "Netlist") -> Path:
    """--out, or else a folder named after everything that bears on the result, so that runs never collide."""
    if arguments.out is not None:
        return arguments.out
    options = {name: value for name, value in sorted(vars(arguments).items()) if name not in _NO_BEARING}
    digest = hashlib.sha256(repr((options, module.digest())).encode())
    for option in ("stimulus", "fault_list"):
        if (file := Path(options.get(option) or "")).is_file():
            from ...netlist.text import read_bytes

            digest.update(read_bytes(file))
    name = re.sub(r"[^\w-]", "_", module.name)[:40]
    return RUNS / f"{arguments.command}-{name}-{digest.hexdigest()[:6]}"


def judge(arguments: argparse.Namespace, result: dict[str, Any]) -> None:
    """Record in the result how it stands to ``--require``. `entry.main` tells the user, and sets the exit status."""
    if arguments.requirements:
        from ...sim.records.stored_form import to_json
        from .requirements import judgements

        arguments.judgements = judgements(arguments.requirements, result)
        result["requirements"] = [to_json(entry) for entry in arguments.judgements]


def deliver(
    arguments: argparse.Namespace,
    folder: Path,
    result: dict[str, Any],
    summarise: Callable[[dict[str, Any]], None],
    store_more: Callable[[Path, dict[str, Any]], object] | None = None,
) -> None:
    """Store the result with the command that made it, and only then print it as JSON or as a summary."""
    from ...sim.campaign.run_folder import result_text, save_result

    result["command_line"] = shlex.join(["outvote", *arguments.words])
    try:
        judge(arguments, result)
    finally:
        save_result(folder, result)
    if store_more:
        store_more(folder, result)
    if arguments.json:
        print(result_text(result), end="")
    else:
        summarise(result)
