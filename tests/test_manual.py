"""The manual's commands work and print what it shows, and its links lead somewhere."""

import re
import shlex

import pytest

from manual_pages import BLOCK, PAGES, excerpt, followed
from outvote.cli.entry import COMMANDS, build_parser

each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)

# 3 * 0.9^2 - 2 * 0.9^3 = 0.972
SHOWN = """```console
$ outvote model tmr r=0.9 --json
...
  "reliability": 0.972,
...
```"""


@each_page
def test_commands_print_what_the_page_shows(path):
    page = path.read_text(encoding="utf-8")
    assert followed(page) == page, "If the new output is right, run `make manual`."


def test_a_planted_wrong_figure_is_found_and_mended():
    assert followed(SHOWN.replace("0.972", "0.973")) == SHOWN


def test_a_planted_failing_command_is_found():
    with pytest.raises(AssertionError, match="Exit status 2"):
        followed("```sh\noutvote model tmr r=1.2\n```")


@pytest.mark.parametrize(
    ("shown", "right"),
    [
        ("a|b|c|d", True),
        ("...", True),
        ("a|...|d", True),
        ("...|b|c|...", True),
        ("a|...|b|...", True),
        ("", False),
        ("a|b|c", False),
        ("b|...", False),
        ("...|c", False),
        ("a|c|...", False),
        ("...|c|...|b|...", False),
        ("...|d|...|d", False),
        ("...|e|...", False),
    ],
)
def test_only_a_gap_may_leave_lines_out(shown, right):
    lines = shown.split("|") if shown else []
    assert (excerpt(lines, list("abcd")) == lines) == right


def test_a_table_whose_figures_all_changed_is_refreshed_whole():
    printed = [
        "title",
        "",
        "scheme low high",
        "─────",
        "tmr 1e-3 0.25",
        "simplex 0.5 0.75",
        "",
        "Note: this.",
    ]
    shown = ["...", "scheme low high", "───", "tmr 7 8", "simplex 9 1,000", "..."]
    assert excerpt(shown, printed) == ["...", *printed[2:6], "..."]


@each_page
def test_commands_that_cannot_run_here_parse(path):
    text = BLOCK.sub("", path.read_text(encoding="utf-8")).replace("\\\n", " ")
    for line in re.findall(rf"^ +outvote ((?:{'|'.join(COMMANDS)}) .*)$", text, re.MULTILINE):
        build_parser()[0].parse_args(shlex.split(line, comments=True))


@each_page
def test_links_hold(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
