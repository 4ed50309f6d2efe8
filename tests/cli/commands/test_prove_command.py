import json
import shlex

import pytest

from outvote.cli import main
from support import DESIGNS, circuit, command_json, read_table, refusal, write

HAND_TMR = DESIGNS / "hand_tmr.v"


def test_exit_status_result_and_table(tmp_path, capsys):
    out = tmp_path / "a folder"
    assert (
        main(["prove", str(circuit("c432")), "--sites", "pins", "--collapse", "--json", "--out", str(out)])
        == 1
    )
    result = json.loads(capsys.readouterr().out)
    assert [result[name] for name in ("faults", "safe", "unsafe", "unknown", "unhealed")] == [
        524,
        4,
        520,
        0,
        0,
    ]
    assert result == json.loads((out / "result.json").read_text())
    rows = read_table(out)
    assert len(rows) == 524 and all(row["reason"] for row in rows)
    assert all((out / row["counterexample"]).is_file() == (row["verdict"] == "unsafe") for row in rows)
    unsafe = [rank["unsafe"] for rank in result["lines"]]
    assert unsafe == sorted(unsafe, reverse=True) and unsafe[0] > 1


def test_only_the_output_voter_spoils_tmr(capsys):
    assert main(["prove", "example:counter", "--scheme", "tmr", "--json"]) == 1
    regions = json.loads(capsys.readouterr().out)["regions"]
    assert [region for region, counts in regions.items() if counts["unsafe"]] == ["voter"]
    assert (
        command_json(capsys, "prove", "example:counter", "--scheme", "tmr", "--perfect-voter")["unsafe"] == 0
    )


def test_the_summary_names_the_register_and_a_command_that_shows_it(capsys):
    assert main(["prove", str(HAND_TMR), "--faults", "seu", "--effort=5", "--out", "proof"]) == 0
    text = capsys.readouterr().out
    assert (
        "All 6 SEU faults in hand_tmr are proved safe" in text
        and "mode_c " in text
        and "hand_tmr.v:3" in text
    )
    command = next(line for line in text.splitlines() if "outvote inject" in line)
    assert command_json(capsys, *shlex.split(command)[1:])["outcomes"]["latent"] == 2


def test_an_error_flag_is_data_unless_it_is_named(tmp_path, capsys):
    text = HAND_TMR.read_text().replace("output [1:0] mode);", "output [1:0] mode, output error);")
    design = write(
        tmp_path / "flagged.v", text.replace("endmodule", "assign error = mode_a != mode_b; endmodule")
    )
    assert main(["prove", str(design), "--faults", "seu", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["unsafe"] == 4
    assert command_json(capsys, "prove", design, "--faults", "seu", "--status", "error")["safe"] == 6


def test_another_run_is_replaced_only_when_asked(tmp_path, capsys):
    command_json(capsys, "prove", HAND_TMR, "--faults", "seu", "--out", "proof")
    other = "prove", "example:counter", "--scheme", "tmr", "--perfect-voter", "--out", "proof"
    assert "--overwrite" in refusal(capsys, *other) and (tmp_path / "proof/counterexamples/1.csv").exists()
    command_json(capsys, *other, "--overwrite")
    assert not (tmp_path / "proof/counterexamples/1.csv").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--faults seu --collapse", "merges stuck-at faults"),
        ("--effort 0", "--effort must be"),
        ("--effort nan", "--effort must be"),
        ("--status mod", "Did you mean 'mode'"),
        ("--status mode", "none is left to check"),
        ("--copies load,lode", "Unknown port 'lode'"),
        ("--copies load,value", "of one width"),
        ("--copies load", "several different"),
        ("--scheme standby:spares=1,coverage=0.9", "is a chance"),
    ],
)
def test_refusals(capsys, options, message):
    assert message in refusal(capsys, "prove", HAND_TMR, *options.split())
