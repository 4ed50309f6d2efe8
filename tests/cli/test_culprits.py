"""The terminal names the user's own signals, and its advice helps."""

import re

import pytest

from outvote import sim
from outvote.cli import main
from outvote.sim.campaign.run_folder import load_inputs
from outvote.sim.testbench import AmaranthInjector
from support import ROOT, read_table, rows_of, write

DESIGN = """module pair(input clk, input [2:0] d, output reg [2:0] sum,
  output reg last);
  always @(posedge clk) begin sum <= sum + d; last <= d[0]; end
endmodule"""


@pytest.fixture
def design(tmp_path):
    return write(tmp_path / "pair.v", DESIGN)


def printed(capsys, *words):
    assert main(list(map(str, words))) == 0
    return capsys.readouterr().out


def advised(text):
    return re.search(r"^Next: --scheme (\S+) ", text, re.MULTILINE)[1]


def test_a_voters_site_is_named_after_the_bit_that_it_spoils(design, tmp_path):
    sim.inject(design, scheme="tmr:vote=after", cycles=32, out=tmp_path / "t")
    rows = read_table(tmp_path / "t")
    assert {row["source"] for row in rows} <= {"", "pair.v:1", "pair.v:2", "pair.v:3"}
    fatal = [row for row in rows if row["outcome"] == "silent"]
    assert len(fatal) > 8
    for row in fatal[::3]:
        name, bit = re.match(r"voter\.(sum|last)(?:\[(\d)\])?", row["site"]).groups()
        story = sim.replay(tmp_path / "t", int(row["trial"])).data["story"]
        text = next(event["text"] for event in story if event["event"] == "failure")
        port, given, right = re.search(r"(\w+) is (\w+), not (\w+)", text).groups()
        assert (port, int(given, 0) ^ int(right, 0)) == (name, 1 << int(bit or 0))
        assert row["source"] == {"sum": "pair.v:1", "last": "pair.v:2"}[name]


def test_the_names_of_the_last_release_still_find_their_sites(tmp_path):
    stored = ROOT / "tests/fixtures/format-1/inject"
    design, scheme = load_inputs(stored)[0], sim.load_run(stored).data["scheme"]
    former = sorted({row["site"] for row in rows_of(stored / "faults.csv") if row["region"] == "voter"})
    faults = AmaranthInjector(design, scheme=scheme)
    found = [site for name in former for site in faults.sites(name)]
    assert len(set(found)) == len(former) and {site.name for site in found} != set(former)
    (site,) = AmaranthInjector(design, scheme=scheme, sites="voter.voted[1]").sites()
    listed = write(tmp_path / "list.csv", "site,kind\nvoter.voted[1],stuck-at-0\n")
    for aim in {"only": "voter.voted[1]"}, {"fault_list": listed}:
        sim.inject(design, scheme=scheme, cycles=8, out=tmp_path / "t", overwrite=True, **aim)
        assert {row["site"] for row in read_table(tmp_path / "t")} == {site.name}
    assert site.name == f"voter.{design.outputs[0].name}[1]"


def test_advice_leads_from_a_bare_design_to_one_that_heals(design, capsys):
    upsets = "inject", design, "--faults", "seu", "--cycles", 16
    text = printed(capsys, *upsets)
    assert re.search(r"weakest places.*\n.*\n sum +pair.v:1 +48 of 48\n last +pair.v:2 +16 of 16\n", text)
    assert "simplex" not in text
    unhealed = printed(capsys, *upsets, "--scheme", "tmr")
    assert re.search(r"where faults stay.*\n.*\n sum +pair.v:1 +75%\n\n", unhealed)
    assert advised(text) == advised(unhealed)
    after = printed(capsys, *upsets, "--scheme", advised(text))
    assert "none gave a wrong output" in after and "not healed" not in after


def test_advice_on_the_voter_removes_its_failures(design, capsys):
    text = printed(capsys, "run", design, "--trials", 500)
    assert re.search(r"\n voter.sum +pair.v:1 .*\n voter.last +pair.v:2 ", text)
    assert sim.inject(design, scheme=advised(text), cycles=32).data["outcomes"]["silent"] == 0


def test_a_hardened_file_is_not_hardened_again_unawares(design, tmp_path, capsys):
    hardened, upsets = tmp_path / "hard.v", ("--faults", "seu", "--trials", 100)
    printed(capsys, "harden", design, "--scheme", "tmr:vote=after", "--no-status", "-o", hardened)
    text = printed(capsys, "inject", hardened, "--cycles", 16, "--out", tmp_path / "t")
    assert "Next: outvote replay" in text and "inputs that replicas share" not in text
    assert "d[0]" in {row["site"] for row in read_table(tmp_path / "t") if row["outcome"] == "silent"}
    warning = "already hardened with tmr:vote=after, and tmr was applied on top"
    assert warning in printed(capsys, "run", hardened, *upsets, "--out", tmp_path / "r")
    assert warning in (tmp_path / "r/report.html").read_text()
    assert "already hardened" not in printed(capsys, "run", hardened, *upsets, "--scheme", "simplex")


def test_upsets_that_heal_in_the_next_pass_are_no_culprits(tmp_path, capsys):
    source = """module late(input clk, d, output reg q);
      reg early; always @(posedge clk) begin early <= d; q <= early; end endmodule"""
    schemes = "--scheme", "tmr", "--scheme", "tmr:vote=after"
    design = write(tmp_path / "late.v", source)
    text = printed(capsys, "run", design, "--faults", "seu", "--cycles", 16, "--trials", 100, *schemes)
    assert "where faults stay" not in text and "weakest places in simplex" in text
