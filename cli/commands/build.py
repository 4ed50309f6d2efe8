"""``outvote build``"""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from ..exit_status import CHECK_FAILED, DONE
from ..options.design import add_design, design_keywords
from ..options.hardening import add_hardening, hardening_keywords
from ..options.output import add_output, deliver, run_folder
from .build_emulator import (
    WORKLOAD_OPTIONS,
    add_emulator_options,
    execute_emulator_build,
    refuse_emulator_options,
)

if TYPE_CHECKING:
    from ...netlist import Netlist

HELP = "make a bitstream for a board, and check that the redundancy is still in it"
EXAMPLE = "outvote build example:counter --scheme tmr --board icebreaker"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("--scheme", default="tmr", metavar="S", help="such as tmr (default) or hybrid")
    parser.add_argument(
        "--board",
        required=True,
        metavar="B",
        help="icebreaker, icestick, ulx3s-12f, ulx3s-85f, orangecrab, tang-nano-9k, or an Amaranth platform as "
        "module:Class or file.py:Class",
    )
    parser.add_argument("--program", action="store_true", help="load the board, unless the audit fails")
    parser.add_argument(
        "--emulator", action="store_true", help="build a fault emulator for `outvote emulate`"
    )
    _add_hardware(parser)
    add_emulator_options(parser)
    add_output(parser)
    parser.add_argument(
        "--overwrite", action="store_true", help="replace a different run in the --out folder"
    )


def _add_hardware(parser: argparse.ArgumentParser) -> None:
    """The options that a fault emulator has no use for."""
    group = parser.add_argument_group("build")
    group.add_argument(
        "--pins", type=Path, metavar="FILE", help="where each port goes (default: into a harness)"
    )
    group.add_argument(
        "--divide",
        type=int,
        default=1,
        metavar="N",
        help="run at the board's clock divided by N (default: 1)",
    )
    group.add_argument(
        "--keep",
        default="all",
        metavar="WHAT",
        help="what synthesis may not merge: all (default); or replicas, flip-flops or none, to see the audit fail",
    )
    group.add_argument(
        "--placement",
        default="apart",
        metavar="HOW",
        help="on an iCE40: apart (default), so that no configuration bit reaches two replicas; or plain, nextpnr's own",
    )
    group.add_argument(
        "--no-baseline", action="store_true", help="do not build the unprotected design as well"
    )
    group.add_argument(
        "--effort",
        type=float,
        default=30,
        metavar="SECONDS",
        help="for each of the audit's proofs (default: 30)",
    )
    add_hardening(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.emulator:
        _refuse_hardware_options(arguments)
        return execute_emulator_build(arguments)
    refuse_emulator_options(arguments)

    from ...boards import build
    from ...boards.catalogue import find_board
    from ...boards.programming import program
    from ..report import report_line, write_report_if_free
    from ..terminal.build_summary import print_build
    from ..terminal.console import say
    from ..wording.builds import audit_failure

    folder = Path()

    def choose_folder(hardened: "Netlist") -> Path:
        nonlocal folder
        return (folder := run_folder(arguments, hardened))

    with redirect_stdout(sys.stderr):  # a user's Python file may print
        result = build(
            arguments.design,
            out=choose_folder,
            baseline=not arguments.no_baseline,
            announce=_announce,
            **{
                name: getattr(arguments, name)
                for name in ("board", "scheme", "pins", "divide", "keep", "placement", "effort", "overwrite")
            },
            **{name: getattr(arguments, name) for name in WORKLOAD_OPTIONS if name in arguments},
            **hardening_keywords(arguments),
            **design_keywords(arguments),
        )
    deliver(arguments, folder, result.data, print_build, write_report_if_free)
    if not arguments.json:
        say(report_line(folder))
    if failure := audit_failure(result.data):
        print(
            f"outvote: error: {failure}{' The board was not programmed.' * arguments.program}",
            file=sys.stderr,
        )
        return CHECK_FAILED
    if arguments.program:
        with redirect_stdout(sys.stderr):
            program(find_board(arguments.board), result.bitstream)
            print(f"Programmed {result.data['board']}.")
    return DONE


def _announce(step: str) -> None:
    """The heartbeat names the steps, but cannot know why a tool's first call is slow."""
    from ...boards.tools import FIRST_USE

    if step.startswith(FIRST_USE):
        print(f"outvote: {step}.", file=sys.stderr)


def _refuse_hardware_options(arguments: argparse.Namespace) -> None:
    from ...netlist import InputError

    _add_hardware(parser := argparse.ArgumentParser())
    for name, default in vars(parser.parse_args([])).items():
        if getattr(arguments, name) != default:
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to a fault emulator. Leave one of them out."
            )
