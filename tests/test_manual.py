"""The manual's commands work, and its links lead somewhere."""

import re
import shlex

import pytest

from outvote.cli import main
from outvote.cli.entry import COMMANDS, build_parser
from support import ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["tutorial.md", "commands.md"])
def test_commands_run(page, tmp_path):
    write(tmp_path / "pwm.v", blocks("tutorial.md", "verilog")[0])
    lines = "".join(blocks(page, "sh")).splitlines()
    assert len(lines) > 5
    for line in lines:
        assert main(shlex.split(line)[1:]) == 0, line


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_the_amaranth_example_builds():
    names = {}
    exec(blocks("schemes.md", "python")[0], names)
    assert len(names["spared"].status.dissent) == 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_line_parses_and_every_link_holds(page):
    text = page.read_text().replace("\\\n", " ")
    for line in re.findall(rf"^ *outvote ((?:{'|'.join(COMMANDS)}) .*)$", text, re.MULTILINE):
        if page.name != "reports.md":  # its commands lean on a project file, and its own test runs them
            build_parser()[0].parse_args(shlex.split(line, comments=True))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
