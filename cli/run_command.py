"""``outvote run``"""

import argparse

from .campaign_options import add_campaign, campaign_keywords
from .design_options import add_design, read_design
from .output import add_output, run_folder

HELP = "measure how reliable a redundant design is, and reconcile that with the formula"
EXAMPLE = "outvote run example:alu --scheme tmr --rate 250FIT --mission 5y"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "--scheme", action="append", metavar="S", help="such as tmr (default) or nmr:n=5; repeat to compare"
    )
    parser.add_argument(
        "--rate", default="1e-4/h", metavar="R", help="one module's fault rate (default: 1e-4/h)"
    )
    parser.add_argument(
        "--mission", default="1000h", metavar="T", help="the time to survive (default: 1000h)"
    )
    parser.add_argument(
        "--trials", type=int, metavar="N", help="random lifetimes (default: by the design's size)"
    )
    add_campaign(parser)
    add_output(parser)


def execute(arguments: argparse.Namespace) -> int:
    from ..sim import run
    from .finish import finish_campaign
    from .terminal import progress_bar

    module = read_design(arguments)
    folder = run_folder(arguments, module)
    with progress_bar() as progress:
        result = run(
            module,
            scheme=arguments.scheme or "tmr",
            rate=arguments.rate,
            mission=arguments.mission,
            trials=arguments.trials,
            out=folder,
            progress=progress,
            **campaign_keywords(arguments),
        )
    return finish_campaign(arguments, folder, result.data)
