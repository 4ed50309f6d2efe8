"""The ``outvote`` program: choose a command, and turn errors into one message and an exit status."""

import argparse
import atexit
import gc
import importlib
import importlib.metadata
import math
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NoReturn

from .exit_status import BAD_INPUT, CHECK_FAILED, INTERRUPTED
from .streams import as_typed, forgiving_streams, leave_ascii_locale, plain_warnings
from .terminal.progress import LONG, showing_progress
from .wording.steps import rough_time

# Each has a module in `commands` with HELP, EXAMPLE, add_arguments(parser) and execute(arguments) -> exit status.
# Those modules import the heavy packages inside `execute`, so that --help stays quick.
COMMANDS = ("run", "inject", "replay", "report", "model", "harden", "export", "prove", "build", "emulate")
# They call `output.judge`.
_JUDGED = (
    "run",
    "inject",
    "report",
    "model",
    "prove",
    "harden",
    "build",
    "emulate",
)
_RESUMED = "run", "inject", "emulate"
# A netlist is millions of tuples, which the default would scan over and over.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
PROJECT_FILE = Path("outvote.toml")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def add_usage(
        self, usage: str | None, actions: Iterable[argparse.Action], groups: Any, prefix: str | None = None
    ) -> None:
        """Only what must be given. Forty options in brackets would fill the first screen."""
        needed = [action for action in actions if action.required or not action.option_strings]
        if usage is None and prefix is None:
            needed.append(argparse.Action(["OPTIONS"], "options", nargs=0))
        super().add_usage(usage, needed, [], prefix)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(allow_abbrev=False, formatter_class=_Formatter, **options)
        # So that "--rate -1e-4/h" is told that it is negative, and not that it lacks a value.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"outvote: error: {message}. See '{self.prog} --help'.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"outvote {importlib.metadata.version('outvote')}")
        parser.exit()


def build_parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's parser, and that of each command."""
    parser = _Parser(
        prog="outvote",
        description="Make a digital design redundant, find what still kills it, and measure how reliable it is.",
        epilog="example:\n  outvote run example:alu",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f".commands.{name}", __package__)
        command = commands.add_parser(
            name, help=module.HELP, description=module.HELP, epilog=f"example:\n  {module.EXAMPLE}"
        )
        module.add_arguments(command)
        _add_project_options(command, judged=name in _JUDGED)
        command.set_defaults(execute=module.execute)
    return parser, dict(commands.choices)


def _add_project_options(command: argparse.ArgumentParser, *, judged: bool) -> None:
    group = command.add_argument_group("for projects and CI")
    if judged:
        group.add_argument(
            "--require",
            action="append",
            default=[],
            metavar="CONDITION",
            help="exit 1 unless the result shows this, such as 'unreliability<1e-9' or 'silent=0'; repeatable",
        )
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"take options from this file (default: {PROJECT_FILE}, if here)",
    )
    source.add_argument("--no-config", action="store_true", help=f"ignore {PROJECT_FILE}")


@forgiving_streams()
def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status: 0 done, 1 a check failed, 2 bad input."""
    if argv is None:
        leave_ascii_locale()
        atexit.register(_skip_last_collection)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Amaranth's, about a scheme that was refused.
    warnings.filterwarnings("ignore", ".* created but never used")
    words = [*map(as_typed, sys.argv[1:] if argv is None else argv)]
    arguments = argparse.Namespace(command=None, requirements=[], judgements=[])
    try:
        try:
            arguments.words = _with_project(words)
            build_parser()[0].parse_args(arguments.words, arguments)
        except SystemExit as stop:
            return int(stop.code or 0)
        with showing_progress() as arguments.progress, plain_warnings(), _keeping_locks(arguments):
            status = _execute(arguments)
        return status
    except KeyboardInterrupt:
        resume = " The same command goes on from here." * (arguments.command in _RESUMED)
        print(f"outvote: interrupted.{resume}", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print(
            "outvote: error: Out of memory. Try fewer --cycles, a --sample, or one part of the design.",
            file=sys.stderr,
        )
        return BAD_INPUT
    except Exception as error:
        status = _status_of(error)
        if status is None:
            raise
        print(f"outvote: error: {error}", file=sys.stderr)
        return status


def _skip_last_collection() -> None:
    """So that Python does not search for garbage on its way out. slang's bindings would list what is left as leaks."""
    if "pyslang" not in sys.modules:
        gc.freeze()


def _with_project(words: list[str]) -> list[str]:
    """The command line, completed from the project file if there is one."""
    named = any(word.partition("=")[0] == "--config" for word in words)
    if not words or words[0] not in COMMANDS or {"--no-config", "--help", "-h"} & set(words):
        return words
    if not (named or PROJECT_FILE.exists()):
        return words
    from .options.project_file import completed

    return completed(words, PROJECT_FILE, build_parser()[1])


def _keeping_locks(arguments: argparse.Namespace) -> AbstractContextManager[object]:
    """A command's folder stays locked until all is written. A model that stores nothing starts without `sim`."""
    if arguments.command == "model" and arguments.out is None:
        return nullcontext()
    from ..sim.storage.in_use import keeping_locks

    return keeping_locks()


def _execute(arguments: argparse.Namespace) -> int:
    if LONG < (effort := getattr(arguments, "effort", None) or 0) < math.inf:
        print(f"outvote: with this --effort, one step may take about {rough_time(effort)}.", file=sys.stderr)
    if not getattr(arguments, "require", None):
        return arguments.execute(arguments)
    from ..netlist import InputError
    from .options.requirements import parse_requirements
    from .terminal.campaign_summary import print_requirements

    if arguments.command != "report":  # which must first see what kind of result it has
        repair = getattr(arguments, "repair", None) is not None
        arguments.requirements = parse_requirements(arguments.require, arguments.command, repair=repair)
    status = arguments.execute(arguments)
    if not arguments.judgements:
        raise InputError("This command line gives no result for --require to judge. Leave it out.")
    met = print_requirements(arguments.judgements, quietly=arguments.json)
    return status if met else CHECK_FAILED


def _status_of(error: Exception) -> int | None:
    from ..analysis import ModelError

    if isinstance(error, ModelError):
        return BAD_INPUT
    from ..netlist import InputError
    from ..sim import CheckFailed

    if isinstance(error, CheckFailed):
        return CHECK_FAILED
    return BAD_INPUT if isinstance(error, InputError) else None
