"""The options that name a design, for every command that takes one."""

import argparse
import sys
from contextlib import redirect_stdout, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...netlist import Netlist


def add_design(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design",
        nargs="*",
        metavar="DESIGN",
        help="Verilog, VHDL or netlist files, file.py:Class, or example:NAME",
    )
    group = parser.add_argument_group("design")

    def repeatable(flag: str, metavar: str, text: str) -> None:
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)

    group.add_argument(
        "-f",
        "--file-list",
        action="append",
        default=[],
        metavar="FILE",
        help="a list of files, +incdir+ and +define+",
    )
    repeatable("--liberty", "FILE", "a Liberty file with the standard cells of a netlist")
    group.add_argument("--top", metavar="MODULE", help="the top module, where there are several")
    repeatable("--param", "NAME=VALUE", "a parameter of the top module, or an argument of the class")
    repeatable("--define", "NAME[=VALUE]", "a Verilog macro")
    repeatable("--include", "DIR", "a folder to search for included files")
    repeatable("--library", "NAME=FILES", "a VHDL library: files, folders or patterns, with commas between")
    repeatable(
        "--clock",
        "PORT[=PERIOD]",
        "a clock input and its period, such as clk=10ns or clk=100MHz, or just 100MHz (default: found)",
    )
    repeatable(
        "--reset", "PORT[=LEVEL]", "a reset input and its active level, or 'none' (default: found by name)"
    )
    group.add_argument(
        "--no-source-check",
        action="store_true",
        help="do not compare the gates with a simulation of the source",
    )


def design_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """As `load_design` takes them."""
    defines = (define.partition("=") for define in arguments.define)
    return {
        "top": arguments.top,
        "parameters": dict(map(_parameter, arguments.param)),
        "defines": {name: value if equals else "1" for name, equals, value in defines},
        "includes": arguments.include,
        "libraries": _libraries(arguments.library),
        "file_lists": arguments.file_list,
        "liberty": arguments.liberty,
        "clocks": arguments.clock,
        "resets": arguments.reset,
        "source_check": not arguments.no_source_check,
    }


def read_design(arguments: argparse.Namespace) -> "Netlist":
    from ...sim.system.designs import as_netlist

    with redirect_stdout(sys.stderr):  # a user's Python file may print, which must not spoil --json
        return as_netlist(arguments.design, **design_keywords(arguments))


def _libraries(texts: list[str]) -> dict[str, list[str]]:
    from ...netlist import InputError

    libraries: dict[str, list[str]] = {}
    for text in texts:
        name, _, files = text.partition("=")
        if not files.strip(", "):
            raise InputError(f"Cannot read --library {text}. Write NAME=FILES.")
        libraries.setdefault(name, []).extend(filter(None, map(str.strip, files.split(","))))
    return libraries


def _parameter(text: str) -> tuple[str, int | str]:
    from ...netlist import InputError

    name, equals, value = text.partition("=")
    if not (name and equals):
        raise InputError(f"Cannot read --param {text}. Write NAME=VALUE.")
    for base in (10, 0):
        with suppress(ValueError):
            return name, int(value, base)
    return name, {"True": True, "False": False}.get(value, value)
