"""``outvote prove``"""

import argparse

from ...sim.options import PortOptions
from ..options.campaign import add_flags
from ..options.design import add_design, read_design
from ..options.output import add_output, deliver, run_folder

HELP = "decide, for all inputs, whether any single fault can reach an output, and whether upsets heal"
EXAMPLE = "outvote prove example:counter --scheme tmr:vote=after --faults seu"

_PASSED_ON = (
    "scheme",
    "faults",
    "sites",
    "collapse",
    "perfect_voter",
    "pairs",
    "alarm",
    "within",
    "status",
    "copies",
    "effort",
    "seed",
    "overwrite",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    option = parser.add_argument
    option(
        "--scheme", default="simplex", metavar="S", help="simplex (default: the design as it is), tmr, ..."
    )
    option("--faults", default="stuck-at", metavar="KIND", help="stuck-at (default), seu, set, mbu, ...")
    option(
        "--sites",
        default="nets",
        choices=("nets", "pins"),
        help="pins adds each branch of a net (default: nets)",
    )
    option("--collapse", action="store_true", help="one stuck-at fault for each class of equivalent ones")
    option("--perfect-voter", action="store_true", help="no faults in the scheme's voter or switch")
    option("--pairs", action="store_true", help="also decide every pair of the faults that are safe alone")
    option(
        "--effort",
        type=float,
        default=100,
        metavar="SECONDS",
        help="roughly how long to search (default: 100)",
    )
    option("--seed", type=int, default=1, metavar="N", help="of the search for counterexamples (default: 1)")
    option("--overwrite", action="store_true", help="replace a different run in the --out folder")
    add_flags(parser, PortOptions)
    add_output(parser)


def execute(arguments: argparse.Namespace) -> int:
    from ...sim.proofs import prove
    from ..report import report_line, write_report_if_free
    from ..terminal.console import say
    from ..terminal.prove_summary import print_proof

    module = read_design(arguments)
    folder = run_folder(arguments, module)
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    result = prove(module, out=folder, progress=arguments.progress, **options)
    deliver(arguments, folder, result.data, lambda data: print_proof(data, folder), write_report_if_free)
    if not arguments.json:
        say(report_line(folder))
    return 0 if result.all_safe else 1
