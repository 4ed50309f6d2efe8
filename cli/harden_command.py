"""``outvote harden``"""

import argparse
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from .campaign_options import add_workload
from .design_options import add_design, design_keywords

HELP = "write the design again as redundant drop-in Verilog, and prove it equivalent"
EXAMPLE = "outvote harden uart.v --scheme tmr:vote=after -o uart_tmr.v"

_OPTIONS = "scheme", "only", "exclude", "budget", "memories", "scrub", "counter", "stimulus", "cycles", "seed"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "--scheme", default="tmr", metavar="S", help="such as tmr (default) or tmr:vote=after"
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.v", help="the file to write")

    group = parser.add_argument_group(
        "partial hardening (NAME is an instance, register or memory; * and ? match)"
    )
    group.add_argument("--only", action="append", default=[], metavar="NAME", help="harden just these")
    group.add_argument("--exclude", action="append", default=[], metavar="NAME", help="leave these single")
    group.add_argument(
        "--budget",
        metavar="N|P%",
        help="harden this many flip-flops: those whose upsets fail the workload most often",
    )
    add_workload(parser)

    group = parser.add_argument_group("hardware")
    group.add_argument(
        "--triplicate",
        action="append",
        default=[],
        metavar="PORTS",
        help="a pin for each replica: clocks, resets, inputs, outputs, all, or inputs by name, with commas between",
    )
    group.add_argument(
        "--counter", type=int, metavar="BITS", help="count corrected errors, on the port 'corrected'"
    )
    group.add_argument(
        "--no-status", action="store_true", help="no valid, dissent and failed: less logic, the same ports"
    )
    group.add_argument(
        "--memories", default="keep", metavar="HOW", help="keep (default), or make them flip-flops"
    )
    group.add_argument(
        "--scrub",
        default="shared",
        metavar="HOW",
        help="the scrubber's read port: shared (default), own-port or none",
    )
    group.add_argument(
        "--synchroniser",
        action="append",
        default=[],
        metavar="NAME",
        help="a register that synchronises an asynchronous input; those between clocks are found",
    )

    group = parser.add_argument_group("output")
    group.add_argument("--no-check", action="store_true", help="skip the proof of equivalence")
    group.add_argument("--out", type=Path, metavar="DIR", help="also store result.json in this folder")
    group.add_argument("--json", action="store_true", help="print the result as JSON and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from ..sim.hardening import harden
    from ..sim.run_folder import result_text, save_result
    from .terminal import progress_bar
    from .verilog_file import check_target, write_verilog

    check_target(arguments.output, [*arguments.design, arguments.stimulus])
    with redirect_stdout(sys.stderr), progress_bar() as progress:  # a user's Python file may print
        hardened = harden(
            arguments.design,
            synchronisers=arguments.synchroniser,
            triplicate=[name.strip() for names in arguments.triplicate for name in names.split(",")],
            status=not arguments.no_status,
            check=not arguments.no_check,
            progress=progress,
            **{name: getattr(arguments, name) for name in _OPTIONS},
            **design_keywords(arguments),
        )
    write_verilog(arguments.output, hardened.verilog)
    result = hardened.data | {
        "output": str(arguments.output),
        "command_line": shlex.join(["outvote", *arguments.words]),
    }
    if arguments.out is not None:
        save_result(arguments.out, result)
    if arguments.json:
        print(result_text(result), end="")
    else:
        _summarise(result)
    return 0


_VERDICTS = {
    "equivalent": "Read back and proved equivalent to the source.",
    "unknown": "NOT proved equivalent to the source: the check was undecided.",
    "not checked": "NOT checked against the source.",
}


def _summarise(result: dict[str, Any]) -> None:
    from ..netlist.errors import listing
    from .terminal import say, table

    design, proof = result["design"], result["equivalence"]
    say(f"Wrote {result['output']}: {design['name']} with {result['scheme']}", "bold")
    say(
        f"{result['protected_flip_flops']:,} of {design['flip_flops']:,} flip-flops are protected. It now has "
        f"{result['flip_flops']:,} flip-flops and {result['gates']:,} gates; the source has {design['gates']:,} gates."
    )
    say(f"New ports: {listing([*result['status_ports'].values(), *result['copied_ports']], 30)}")
    say(
        f"{_VERDICTS[proof['verdict']]} {proof['reason']}",
        None if proof["verdict"] == "equivalent" else "yellow",
    )
    if budget := result["budget"]:
        say(
            f"Budget: of {budget['upsets_each']} upsets in each flip-flop of the source, {budget['failures']:,} gave a "
            f"wrong output. {budget['failures_in_protected']:,} of those were in flip-flops that are now protected."
        )
    for memory in result["memories"]:
        scrubber = {
            "shared": "a scrubber",
            "own-port": "a scrubber on a read port of its own",
            "none": "no scrubber",
        }
        kept = f"{memory['copies']} RAMs with voted reads and {scrubber[memory['scrubber']]}"
        say(
            f"Memory {memory['name']} ({memory['words']} x {memory['width']}): {kept if memory['voted'] else 'kept as it is'}."
        )
    crossings: dict[tuple[str, str, str], list[str]] = {}
    for crossing in result["crossings"]:
        route = listing(crossing["from_clocks"] or ["outside"]), crossing["to_clock"], crossing["treatment"]
        crossings.setdefault(route, []).append(" > ".join(crossing["synchroniser"] or [crossing["to"]]))
    for (origin, clock, treatment), names in crossings.items():
        say(f"Clock crossing from {origin} to {clock}, at {listing(names, 6)}: {treatment}.")
    for note in result["notes"]:
        say(f"Note: {note}", "yellow")
    rows = [(gap["kind"], listing(gap["names"], 8), gap["reason"]) for gap in result["unprotected"]]
    table(("Left unprotected", "Names", "Why"), rows)
