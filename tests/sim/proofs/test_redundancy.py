"""Proofs about systems, hardened designs and designs that were triplicated by hand."""

import re

import numpy as np
import pytest
from proof_support import assert_replays, mapped_to_luts

from outvote.netlist import InputError, load_design
from outvote.netlist.transform.controls import through_inverters
from outvote.sim import inject
from outvote.sim.campaign.experiment import Experiment
from outvote.sim.campaign.settings import Settings
from outvote.sim.hardening import harden
from outvote.sim.proofs import prove
from outvote.sim.proofs.harmless import Prover
from outvote.sim.system.assembly import build_system
from outvote.sim.system.designs import as_netlist
from outvote.sim.workload.stimulus import make_workload
from support import DESIGNS, circuit, read_table, write

REDUNDANT = {"c17": 0, "c432": 4, "c499": 8, "c880": 0, "c1908": 9, "c6288": 34, "c7552": 131}

ACCUMULATOR = """module accumulator(input clk, rst, add, input [5:0] step, output [5:0] y);
  reg [5:0] taken = 0, sum = 0;
  always @(posedge clk) begin
    taken <= step;
    if (rst) sum <= 0; else if (add) sum <= sum + taken;
  end
  assign y = sum;
endmodule"""


@pytest.fixture
def accumulator(tmp_path):
    return write(tmp_path / "accumulator.v", ACCUMULATOR)


def sites_where(result, **wanted):
    return {row["site"] for row in result.sites if wanted.items() <= row.items()}


@pytest.mark.parametrize("name", REDUNDANT)
def test_published_redundant_faults(name):
    counts = prove(circuit(name), sites="pins", collapse=True).counts
    assert (counts["safe"], counts["unknown"]) == (REDUNDANT[name], 0)


@pytest.mark.parametrize("name", ["c432", "s298"])
@pytest.mark.parametrize("faults", ["stuck-at", "set"])
def test_counterexamples_replay(tmp_path, name, faults):
    result = prove(circuit(name), faults=faults, effort=3, out=tmp_path / "proof")
    assert result.counts["unsafe"] > 100
    assert_replays(result, circuit(name), tmp_path, faults=faults)


def test_a_fault_that_random_inputs_miss_gets_a_counterexample_from_reset(tmp_path):
    text = """module lock(input clk, rst_n, input [31:0] key, output y);
      reg armed, secret;
      always @(posedge clk) if (!rst_n) {armed, secret} <= 0; else armed <= key == 32'hdeadbeef;
      assign y = secret & armed & key == 32'h1badcafe;
    endmodule"""
    design = write(tmp_path / "lock.v", text)
    result = prove(design, faults="seu", out=tmp_path / "proof")
    assert sites_where(result, verdict="unsafe") == {"secret"} and sites_where(result, healing="heals") == {
        "armed"
    }
    rows = (tmp_path / "proof" / result.data["counterexamples"][0]).read_text().splitlines()
    assert rows[0] == "cycle,rst_n,key" and rows[1].startswith("0,0,") and rows[-1].endswith("0x1badcafe")
    assert_replays(result, design, tmp_path, faults="seu")


def test_a_counterexample_follows_the_periods_of_several_clocks(tmp_path):
    text = """module crossing(input slow, fast, input [31:0] key, output reg y = 0);
      reg armed = 0, secret = 0;
      always @(posedge slow) begin armed <= key == 32'hdeadbeef; secret <= secret; end
      always @(posedge fast) y <= armed & secret;
    endmodule"""
    module = load_design(write(tmp_path / "crossing.v", text), clocks=["slow=50ns", "fast=10ns"])
    result = prove(module, faults="seu", out=tmp_path / "proof")
    assert sites_where(result, verdict="unsafe") == {"secret", "y"}
    assert_replays(result, module, tmp_path, faults="seu")


def test_a_fault_too_deep_to_find_is_unknown_and_never_safe(tmp_path):
    text = """module timer(input clk, output y);
      reg [39:0] n = 0; reg alarm = 0;
      always @(posedge clk) begin n <= n + 1; alarm <= alarm; end
      assign y = alarm & (&n);
    endmodule"""
    result = prove(write(tmp_path / "timer.v", text), faults="seu", effort=0.5)
    assert "alarm" in sites_where(result, verdict="unknown") and not result.all_safe


def test_hand_tmr(tmp_path):
    result = prove(DESIGNS / "hand_tmr.v", faults="seu", out=tmp_path / "proof")
    assert result.counts == {"faults": 6, "safe": 6, "unsafe": 0, "unknown": 0, "unhealed": 2}
    assert [rank["register"] for rank in result.data["registers"]] == ["mode_c"]
    assert_replays(result, DESIGNS / "hand_tmr.v", tmp_path, faults="seu")


@pytest.mark.parametrize("design", ["async_reset.v", "two_clocks.v"])
def test_upsets_heal_only_with_voters_on_the_state(tmp_path, design):
    voted = prove(DESIGNS / design, scheme="tmr:vote=after", faults="seu")
    assert voted.all_safe and voted.data["healing_proved"] == voted.counts["faults"]
    unvoted = prove(DESIGNS / design, scheme="tmr", faults="seu", out=tmp_path / "proof")
    assert unvoted.all_safe and unvoted.counts["unhealed"]
    assert_replays(unvoted, DESIGNS / design, tmp_path, scheme="tmr", faults="seu")


@pytest.mark.parametrize("vote", ["after", "before", "feedback", "outputs"])
def test_no_upset_takes_longer_to_heal_than_is_proved(tmp_path, accumulator, vote):
    options = {"scheme": f"tmr:vote={vote}", "faults": "seu+set"}
    rows = prove(accumulator, **options).sites
    bounds = {
        (row["site"], row["kind"]): int(row["healing_reason"].split()[1])
        for row in rows
        if row["healing"] == "heals"
    }
    inject(accumulator, cycles=24, out=tmp_path / "run", **options)
    tried = [
        row
        for row in read_table(tmp_path / "run")
        if (row["site"], row["kind"]) in bounds and int(row["cycle"]) < 12
    ]
    assert tried
    assert all(
        int(row["recovered_cycle"]) - int(row["cycle"]) <= bounds[row["site"], row["kind"]] for row in tried
    )


@pytest.mark.parametrize(
    "scheme",
    [
        "tmr:vote=after",
        "nmr:n=5",
        "k-of-n:k=2,n=3",
        "standby:spares=1",
        "dual-2-1",
        "tmr-3-2-1",
        "sift-out:n=4",
    ],
)
def test_no_fault_that_is_proved_safe_fails_in_a_campaign(tmp_path, scheme):
    module, faults = as_netlist("example:counter", parameters={"width": 3}), "stuck-at+seu"
    result = prove(module, scheme=scheme, faults=faults)
    inject(module, scheme=scheme, faults=faults, cycles=64, out=tmp_path / "run")
    outcomes = {(row["site"], row["kind"], row["outcome"]) for row in read_table(tmp_path / "run")}
    silent = {fault[:2] for fault in outcomes if fault[2] == "silent"}
    assert silent and silent <= {
        (row["site"], row["kind"]) for row in result.sites if row["verdict"] == "unsafe"
    }
    assert not result.counts["unknown"]

    experiment = Experiment(module, scheme, make_workload(module, "random", 8, 1), Settings(faults))
    safe = Prover(experiment).alone(np.arange(len(experiment.space.sites)), 20, singly=False)
    assert np.all(safe[experiment.space.module >= 0])
    proved = {(site.name, site.kind) for site, sure in zip(experiment.space.sites, safe, strict=True) if sure}
    assert not proved & {fault[:2] for fault in outcomes if fault[2] in ("silent", "stopped")}


def rewired(netlist, old, new):
    """With everything that read one net reading another."""
    result = netlist.copy()
    result.nets = [
        net._replace(inputs=tuple(new if pin == old else pin for pin in net.inputs)) for net in netlist.nets
    ]
    return result


def test_holes_are_found(accumulator):
    netlist = build_system(load_design(accumulator), "tmr:vote=after").netlist
    number = {net.name: index for index, net in enumerate(netlist.nets)}
    flop = [next(f for f in netlist.flops if netlist.nets[f].name == f"replica{n}.sum[2]") for n in range(3)]
    whole = prove(netlist, faults="seu")
    assert whole.all_safe and whole.data["healing_proved"] == 36

    merged = prove(rewired(netlist, flop[1], flop[0]), faults="seu")
    assert sites_where(merged, verdict="unsafe") == {"replica0.sum[2]"}

    def reads_only(net):
        return {
            source for source in netlist.cone([net], through_flops=False) if source in netlist.flops
        } == set(flop)

    voter = next(
        net for name, net in number.items() if re.fullmatch(r"voter1\.\w+\[\d+\]", name) and reads_only(net)
    )
    bypassed = prove(rewired(netlist, through_inverters(netlist, voter)[0], flop[1]), faults="seu")
    assert bypassed.all_safe and sites_where(bypassed, healing="unhealed") == {"replica1.sum[2]"}


@pytest.mark.parametrize("options", [{}, {"counter": 4}, {"triplicate": ["all"]}], ids=str)
def test_hardened_verilog_is_read_back(tmp_path, accumulator, options):
    text = harden(accumulator, scheme="tmr:vote=after", check=False, **options).verilog
    result = prove(write(tmp_path / "hard.v", text), faults="seu")
    assert result.all_safe and result.data["healing_proved"] == 36 and not result.data["healing_undecided"]
    if not options:
        assert not prove(tmp_path / "hard.v", faults="seu", status=["none"]).counts["safe"]


def test_redundancy_after_synthesis_to_luts(tmp_path, accumulator):
    for keep in True, False:
        text = harden(accumulator, scheme="tmr:vote=after", check=False, keep=keep).verilog
        result = prove(
            mapped_to_luts([write(tmp_path / "hard.v", text)], "accumulator", tmp_path), faults="seu"
        )
        assert (
            (result.all_safe and result.data["healing_proved"] == 36)
            if keep
            else result.counts["unsafe"] >= 6
        )


def test_a_scrubbed_memory_is_not_counted_as_proved_to_heal(tmp_path):
    text = """module ram(input clk, input [3:0] address, output reg [3:0] y = 0);
      reg [3:0] words [0:15]; reg [7:0] n = 0;
      always @(posedge clk) begin n <= n + 1; if (n[2:0] == 0) words[address] <= n[7:4]; y <= words[address]; end
    endmodule"""
    design = write(tmp_path / "ram.v", text)
    for scrub, stay in ("own-port", 0), ("none", 192):
        hardened = harden(design, scheme="tmr:vote=after", check=False, scrub=scrub).verilog
        result = prove(write(tmp_path / "hard.v", hardened), faults="seu", effort=2)
        assert result.all_safe and (
            result.counts["unhealed"] > 150 if stay else not result.counts["unhealed"]
        )


def test_ports_that_come_in_threes(tmp_path):
    text = """module triple(input clkA, clkB, clkC, dA, dB, dC, output yA, yB, yC);
      reg a = 0, b = 0, c = 0;
      assign yA = a & b | a & c | b & c, yB = b ^ ((b ^ a) & (b ^ c)), yC = a == b ? a : c;
      always @(posedge clkA) a <= yA ^ dA;
      always @(posedge clkB) b <= yB ^ dB;
      always @(posedge clkC) c <= yC ^ dC;
    endmodule"""
    design, copies = (
        write(tmp_path / "triple.v", text),
        [[f"{port}{copy}" for copy in "ABC"] for port in ("clk", "d", "y")],
    )
    assert prove(design, faults="seu").counts["unsafe"] == 3
    assert prove(design, faults="stuck-at+seu+set", copies=copies).all_safe
    unvoted = prove(design, copies=copies[:2], out=tmp_path / "proof")
    assert {"yA", "yB", "yC"} <= sites_where(unvoted, verdict="unsafe") and "dA" in sites_where(
        unvoted, verdict="safe"
    )
    assert_replays(unvoted, load_design(design, clocks=[f"{clock}=10ns" for clock in copies[0]]), tmp_path)
    with pytest.raises(InputError, match="several different inputs, or outputs"):
        prove(design, copies=[["dA", "yA"]])
