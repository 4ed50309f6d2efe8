import json
import subprocess

import pytest
from hardening_support import plant, simulate

from outvote.cli import main
from outvote.sim.hardening import check
from outvote.sim.proofs.equivalence import Equivalence
from support import DESIGNS, command_json, refusal, tool, write

SOURCE = DESIGNS / "no_reset.v"


def test_the_summary_names_crossings_and_what_is_unprotected(capsys, tmp_path):
    target = tmp_path / "new folder" / "out.v"
    assert (
        main(["harden", str(DESIGNS / "two_clocks.v"), "--scheme", "tmr:vote=after", "-o", str(target)]) == 0
    )
    out = capsys.readouterr().out
    assert "proved equivalent" in out and "Left unprotected" in out and "clk_a, clk_b" in out
    assert "crossing from clk_a to clk_b, at sync[0] > sync[1]" in out and "no voter inside" in out
    assert "module two_clocks" in target.read_text()


def test_json_is_what_is_stored_and_a_second_run_gives_the_same_file(capsys, tmp_path):
    words = (
        "harden",
        "example:counter",
        "--counter",
        4,
        "--triplicate",
        "clocks, resets",
        "-o",
        tmp_path / "out.v",
    )
    first = command_json(capsys, *words, "--out", tmp_path / "run")
    assert first == json.loads((tmp_path / "run/result.json").read_text())
    assert (
        first["equivalence"]["verdict"] == "equivalent" and first["status_ports"]["corrected"] == "corrected"
    )
    assert sorted(first["copied_ports"]) == ["clk_1", "clk_2", "rst_1", "rst_2"]
    assert command_json(capsys, *words, "--no-check")["verilog_sha256"] == first["verilog_sha256"]


def test_no_file_of_the_user_is_overwritten(capsys, tmp_path):
    source, other = write(tmp_path / "a.v", SOURCE.read_text()), write(tmp_path / "b.vh", "`define A")
    (tmp_path / "link.v").symlink_to(source)
    assert "is a source file" in refusal(capsys, "harden", source, "-o", tmp_path / "link.v")
    assert "did not write it" in refusal(capsys, "harden", source, "-o", other)
    assert "did not write it" in refusal(capsys, "export", "tmr", "--width", 1, "-o", other)
    assert "is not a file" in refusal(capsys, "harden", source, "-o", tmp_path)
    assert "Cannot write" in refusal(capsys, "harden", source, "--no-check", "-o", other / "x.v")
    assert (source.read_text(), other.read_text()) == (SOURCE.read_text(), "`define A")


def test_a_refuted_file_is_not_written(capsys, monkeypatch, tmp_path):
    plant(monkeypatch, "posedge", "negedge")
    assert main(["harden", str(SOURCE), "-o", str(tmp_path / "out.v")]) == 1
    assert "not equivalent" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_an_undecided_check_is_not_called_a_proof(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(check, "check_equivalence", lambda *_: Equivalence("unknown", "Out of effort."))
    assert main(["harden", str(SOURCE), "-o", str(tmp_path / "out.v")]) == 0
    assert "NOT proved equivalent" in capsys.readouterr().out


def exported(capsys, *words):
    assert main(["export", *map(str, words)]) == 0
    return capsys.readouterr().out


def test_exported_voters_vote(capsys, tmp_path):
    bench = """module b; reg [1:0] x, y, z; wire [1:0] bitwise, middle, word; wire found; integer n;
      outvote_majority_voter one(.inputs0(x), .inputs1(y), .inputs2(z), .voted(bitwise));
      mine two(.inputs0(x), .inputs1(y), .inputs2(z), .voted(middle));
      outvote_word_voter three(.inputs0(x), .inputs1(y), .inputs2(z), .enabled(3'b111), .voted(word), .found(found));
      initial for (n = 0; n < 64; n = n + 1) begin
        {x, y, z} = n; #1 $display("%0d %0d %0d", bitwise, middle, found ? word : 9);
      end endmodule"""
    parts = ["majority-voter"], ["median-voter", "--name", "mine"], ["word-voter"]
    triples = [(n >> 4, n >> 2 & 3, n & 3) for n in range(64)]
    expected = [
        f"{x & y | y & z | x & z} {sorted((x, y, z))[1]} {x if x in (y, z) else y if y == z else 9}"
        for x, y, z in triples
    ]
    assert simulate(tmp_path, bench, *(exported(capsys, *part, "--width", 2) for part in parts)) == expected


def test_an_exported_scheme_drops_a_module_and_then_stops(capsys, tmp_path):
    bench = """module b; reg clk = 0; reg [3:0] x = 5, y = 5, z = 5; wire [3:0] o; wire [2:0] dissent; wire failed;
      outvote_tmr_3_2 dut(.clk(clk), .rst(1'b0), .repaired(3'b0), .module0_o(x), .module1_o(y), .module2_o(z),
        .o(o), .dissent(dissent), .failed(failed));
      task tick; begin #1 $display("%0d %b %b", failed ? 0 : o, dissent, failed); clk = 1; #1 clk = 0; end endtask
      initial begin tick; y = 6; tick; y = 5; tick; z = 1; tick; end endmodule"""
    verilog = exported(capsys, "tmr-3-2", "--width", 4)
    assert simulate(tmp_path, bench, verilog) == ["5 000 0", "5 010 0", "5 010 0", "0 111 1"]


def test_other_parts_pass_verilator(capsys, tmp_path):
    parts = [
        ["stream-voter:timeout=3"],
        ["plurality-voter:delta=2,signed=yes"],
        ["error-counter"],
        ["plurality"],
    ]
    parts += [["tmr:vote=after", "--state", 3, "--inputs", 2], ["standby:detect=duplicate", "--state", 2]]
    for number, part in enumerate(parts):
        assert "Direction" in exported(capsys, *part, "--width", 4, "-o", tmp_path / f"{number}.v")
    subprocess.run([tool("verilator"), "--lint-only", "-Wno-MULTITOP", *tmp_path.iterdir()], check=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["majority"], "Did you mean 'majority-voter'"),
        (["majority-voter:n=4"], "must be odd"),
        (["majority-voter", "--state", "2"], "go with a scheme"),
        (["majority-voter", "--name", "a b"], "no Verilog identifier"),
        (["tmr", "--width", "0"], "--width must be"),
        (["tmr:vote=after"], "--state"),
        (["simplex"], "no logic"),
    ],
)
def test_export_refusals(words, message, capsys):
    assert message in refusal(capsys, "export", "--width", 2, *words)
