"""The delayed lockstep pair and the SEC-DED register file, whole and with a hole in their checkers."""

import pytest

from outvote.cli import main
from outvote.netlist import load_design
from outvote.sim import inject, load_run, replay, run
from outvote.sim.proofs import prove
from support import ROOT, read_table, refusal, rows_of, write

LOCKSTEP, SECDED = (ROOT / "examples" / "safety" / name for name in ("lockstep.v", "secded.v"))
IN_TIME = {"alarm": "alarm", "within": 3}
ECC = {"faults": "seu", "status": "corrected", "alarm": "uncorrectable"}


def with_hole(path):
    return load_design(path, parameters={"HOLE": 1})


def unsafe(result):
    return {row["site"] for row in result.sites if row["verdict"] != "safe"}


def test_the_lockstep_alarm_takes_three_cycles():
    assert prove(LOCKSTEP, faults="seu", **IN_TIME).all_safe
    assert unsafe(prove(LOCKSTEP, faults="seu", alarm="alarm", within=2)) == {
        f"main.total[{n}]" for n in range(4)
    }
    (early,) = inject(LOCKSTEP, faults="seu", cycles=20, alarm="alarm", within=2).data["safety"]["alarms"]
    assert (early["too_late"], early["worst_delay_cycles"]) == (4 * 19, 3)  # the last cycle's are never seen
    assert inject(LOCKSTEP, faults="seu", cycles=20, **IN_TIME).spfm.low == 1


def test_the_hole_in_the_comparator_is_named(capsys):
    assert "main.total[3]" in unsafe(prove(with_hole(LOCKSTEP), faults="seu", **IN_TIME))
    words = ["--faults", "seu", "--cycles", "32", "--alarm", "alarm", "--within", "3", "--param", "HOLE=1"]
    assert main(["inject", str(LOCKSTEP), *words, "--out", "o", "--require", "spfm>99%"]) == 1
    assert "─ main.total lockstep.v:8 " in " ".join(capsys.readouterr().out.split())
    assert load_run("o").table("sites")[0]["site"] == "main.total[3]"


def test_every_upset_of_the_register_file_is_corrected_and_every_pair_corrected_or_flagged():
    assert prove(SECDED, faults="seu", status=["corrected", "uncorrectable"]).all_safe
    result = prove(SECDED, pairs=True, **ECC)
    assert result.all_safe and result.data["safe_pairs"] == 32 * 31 // 2


def test_the_hole_in_the_decoder_is_named(tmp_path):
    """Two wrong bits have the syndrome 6 if their places differ by 6, and then matter if either holds data."""
    hole = {
        frozenset(f"words[{word}][{bit}]" for bit in (one, one ^ 6)) for word in range(4) for one in range(4)
    }
    # With the places 0 and 6 the decoder still puts the data right.
    hole = {pair for pair in hole if not any(name.endswith("[0]") for name in pair)}
    prove(with_hole(SECDED), pairs=True, effort=3, out=tmp_path / "p", **ECC)
    inject(with_hole(SECDED), pairs=True, cycles=64, at=8, out=tmp_path / "i", **ECC)
    proved = [row for row in rows_of(tmp_path / "p" / "pairs.csv") if row["verdict"] == "unsafe"]
    assert {frozenset([row["site"], row["second_site"]]) for row in proved} == hole
    seen = {frozenset([row["site"], row["second_site"]]) for row in rows_of(tmp_path / "i" / "pairs.csv")}
    assert seen and seen <= hole


def test_the_fmeda_has_a_row_for_each_instance_and_kind(tmp_path):
    rates = ["seu=2FIT/bit", "stuck-at=0.1FIT/gate"]
    result = inject(LOCKSTEP, rate=rates, cycles=64, out=tmp_path / "o", **IN_TIME)
    rows = {(row["instance"], row["kind"]): row for row in rows_of(tmp_path / "o" / "fmeda.csv")}
    upsets = {instance: float(row["fit"]) for (instance, kind), row in rows.items() if kind == "seu"}
    assert upsets == pytest.approx({"main": 8, "shadow": 8, "inputs": 24, "outputs": 16, "compare": 2})
    assert (
        rows["main", "seu"]["covered_by"] == "alarm" and float(rows["compare", "stuck-at"]["latent_fit"]) > 0
    )
    # Only the five data inputs, which both cores share, are beyond the lockstep.
    assert float(rows["lockstep", "stuck-at"]["residual_fit"]) == pytest.approx(0.5)
    assert result.dangerous_fit.measured == pytest.approx(0.5)


@pytest.mark.parametrize(("within", "unsafe_share"), [(3, 0), (2, 4 / 29)])
def test_run_counts_a_late_alarm_as_unsafe(within, unsafe_share):
    options = {"scheme": "simplex", "rate": "1FIT/bit", "trials": 4000, "alarm": "alarm", "within": within}
    (system,) = run(LOCKSTEP, **options).systems
    assert system.unsafety.measured == pytest.approx(unsafe_share * 29e-9 * 1000, rel=0.2)
    assert system.unreliability.measured > 0.7 * 29e-9 * 1000


def test_replay_tells_of_the_alarm_and_can_judge_anew(tmp_path):
    inject(LOCKSTEP, faults="seu", cycles=16, only="main", between="5:15", out=tmp_path / "o", **IN_TIME)
    table = read_table(tmp_path / "o")
    for row in table[0], table[-1]:  # the last one's alarm comes after the workload
        told = replay(tmp_path / "o", int(row["trial"])).data
        assert (told["outcome"], told["alarm"], told["alarm_delay_cycles"]) == ("stopped", "alarm", 3)
        assert int(row["alarm_cycle"]) == int(row["cycle"]) + 3
        assert "caught" in [event["event"] for event in told["story"]]
    assert replay(tmp_path / "o", 0, within=2, out=tmp_path / "again").data["outcome"] == "silent"


def test_another_engine_gives_the_same_rows(tmp_path):
    options = {"faults": "seu+stuck-at", "cycles": 12, "alarm": "alarm", "within": 2}
    results = [
        inject(LOCKSTEP, engine=own, out=tmp_path / own, **options).data for own in ("lanes", "amaranth")
    ]
    assert read_table(tmp_path / "amaranth") == read_table(tmp_path / "lanes")
    assert results[0]["safety"] == results[1]["safety"]


def test_copies_and_status_work_in_inject_and_run(tmp_path):
    design = write(
        tmp_path / "three.v",
        """module three(input clk, a, b, c, output reg x, y, z, output odd);
          always @(posedge clk) {x, y, z} <= {a, b, c};
          assign odd = x != y || y != z;
        endmodule""",
    )
    ports = {"faults": "seu", "copies": [["a", "b", "c"], ["x", "y", "z"]], "status": "odd"}
    assert inject(design, faults="seu", cycles=8).outcomes["silent"] == 24
    result = inject(design, cycles=8, out=tmp_path / "o", cross_check=4, **ports)
    assert result.outcomes["corrected"] == 24 and result.data["cross_check"]["agrees"]
    assert replay(tmp_path / "o", 5).data["outcome"] == "corrected"
    assert run(design, scheme="simplex", trials=500, **ports).systems[0].unreliability.high < 1e-12


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--alarm", "alarn"], "alarm"),
        (["--alarm", "~alarm"], "If it is active high, write --alarm alarm"),
        (["--alarm", "alarm", "--alarm", "total"], "none is left to check"),
        (["--alarm", "total"], "without any fault"),
        (["--within", "2"], "Name one with --alarm"),
        (["--alarm", "alarm", "--status", "alarm"], "named twice"),
        (["--alarm", "alarm", "--effort", "0"], "--effort must be"),
    ],
)
def test_refusals(words, message, capsys):
    assert message in refusal(capsys, "inject", LOCKSTEP, *words)
