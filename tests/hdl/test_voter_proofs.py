"""At 32 bits, SAT proves each voter equal to a plain Verilog statement of what it should do."""

import pytest

from outvote.hdl import MajorityVoter, MedianVoter, PluralityVoter, WordVoter
from outvote.netlist import load_design
from outvote.sim.proofs import check_equivalence
from support import write

PORTS = """module plain(input [31:0] inputs__0, inputs__1, inputs__2, {more});
  wire {sign} [31:0] a = inputs__0, b = inputs__1, c = inputs__2;
  {body}
endmodule"""
GROUP = "input [2:0] enabled, output [31:0] voted, output found, output [2:0] dissent"

MAJORITY = """genvar n;
  for (n = 0; n < 32; n = n + 1) assign voted[n] = {1'b0, a[n]} + b[n] + c[n] >= 2'd2;
  assign dissent = {c != voted, b != voted, a != voted};"""
WORD = """wire ab = enabled[0] && enabled[1] && a == b, ac = enabled[0] && enabled[2] && a == c;
  wire bc = enabled[1] && enabled[2] && b == c;
  assign found = ab || ac || bc, voted = ab || ac ? a : bc ? b : 0;
  assign dissent = enabled & ~{ac || bc, ab || bc, ab || ac};"""
MEDIAN = "assign voted = a < b ? (b < c ? b : a < c ? c : a) : (a < c ? a : b < c ? c : b);"
# Sort the three, with the disabled ones last, and look at the gaps.
PLURALITY = """reg [32:0] low, mid, high;
  always @* begin
    low = {!enabled[0], a}; mid = {!enabled[1], b}; high = {!enabled[2], c};
    if (low > mid) {low, mid} = {mid, low};
    if (mid > high) {mid, high} = {high, mid};
    if (low > mid) {low, mid} = {mid, low};
  end
  wire all = !high[32] && high - low < 10, lower = !mid[32] && mid - low < 10, upper = !high[32] && high - mid < 10;
  assign found = lower || upper, voted = all ? mid : lower ? low : upper ? mid : 0;"""


@pytest.mark.parametrize(
    ("voter", "more", "sign", "body", "mistake"),
    [
        (
            lambda: MajorityVoter(width=32),
            "output [31:0] voted, output [2:0] dissent",
            "",
            MAJORITY,
            (">=", "=="),
        ),
        (lambda: WordVoter(width=32), GROUP, "", WORD, ("b == c", "b[30:0] == c[30:0]")),
        (
            lambda: MedianVoter(width=32, signed=True),
            "output [31:0] voted",
            "signed",
            MEDIAN,
            ("c : b)", "b : c)"),
        ),
        (
            lambda: PluralityVoter(width=32, delta=10),
            GROUP.rpartition(",")[0],
            "",
            PLURALITY,
            ("mid < 10", "mid < 11"),
        ),
    ],
    ids=["majority", "word", "median", "plurality"],
)
def test_voter_equals_its_specification(voter, more, sign, body, mistake, tmp_path):
    gates = load_design(voter())
    for text, verdict in ((body, "equivalent"), (body.replace(*mistake), "different")):
        plain = load_design(write(tmp_path / "plain.v", PORTS.format(more=more, sign=sign, body=text)))
        assert check_equivalence(plain, gates).verdict == verdict
