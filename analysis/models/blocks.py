"""Single modules and block diagrams."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..chance import Chance, all_of, any_of, log_up, power, surviving
from ..diagram import Diagram
from ..errors import ModelError, suggestion
from ..markov import MarkovChain
from .given import Given, Missing, symbol
from .lifetime import lifetime_forms, lifetime_model, lifetime_rules, smallest
from .model import Model, Rule
from .parameters import (
    TIME,
    Parameter,
    list_of,
    module_parameters,
    one_or_list,
    one_or_named,
    positive,
    real,
    text,
    time,
    whole,
)

_LARGEST_CLOSED_FORM = 10  # blocks


def stages(given: Given) -> list[Chance]:
    """A list of modules, or n that are alike."""
    modules = given.module()
    if not isinstance(modules, list):
        return [modules] * given["n"]
    if "n" in given.overrides:
        raise Missing("one value for all modules")
    if "n" in given and given["n"] != len(modules):
        raise ModelError(f"n is {given['n']}, but the list has {len(modules)} modules. Leave n out.")
    return modules


def in_ten_thousands(rule: Rule) -> Rule:
    """The 'year' of Toy's tables."""
    return lambda given: rule(given) / 1e4


def _series(given: Given) -> Chance:
    return all_of(stages(given))


def _parallel(given: Given) -> Chance:
    if isinstance(module := given.module(), list):
        return any_of(stages(given))
    return power(module.opposite(), given["n"]).opposite()


def _numbered(given: Given) -> list[str]:
    lists = [value for value in given.values.values() if isinstance(value, list)]
    return [f"module{place}" for place in range(len(lists[0]) if lists else given["n"])]


def weibull_exposure(given: Given) -> Any:
    ratio = given["t"] / given["eta"]
    return ratio ** given["beta"] if given.arithmetic == "symbolic" else np.power(ratio, given["beta"])


def _hazard(given: Given) -> Any:
    return given["beta"] / given["eta"] * np.power(given["t"] / given["eta"], given["beta"] - 1)


def _weibull_mttf(given: Given) -> float:
    return given["eta"] * math.gamma(1 + 1 / given["beta"])


def _weibull_forms(given: Given) -> dict[str, Any]:
    from sympy import gamma

    beta, eta, up = given["beta"], given["eta"], surviving(weibull_exposure(given)).up
    hazard = beta / eta * (given["t"] / eta) ** (beta - 1)
    return {"reliability": up, "hazard": hazard, "density": hazard * up, "mttf": eta * gamma(1 + 1 / beta)}


def diagram_model(
    name: str,
    summary: str,
    example: str,
    parameters: dict[str, Parameter],
    build: Callable[[Given], Diagram],
    chances: Callable[[Given, Diagram], dict[str, Chance]],
) -> Model:
    """``chances`` gives each block's; ``build`` is called often, and should keep its diagram."""

    def life(given: Given) -> Chance:
        diagram = build(given)
        return diagram._chance(diagram._chances(chances(given, diagram), None))

    def of_blocks(method: Callable[[Diagram, dict[str, Chance]], Any]) -> Rule:
        return lambda given: method(build(given), chances(given.scalars(), build(given)))

    def pivot_terms(given: Given) -> Any:
        pivot, diagram = given["pivot"], build(given)
        if pivot not in diagram.blocks:
            raise ModelError(f"The pivot {pivot!r} is not a block. {suggestion(pivot, diagram.blocks)}")
        sides = [{**chances(given.scalars(), diagram), pivot: Chance(up, 1 - up)} for up in (1, 0)]
        return np.array([diagram.reliability(side) for side in sides])

    def forms(given: Given) -> dict[str, Any]:
        diagram, r = build(given), symbol("r")
        alike = {"polynomial": sum(factor * r**place for place, factor in enumerate(diagram.polynomial()))}
        return alike | (lifetime_forms(life, given) if len(diagram.blocks) <= _LARGEST_CLOSED_FORM else {})

    rules = {
        **lifetime_rules(life),
        "path_bound": of_blocks(Diagram.path_bound),
        "pivot_terms": pivot_terms,
        "importance": of_blocks(Diagram.importance),
        "criticality": of_blocks(Diagram.criticality),
        "minimal_paths": lambda given: build(given).minimal_paths(),
        "minimal_cuts": lambda given: build(given).minimal_cuts(),
        "polynomial": lambda given: build(given).polynomial(),
        "path_bound_polynomial": lambda given: build(given).path_bound_polynomial(),
    }
    parameters = {**parameters, "pivot": Parameter(text, "a block to take as good, then as bad")}
    return Model(name, summary, example, parameters, rules, forms, build)


def block_chances(given: Given, diagram: Diagram) -> dict[str, Chance]:
    if given.arithmetic == "symbolic" and not any(name in given for name in ("r", "q", "lambda", "t")):
        return {block: given.split(symbol(f"r_{block}")) for block in diagram.blocks}
    modules = given.module()
    if isinstance(modules, list):
        if len(modules) != len(diagram.blocks):
            raise ModelError(f"The list has {len(modules)} values. Give one for each of a, b, c and d.")
        return dict(zip(sorted(diagram.blocks), modules, strict=True))
    return modules if isinstance(modules, dict) else dict.fromkeys(diagram.blocks, Chance(*modules))


def _path(value: Any, name: str) -> list[str]:
    return list(value) if isinstance(value, str) else list_of(text)(value, name)


@lru_cache(maxsize=4)
def _diagram_of(paths: tuple[tuple[str, ...], ...]) -> Diagram:
    return Diagram.from_paths(paths)


def _four_blocks(name: str, summary: str, diagram: Diagram) -> Model:
    parameters = module_parameters(one_or_list)
    return diagram_model(name, summary, "r=[0.9,0.8,0.95,0.85]", parameters, lambda _: diagram, block_chances)


_ALIKE = {**module_parameters(one_or_list), "n": Parameter(whole(1), "modules, if they are alike")}
_SIMPLEX_MTTF = lifetime_rules(Given.module)["mttf"]

MODELS = [
    lifetime_model(
        "simplex",
        "one module",
        "lambda=1e-4/h t=1y",
        module_parameters(),
        Given.module,
        {"mttf_1e4h": in_ten_thousands(_SIMPLEX_MTTF)},
        lambda given: MarkovChain([(1, 0, given["lambda"])], failed=[0]),
    ),
    Model(
        "weibull",
        "one module whose failure rate changes with age",
        "beta=2 eta=1000h t=400h",
        {
            "beta": Parameter(positive(real), "shape"),
            "eta": Parameter(positive(time), "scale, a time"),
            **TIME,
        },
        {
            "reliability": lambda given: surviving(weibull_exposure(given)).up,
            "unreliability": lambda given: surviving(weibull_exposure(given)).down,
            "hazard": _hazard,
            "density": lambda given: _hazard(given) * surviving(weibull_exposure(given)).up,
            "mttf": _weibull_mttf,
            "mission_time": lambda given: (
                given["eta"] * (-log_up(given.chance("target"))) ** (1 / given["beta"])
            ),
        },
        _weibull_forms,
    ),
    lifetime_model(
        "series",
        "every module is needed",
        "r=[0.9,0.8,0.95]",
        _ALIKE,
        _series,
        structure=lambda given: Diagram.series(*_numbered(given)),
    ),
    lifetime_model(
        "parallel",
        "any one module suffices",
        "r=0.9 target=0.999999",
        _ALIKE,
        _parallel,
        {
            "modules_needed": lambda given: smallest(_parallel, given, "n", 1),
            "spares_needed": lambda given: smallest(_parallel, given, "n", 1) - 1,
        },
        lambda given: Diagram.parallel(*_numbered(given)),
    ),
    _four_blocks("parallel-of-series", "(a and b) or (c and d)", Diagram.from_paths(["ab", "cd"])),
    _four_blocks(
        "series-of-parallel",
        "(a or c) and (b or d)",
        Diagram.series(Diagram.parallel("a", "c"), Diagram.parallel("b", "d")),
    ),
    diagram_model(
        "success-diagram",
        "up while some path has only good blocks",
        "paths=[ABCD,AED,FCD] r=0.9",
        {
            "paths": Parameter(list_of(_path), "each a word of one-letter blocks, or a list of names"),
            **module_parameters(one_or_named),
        },
        lambda given: _diagram_of(tuple(map(tuple, given["paths"]))),
        block_chances,
    ),
]
