"""``outvote harden``"""

import argparse
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path

from ..options.campaign import add_workload
from ..options.design import add_design, design_keywords
from ..options.hardening import add_hardening, hardening_keywords
from ..options.output import judge

HELP = "write the design again as redundant drop-in Verilog, and prove it equivalent"
EXAMPLE = "outvote harden uart.v --scheme tmr:vote=after -o uart_tmr.v"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    option = parser.add_argument
    option("--scheme", default="tmr", metavar="S", help="such as tmr (default) or tmr:vote=after")
    option("-o", "--output", type=Path, required=True, metavar="OUT.v", help="the file to write")
    option(
        "--budget",
        metavar="N|P%",
        help="harden this many flip-flops: those whose upsets fail the workload most often",
    )
    option(
        "--black-box",
        action="append",
        default=[],
        metavar="MODULE",
        help="keep this module's instances as they are: single, unless --triplicate names them",
    )
    add_hardening(parser)
    add_workload(parser)
    option = parser.add_argument_group("output").add_argument
    option("--no-check", action="store_true", help="skip the proof of equivalence")
    option(
        "--name-map", type=Path, metavar="FILE.csv", help="also write the new names of registers and memories"
    )
    option(
        "--sdc",
        type=Path,
        metavar="FILE.sdc",
        help="also write constraints for triplicated clocks and crossings",
    )
    option("--out", type=Path, metavar="DIR", help="also store result.json and the report in this folder")
    option("--overwrite", action="store_true", help="replace a different run in --out")
    option("--json", action="store_true", help="print the result as JSON and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from ...netlist import InputError
    from ...sim.campaign.run_folder import check_claim, claim, result_text, save_result
    from ...sim.hardening import harden
    from ...sim.hardening.constraints import name_map_text
    from ..options.verilog_file import check_target, name_map_file, sdc_file, write_verilog
    from ..report import report_line, write_report_if_free
    from ..terminal.console import say
    from ..terminal.harden_summary import print_hardening

    check_target(arguments.output, arguments.design)
    names = name_map_file(arguments.name_map) if arguments.name_map else None
    constraints = sdc_file(arguments.sdc) if arguments.sdc else None
    extras = [file for file in (names, constraints) if file]
    if len({path.resolve() for path in (arguments.output, *(file.path for file in extras))}) <= len(extras):
        raise InputError("-o, --name-map and --sdc name the same file. Give each its own.")
    for file in extras:
        file.check()
    options = {name: getattr(arguments, name) for name in ("scheme", "budget", "stimulus", "cycles", "seed")}
    options |= hardening_keywords(arguments) | design_keywords(arguments)
    options |= {"black_boxes": arguments.black_box} if arguments.black_box else {}
    identity = {"command": "harden", "design": arguments.design, **options}
    if arguments.out is not None:
        check_claim(arguments.out, identity, overwrite=arguments.overwrite)
    with redirect_stdout(sys.stderr):  # a user's Python file may print
        hardened = harden(
            arguments.design, check=not arguments.no_check, progress=arguments.progress, **options
        )
    if arguments.out is not None:
        claim(arguments.out, identity, overwrite=arguments.overwrite)
    write_verilog(arguments.output, hardened.verilog)
    if names:
        names.write(name_map_text(hardened.data["names"]))
    if constraints:
        constraints.write(hardened.data["sdc"])
    command_line = shlex.join(["outvote", *arguments.words])
    result = hardened.data | {"output": str(arguments.output), "command_line": command_line}
    judge(arguments, result)
    if arguments.out is not None:
        save_result(arguments.out, result)
        write_report_if_free(arguments.out, result)
    if arguments.json:
        print(result_text(result), end="")
    else:
        print_hardening(result)
        say(f"\n{report_line(arguments.out) if arguments.out else 'For a report of this, add --out DIR.'}")
    return 0
