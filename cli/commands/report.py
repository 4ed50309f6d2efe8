"""``outvote report``"""

import argparse
from pathlib import Path

HELP = "join run folders into one design review, or report on one for another rate or mission"
EXAMPLE = "outvote report outvote-runs/run-alu-1a2b3c --rate 250FIT --mission 5y"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        nargs="+",
        metavar="RUN_DIR",
        help="of run, inject, prove, harden, build or emulate; several of one design make a review",
    )
    group = parser.add_argument_group("other conditions, for one run (default: as stored)")
    group.add_argument(
        "--rate", action="append", metavar="[KIND=]R", help="as for run; not for a run with repair"
    )
    group.add_argument("--mission", metavar="T", help="the time to survive")
    group.add_argument("--target", type=float, metavar="P", help="the reliability that ends the mission time")
    group.add_argument("--weibull", type=float, metavar="SHAPE", help="1 for a constant rate")
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: RUN_DIR; with other conditions or --require, a new folder inside it; "
        "for a review, one under outvote-runs/",
    )
    group.add_argument("--json", action="store_true", help="print result.json and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from .report_again import report_again
    from .review import write_review

    folders = list({folder.resolve(): folder for folder in arguments.folder}.values())
    if len(folders) == 1:
        report_again(arguments, folders[0])
    else:
        write_review(arguments, folders)
    return 0
