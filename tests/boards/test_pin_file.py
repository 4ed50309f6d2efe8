import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from outvote.boards.catalogue import find_board
from outvote.boards.pin_file import read_pin_file
from outvote.boards.wiring import wire_up
from outvote.netlist import InputError, load_design
from outvote.sim.hardening import harden
from support import ROOT, write

EXAMPLES = ROOT / "examples/boards"
SOURCE = """module odd(input clk, rst, input [0:1] up, input [5:4] offset, inout line, output reg [1:0] q);
  assign line = up[0] ? 1'b0 : 1'bz;
  always @(posedge clk) q <= rst ? 0 : up ^ offset ^ line;
endmodule"""
GOOD = "version 1\nup = pmod.0.1 ~pmod.0.2\noffset[4:5] = button high\nline = pin.2 PULLUP=1\nq[1] = led.1\n"


@pytest.fixture(scope="module")
def wired(tmp_path_factory):
    folder, board = tmp_path_factory.mktemp("pins"), find_board("icebreaker")
    design = load_design(write(folder / "odd.v", SOURCE), _for_synthesis=True)

    def wire(content):
        (file := folder / "my.pins").write_bytes(content.encode() if isinstance(content, str) else content)
        return wire_up(read_pin_file(file), design, board, file.name)

    return wire


def places(wiring):
    return {bit: (link.place.pin, link.place.inverted) for bit, link in wiring.links.items()}


def test_bits_go_to_the_pins_of_the_schematic(wired):
    wiring = wired(GOOD.replace("pmod.0.2", "pmod.0.3"))
    assert places(wiring) == {
        ("up", 1): ("4", False),
        ("up", 0): ("47", True),
        ("offset", 0): ("10", True),  # the button pulls it low
        ("offset", 1): ("high", False),
        ("line", 0): ("2", False),
        ("q", 1): ("37", True),
    }
    assert wiring.open_outputs == ["q[0]"]


PLAIN = "up = low\noffset = low\nline = pin.2\nq = led.1 led.0\n"


@pytest.mark.parametrize(
    "content",
    [
        "version 1\n" + PLAIN + "clk = clk12",
        PLAIN.replace("\n", " ; // why\r\n").encode("utf-16"),
        b"\xef\xbb\xbf# Z\xc3\xbcrich\n" + PLAIN.replace("led.1 led.0", "LED.1,\tLed").encode(),
        PLAIN.replace("q =", "q [ 1 : 0 ]=").replace(" ", "\N{NO-BREAK SPACE}", 1),
    ],
)
def test_other_spellings_mean_the_same(wired, content):
    assert places(wired(content)) == places(wired(PLAIN))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("version 2", "version 1, not 2"),
        ("rst button", "Write PORT = PLACE"),
        ("rts = button", "Did you mean 'rst'"),
        ("rst = buton.0", "Did you mean 'button.0'"),
        ("rst = button.9", "Choices: button.0, button.1"),
        ("rst = 10", "Write pin.10"),
        ("rst = led.2", "is an input, but pin 26 is an output"),
        ("rst = open", "cannot be open"),
        ("rst = pin.2", "pin 2 is taken by line"),
        ("rst = clk12", "the board's clock"),
        ("rst = button button.1", "has 1 bits, but 2 pins"),
        ("rst = button 5 MHz", "only a clock takes a frequency"),
        ("clk = pin.20", "needs a pin and its frequency"),
        ("clk = clk12 50MHz", "the board's clock"),
        ("q[0] = led.2", r"q\[0\] has a place already, in .*my.pins:4"),
        ("offset[3] = low", r"outside offset\[5:4\]"),
    ],
)
def test_a_mistake_is_refused_with_its_line(wired, line, message):
    with pytest.raises(InputError, match=rf"my.pins:5: .*{message}"):
        wired(PLAIN + line)


def test_an_input_must_not_be_left_floating(wired):
    with pytest.raises(InputError, match=r"no place for offset\[5\], line"):
        wired("up = low\noffset[4] = low")


@settings(max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(PLAIN)),
            st.integers(0, 4),
            st.binary(max_size=3)
            | st.sampled_from([b"=", b"[", b"]", b":", b"~", b".", b"-9", b"\n", b" 0MHz"]),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_is_refused_in_one_line_or_still_wires_every_input(wired, edits):
    data = bytearray(PLAIN.encode())
    for at, length, insertion in edits:
        data[at : at + length] = insertion
    try:
        wiring = wired(bytes(data))
    except InputError as error:
        assert "my.pins" in str(error) and "\n" not in str(error)
    else:
        assert {("up", 0), ("up", 1), ("offset", 0), ("offset", 1), ("line", 0)} <= wiring.links.keys()
        pins = [pin for pin, _ in places(wiring).values() if pin not in ("low", "high", "open")]
        assert len(pins) == len(set(pins))


@pytest.mark.parametrize("board", ["icebreaker", "tang-nano-9k"])
def test_the_examples_place_every_data_output(board):
    design, file = harden(EXAMPLES / "chaser.v", check=False).netlist, EXAMPLES / f"{board}.pins"
    wiring = wire_up(read_pin_file(file), design, find_board(board), file.name)
    assert set(wiring.open_outputs) <= {"valid", "failed"}
