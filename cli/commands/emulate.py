"""``outvote emulate``"""

import argparse
from pathlib import Path

HELP = "run a fault campaign on a board that holds an emulator bitstream"
EXAMPLE = "outvote emulate counter-emulator --port /dev/ttyUSB1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="RUN_DIR", help="the folder of 'outvote build --emulator'"
    )
    parser.add_argument(
        "--port",
        required=True,
        help="a serial port, such as /dev/ttyUSB1 or COM4; or sim, to simulate the board",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=0.25,
        metavar="SECONDS",
        help="the silence after which a request is sent again (default: 0.25)",
    )
    group = parser.add_argument_group("campaign (default: as given to the build)")
    group.add_argument(
        "--faults", metavar="KIND", help="seu, or another kind that the bitstream has saboteurs for"
    )
    group.add_argument("--at", type=int, metavar="CYCLE", help="strike in this cycle only")
    group.add_argument("--sample", type=int, metavar="N", help="try N faults chosen at random, not all")
    group = parser.add_argument_group("output")
    group.add_argument(
        "--confidence", type=float, default=0.95, metavar="P", help="of intervals (default: 0.95)"
    )
    group.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder for the results (default: RUN_DIR)"
    )
    group.add_argument("--overwrite", action="store_true", help="replace a different campaign's results")
    group.add_argument("--json", action="store_true", help="print result.json and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from ...boards.emulator.campaign import emulate
    from .campaign_end import finish_campaign

    names = "port", "timeout", "faults", "at", "sample", "confidence", "out", "overwrite"
    result = emulate(
        arguments.folder, progress=arguments.progress, **{name: getattr(arguments, name) for name in names}
    )
    return finish_campaign(arguments, arguments.out or arguments.folder, result)
