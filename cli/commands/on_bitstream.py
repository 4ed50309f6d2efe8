"""``outvote inject`` and ``outvote run`` on the folder of a build."""

import argparse
from dataclasses import fields
from pathlib import Path

from ...sim.options import FLAG, InjectOptions, RunOptions, Usual
from ..exit_status import DONE
from ..options.campaign import campaign_keywords
from ..options.design import add_design
from ..options.output import deliver, run_folder

# Any other option of a campaign is refused, so that none is ignored.
_FOR_BOTH = "stimulus cycles seed faults confidence engine simulator jobs scheduler overwrite"
_APPLYING = {
    InjectOptions: f"{_FOR_BOTH} at sample table".split(),
    RunOptions: f"{_FOR_BOTH} rate cross_section flux mission trials unsettled refresh".split(),
}


def is_on_bitstream(arguments: argparse.Namespace) -> bool:
    kinds = [kind.partition(":")[0].strip().lower() for kind in arguments.faults.split("+")]
    return "config" in kinds or any(Path(name, "hardened").is_dir() for name in arguments.design)


def _refuse_options_for_designs(
    arguments: argparse.Namespace, options: type[InjectOptions] | type[RunOptions]
) -> None:
    from ...netlist import InputError

    add_design(parser := argparse.ArgumentParser())
    usual = {name: value for name, value in vars(parser.parse_args([])).items() if name != "design"}
    usual |= {
        option.name: option.default
        for option in fields(options)
        if FLAG in option.metadata and option.name not in _APPLYING[options]
    }
    for name, default in usual.items():
        if getattr(arguments, name) not in (default, []):
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to a bitstream, which is built already. Leave it out."
            )


def execute_on_bitstream(
    arguments: argparse.Namespace, options: type[InjectOptions] | type[RunOptions]
) -> int:
    from ...boards.configuration.injecting import inject_bits
    from ...boards.configuration.records import bitstream_record
    from ...boards.configuration.running import run_mission
    from ...boards.configuration.stored import open_build
    from ...netlist import InputError
    from ..report import REPORT, write_report
    from ..terminal.configuration_summary import print_bitstream_summary
    from ..terminal.console import say

    if len(arguments.design) != 1:
        raise InputError(
            "--faults config needs one folder, that of an outvote build. Build the design first."
        )
    build = open_build(Path(arguments.design[0]))
    _refuse_options_for_designs(arguments, options)
    keywords = campaign_keywords(arguments, options)
    if isinstance(keywords["faults"], Usual):
        keywords["faults"] = "+".join(
            ["config", *["seu"] * any(rate.startswith("seu") for rate in keywords.get("rate", ()))]
        )
    if options is InjectOptions and keywords["faults"].strip().lower() != "config":
        raise InputError(
            f"inject on a bitstream takes --faults config, not {keywords['faults']}. For other faults, give it "
            f"{build.folder / 'hardened' / 'top.json'} --top outvote_design."
        )
    arguments.bitstream = build.built.sha256  # it bears on the folder's name
    folder = run_folder(arguments, build.built.design)
    given = options(build.folder, out=folder, progress=arguments.progress, **keywords)
    data = inject_bits(build, given) if isinstance(given, InjectOptions) else run_mission(build, given)
    deliver(
        arguments,
        folder,
        data,
        lambda judged: print_bitstream_summary(bitstream_record(judged)),
        store_more=write_report,
    )
    if not arguments.json:
        say(f"Report: {folder / REPORT}")
    return DONE
