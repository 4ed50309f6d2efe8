"""The expressions of a model file. They are parsed into trees and worked out here, never run as Python."""

import math
import operator
import re
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from ..chance import is_symbolic
from ..errors import ModelError, suggestion
from .parameters import real

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z_]\w*|\*\*|\S", re.ASCII)
NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_DEEPEST = 60
_MOST_BITS = 4096  # beyond this an exact fraction is rounded, so that no expression takes long
_HIGHEST_SYMBOLIC_POWER = 16
_FUNCTIONS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Call(NamedTuple):
    """An operator or a function. A tree's leaves are names and fractions."""

    action: str
    arguments: tuple[Any, ...]
    depth: int


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in choices else ""

    def refuse(self, wanted: str) -> NoReturn:
        found = repr(self.tokens[-1][:30]) if self.tokens[-1] else "the end"
        raise ModelError(f"Expected {wanted} but found {found}.")

    def call(self, action: str, *arguments: Any) -> Call:
        depth = 1 + max(argument.depth if isinstance(argument, Call) else 0 for argument in arguments)
        return Call(action, arguments, _shallow(depth))

    def sum(self, depth: int) -> Any:
        tree = self.product(depth)
        while action := self.take("+", "-"):
            tree = self.call(action, tree, self.product(depth))
        return tree

    def product(self, depth: int) -> Any:
        tree = self.power(depth)
        while action := self.take("*", "/"):
            tree = self.call(action, tree, self.power(depth))
        return tree

    def power(self, depth: int) -> Any:
        depth = _shallow(depth + 1)
        if sign := self.take("-", "+"):
            return self.call(sign, Fraction(0), self.power(depth))
        base = self.atom(depth)
        return self.call("^", base, self.power(depth)) if self.take("^", "**") else base

    def atom(self, depth: int) -> Any:
        if self.take("("):
            tree = self.sum(depth)
        elif re.match(r"\.?[0-9]", self.tokens[-1]):
            return real(self.tokens.pop(), "the number")
        elif NAME.fullmatch(self.tokens[-1]):
            name = self.tokens.pop()
            if not self.take("("):
                return name
            arguments = [self.sum(depth)]
            while self.take(","):
                arguments.append(self.sum(depth))
            tree = self.call(name, *arguments)
        else:
            self.refuse("a number, a name or '('")
        if not self.take(")"):
            self.refuse("')'")
        return tree


def parse(text: str) -> Any:
    parser = _Parser(text)
    tree = parser.sum(0)
    if parser.tokens[-1]:
        parser.refuse("an operator such as '*'")
    return tree


def check_arithmetic(tree: Any, names: Collection[str]) -> None:
    if isinstance(tree, str) and tree not in names:
        hint = suggestion(tree, names) if names else ""
        raise ModelError(f"{tree[:40]!r} is not under [parameters]. {hint or 'Add it there.'}")
    if isinstance(tree, Call):
        if NAME.fullmatch(tree.action) and (tree.action not in _FUNCTIONS or len(tree.arguments) != 1):
            raise ModelError(
                f"Cannot call {tree.action[:40]!r} so. The functions are exp(x), log(x) and sqrt(x)."
            )
        for argument in tree.arguments:
            check_arithmetic(argument, names)


def work_out(tree: Any, value_of: Callable[[str], Any]) -> Any:
    """An exact fraction as far as possible, or a SymPy expression if a name's value is one."""
    if not isinstance(tree, Call):
        return value_of(tree) if isinstance(tree, str) else tree
    values = [work_out(argument, value_of) for argument in tree.arguments]
    if any(map(is_symbolic, values)):
        return _symbolic(tree.action, values)
    try:
        result = _power(*values) if tree.action == "^" else (_OPERATORS | _FUNCTIONS)[tree.action](*values)
        rounded = float(result)
    except (ArithmeticError, ValueError):
        rounded = result = math.inf
    if not 1e-300 < abs(rounded) < 1e300 and (
        result != 0 or tree.action == "exp" or (tree.action == "^" and values[0])
    ):
        raise ModelError(
            f"The result of {tree.action!r} is undefined, or not between 1e-300 and 1e300 in size."
        )
    return result if isinstance(result, Fraction) and _bits(result) <= _MOST_BITS else Fraction(rounded)


def _power(base: Fraction, exponent: Fraction) -> Fraction | float:
    exact = exponent.denominator == 1 and abs(exponent) * _bits(base) <= _MOST_BITS
    return base ** int(exponent) if exact else math.pow(base, exponent)


def _symbolic(action: str, values: list[Any]) -> Any:
    import sympy

    if action == "^" and not is_symbolic(values[1]) and abs(values[1]) > _HIGHEST_SYMBOLIC_POWER:
        raise ModelError(f"A closed form cannot hold a power above {_HIGHEST_SYMBOLIC_POWER}.")
    function = operator.pow if action == "^" else _OPERATORS.get(action) or getattr(sympy, action)
    result = function(*map(sympy.sympify, values))
    if result.has(sympy.zoo, sympy.nan):
        raise ModelError(f"The result of {action!r} is undefined.")
    return Fraction(result.p, result.q) if result.is_Rational else result


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _shallow(depth: int) -> int:
    if depth > _DEEPEST:
        raise ModelError(f"The expression is more than {_DEEPEST} operations deep. Simplify it.")
    return depth
