"""Closed forms. Importing this module imports SymPy, which is slow."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from . import chain_graph
from .discrete import DiscreteChain
from .errors import ModelError
from .markov import MarkovChain

MOST_STATES = 12
_MOST_LAPLACE_STATES = 5
_MOST_SYMBOLS = 8
_MOST_EXPANDED = 4  # symbols; with more, a product reads better than its expansion


def tidy(expression: Any) -> Any:
    expression = sympy.sympify(expression)
    if len(expression.free_symbols) > _MOST_EXPANDED:
        return expression
    return sympy.powsimp(sympy.expand(expression))


def symbols_in(expression: Any) -> set[Any]:
    return sympy.sympify(expression).free_symbols


def area_under(reliability: Any, t: Any) -> Any:
    """The integral over all time of a sum of terms c t^k exp(-a t). None if it is infinite, or not such a sum."""
    if len(symbols_in(reliability)) > _MOST_SYMBOLS:
        return None
    area: Any = sympy.Integer(0)
    for term in sympy.Add.make_args(sympy.expand(reliability)):
        constant, varying = term.as_independent(t, as_Add=False)
        slope = sympy.expand(varying.diff(t) / varying)
        order: Any = slope.coeff(t, -1)
        decay = sympy.expand(order / t - slope)
        if decay == 0 or t in decay.free_symbols or not order.is_Integer:
            return None
        area += constant * math.factorial(order) / decay ** (order + 1)
    return _factored(area) if len(area.free_symbols) <= 2 else area


def chain_forms(chain: MarkovChain, rewards: Mapping[str, Mapping[Any, Any]]) -> dict[str, Any]:
    size, index = len(chain.states), {state: place for place, state in enumerate(chain.states)}
    generator: Any = sympy.zeros(size, size) if size <= MOST_STATES else None
    symbols = set().union(*(symbols_in(rate) for *_, rate in chain.transitions))
    if generator is None or len(symbols) > _MOST_SYMBOLS:
        raise ModelError(
            f"Closed forms are for up to {MOST_STATES} states and {_MOST_SYMBOLS} symbols, and this chain has "
            f"{size} and {len(symbols)}. Merge states, or use fewer parameters."
        )
    for source, target, rate in chain.transitions:
        generator[index[source], index[target]] += _exact(rate)
        generator[index[source], index[source]] -= _exact(rate)
    start = [_exact(chain.start.get(state, 0)) for state in chain.states]
    sources = np.flatnonzero(chain._start).tolist()
    up = [index[state] for state in chain.states if state not in chain.failed]
    forms: dict[str, Any] = {"states": [str(state) for state in chain.states]}

    first, *others = chain_graph.closed_classes(chain._successors(), sources)
    if not others and len(first) > 1:
        home, *rest = first
        visits = dict(zip(first, [1, *_solve(-generator[rest, rest], generator[[home], rest])], strict=True))
        total = sum(visits.values())
        forms["steady_state"] = shares = [_factored(visits.get(place, 0) / total) for place in range(size)]
        if chain.failed:
            forms["availability"] = _factored(sum(shares[place] for place in up))
            forms["unavailability"] = _factored(1 - forms["availability"])
        for name, earned in rewards.items():
            forms[name] = _factored(sum(shares[index[state]] * _exact(x) for state, x in earned.items()))

    until_failure = chain._successors(absorbing=True)
    if not any(ending[0] in up for ending in chain_graph.closed_classes(until_failure, sources)):
        live = [place for place in chain_graph.reachable(until_failure, sources) if place in up]
        forms["mttf"] = _factored(sum(_solve(-generator[live, live], [start[place] for place in live])))

    if size <= _MOST_LAPLACE_STATES and not isinstance(chain, DiscreteChain):
        s = sympy.Symbol("s_" if any(symbol.name == "s" for symbol in symbols) else "s")
        shifted = s * sympy.eye(size) - generator
        forms["laplace"] = [_factored(x) for x in _solve(shifted, start)]
        if chain.failed:
            forms["reliability_laplace"] = _factored(sum(_solve(shifted[up, up], [start[p] for p in up])))
        if size == 2 and "availability" in forms and up:
            fading = sympy.exp(generator.trace() * sympy.Symbol("t", positive=True))
            forms["availability_at_t"] = (
                forms["availability"] + _factored(start[up[0]] - forms["availability"]) * fading
            )
    return forms


def _factored(expression: Any) -> Any:
    """As a textbook would print it: factors that are positive, with like powers of the rates gathered."""
    factored: Any = sympy.factor(expression)
    if not factored.is_rational_function():
        return factored
    typical = dict.fromkeys(factored.free_symbols, sympy.Rational(1, 7))
    constant, product = factored.as_coeff_Mul()
    factors: list[Any] = []
    unsigned: Any = sympy.Mul.make_args(product)
    for factor in unsigned:
        base, exponent = factor.as_base_exp()
        if base.subs(typical).is_negative:
            base, constant = -base, constant * (-1) ** exponent
        rates = sorted((x for x in base.free_symbols if x.name == "s"), key=str)
        rates = rates or sorted(
            (x for x in base.free_symbols if x.name.startswith(("lambda", "mu"))), key=str
        )
        if rates and base.is_Add:
            terms = sympy.Poly(base, *rates).terms()
            base = sum(
                math.prod(map(pow, rates, powers)) * (_factored(x) if len(terms) > 1 else x)
                for powers, x in terms
            )
        factors.append(base**exponent)
    return sympy.Mul(constant, *factors)


def _exact(value: Any) -> Any:
    return sympy.Rational(repr(value)) if isinstance(value, float) else sympy.sympify(value)


def _solve(matrix: Any, right: Sequence[Any]) -> list[Any]:
    """x with x matrix = right."""
    if not matrix.rows:
        return []
    both: Any = DomainMatrix.from_Matrix(matrix.T.row_join(sympy.Matrix(list(right))))
    numerators, denominator = both[:, :-1].solve_den(both[:, -1:])
    return [entry / both.domain.to_sympy(denominator) for entry in numerators.to_Matrix()]
