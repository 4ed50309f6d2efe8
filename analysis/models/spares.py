"""Spares without repair."""

import math
from typing import Any

import numpy as np

from ..chance import Chance, all_of, any_of, at_least, exactly, power, surviving
from ..errors import ModelError, Undefined
from ..markov import MarkovChain
from .blocks import stages
from .given import Given, Missing
from .lifetime import Life, crossover_rules, lifetime_model, smallest
from .model import Model
from .parameters import (
    COVERAGE,
    MOST_MODULES,
    TIME,
    Parameter,
    module_parameters,
    not_negative,
    one_or_list,
    or_unlimited,
    part_parameters,
    rate,
    whole,
)
from .voted import VOTER

_DRU = part_parameters("dru", "the unit that detects and reconfigures")
_SPARES = {"spares": Parameter(whole(0), "spare modules")}


def _backup(given: Given) -> Chance:
    *earlier, rest = stages(given)
    for unit in reversed(earlier):
        rest = any_of([unit, all_of([given.chance("c"), rest])])
    return rest


def _powered(given: Given) -> Chance:
    return all_of([given.module("_dru"), power(given.module().opposite(), given["spares"] + 1).opposite()])


def _standby(given: Given) -> Chance:
    """No fault is missed, and those that are caught do not outnumber the spares."""
    spares, (caught, missed) = given["spares"], given.chance("c")
    parts = [given.module("_dru"), surviving(missed * given["lambda"] * given["t"])]
    if spares is not None:
        parts.append(_at_most(spares, caught * given["lambda"] * given["t"], given))
    return all_of(parts)


def _at_most(count: int, mean: Any, given: Given) -> Chance:
    """Of a Poisson number of faults."""
    if given.arithmetic == "symbolic":
        if count > 60:
            raise ModelError(f"A closed form for {count} spares is too long to be of use. The limit is 60.")
        up = surviving(mean).up * sum(mean**faults / math.factorial(faults) for faults in range(count + 1))
        return Chance(up, 1 - up)
    from scipy.special import gammainc, gammaincc  # slow to import

    mean = np.asarray(mean, float)
    return Chance(gammaincc(count + 1, mean), gammainc(count + 1, mean))


def _standby_chain(given: Given) -> MarkovChain:
    if given["spares"] is None or "r_dru" in given or "lambda_dru" in given:
        raise ModelError(
            "The chain of standby-spares is for a limited number of spares, without r_dru or lambda_dru."
        )
    (caught, missed), failing = given.chance("c"), given["lambda"]
    left = range(given["spares"] + 1, 0, -1)
    moves = [(j, j - 1, caught * failing) for j in left] + [(j, 0, missed * failing) for j in left]
    return MarkovChain(moves, failed=[0])


def _hybrid(given: Given) -> Chance:
    voting = at_least(given["core"] // 2 + 1, given["core"] + given["spares"], given.module())
    return all_of([given.module("_voter"), given.module("_rec"), voting])


def _sift_out(given: Given) -> Chance:
    return all_of([given.module("_sift"), at_least(2, given["n"], given.module())])


def _switch(given: Given) -> Chance:
    return power(given.module(), given["a"] * given["n"])


def _scheme_a(given: Given) -> Chance:
    return all_of([_switch(given), at_least(2, given["n"], given.module())])


def _scheme_b(given: Given) -> Chance:
    n, module = given["n"], given.module()
    two, last_kept = at_least(2, n, module), exactly(1, n, module) / 2
    return all_of([_switch(given), Chance(two.up + last_kept, module.down**n + last_kept)])


def _best_n(life: Life, given: Given) -> int:
    def merit(chance: Chance) -> tuple[float, float]:
        up, down = chance.settled()
        return up, -down

    given = given.scalars()
    best, best_merit = 3, merit(life(given.having(n=3)))
    if given["a"] == 0:
        raise Missing("a")
    for n in range(4, MOST_MODULES):
        sized = given.having(n=n)
        if merit(_switch(sized)) <= best_merit:  # the switch alone is already worse, and only grows
            return best
        if (candidate := merit(life(sized))) > best_merit:
            best, best_merit = n, candidate
    raise Undefined(f"The best n is not found below {MOST_MODULES}.")


def _tmr_with_spares(name: str, summary: str, life: Life) -> Model:
    parameters = {
        "n": Parameter(whole(3), "modules, spares included"),
        "a": Parameter(
            not_negative, "the switch's size for each module, in modules", 0, symbol_by_default=True
        ),
        **module_parameters(),
    }
    rules = {"optimal_n": lambda given: _best_n(life, given), **crossover_rules(life)}
    return lifetime_model(name, summary, "r=0.9 a=0.01 n=5", parameters, life, rules)


MODELS = [
    lifetime_model(
        "backup-coverage",
        "powered units tried in order, each hand-over succeeding with chance c",
        "r=[0.7,0.7] c=0.9",
        {
            **module_parameters(one_or_list),
            "n": Parameter(whole(1, 1000), "units, if they are alike"),
            **COVERAGE,
        },
        _backup,
        {"modules_needed": lambda given: smallest(_backup, given, "n", 1, most=1000)},
    ),
    lifetime_model(
        "powered-spares",
        "one active module and hot spares",
        "spares=2 r=0.9 r_dru=0.995",
        {**_SPARES, **module_parameters(), **_DRU},
        _powered,
        {"spares_needed": lambda given: smallest(_powered, given, "spares", 0)},
    ),
    lifetime_model(
        "standby-spares",
        "one active module and cold spares",
        "spares=2 lambda=1e-3/h c=0.95 t=1000h",
        {
            "spares": Parameter(or_unlimited(whole(0)), "spare modules, or null for no limit"),
            "lambda": Parameter(rate, "the active module's failure rate"),
            **TIME,
            **COVERAGE,
            **_DRU,
        },
        _standby,
        {"spares_needed": lambda given: smallest(_standby, given, "spares", 0)},
        _standby_chain,
    ),
    lifetime_model(
        "hybrid",
        "a voting core with hot spares",
        "core=3 spares=2 r=0.9",
        {
            "core": Parameter(whole(3, odd=True), "modules that vote", 3),
            **_SPARES,
            **module_parameters(),
            **VOTER,
            **part_parameters("rec", "the switch"),
        },
        _hybrid,
        {"spares_needed": lambda given: smallest(_hybrid, given, "spares", 0), **crossover_rules(_hybrid)},
    ),
    lifetime_model(
        "sift-out",
        "all modules run, dissenters are dropped, two must remain",
        "n=5 r=0.9",
        {
            "n": Parameter(whole(2), "modules"),
            **module_parameters(),
            **part_parameters("sift", "the sifting logic"),
        },
        _sift_out,
        {"modules_needed": lambda given: smallest(_sift_out, given, "n", 2), **crossover_rules(_sift_out)},
    ),
    _tmr_with_spares("tmr-spares-a", "TMR with spares that stops below two good modules", _scheme_a),
    _tmr_with_spares("tmr-spares-b", "TMR with spares that keeps one of the last pair at random", _scheme_b),
]
