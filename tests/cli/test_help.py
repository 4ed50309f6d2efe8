import shlex
import subprocess
import sys

import pytest

from outvote.cli import main
from outvote.cli.entry import COMMANDS, build_parser


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_ends_with_an_example_that_parses(command, capsys):
    assert main([command, "--help"]) == 0
    example = capsys.readouterr().out.partition("\nexample:\n")[2].splitlines()[0]
    assert build_parser()[0].parse_args(shlex.split(example)[1:]).command == command


def test_help_imports_nothing_heavy():
    words = [sys.executable, "-X", "importtime", "-m", "outvote", "--help"]
    lines = subprocess.run(words, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "matplotlib", "amaranth", "rich", "jinja2", "llvmlite", "sympy"}
