"""``outvote inject``"""

import argparse

from ...sim.options import InjectOptions
from ..options.campaign import add_flags, campaign_keywords
from ..options.design import add_design, read_design
from ..options.output import add_output, run_folder
from .on_bitstream import execute_on_bitstream, is_on_bitstream

HELP = "inject single faults, such as SEUs, and find those that reach an output"
EXAMPLE = "outvote inject example:counter --scheme tmr --faults seu"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_flags(parser, InjectOptions)
    add_output(parser)


def execute(arguments: argparse.Namespace) -> int:
    if is_on_bitstream(arguments):
        return execute_on_bitstream(arguments, InjectOptions)

    from ...sim import inject
    from .campaign_end import finish_campaign

    module = read_design(arguments)
    folder = run_folder(arguments, module)
    result = inject(
        module, out=folder, progress=arguments.progress, **campaign_keywords(arguments, InjectOptions)
    )
    return finish_campaign(arguments, folder, result.data)
