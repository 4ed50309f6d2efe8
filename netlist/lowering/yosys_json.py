"""Parse the JSON that Yosys writes."""

import json
import re
import sys
from functools import lru_cache
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

from ..core import Dimensions
from ..words import UNNAMED_MARK
from .hierarchy import Cell, Module, Word

REGISTER_MARK = "outvote_register"  # on the wire that the source declares as the register
# What RTLIL cannot say of a wire, such as "signed 0:1 7:0"; the last range is a word's.
SHAPE_MARK = "outvote_shape"

Json = dict[str, Any]

_NOTHING: dict[str, str] = {}
# Yosys's own rules for mapping cells, whose lines mean nothing to a user.
_LIBRARY = re.compile(r"(techmap|_map(_\w+)?|cells_(sim|xtra|bb)\w*|abc9_\w+|common_sim|ccu2._sim)\.vh?$")


def parse_modules(text: str, place: str = "") -> tuple[dict[str, Module], str | None]:
    """The modules that are no library cells, and the one marked as the top. ``place`` stands in for a missing line."""
    modules, top = {}, None
    for name, found in json.loads(text, object_hook=_compact)["modules"].items():
        attributes = found.get("attributes", {})
        if _is_set(attributes.get("top")):
            top = name
        elif any(_is_set(attributes.get(box)) for box in ("blackbox", "whitebox")):
            continue
        modules[name] = module = Module()
        module.words = {
            key: Word(key, *(fields if isinstance(fields, tuple) else _word(fields)))
            for key, fields in found.pop("netnames", {}).items()
        }
        for key, port in found.get("ports", {}).items():
            module.ports[key] = {"input": "input", "output": "output", "inout": "inout"}[port["direction"]]
            word = module.words.get(key, Word(key, (), place))
            shape = (
                {} if word.dimensions else _shape(port) | {"signed": word.signed or bool(port.get("signed"))}
            )
            module.words[key] = word._replace(bits=port["bits"], source=word.source or place, **shape)
        module.cells = [
            Cell(key, kind, pins, parameters, source or place, outputs)
            for key, (kind, pins, parameters, source, outputs) in found.pop("cells", {}).items()
        ]
    return modules, top


def _compact(item: Json) -> Any:
    """Cells and names shrink to tuples as they are parsed; as dictionaries, a million would take gigabytes."""
    if isinstance(item.get("type"), str) and isinstance(pins := item.get("connections"), dict):
        parameters = {name: _bits(value) for name, value in item.get("parameters", {}).items()} or _NOTHING
        outputs = (
            pin for pin, way in item.get("port_directions", {}).items() if way != "input" and pin != "Y"
        )
        return sys.intern(item["type"]), pins, parameters, _source(item), tuple(outputs)
    # A cell's connections hold nothing but lists, and one of its pins may be called bits.
    is_word = isinstance(item.get("bits"), list) and not all(
        isinstance(value, list) for value in item.values()
    )
    return _word(item) if is_word and "direction" not in item else item


def _word(item: Json) -> tuple[Any, ...]:
    attributes = item.get("attributes", {})
    init, register = _bits(attributes.get("init", "")), REGISTER_MARK in attributes
    shape, dimensions = _declared_shape(attributes.get(SHAPE_MARK, ""))
    hidden = bool(item.get("hide_name")) or UNNAMED_MARK in attributes
    return item["bits"], _source(item), hidden, *(shape or _shape(item).values()), init, register, dimensions


def _declared_shape(mark: str) -> tuple[tuple[int, bool, bool] | None, Dimensions]:
    if not mark:
        return None, ()
    *dimensions, (left, right) = ((int(a), int(b)) for a, b in re.findall(r"(-?\d+):(-?\d+)", mark))
    return (min(left, right), left < right, mark.startswith("signed")), tuple(dimensions)


def _shape(word: Json) -> Json:
    return {
        "offset": int(word.get("offset", 0)),
        "ascending": bool(word.get("upto")),
        "signed": bool(word.get("signed")),
    }


def _bits(value: object) -> str:
    return f"{value % 2**32:032b}" if isinstance(value, int) else str(value)


def _is_set(value: object) -> bool:
    return "1" in _bits(value)


def _source(item: Json) -> str:
    return source_line(item.get("attributes", {}).get("src", ""))


@lru_cache(1 << 16)
def source_line(places: str) -> str:
    """The innermost place in the user's own files, as file:line."""
    for place in places.split("|"):
        match = re.fullmatch(r"(.*?):(\d+)[\d.:-]*\s*", place)
        if match and match[2] != "0" and not ("share" in match[1] and _LIBRARY.search(match[1])):
            return f"{unquote(PurePath(match[1]).name)}:{match[2]}"
    return ""
