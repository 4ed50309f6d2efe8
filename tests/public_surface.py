"""What programs and scripts may rely on, a line for each thing.

Run it just before a release, to add what is new to the list of released names.
"""

import importlib
import inspect
import re
import tomllib

from outvote.analysis import MODELS
from outvote.cli.entry import build_parser
from outvote.sim.faults.kinds import KINDS
from outvote.sim.schemes import SCHEMES
from support import ROOT

RELEASED_NAMES = ROOT / "tests/fixtures/released-names.txt"
# Arguments that begin with an underscore, and the members that `Netlist` calls internal.
_INTERNAL = re.compile(r".*\(_|outvote\.netlist\.Netlist[.(](columns|cycle|kept)\b")
_BY_POSITION = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD


def _arguments(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, parameter in enumerate(parameters):
        yield f"{name}({parameter.name})"
        if parameter.kind in _BY_POSITION:
            yield f"{name}({parameter.name} at {position})"
        if isinstance(parameter.default, str | int | float | tuple | None):
            yield f"{name}({parameter.name}={parameter.default!r})"


def _members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("outvote")]
    for member in {key for base in ours for key in [*vars(base), *inspect.get_annotations(base)]}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from _arguments(f"{name}.{member}", method)


def names():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    for package in map(importlib.import_module, packages):
        for public in getattr(package, "__all__", ()):
            name, item = f"{package.__name__}.{public}", getattr(package, public)
            yield name
            if callable(item):
                yield from _arguments(name, item)
            if inspect.isclass(item):
                yield from _members(name, item)


def flags():
    for command, parser in build_parser()[1].items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"outvote {command} {flag}{' VALUE' * (action.nargs != 0)}"


def choices():
    """The names within an option's value, or after `outvote model`."""
    for flag, makers in ("--scheme", SCHEMES), ("--faults", KINDS):
        for name, maker in makers.items():
            yield f"{flag} {name}"
            yield from _arguments(f"{flag} {name}", maker)
    for name, model in MODELS.items():
        yield f"outvote model {name}"
        yield from (f"outvote model {name} {parameter}=" for parameter in model.parameters)


def surface():
    return {*names(), *flags(), *choices()}


def released():
    return set(RELEASED_NAMES.read_text().splitlines())


if __name__ == "__main__":
    new = sorted(name for name in surface() - released() if not _INTERNAL.match(name))
    RELEASED_NAMES.write_text("".join(f"{name}\n" for name in sorted(released().union(new))))
    print("\n".join(new))
