import math
import random
import re

import pytest

from outvote.analysis import ModelError, evaluate, load_model, parse_model
from support import ROOT

EXAMPLES = ROOT / "examples/models"
DUAL = """
[parameters]
lambda = "1e-4/h"
mu = 0.125
c = 0.99
[chain]
start = 2
failed = ["F"]
transitions = ["2 -> 1: 2*lambda*c", "2 -> F: 2*lambda*(1 - c)", "1 -> 2: mu", "1 -> F: lambda"]
"""


def rate_of(expression):
    return (
        1 / parse_model(f"[chain]\nfailed = 'F'\ntransitions = ['up -> F: {expression}']").evaluate()["mttf"]
    )


def test_a_chain_in_a_file_is_the_named_model():
    model, c = parse_model(DUAL), "0.99999999999999999999"
    expected = evaluate("dual-2-1", lambda_=1e-30, mu=0.125, c=c, t=10)
    assert model.evaluate(lambda_=1e-30, c=c, t=10)["unreliability"] == expected["unreliability"] > 0
    assert str(model.closed_forms(c=1)["mttf"]) == "(3*lambda + mu)/(2*lambda**2)"
    with pytest.raises(ModelError, match="Unknown unit in lambda"):
        model.evaluate(lambda_="5y")


def test_a_diagram_in_a_file_is_its_formula():
    supply, cpu = math.exp(-0.05), math.exp(-0.2)
    solution = load_model(EXAMPLES / "flight-computer.toml").evaluate(cpu=2e-4, t=1000)
    expected = (2 * supply - supply**2) * (3 * cpu**2 - 2 * cpu**3) * (1 - 1e-7)
    assert solution["reliability"] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("arrow", "polynomial"), [("-B->", [2, 1, -3, 1]), ("<-B->", [2, 2, -5, 2])])
def test_an_edge_conducts_one_way_unless_told(arrow, polynomial):
    edges = ["X -A-> 1", "X -F-> 2", f"1 {arrow} 2", "1 -E-> 3", "2 -C-> 3", "3 -D-> Y"]
    model = parse_model(f"[diagram]\nsource = 'X'\nsink = 'Y'\nedges = {edges}")
    assert model.evaluate(r=0.9)["polynomial"] == [0, 0, 0, *polynomial]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("8 - 3 - 1", 4),
        ("8/4/2", 1),
        ("5 + -2^2", 1),
        ("2**3**2", 512),
        ("2^-1", 0.5),
        ("sqrt(9)*exp(0)", 3),
        ("48/d", 2),
    ],
)
def test_expressions_follow_the_usual_rules(expression, value):
    assert rate_of(expression) == pytest.approx(value)


@pytest.mark.parametrize(
    "expression",
    [
        "9**9**9",
        "0.1^999",
        "1/0",
        "(-1)^0.5",
        "log(0)",
        "1e999999999",
        "-1",
        "2 3",
        "",
        "open(1)",
        "a.b",
        "(" * 999,
        "1+" * 999 + "1",
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_expression_is_located(expression):
    with pytest.raises(ModelError, match=r"^model: transition 'up -> F"):
        rate_of(expression)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2: mu", "2: muu", "Did you mean 'mu'"),
        ("failed", "faild", "Did you mean 'failed'"),
        ('["F"]', '["G"]', "failed state 'G' is in no transition"),
        (
            '["F"]\ntransitions = [',
            '["G"]\ntransitions = ["G -> F: 1", ',
            "failed state 'G' cannot be reached",
        ),
        ("c = 0.99", "c = 1.5", r"'2 -> F: .*negative"),
        ('"1e-4/h"', "1e-4/h", "line 3.*need quotes"),
        ("[parameters]", "format = 2\n[parameters]", "newer outvote"),
        ("mu =", "t =", "cannot be called 't'"),
        ("[chain]", "[rewards.mttf]\n2 = 1\n[chain]", "cannot be called 'mttf'"),
    ],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(ModelError, match=message):
        parse_model(DUAL.replace(old, new)).evaluate()


PIECES = [
    "9**9**9",
    "1e999999999999999999999",
    "nan",
    "inf",
    "-1",
    "0",
    "true",
    "[]",
    "{}",
    "[[1]]",
    '""',
    "1979-05-27",
]
PIECES += [
    "9" * 5000,
    "0x" + "f" * 5000,
    "[" * 2000,
    "(" * 99,
    "->",
    ":",
    ",",
    "\n",
    "é",
    "٣",
    "\0",
    "t",
    "1e-299",
    "1e299",
    "1",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_damaged_file_gives_a_result_or_one_line(path):
    rng, outcomes = random.Random(path.name), set()
    text = re.sub("#.*", "", path.read_text())
    for _ in range(300):
        pattern = rng.choice([r"[\w.]+", r"[\d.]+", r'"[^"]*"', r"(?<== ).*", r".+", r"\S"])
        start, end = rng.choice([match.span() for match in re.finditer(pattern, text)])
        piece = rng.choice([rng.choice(PIECES), rng.choice(re.findall(pattern, text)), ""])
        try:
            model = parse_model(text[:start] + piece + text[end:])
            solution = model.evaluate(**{"steps" if "steps" in model.parameters else "t": 100})
            assert 0 <= solution.get("unreliability", 0) <= 1 and solution.get("mttf", 0) >= 0
            outcomes.add("result")
        except ModelError as error:
            assert "\n" not in str(error) and len(str(error)) < 6000
            outcomes.add("message")
    assert outcomes == {"result", "message"}
