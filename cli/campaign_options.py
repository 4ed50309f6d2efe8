"""The options that `run` and `inject` share."""

import argparse
from typing import Any

_SHARED = "faults", "perfect_voter", "stimulus", "cycles", "seed", "confidence", "engine", "jobs"


def add_workload(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workload")
    group.add_argument(
        "--stimulus", default="random", metavar="SOURCE", help="random (default), exhaustive, or a CSV file"
    )
    group.add_argument(
        "--cycles", type=int, metavar="N", help="the workload's length (default: 256, or the whole file)"
    )
    group.add_argument(
        "--seed", type=int, default=1, metavar="N", help="the same seed gives the same result (default: 1)"
    )


def add_campaign(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--faults", default="stuck-at", metavar="KIND", help="stuck-at (default), seu, set or module"
    )
    parser.add_argument("--perfect-voter", action="store_true", help="no faults in the voter or the switch")
    add_workload(parser)
    group = parser.add_argument_group("campaign")
    group.add_argument(
        "--confidence", type=float, default=0.95, metavar="P", help="of intervals (default: 0.95)"
    )
    group.add_argument("--engine", default="lanes", help="the simulator (default: lanes)")
    group.add_argument("--jobs", type=int, metavar="N", help="threads (default: one for each core)")


def campaign_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _SHARED}
