"""A user's own chain or block diagram, in TOML."""

import os
import re
import tomllib
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from ..errors import ModelError
from .file_chain import chain_from
from .file_diagram import diagram_from
from .file_fields import identifier, located, table
from .model import Model
from .parameters import Parameter, any_unit, reader_for, real

FORMAT = 1
_RESERVED = ("t", "target", "steps", "pivot", "only", "lambda_")


def load_model(path: str | os.PathLike[str]) -> Model:
    """The model in a UTF-8 file."""
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise ModelError(f"{path} is not UTF-8. Save it so, or decode it and call parse_model.") from None
    return parse_model(text, name=os.fspath(path))


def parse_model(text: str, *, name: str = "model") -> Model:
    """The model in the text of a file. Messages call it ``name``."""
    with located(name):
        document = _document(text)
        version = document.get("format", FORMAT)
        version = FORMAT if version == str(FORMAT) else version
        if type(version) is not int or version < 1:
            raise ModelError(f"format must be a version number. Write format = {FORMAT}.")
        if version > FORMAT:
            raise ModelError("This file is for a newer outvote. Upgrade to open it.")
        table(
            document, "the file", ("format", "title", "parameters", "chain", "rewards", "diagram", "blocks")
        )
        kinds = [kind for kind in ("chain", "diagram") if kind in document]
        if len(kinds) != 1:
            raise ModelError("A model has either a [chain] table or a [diagram] table. Give exactly one.")
        if (stray := {"chain": "blocks", "diagram": "rewards"}[kinds[0]]) in document:
            raise ModelError(f"[{stray}] does not go with [{kinds[0]}]. Remove it.")
        title = document.get("title", f"a {kinds[0]} of your own")
        if not isinstance(title, str):
            raise ModelError("title must be text in quotes.")
        defaults = table(document.get("parameters", {}), "[parameters]")
        parameters = {
            identifier(key, "parameter", _RESERVED): _parameter(key, x) for key, x in defaults.items()
        }
        return (chain_from if kinds == ["chain"] else diagram_from)(name, title, parameters, document)


def _document(text: str) -> dict[str, Any]:
    if re.search(r"\b0[xob]\w{300}", text):  # TOML allows integers that Python refuses to print
        raise ModelError("A number is too long.")
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise ModelError(
            f'Not valid TOML: {error}. Text and values with a unit need quotes, like "1e-4/h".'
        ) from None
    except (RecursionError, ValueError, InvalidOperation):
        raise ModelError("A list is nested too deeply, or a number is too long.") from None


def _parameter(name: str, default: Any) -> Parameter:
    read = reader_for(default, name)
    read(default, name)
    # A bare number may be replaced by a value with any unit, but a rate only by a rate.
    return Parameter(any_unit if read is real else read, "from the file", default, symbol_by_default=True)
