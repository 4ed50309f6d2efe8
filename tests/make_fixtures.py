"""Make the run folders of today's formats, for `test_stored_formats.py`. Run it once, just before a release.

    python tests/make_fixtures.py

It replaces tests/fixtures/format-N. Once that format is released, raise `FORMAT` instead of running this again.
"""

import contextlib
import io
import shlex
import shutil
import tempfile
from pathlib import Path

from outvote.cli import main
from outvote.sim.campaign.run_folder import FORMAT
from outvote.sim.storage.in_use import using
from support import DESIGNS, ROOT

COPIED = [*ROOT.glob("examples/safety/*.v"), DESIGNS / "two_clocks.v"]
WRITTEN = {
    "count.v": """\
module count (input clk, rst, add, output reg [1:0] total = 0);
  always @(posedge clk) if (rst) total <= 0; else if (add) total <= total + 1;
endmodule
""",
    "count.pins": "version 1\nrst = pmod.0.1\nadd = pmod.0.2\ntotal = led.1 led.0\n",
    "shapes.sv": """\
module shapes (input logic clk, open, input logic [1:0] d [2], output logic [1:0] q);
  logic [1:0] held;
  always_latch if (open) held = d[0] & ~d[1];
  always_ff @(posedge clk) q <= held;
endmodule
""",
    "armed.v": """\
module armed (input clk, input [23:0] key, input [1:0] d, output [1:0] q);
  reg on = 0;
  reg [1:0] held = 0;
  always @(posedge clk) {on, held} <= {on | &key, d};
  assign q = on ? held : 0;
endmodule
""",
    "tb.vcd": "$timescale 1ns $end $scope module tb $end\n"
    + "".join(f"$var wire 1 {name[0]} {name} $end\n" for name in ("clk", "rst", "add"))
    + "$upscope $end $enddefinitions $end\n"
    + "".join(f"#{20 * n}\n0c\n{n < 2:d}r\n{n % 3 > 0:d}a\n#{20 * n + 10}\n1c\n" for n in range(16)),
    "listed.csv": "site,kind,cycle\nmain.total[3],seu,\nshadow.total[0],seu,5\nmain.total[0],stuck-at-1,\n",
    "project.toml": """\
format = 1
design = "lockstep.v"
param = { HOLE = 1 }
alarm = ["alarm"]
within = 3

[inject]
rate = ["seu=500FIT/Mbit", "stuck-at=0.01FIT/gate"]
fault-list = "listed.csv"
cycles = 16
effort = 1
""",
}
_FEW = "--cycles 16 --trials 256"
_UPSETS = "--faults seu --rate 1e-5/bit/d --clock 50MHz --mission 15y"
_BOARD = "--board icestick"
# By the folder that each writes, in an order in which they can run.
COMMANDS = {
    "run": f"run count.v --scheme tmr --scheme standby {_FEW}",
    "repair": f"run count.v --scheme tmr --faults module --perfect-voter --repair 0.125/h {_FEW}",
    "healing": f"run count.v --scheme tmr:vote=after {_UPSETS} --trials 256 --require unreliability<0.5",
    "refresh": f"run count.v --scheme tmr {_UPSETS} --refresh 10s {_FEW}",
    "mixture": f"run lockstep.v --scheme simplex --alarm alarm --within 3 {_FEW} "
    "--rate seu=500FIT/Mbit --rate stuck-at=0.01FIT/gate",
    "unforeseen": f"run armed.v --scheme simplex {_UPSETS} --trials 256",
    "brief": "run example:alu --scheme tmr --perfect-voter --rate 250FIT --mission 1y --cycles 256 --precision 1%",
    "inject": "inject two_clocks.v --scheme tmr --faults seu --cycles 24 --sample 60 --cross-check 4",
    "alarms": "inject --config project.toml",
    "pairs": "inject secded.v --param HOLE=1 --faults seu --status corrected --alarm uncorrectable --pairs "
    "--only words[0] --between 2:3 --cycles 16 --effort 1",
    "shapes": "inject shapes.sv --cycles 16",
    "replay": "replay inject 0",
    "waveform": "run count.v --scheme simplex --stimulus tb.vcd --precision 50%",
    "restated": "report healing --mission 5y",
    "prove": "prove lockstep.v --param HOLE=1 --alarm alarm --within 3 --faults seu --pairs --effort 5",
    "harden": "harden count.v --scheme tmr:vote=after -o count_tmr.v",
    "model": "model scrubbing lambda=1e-3/d period=10s t=10y",
    "build": f"build count.v --scheme tmr:vote=after {_BOARD} --pins count.pins --cycles 32",
    "bitstream-inject": "inject build --faults config --cycles 32 --sample 60",
    "bitstream-run": "run build --faults config+seu --rate 1e-7/bit/d --refresh 1d --mission 1y --cycles 32 --trials 256",
    "review": "report healing harden build bitstream-run",
    "emulator": f"build count.v --scheme tmr {_BOARD} --emulator --faults seu --cycles 8",
    "emulate": "emulate emulator --port sim --sample 12",
}
# Reports can be drawn again, and no command reads the other files of the FPGA tools.
_KEPT_SUFFIXES = ".csv", ".npz", ".gz", ".vcd", ".bin"
_KEPT_NAMES = "result.json", "run.json", "layout.json"


def _slim(folder, work):
    """Through `storage`, so that the folder's record stays true."""
    with using(folder) as files:
        for name in files.own_files():
            path = folder / name
            if name.startswith("unprotected/") or not (
                path.name in _KEPT_NAMES or path.suffix in _KEPT_SUFFIXES
            ):
                files.remove(name)
            elif path.name == "result.json":
                files.write(name, path.read_text().replace(f"{work}/", ""))


def make(target):
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        work = Path.cwd()
        for source in COPIED:
            shutil.copy(source, work)
        for file, text in WRITTEN.items():
            Path(file).write_text(text)
        for folder, command in COMMANDS.items():
            print(f"outvote {command} --out {folder}", flush=True)
            with contextlib.redirect_stdout(io.StringIO()):
                status = main([*shlex.split(command), "--out", folder])
            # The proof finds the hole that its design has.
            if status != (1 if folder == "prove" else 0):
                raise SystemExit(f"That ended with status {status}, so {target} is left as it was.")
        for folder in COMMANDS:
            _slim(work / folder, work)
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(work, target)


if __name__ == "__main__":
    make(ROOT / f"tests/fixtures/format-{FORMAT}")
