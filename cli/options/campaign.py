"""Flags from the options that `outvote.sim.options` declares, and keywords from the flags."""

import argparse
from dataclasses import fields
from typing import Any

from ...sim.options import FLAG, Flag, PortOptions, WorkloadOptions


def add_flags(parser: argparse.ArgumentParser, options: type[WorkloadOptions | PortOptions]) -> None:
    groups: dict[str | None, Any] = {None: parser}
    for option in sorted(fields(options), key=lambda option: option.name != "scheme"):
        flag: Flag | None = option.metadata.get(FLAG)
        if flag is None:
            continue
        if flag.group not in groups:
            groups[flag.group] = parser.add_argument_group(flag.group)
        form: dict[str, Any] = {"type": None if flag.parse is str else flag.parse, "metavar": flag.metavar}
        if flag.metavar is None:
            form = {"action": "store_true"}
        elif flag.repeatable:
            form |= {"action": "append", "default": []}
        else:
            form |= {"default": option.default}
        name = "--" + option.name.replace("_", "-")
        groups[flag.group].add_argument(name, help=flag.help.replace("%", "%%"), **form)


def add_workload(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, WorkloadOptions)


def campaign_keywords(arguments: argparse.Namespace, options: type[WorkloadOptions]) -> dict[str, Any]:
    from ...netlist import InputError

    if arguments.simulator and arguments.engine != "cocotb" and arguments.cross_check is None:
        raise InputError("--simulator chooses cocotb's simulator. Add --engine cocotb, or --cross-check N.")
    given = {
        option.name: getattr(arguments, option.name) for option in fields(options) if FLAG in option.metadata
    }
    return {name: value for name, value in given.items() if value != []}
