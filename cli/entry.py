"""The ``outvote`` program: choose a command, and turn errors into one message and an exit status."""

import argparse
import importlib
import importlib.metadata
import importlib.util
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

# Each has a module NAME_command with HELP, EXAMPLE, add_arguments(parser) and execute(arguments) -> exit status.
# Those modules import the heavy packages inside `execute`, so that --help stays quick.
COMMANDS = ("run", "inject", "replay", "report", "model", "harden", "export", "prove", "build", "emulate")

DONE, CHECK_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # So that "--rate -1e-4/h" is told that it is negative, and not that it lacks a value.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"outvote: error: {message}. See '{self.prog} --help'.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"outvote {importlib.metadata.version('outvote')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="outvote",
        description="Make a digital design redundant, find what still kills it, and measure how reliable it is.",
        epilog="example:\n  outvote run example:alu",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in filter(lambda name: importlib.util.find_spec(f".{name}_command", __package__), COMMANDS):
        module = importlib.import_module(f".{name}_command", __package__)
        command = commands.add_parser(
            name, help=module.HELP, description=module.HELP, epilog=f"example:\n  {module.EXAMPLE}"
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status: 0 done, 1 a check failed, 2 bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = build_parser().parse_args(words, argparse.Namespace(words=words))
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        status = arguments.execute(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("outvote: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except Exception as error:
        status = _status_of(error)
        if status is None:
            raise
        print(f"outvote: error: {error}", file=sys.stderr)
        return status


def _status_of(error: Exception) -> int | None:
    from ..analysis import ModelError

    if isinstance(error, ModelError):
        return BAD_INPUT
    from ..netlist import InputError
    from ..sim import CheckFailed

    return (
        BAD_INPUT
        if isinstance(error, InputError)
        else CHECK_FAILED
        if isinstance(error, CheckFailed)
        else None
    )
