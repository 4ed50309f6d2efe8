"""Systems with repair: each is a Markov chain."""

from typing import Any

from ..discrete import DiscreteChain
from ..errors import ModelError
from ..markov import MarkovChain
from .blocks import in_ten_thousands
from .chain_rules import Build, chain_forms, chain_model
from .given import Given, Missing
from .model import Model, Rule
from .parameters import COVERAGE, Parameter, list_of, probability, rate, real, whole

STEPS = {"steps": Parameter(whole(0, 2**53), "steps to take")}
_RATES = {"lambda": Parameter(rate, "a module's failure rate"), "mu": Parameter(rate, "repair rate")}
_NEEDED = {"k": Parameter(whole(1), "units needed for the system to be up", 1)}
_UNEQUAL = {
    "lambda2": Parameter(rate, "failure rate with two units up"),
    "lambda1": Parameter(rate, "failure rate with one unit up"),
    "mu2": Parameter(rate, "repair rate from one unit to two"),
    "mu1": Parameter(rate, "repair rate from none to one"),
    "benefit2": Parameter(real, "worth of having two units up"),
    "benefit1": Parameter(real, "worth of having one"),
}


def _birth_death(given: Given, *, count_good: bool = False) -> MarkovChain:
    n, k, crews = given["n"], given["k"], given["crews"]
    if k > n:
        raise ModelError(f"k = {k} is more than the {n} units that there are.")
    state = range(n, -1, -1) if count_good else range(n + 1)
    failing = [(state[bad], state[bad + 1], (n - bad) * given["lambda"]) for bad in range(n)]
    mending = [(state[bad], state[bad - 1], min(bad, crews) * given["mu"]) for bad in range(1, n + 1)]
    return MarkovChain(failing + mending, failed=state[n - k + 1 :])


def _own_crews(n: int, **fixed: int) -> Build:
    return lambda given: _birth_death(given.having(n=n, crews=n, **fixed), count_good=True)


def _multi_failure(given: Given) -> MarkovChain:
    moves = [(2, 1, given["lambda1"]), (2, 0, given["lambda0"]), (1, 2, given["mu"]), (0, 2, given["mu"])]
    return MarkovChain(moves, failed=[1, 0])


def _fail_soft(given: Given) -> MarkovChain:
    def rate_of(name: str, modules: int = 1) -> Any:
        shared = name[:-1]
        return given[name] if name in given or shared not in given.parameters else modules * given[shared]

    (caught, missed), first = given.chance("c"), rate_of("lambda2", 2)
    failing = [(2, 1, caught * first), (1, 0, rate_of("lambda1")), (2, 0, missed * first)]
    return MarkovChain([*failing, (1, 2, rate_of("mu2")), (0, 1, rate_of("mu1"))], failed=[0])


def _benefits(given: Given) -> dict[int, Any]:
    return {2: given["benefit2"], 1: given["benefit1"]}


def _last_pair(given: Given) -> list[tuple[Any, Any, Any]]:
    (caught, missed), failing = given.chance("c"), given["lambda"]
    return [
        (2, 1, 2 * failing * caught),
        (2, "F", 2 * failing * missed),
        (1, 2, given["mu"]),
        (1, "F", failing),
    ]


def _first_of_three(given: Given) -> list[tuple[Any, Any, Any]]:
    return [(3, 2, 3 * given["lambda"]), (2, 3, given["mu"])]


def _dual(given: Given) -> MarkovChain:
    return MarkovChain(_last_pair(given), failed=["F"])


def _tmr_3_2(given: Given) -> MarkovChain:
    return MarkovChain([*_first_of_three(given), (2, "F", 2 * given["lambda"])], failed=["F"])


def _tmr_3_2_1(given: Given) -> MarkovChain:
    return MarkovChain(_first_of_three(given) + _last_pair(given), failed=["F"])


def _repair_ratio(given: Given) -> float:
    if given["mu"] == 0:
        raise Missing
    return given["mu"] / given["lambda"]


def _dual_leading(given: Given) -> float:
    """The dominant term of the MTTF as lambda goes to 0, which is what Toy's tables print."""
    missed, ratio = given.chance("c").down, _repair_ratio(given)
    return (1 / missed if missed else ratio) / (2 * given["lambda"])


def _until_failure(name: str, summary: str, build: Build, leading: Rule, **ratios: Rule) -> Model:
    covered = build is not _tmr_3_2
    rules = {
        "mttf_leading": leading,
        "mttf_1e4h": in_ten_thousands(lambda given: build(given).mttf()),
        "mttf_leading_1e4h": in_ten_thousands(leading),
        "repair_gain": lambda given: build(given).mttf() / build(given.having(mu=0.0)).mttf(),
        **ratios,
    }
    example = "lambda=1e-4/h mu=0.125/h" + " c=0.99" * covered
    parameters = _RATES | (COVERAGE if covered else {})
    return chain_model(name, summary, example, parameters, build, repairable=False, rules=rules)


def _dtmc(given: Given) -> DiscreteChain:
    matrix = given["matrix"]
    start = given["start"] if "start" in given else [1] + [0] * (len(matrix) - 1)
    for name, row in [*((f"matrix[{place}]", row) for place, row in enumerate(matrix)), ("start", start)]:
        if len(row) != len(matrix):
            raise ModelError(
                f"{name} has {len(row)} entries. It needs one for each of the {len(matrix)} rows."
            )
    moves = [
        (source, target, chance) for source, row in enumerate(matrix) for target, chance in enumerate(row)
    ]
    return DiscreteChain(moves, start=dict(enumerate(start)))


MODELS = [
    Model(
        "dtmc",
        "a discrete Markov chain, from its matrix",
        "matrix=[[0.9,0.1],[0.5,0.5]] start=[1,0] steps=3",
        {
            "matrix": Parameter(list_of(list_of(probability)), "rows of transition probabilities"),
            "start": Parameter(list_of(probability), "the first distribution (default: the first state)"),
            **STEPS,
        },
        {
            "distribution": lambda given: _dtmc(given).distribution(given["steps"]),
            "stationary": lambda given: _dtmc(given).steady_state(),
        },
        chain_forms(_dtmc, {}),
        _dtmc,
    ),
    chain_model("two-state", "one unit with repair", "lambda=0.01/h mu=1/h", _RATES, _own_crews(1, k=1)),
    chain_model(
        "three-unit",
        "three units, each with its own crew",
        "lambda=0.01/h mu=0.1/h",
        _RATES | _NEEDED,
        _own_crews(3),
    ),
    chain_model(
        "tmr-availability",
        "two of three units, each with its own crew",
        "lambda=0.01/h mu=1/h",
        _RATES,
        _own_crews(3, k=2),
    ),
    chain_model(
        "multi-failure",
        "one unit with two ways to fail",
        "lambda1=0.009/h lambda0=0.001/h mu=0.5/h cost1=10 cost0=1000",
        {
            "lambda1": Parameter(rate, "rate of failing into state 1"),
            "lambda0": Parameter(rate, "rate of failing into state 0"),
            "mu": _RATES["mu"],
            "cost1": Parameter(real, "cost of being in state 1"),
            "cost0": Parameter(real, "cost of being in state 0"),
        },
        _multi_failure,
        rewards={"risk": lambda given: {1: given["cost1"], 0: given["cost0"]}},
    ),
    chain_model(
        "multi-operational",
        "two working states of different worth",
        "lambda2=0.02/h lambda1=0.01/h mu2=0.1/h mu1=0.1/h benefit2=2 benefit1=1",
        _UNEQUAL,
        lambda given: _fail_soft(given.having(c=1)),
        rewards={"performability": _benefits},
    ),
    chain_model(
        "fail-soft-coverage",
        "two units, where a missed fault stops both",
        "lambda=0.01/h mu=0.1/h c=0.95",
        _RATES | COVERAGE | _UNEQUAL,
        _fail_soft,
        rewards={"performability": _benefits},
    ),
    chain_model(
        "birth-death",
        "n units that share some repair crews; states count failed units",
        "n=5 crews=2 lambda=0.01/h mu=0.1/h",
        {
            "n": Parameter(whole(1), "units"),
            "crews": Parameter(whole(1), "repair crews"),
            **_RATES,
            **_NEEDED,
        },
        _birth_death,
    ),
    _until_failure("dual-2-1", "a matched pair that goes on with one module", _dual, _dual_leading),
    _until_failure(
        "tmr-3-2",
        "TMR with repair that stops at the second fault",
        _tmr_3_2,
        lambda given: _repair_ratio(given) / (6 * given["lambda"]),
        dual_mttf_ratio=lambda given: _dual(given.having(c=1)).mttf() / _tmr_3_2(given).mttf(),
    ),
    _until_failure(
        "tmr-3-2-1",
        "TMR with repair that goes on with one module",
        _tmr_3_2_1,
        lambda given: _repair_ratio(given) / 3 * _dual_leading(given),
        mttf_ratio_to_dual=lambda given: _tmr_3_2_1(given).mttf() / _dual(given).mttf(),
    ),
]
