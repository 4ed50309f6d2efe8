"""``outvote run``"""

import argparse

from ...sim.options import RunOptions
from ..options.campaign import add_flags, campaign_keywords
from ..options.design import add_design, read_design
from ..options.output import add_output, run_folder
from .on_bitstream import execute_on_bitstream, is_on_bitstream

HELP = "measure how likely a design or bitstream is to fail within a mission"
EXAMPLE = "outvote run example:alu --scheme tmr --rate 250FIT --mission 5y"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_flags(parser, RunOptions)
    add_output(parser)


def execute(arguments: argparse.Namespace) -> int:
    if is_on_bitstream(arguments):
        return execute_on_bitstream(arguments, RunOptions)

    from ...sim import run
    from ...sim.system.designs import with_variants
    from .campaign_end import finish_campaign

    module = with_variants(read_design(arguments), arguments.diverse)
    folder = run_folder(arguments, module)
    keywords = campaign_keywords(arguments, RunOptions)
    keywords.pop("diverse", None)  # they are in the module already
    result = run(module, out=folder, progress=arguments.progress, **keywords)
    return finish_campaign(arguments, folder, result.data)
