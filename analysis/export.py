"""Chains in the PRISM language, and chains and diagrams in Graphviz's DOT."""

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .diagram import Diagram
from .discrete import DiscreteChain
from .errors import ModelError
from .markov import MarkovChain

_MOST_DRAWN = 300


def to_prism(chain: MarkovChain, *, rewards: Mapping[str, Mapping[Any, float]] | None = None) -> str:
    """The variable ``s`` counts through ``chain.states``. There is a label "failed" and a reward "time"."""
    index, discrete = (
        {state: place for place, state in enumerate(chain.states)},
        isinstance(chain, DiscreteChain),
    )
    moves: dict[Any, list[str]] = {state: [] for state in chain.states}
    loops = (
        [(state, state, p) for state, p in chain.staying.items() if p]
        if isinstance(chain, DiscreteChain)
        else []
    )
    for source, target, rate in chain.transitions + loops:
        moves[source].append(f"{float(rate)!r}:(s'={index[target]})")
    starts = {index[state]: chance for state, chance in chain.start.items() if chance}
    initial = f" init {next(iter(starts))}" if len(starts) == 1 else ""
    lines = ["dtmc" if discrete else "ctmc // rates are per hour", "", "module chain"]
    lines.append(f"  s : [0..{max(len(index) - 1, 1)}]{initial};")
    for state, row in moves.items():
        lines.append(f"  [] s={index[state]} -> {' + '.join(row) or 'true'}; // {json.dumps(str(state))}")
    lines += ["endmodule", ""]
    if not initial:
        lines.append(f"// Weigh the results of the initial states: {starts}")
        lines.append(f"init {_any_of(sorted(starts))} endinit")
    lines.append(f'label "failed" = {_any_of(sorted(index[state] for state in chain.failed))};')
    lines += [] if "time" in (rewards or {}) else ['rewards "time" true : 1; endrewards']
    for name, earned in (rewards or {}).items():
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise ModelError(f"PRISM cannot name a reward {name!r}. Use letters, digits and _.")
        items = (
            f"  s={place} : {x!r};" for place, x in enumerate(chain._vector(earned, "reward").tolist()) if x
        )
        lines += [f'rewards "{name}"', *(list(items) or ["  true : 0;"]), "endrewards"]
    return "\n".join(lines) + "\n"


def _any_of(places: list[int]) -> str:
    runs = [
        [place for _, place in run] for _, run in itertools.groupby(enumerate(places), lambda x: x[1] - x[0])
    ]
    return (
        " | ".join(f"s={run[0]}" if len(run) == 1 else f"(s>={run[0]} & s<={run[-1]})" for run in runs)
        or "false"
    )


def to_dot(structure: MarkovChain | Diagram) -> str:
    """Failed states are shaded, and starting states have a heavy outline."""
    if isinstance(structure, MarkovChain):
        lines = list(_chain_lines(structure))
    else:
        lines = ["node [shape=point];", "edge [arrowhead=none];", "entry; exit;"]
        lines += _diagram_lines(structure, "entry", "exit", (f"n{number}" for number in itertools.count()))
    if len(lines) > 4 * _MOST_DRAWN:
        raise ModelError("This model is too large to draw legibly. Merge states, or draw a part of it.")
    head = ["rankdir=LR;", 'node [fontname="Helvetica"];', 'edge [fontname="Helvetica", fontsize=11];']
    return "digraph model {\n" + "".join(f"  {line}\n" for line in head + lines) + "}\n"


def _chain_lines(chain: MarkovChain) -> Iterator[str]:
    index = {state: place for place, state in enumerate(chain.states)}
    for state, place in index.items():
        shading = ', style=filled, fillcolor="#f4c7c3"' * (state in chain.failed)
        yield f"s{place} [label={_quoted(state)}{shading}{', penwidth=2.5' * bool(chain.start.get(state))}];"
    loops = (
        [(s, s, p) for s, p in chain.staying.items() if p != 0] if isinstance(chain, DiscreteChain) else []
    )
    for source, target, rate in chain.transitions + loops:
        if getattr(rate, "free_symbols", None):
            label = re.sub(
                r"\b(lambda|mu)(?=\d*\b)", lambda name: "λ" if name[0] == "lambda" else "μ", str(rate)
            )
        else:
            label = f"{float(rate):.6g}"
        yield f"s{index[source]} -> s{index[target]} [label={_quoted(label)}];"


def _diagram_lines(part: Diagram | str, entry: str, leaving: str, fresh: Iterator[str]) -> Iterator[str]:
    if isinstance(part, str):
        box = next(fresh)
        yield from (f"{box} [shape=box, label={_quoted(part)}];", f"{entry} -> {box} -> {leaving};")
    elif part._edges:
        nodes, drawn = dict(zip(part._ends, (entry, leaving), strict=True)), set()
        for tail, block, head in (edge for edge in part._edges if edge[::-1] not in drawn):
            drawn.add((tail, block, head))
            box, arrow = next(fresh), " [arrowhead=normal]" * ((head, block, tail) not in part._edges)
            yield f"{box} [shape=box, label={_quoted(block)}];"
            yield f"{nodes.setdefault(tail, next(fresh))} -> {box} -> {nodes.setdefault(head, next(fresh))}{arrow};"
    elif part._needed == len(part._parts):
        joints = [entry, *(next(fresh) for _ in part._parts[1:]), leaving]
        for inner, (before, after) in zip(part._parts, itertools.pairwise(joints), strict=True):
            yield from _diagram_lines(inner, before, after, fresh)
    else:
        join = leaving
        if part._needed > 1:
            join = next(fresh)
            yield f'{join} [shape=circle, label="{part._needed}/{len(part._parts)}"]; {join} -> {leaving};'
        for inner in part._parts:
            yield from _diagram_lines(inner, entry, join, fresh)


def _quoted(name: object) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
