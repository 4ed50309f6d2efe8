"""The [diagram] and [blocks] tables of a model file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..chance import Chance, surviving
from ..diagram import Diagram
from ..errors import ModelError, suggestion
from ..network import Edge
from . import expressions
from .blocks import block_chances, diagram_model, weibull_exposure
from .file_fields import Formula, label, labels, located, table
from .given import Given
from .model import Model
from .parameters import (
    TIME,
    Parameter,
    module_parameters,
    one_or_named,
    positive,
    probability,
    rate,
    real,
    time,
)

_EDGE = re.compile(r"([^\s<>]+) +(<?)-([^<>]+)-> *([^\s<>]+)")
_BLOCK_KEYS = {
    "r": probability,
    "q": probability,
    "lambda": rate,
    "beta": positive(real),
    "eta": positive(time),
}


def diagram_from(
    name: str, title: str, parameters: dict[str, Parameter], document: Mapping[str, Any]
) -> Model:
    diagram = _diagram(
        table(document["diagram"], "[diagram]", ("structure", "paths", "edges", "source", "sink"))
    )
    if "blocks" not in document:
        if parameters:
            raise ModelError("[parameters] have no effect without [blocks]. Add the blocks, or remove them.")
        return diagram_model(
            name, title, "", module_parameters(one_or_named), lambda _: diagram, block_chances
        )
    written = table(document["blocks"], "[blocks]", dict.fromkeys(diagram.blocks))
    for block in (block for block in diagram.blocks if block not in written):
        raise ModelError(f"Block {block!r} is not under [blocks]. Add it there, or check its spelling.")
    blocks = {block: _block(block, value, name, parameters) for block, value in written.items()}

    def chances(given: Given, _: Diagram) -> dict[str, Chance]:
        return {block: chance(given) for block, chance in blocks.items()}

    model = diagram_model(name, title, "", parameters | TIME, lambda _: diagram, chances)
    return replace(model, _as_arrays=frozenset({"t"}))


def _diagram(fields: Mapping[str, Any]) -> Diagram:
    if fields.keys() == {"structure"}:
        with located("structure"):
            return Diagram.series(_group(expressions.parse(label(fields["structure"], "It"))))
    if fields.keys() == {"paths"} and isinstance(paths := fields["paths"], list) and paths:
        if not all(isinstance(path, list) and path for path in paths):
            raise ModelError('Each of paths must be a list of blocks, like ["pump", "valve"].')
        return Diagram.from_paths(labels(path, "a block of a path") for path in paths)
    if fields.keys() == {"edges", "source", "sink"}:
        edges = [edge for line in labels(fields["edges"], "an edge") for edge in _edges(line)]
        return Diagram.from_edges(
            edges, source=label(fields["source"], "source"), sink=label(fields["sink"], "sink")
        )
    raise ModelError("[diagram] takes one of: structure; a list of paths; edges with a source and a sink.")


def _group(tree: Any) -> Diagram | str:
    if isinstance(tree, str):
        return tree
    if not isinstance(tree, expressions.Call) or not expressions.NAME.fullmatch(tree.action):
        raise ModelError(
            "Write it like series(a, parallel(b, c), k_of_n(2, d, e, f)), with names of letters, digits and _."
        )
    if tree.action == "k_of_n":
        needed, *parts = tree.arguments
        if not isinstance(needed, Fraction):
            raise ModelError("k_of_n starts with the number of parts needed, like k_of_n(2, a, b, c).")
        return Diagram.k_of_n(needed, *map(_group, parts))  # pyright: ignore[reportArgumentType]
    if tree.action not in ("series", "parallel"):
        raise ModelError(
            f"Unknown group {tree.action!r}. {suggestion(tree.action, ['series', 'parallel', 'k_of_n'])}"
        )
    return (Diagram.series if tree.action == "series" else Diagram.parallel)(*map(_group, tree.arguments))


def _edges(line: str) -> list[Edge]:
    match = _EDGE.fullmatch(line) if len(line) < 1000 else None
    if match is None:
        raise ModelError(
            f'Cannot read the edge {line[:60]!r}. Write "X -pump-> Y", or "X <-pump-> Y" for both ways.'
        )
    edge = (match[1], label(match[3], "an edge's block"), match[4])
    return [edge, (edge[2], edge[1], edge[0])] if match[2] else [edge]


def _block(
    block: str, value: Any, name: str, parameters: Mapping[str, Parameter]
) -> Callable[[Given], Chance]:
    place = f"block {block!r}"
    fields = table(value if isinstance(value, dict) else {"r": value}, place, _BLOCK_KEYS)
    if fields.keys() not in ({"r"}, {"q"}, {"lambda"}, {"beta", "eta"}):
        raise ModelError(f"Give {place} one of: r; q; lambda; beta and eta.")
    formulas = {
        key: Formula.of(x, _BLOCK_KEYS[key], key, place, parameters).within(name) for key, x in fields.items()
    }

    def chance(given: Given) -> Chance:
        values = {key: formula.value(given) for key, formula in formulas.items()}
        if "lambda" in values:
            return surviving(given.number(values["lambda"]) * given["t"])
        if "beta" in values:
            return surviving(weibull_exposure(given.having(**values)))
        return given.split(values["r"]) if "r" in values else given.split(values["q"]).opposite()

    return chance
