import csv
import json
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from outvote.analysis import MODELS
from outvote.cli import main
from support import ROOT, command_json, refusal, tool, write

EXAMPLES = ROOT / "examples/models"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(capsys, line):
    assert main(["model", *shlex.split(line)]) == 0
    return capsys.readouterr().out


def test_a_named_model_imports_nothing_slow_and_writes_nothing(tmp_path):
    script = "import sys; from outvote.cli import main; main(['model', 'tmr', 'r=0.9']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "0.972" in words
    assert not {"scipy", "sympy", "matplotlib", "amaranth", "oxidd"} & set(words)
    assert not list(tmp_path.iterdir())


def test_without_arguments_it_lists_the_models_and_then_their_parameters(capsys):
    assert set(MODELS) <= set(printed(capsys, "").split())
    assert "modules needed" in printed(capsys, "k-of-n")
    assert set(command_json(capsys, "model")["models"]) == set(MODELS)


def test_the_example_of_every_model_and_file_runs(capsys):
    for name, model in MODELS.items():
        assert "quantity" in printed(capsys, f"{name} {model.example}")
    for path in EXAMPLES.glob("*.toml"):
        terms = path.read_text().splitlines()[0].split()[4:]
        assert 0 < command_json(capsys, "model", path, *terms)["unreliability"] < 0.01


def test_the_manual_lists_every_model():
    manual = (ROOT / "docs/models.md").read_text()
    assert all(f"`{name}`" in manual for name in MODELS)


def test_units_are_converted_and_recorded(capsys, tmp_path):
    result = command_json(capsys, "model", "simplex", "--out", "a b", "lambda=250FIT", "t=2y")
    assert result["inputs"] == {"lambda": 2.5e-7, "t": 17520} and result["format"] == 1
    assert result["mttf"] == 4e6 and {"outvote", "numpy"} <= set(result["versions"])
    assert json.loads((tmp_path / "a b/result.json").read_text()) == result


def test_another_commands_result_is_kept_unless_told(capsys, tmp_path):
    campaign = command_json(capsys, "inject", "example:counter", "--cycles", "4", "--out", tmp_path)
    theirs = tmp_path / "result.json"
    assert "--overwrite" in refusal(capsys, "model", "tmr", "r=0.9", "--out", tmp_path)
    assert json.loads(theirs.read_text()) == campaign
    command_json(capsys, "model", "tmr", "r=0.9", "--out", tmp_path, "--overwrite")
    assert command_json(capsys, "model", "simplex", "r=1", "--out", tmp_path) == json.loads(
        theirs.read_text()
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tmr r=1.2", "r must be a probability from 0 to 1, not '1.2'"),
        ("tmr r=nan", "Cannot read r"),
        ("tmr r=0,9", "decimal point"),
        ("tmr r=1e-999999", "out of range"),
        ("series r=[0.9,2]", "r[1] must be a probability"),
        ("series r=[0.9", "Cannot read r="),
        ("tmr lambda=-1", "lambda = '-1' is negative"),
        ("tmr lambda=5y", "Unknown unit in lambda"),
        ("tmr lamda=1", "Did you mean 'lambda'?"),
        ("tmrr r=0.9", "Did you mean 'tmr'?"),
        ("tmr r=0.9 r=0.8", "r is given twice"),
        ("tmr r=0.9 q=0.1", "Give only one"),
        ("tmr r=0.9 t=5", "t has no effect"),
        ("tmr 0.9", "NAME=VALUE"),
        ("k-of-n k=4 n=3 r=0.9", "k = 4 is more than n = 3"),
        ("k-of-n k=2 r=0.9", "without n"),
        ("nmr n=4 r=0.9", "n must be an odd number"),
        ("weibull beta=0 eta=1", "beta must be above 0"),
        ("dtmc matrix=[[0.5,0.4],[0,1]]", "row of state 0 must sum to 1, not 0.9"),
        ("dtmc matrix=[[1],[0,1]]", "matrix[0] has 1 entries"),
        ("dual-2-1 lambda=0 mu=1", "'F' cannot be reached"),
        ("success-diagram paths=[AB] r={A:0.9}", "Block 'B' has no value"),
        ("success-diagram paths=[AB] r=0.9 pivot=C", "pivot 'C' is not a block"),
        ("binomial failures=5 trials=4", "more than trials"),
        ("tmr r=0.9 --prism", "Only Markov chains"),
        ("weibull --draw", "no chain or block diagram"),
        ("tmr --sweep r=0:2", "r must be a probability"),
        ("tmr lambda=1 --sweep t=0:1:5:log", "cannot reach 0"),
        ("missing.toml", "Cannot read missing.toml"),
        ("--symbolic", "tmr-3-2-1"),
    ],
)
def test_bad_input_is_named(capsys, tmp_path, line, message):
    assert message in refusal(capsys, "model", *line.split())
    assert not list(tmp_path.iterdir())


def test_a_quantity_without_a_value_is_left_out_with_its_reason(capsys):
    result = command_json(capsys, "model", "standby-spares", "spares=null", "lambda=1", "t=5")
    assert result["reliability"] == 1 and "mttf" not in result and "infinite" in result["undefined"]["mttf"]
    assert "starts at 0.9, below the target" in printed(capsys, "tmr lambda=1 r_voter=0.9 target=0.95")


def test_a_sweep_gives_a_table_and_a_plot(capsys, tmp_path):
    result = command_json(capsys, "model", "nmr", "r=0.9", "--sweep", "n=3:7", "--out", "out")
    assert result["sweep"]["values"] == [3, 5, 7] and result["crossover_reliability"] == 0.5
    assert result["sweep"]["reliability"] == pytest.approx([0.972, 0.99144, 0.997272])
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines()))
    assert [float(row["reliability"]) for row in rows] == result["sweep"]["reliability"]
    assert "unreliability" in (tmp_path / "out/sweep.svg").read_text()
    gappy = command_json(capsys, "model", "simplex", "--sweep", "lambda=[0,1/d]")
    assert gappy["sweep"]["mttf"] == [None, pytest.approx(24)]


def test_closed_forms_are_text_or_latex(capsys):
    assert "mttf = (5*lambda + mu)/(6*lambda**2)" in printed(capsys, "tmr-3-2 --symbolic")
    assert command_json(capsys, "model", "tmr", "--latex")["symbolic"]["mttf"] == r"\frac{5}{6 \lambda}"


def test_drawings_keep_names_as_text(capsys, tmp_path):
    tool("dot")
    name = 'a"];<b>&amp;\\N'
    chain = f"[chain]\nfailed = 'F'\ntransitions = ['{name} -> F: 2']"
    diagram = f"[diagram]\npaths = [['{name}', 'F'], ['F', 'c']]"
    for path, expected in [
        (write(tmp_path / "chain.toml", chain), {name, "F", "2"}),
        (write(tmp_path / "diagram.toml", diagram), {name, "F", "c"}),
        (EXAMPLES / "bridge.toml", {"A", "B", "C", "D", "cross"}),
        ("tmr-3-2", {"3", "2", "F", "3*λ", "2*λ", "μ"}),
    ]:
        command_json(capsys, "model", path, "--draw", "--out", "out")
        assert {node.text for node in ElementTree.parse("out/model.svg").iterfind(".//{*}text")} == expected


def test_files_are_read_however_they_were_saved(capsys, tmp_path):
    expected = command_json(capsys, "model", EXAMPLES / "raid6.toml")["mttf"]
    text = (EXAMPLES / "raid6.toml").read_text().replace("\n", "\r\n")
    (tmp_path / "my array.toml").write_bytes(text.encode("utf-16"))
    assert command_json(capsys, "model", "my array.toml")["mttf"] == expected
    (tmp_path / "times.txt").write_bytes("# hours\r\n100\r\n\r\n5d\r\n".encode("utf-8-sig"))
    assert command_json(capsys, "model", "exponential-fit", "failures=@times.txt")["mttf"] == 110
