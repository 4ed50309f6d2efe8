"""A project's options in a TOML file. They become words of the command line, so one parser checks both."""

import argparse
import glob
import shlex
import sys
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...netlist.errors import InputError, unknown
from ...netlist.text import read_text

FORMAT = 1

Options = dict[str, argparse.Action]

_DESIGN = "design"
_NAMING_THE_DESIGN = _DESIGN, "file_list"
_NOT_STORED = "help", "config", "no_config"
_PATH_METAVARS = "DIR", "FILE", "DESIGN"
_NOT_FILES = "random", "exhaustive"


def completed(words: list[str], default: Path, commands: Mapping[str, argparse.ArgumentParser]) -> list[str]:
    """A command line that needs no project file: ``words``, and the file's options that they leave open.

    The parsers are spoilt for further use.
    """
    command, rest = words[0], words[1:]
    options = {name: _options(parser) for name, parser in commands.items()}
    given = _given(commands[command], rest)
    path: Path = given.get("config", default)
    positional, flags, taken = [], [], []
    for key, values in _stored(path, command, options).items():
        action = options[command][key]
        if action.dest in given:
            if not str(action.metavar).startswith("NAME") or "=" not in str(action.metavar):
                continue
            # --param and --define merge by name.
            named = {value.partition("=")[0] for value in given[action.dest]}
            values = [value for value in values if value.partition("=")[0] not in named]
        taken += [key] * bool(values)
        if key == _DESIGN:
            positional = [f"./{value}" if value.startswith("-") else value for value in values]
        else:
            flags += _flag_words(action, values)
    if taken:
        print(f"outvote: from {path}: {shlex.join(positional + flags)}", file=sys.stderr)
    end = rest.index("--") if "--" in rest else len(rest)
    return [command, *positional, *_without_config(rest[:end]), *flags, "--no-config", *rest[end:]]


def _options(parser: argparse.ArgumentParser) -> Options:
    """By their keys in the file."""
    actions = [action for action in parser._actions if action.dest not in _NOT_STORED]
    return {
        (action.option_strings or [_DESIGN])[-1].lstrip("-"): action
        for action in actions
        if action.option_strings or action.dest == _DESIGN
    }


def _given(parser: argparse.ArgumentParser, words: list[str]) -> dict[str, Any]:
    """What the words themselves set. The file may yet supply what is required."""
    for action in parser._actions:
        action.required = False
        if action.option_strings:
            action.default = argparse.SUPPRESS
    found = vars(parser.parse_known_args(words)[0])
    given = {name: value for name, value in found.items() if value not in (None, [])}
    if given.keys() & _NAMING_THE_DESIGN:  # either one replaces the file's design as a whole
        given = dict.fromkeys(_NAMING_THE_DESIGN, ()) | given
    return given


def _without_config(words: list[str]) -> list[str]:
    return [
        word
        for before, word in zip(["", *words], words, strict=False)
        if "--config" not in (before, word.partition("=")[0])
    ]


def _flag_words(action: argparse.Action, values: list[str]) -> Iterator[str]:
    flag = action.option_strings[-1]
    for value in values:
        yield from [flag] if action.nargs == 0 else [f"{flag}={value}"] if value[:1] == "-" else [flag, value]


def _stored(path: Path, command: str, options: Mapping[str, Options]) -> dict[str, list[str]]:
    """The command's options in the file. Every key is checked, whichever command it is for."""
    top = _normalised(_read(path), str(path))
    version = top.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(
            f"In {path}, format must be the number {FORMAT}, not {version!r}. It may be left out."
        )
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, which needs a newer outvote. Upgrade to use it.")
    tables = {name: top.pop(name) for name in options if name in top}
    # Options above the tables describe a design, so they do not reach commands that work on a stored run.
    shared = [*dict.fromkeys(key for own in options.values() if _DESIGN in own for key in own)]
    for key in top.keys() - shared:
        raise unknown("key", key, [*shared, *options], str(path))
    own = options[command]
    entries = {
        key: (value, f"In {path}, {key}") for key, value in top.items() if _DESIGN in own and key in own
    }
    for name, table in tables.items():
        place = f"[{name}] of {path}"
        if not isinstance(table, dict):
            raise InputError(
                f"In {path}, {name} must be a table. Write [{name}] above that command's options."
            )
        for key, value in _normalised(table, place).items():
            if key not in options[name]:
                raise unknown("key", key, options[name], place)
            if name == command:
                entries[key] = value, f"In {place}, {key}"
    return {key: _values(own[key], value, subject, path.parent) for key, (value, subject) in entries.items()}


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Put text in straight quotes, as in rate = "250FIT", and '
            "write paths with /."
        ) from None


def _normalised(table: dict[str, Any], place: str) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in table.items():
        name = key.lower().replace("_", "-")
        if name in plain:
            raise InputError(f"In {place}, {name!r} is given twice, once as {key!r}. Keep one.")
        plain[name] = value
    return plain


def _values(action: argparse.Action, value: Any, subject: str, folder: Path) -> list[str]:
    """A word for each time that the option is given."""
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{subject} must be true or false, without quotes, not {value!r}.")
        return [""] * value
    several = action.nargs in ("+", "*") or isinstance(action, argparse._AppendAction)
    if isinstance(value, dict) and "=" in str(action.metavar) and several:
        value = [f"{name}={_text(item, f'{subject}.{name!r}', truth=True)}" for name, item in value.items()]
    items = value if isinstance(value, list) else [value]
    if len(items) != 1 and not several:
        raise InputError(
            f"{subject} takes one value for this command. Move the list to a table such as [run]."
        )
    texts = [_text(item, subject) for item in items]
    for text in texts:
        _check(action, text, subject)
    if action.type is Path or action.metavar in _PATH_METAVARS or action.dest == "stimulus":
        return [found for text in texts for found in _located(text, folder, patterns=action.dest == _DESIGN)]
    return texts


def _text(value: Any, subject: str, *, truth: bool = False) -> str:
    if not isinstance(value, str | int | float) or (isinstance(value, bool) and not truth):
        raise InputError(f"{subject} must be text or a number, not {value!r}.")
    if isinstance(value, str) and not value.isprintable():
        raise InputError(
            f"{subject} has a control character in {value!r}. Write paths with /, or in single quotes."
        )
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value)


def _check(action: argparse.Action, text: str, subject: str) -> None:
    if action.choices and text not in action.choices:
        raise InputError(f"{subject} must be one of {', '.join(map(str, action.choices))}, not {text!r}.")
    if action.type is int or action.type is float:
        with suppress(ValueError):
            action.type(text)
            return
        raise InputError(f"{subject} must be a {'whole ' * (action.type is int)}number, not {text!r}.")


def _located(text: str, folder: Path, *, patterns: bool) -> list[str]:
    """Relative to the file. No shell expands its patterns, so that is done here."""
    if text.startswith("example:") or text.lower() in _NOT_FILES:
        return [text]
    matches = sorted(glob.glob(text, root_dir=folder, recursive=True)) if patterns and "*" in text else []  # noqa: PTH207
    return [str(folder / name) for name in matches or [text]]
