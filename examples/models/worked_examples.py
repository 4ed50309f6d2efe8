"""Print docs/worked-examples.md. Figures typed here are the sources'; all others are computed."""

from outvote.analysis import MODELS, evaluate

TOY = {"lambda_": 1e-4, "mu": 0.125}
TOY_ROWS = [
    ("I", "simplex", None, "1"),
    ("I, II", "dual-2-1", 1, "625"),
    ("II, III", "dual-2-1", 0.99, "50"),
    ("II, III", "dual-2-1", 0.95, "10"),
    ("II", "dual-2-1", 0, "0.5"),
    ("I, II", "tmr-3-2", None, "208"),
    ("I, II", "tmr-3-2-1", 1, "260,400"),
    ("II, III", "tmr-3-2-1", 0.99, "20,833"),
    ("II, III", "tmr-3-2-1", 0.95, "4167"),
    ("II", "tmr-3-2-1", 0, "208"),
]
EQUATIONS = [
    ("dual-2-1", {"c": 1}),
    ("tmr-3-2", {}),
    ("tmr-3-2-1", {"c": 1}),
    ("dual-2-1", {}),
    ("tmr-3-2-1", {}),
]
MATRIX = [[0.3, 0.4, 0.3, 0], [0.5, 0.4, 0, 0.1], [0, 0.2, 0.7, 0.1], [0.4, 0, 0.3, 0.3]]
PATHS = ["ABCD", "AED", "FCD"]
EXAMPLES = [
    ("Malaiya", "tmr", {"lambda": 1e-4}, "crossover_reliability", "crossover_time"),
    ("Malaiya", "simplex", {"lambda": 1, "target": 0.95}, "mttf", "mission_time"),
    ("Malaiya", "tmr", {"lambda": 1, "target": 0.95}, "mttf", "mission_time"),
    ("Malaiya", "two-state", {"lambda": 0.01, "mu": 1}, "availability"),
    ("Malaiya", "tmr-availability", {"lambda": 0.01, "mu": 1}, "availability"),
    ("Malaiya", "backup-coverage", {"r": [0.7, 0.7], "c": 0.9}, "reliability"),
    ("Parhami", "simplex", {"lambda": 1e-6}, "mttf"),
    ("Parhami", "tmr", {"lambda": 1e-6}, "mttf"),
    ("Parhami", "tmr-3-2", {"lambda": 1e-6, "mu": 0.1}, "mttf", "repair_gain"),
    (
        "Parhami",
        "fail-soft-coverage",
        {"lambda": 0.01, "mu": 0.1, "benefit2": 2, "benefit1": 1},
        "performability",
    ),
    (
        "Koren",
        "plurality-voter",
        {"inputs": [1.1, 1.11, 1.32, 1.49, 3], "delta": 0.1, "k": 2},
        "selected",
        "median",
    ),
    ("Abu-Amara", "parallel", {"r": 0.9, "target": 0.999999}, "modules_needed", "spares_needed"),
    ("Abu-Amara", "success-diagram", {"paths": PATHS, "r": 0.9}, "reliability", "path_bound"),
]


def show(value: object) -> str:
    if isinstance(value, str | int | float):
        return value if isinstance(value, str) else f"{value:.7g}"
    return f"[{','.join(map(show, value))}]"


def command(model: str, values: dict) -> str:
    return "`" + " ".join([model, *(f"{name}={show(value)}" for name, value in values.items())]) + "`"


def table(header: list[str], rows: list[list]) -> str:
    return "\n".join(f"| {' | '.join(map(show, row))} |" for row in [header, ["---"] * len(header), *rows])


def toy_row(tables: str, model: str, c: float | None, printed: str) -> list:
    values = {} if c is None else {"c": c}
    solution = evaluate(model, **values, **({"lambda_": 1e-4} if model == "simplex" else TOY))
    exact = solution["mttf_1e4h"]
    return [tables, command(model, values), printed, solution.get("mttf_leading_1e4h", exact), exact]


def page() -> str:
    equations = [
        [number, command(model, values), f"`{MODELS[model].closed_forms(**values)['mttf']}`"]
        for number, (model, values) in enumerate(EQUATIONS, 1)
    ]
    examples = [
        [
            source,
            command(model, values),
            ", ".join(f"{name} {show(evaluate(model, **values)[name])}" for name in names),
        ]
        for source, model, values, *names in EXAMPLES
    ]
    sizes = range(3, 8)
    schemes = [
        [f"`{model}`", *(evaluate(model, r=0.9, a=0.01, n=n)["reliability"] for n in sizes)]
        for model in ("tmr-spares-a", "tmr-spares-b")
    ]
    best = [evaluate(model, r=0.9, a=0.01)["optimal_n"] for model in ("tmr-spares-a", "tmr-spares-b")]
    walk = [evaluate("dtmc", matrix=MATRIX, start=[0.5, 0.5, 0, 0], steps=steps) for steps in (1, 2)]
    one_way, two_way = (
        MODELS["success-diagram"].closed_forms(paths=paths)["polynomial"]
        for paths in (PATHS, [*PATHS, "FBED"])
    )
    return f"""\
# Worked examples

This page works through examples from the reliability literature with [`outvote model`](models.md), and compares the results
with the printed ones. `examples/models/worked_examples.py` writes the page, and a test checks that it is up to date.

The sources are W. N. Toy, *Dual versus Triplication Reliability Estimations*; Y. K. Malaiya, *Reliability Analysis
Pt 2*; B. Parhami, *State-Space Modeling*; I. Koren, *Resilient Structures*; and M. Abu-Amara, *COE 444 Internetwork
Design & Management*.

## Duplication against triplication

Toy's paper compares the mean time to failure (MTTF) of a duplicated and a triplicated system that are repaired, one module at
a time. A module fails at the rate `lambda` and is repaired at the rate `mu`, and `c` is the fault coverage. `--symbolic` gives
the paper's five equations from the Markov chains:

{table(["equation", "model", "MTTF"], equations)}

The paper's Tables I to III give the MTTF in units of 10,000 hours, for `lambda=1e-4 mu=0.125`. The leading term is what remains
of an equation as lambda goes to 0.

{table(["table", "model", "printed", "leading term", "exact"], [toy_row(*row) for row in TOY_ROWS])}

At c = 0.99, TMR 3-2-1 lasts {evaluate("tmr-3-2-1", c=0.99, **TOY)["mttf_ratio_to_dual"]:.0f} times as long as the dual \
(printed: 400). A dual with perfect coverage lasts
{evaluate("tmr-3-2", **TOY)["dual_mttf_ratio"]:.3f} times as long as TMR 3-2 (printed: 3).

## TMR with spares

Spares make the switch larger, so beyond some number of modules, n, they do harm. When the last two modules disagree, Malaiya's
Scheme A stops, while Scheme B goes on with one of them. The table gives the reliability for modules with `r=0.9`, and a switch
of relative size `a=0.01`. The best n is {best[0]} for Scheme A and {best[1]} for Scheme B.

{table(["n", *sizes], schemes)}

## A discrete chain

The chain `matrix={show(MATRIX)} start=[0.5,0.5,0,0]` goes to
{show(walk[0]["distribution"])}, then to {show(walk[1]["distribution"])}, and settles at
{show(walk[0]["stationary"])}.

## A success diagram

A system works if all blocks on one of the paths ABCD, AED and FCD work. Its reliability is
`{one_way}`. If B also conducts backwards, the path FBED
joins them, and that different system has `{two_way}`.

## Other examples

{table(["source", "model", "result"], examples)}

## Errors in the printed sources

- **Toy, Tables I-III.** A "year" is 10,000 hours, and each figure is the leading term and not the full equation.
  His equation 5 is right, but has a factor common to its numerator and denominator.
- **Malaiya, Scheme A.** The best n is given as about 4. It is {best[0]}.
- **Malaiya, Weibull.** The shape and the scale are allowed to be 0. Both must be positive.
- **Parhami, the discrete chain.** The second step is printed as [0.34,0.365,0.225,0.07]; the middle two are wrong.
- **Parhami, k of n.** The two exponents of the state probability p_k are exchanged, and p_(n-1) is labelled p_1.
- **Parhami, notation.** With two failure states, lambda stands for lambda1 + lambda0. In the birth-death chain the
  number of crews is called both s and r, and p_0 is left out.
"""


if __name__ == "__main__":
    print(page(), end="")
