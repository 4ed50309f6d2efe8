import json
import subprocess
import sys

import pytest

from outvote.cli import main
from support import DESIGNS, command_json, refusal, write


def test_run_prints_only_its_result_and_writes_a_report(tmp_path):
    words = [
        sys.executable,
        "-m",
        "outvote",
        "run",
        "example:counter",
        "--trials",
        "500",
        "--out",
        "o",
        "--json",
    ]
    printed = subprocess.run(words, capture_output=True, text=True, check=True)
    assert printed.stdout == (tmp_path / "o/result.json").read_text() and printed.stderr == ""
    (system,) = json.loads(printed.stdout)["systems"]
    keys = {"measured", "low", "high", "formula", "sampling_low", "sampling_high"}
    assert set(system["unreliability"]) == set(system["mttf_hours"]) == keys
    report = (tmp_path / "o/report.html").read_text()
    assert "<svg" in report and "errors in different cycles" in report


def test_the_summary_speaks_plainly(capsys):
    assert main(["run", "example:alu", "--param", "width=2", "--faults", "module", "--perfect-voter"]) == 0
    assert "agrees with the formula 3R^2 - 2R^3" in capsys.readouterr().out
    assert main(["inject", "example:counter", "--scheme", "tmr", "--faults", "seu", "--at", "9"]) == 0
    assert "Of 24 single SEU faults in counter under tmr, none gave a wrong output" in capsys.readouterr().out


def test_a_users_python_class(tmp_path, capsys):
    write(
        tmp_path / "mine.py",
        "from outvote.hdl.examples import Counter\nprint('hello')\nclass Mine(Counter): pass",
    )
    result = command_json(
        capsys, "inject", "mine.py:Mine", "--param", "width=3", "--faults", "seu", "--at", "5"
    )
    assert result["faults"] == result["outcomes"]["silent"] == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "nowhere.v"], "Cannot read nowhere.v"),
        (["run", DESIGNS / "hand_tmr.v", "--top", "hand_tnr"], "Did you mean 'hand_tmr'"),
        (["run", DESIGNS / "async_reset.v", "--param", "WIDE=3"], "no parameter 'WIDE'"),
        (["run", DESIGNS / "missing_cell.v"], "missing_cell.v:3: instance stage is a VENDOR_DELAY"),
        (["run", "example:ale"], "Did you mean 'alu'"),
        (["run", "example:alu", "--scheme", "tnr"], "Unknown scheme 'tnr'"),
        (["run", "example:alu", "--scheme", "nmr:n=4"], "must be odd"),
        (["run", "example:alu", "--scheme", "nmr:m=3"], "Unknown option 'm'"),
        (["run", "example:alu", "--rate", "-1e-4/h"], "is negative"),
        (["run", "example:alu", "--rate", "0"], "--rate"),
        (["run", "example:alu", "--faults", "seu"], "no flip-flops"),
        (["run", "example:alu", "--confidence", "95"], "between 0 and 1"),
        (["run", "example:alu", "--trials", "many"], "--trials"),
        (["inject", "example:alu", "--at", "999"], "past the workload"),
        (["inject", "example:alu", "--param", "width=16", "--stimulus", "exhaustive"], "34 input bits"),
    ],
)
def test_bad_input_gets_one_message(words, message, capsys):
    assert message in refusal(capsys, *words)
