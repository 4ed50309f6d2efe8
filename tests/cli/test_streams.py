"""Commands whose reader leaves early, and commands in a locale that knows only ASCII."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

from support import write

ASCII_ONLY = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
# Several command lines in one process, since starting one takes longer than they do.
SEVERAL = """import json, sys
from outvote.cli import main
statuses = [main(words) for words in json.loads(sys.argv[1])]
open("statuses.json", "w").write(json.dumps(statuses))"""


def statuses(lines, **options):
    command = [sys.executable, "-c", SEVERAL, json.dumps([shlex.split(line) for line in lines])]
    process = subprocess.run(command, stderr=subprocess.PIPE, timeout=200, **options)
    assert process.returncode == 0 and b"Traceback" not in process.stderr, process.stderr.decode(
        errors="replace"
    )
    return dict(zip(lines, json.loads(Path("statuses.json").read_text()), strict=True))


def test_a_closed_pipe_loses_no_file_and_no_exit_status():
    expected = {
        "inject example:counter --cycles 4 --out a --require silent=0": 1,
        "prove example:counter --out b": 1,
        "inject example:counter --cycles 4 --out c --json": 0,
    }
    for line, status in expected.items():
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer, "wb") as pipe:
            assert statuses([line], stdout=pipe) == {line: status}
    assert all(Path(name).is_file() for name in ("a/report.html", "b/result.json", "c/report.html"))


def test_the_program_reads_its_arguments_as_utf8_in_an_ascii_locale_and_prints_ascii():
    def printed(*words):
        command = [sys.executable, "-m", "outvote", "model", *words]
        return subprocess.run(command, env=os.environ | ASCII_ONLY, capture_output=True, check=True).stdout

    assert printed("tmr", "lambda=1e-4", "t=5µs", "--out", "mödel").isascii()
    assert "5µs" in json.loads(Path("mödel/result.json").read_bytes())["command_line"]


def test_every_command_works_in_a_strict_ascii_locale():
    Path("zähler.bench").write_text("INPUT(ä)\nOUTPUT(寄)\n寄 = DFF(µ)\nµ = NOT(ä)\n", "utf-8")
    Path("zähler.v").write_text(
        "module z #(parameter NAME = 0) (input c, d, output reg q); // µ\nalways @(posedge c) q <= d; endmodule\n",
        "utf-8",
    )
    write(Path("stimulus.csv"), "d\n0\n1\n")
    expected = {
        "model": 0,
        "model --help": 0,
        "model tmr-3-2": 0,
        "model tmr-3-2 lambda=1e-4 mu=1 --sweep t=1:10:3 --draw --prism --symbolic --out mödel": 0,
        "model tmr lambda=µ": 2,
        "inject zähler.bench --cycles 4 --faults seu --out läufe": 0,
        "inject zähler.v --stimulus stimulus.csv --table parquet": 0,
        "inject zähler.v --cycles 4 --param NAME=ä --define UNIT=µ": 0,
        "replay läufe 0": 0,
        "report läufe --out bericht": 0,
        "run zähler.bench --cycles 4 --trials 20": 0,
        "prove zähler.bench": 1,
        "harden zähler.v -o härter.v --out härter": 0,
        "export majority-voter --width 1 -o wähler.v": 0,
        "build zähler.v --board icestick --pins fehlt-ö.txt": 2,
        "emulate läufe --port sim": 2,
    }
    assert statuses(expected, stdout=subprocess.DEVNULL, env=os.environ | ASCII_ONLY) == expected
