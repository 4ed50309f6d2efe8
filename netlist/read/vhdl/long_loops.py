"""Refuse at once a loop that GHDL would unroll for hours. Bounds that take more than arithmetic are left to GHDL."""

import ast
import operator
import re
from collections import defaultdict
from collections.abc import Callable, Mapping

from ...lowering.limits import MOST_VHDL_STEPS, check_steps

_LOOP = re.compile(r"\bfor\s+\w+\s+in\s+([^;]+?)\s+(to|downto)\s+([^;]+?)\s+(generate|loop)\b")
_DECLARED = re.compile(
    r"\b(\w+)\s*:\s*(?:integer|natural|positive)\b[^;:]*?(?::=\s*((?:[^;()]|\([^;()]*\))+))?[;)]"
)
_MAPPED = re.compile(r"\b(\w+)\s*=>\s*((?:[^,;()]|\([^;()]*\))+)")
_MAY_END_EARLY = re.compile(r"\b(exit|return|wait)\b")
_OPERATORS: dict[type, Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Pow: lambda base, power: base ** min(max(power, 0), 64),
}


def refuse_long_loops(code: Mapping[str, str], given: Mapping[str, str]) -> None:
    """``code`` is each file without its comments, and ``given`` the values of the top entity's generics."""
    texts = {file: text.lower() for file, text in code.items()}
    meanings = _meanings("\n".join(texts.values())) | {name.lower(): {value} for name, value in given.items()}
    for file, text in texts.items():
        for loop in _LOOP.finditer(text):
            first, last = _value(loop[1], meanings), _value(loop[3], meanings)
            may_end_early = loop[4] == "loop" and _MAY_END_EARLY.search(text, loop.end())
            if first is not None and last is not None and not may_end_early:
                steps = 1 + (last - first if loop[2] == "to" else first - last)
                line = text.count("\n", 0, loop.start()) + 1
                check_steps(steps, MOST_VHDL_STEPS, f"{file}:{line}: this loop")


def _meanings(text: str) -> dict[str, set[str]]:
    """Every expression that a name may stand for, in any scope."""
    found = defaultdict[str, set[str]](set)
    for name, expression in _DECLARED.findall(text) + _MAPPED.findall(text):
        if expression.strip() not in ("", name):
            found[name].add(expression.strip())
    return dict(found)


def _value(expression: str, meanings: Mapping[str, set[str]]) -> int | None:
    """None unless each name in it has one meaning."""

    def of(node: ast.expr) -> int | None:
        match node:
            case ast.Constant(value=int(number)):
                return number
            case ast.Name(id=name) if len(meanings.get(name, ())) == 1:
                return _value(min(meanings[name]), {**meanings, name: set()})
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = of(left), of(right)
                return None if a is None or b is None else _OPERATORS[type(op)](a, b)
        return None

    try:
        return of(ast.parse(" ".join(expression.split()), mode="eval").body)
    except (SyntaxError, ValueError, ZeroDivisionError, RecursionError):
        return None
