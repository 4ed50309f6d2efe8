"""Follow a page of the manual as a reader would. `make manual` runs this file, to show today's output in the pages.

Fenced blocks are taken in order, in an empty folder that has the clone's `examples`:

- one whose first line is a comment with a file's name alone is saved as that file;
- `python` is run, and so is each line of `sh`;
- in `console`, each line after `$ ` is run, and must print what follows it. A line of `...` stands for any lines.

Commands in indented blocks need a board, the reader's own files or a long time, so the tests only parse them.
"""

import contextlib
import difflib
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

from outvote.cli import main
from support import ROOT, tool

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(?P<language>[^\n]*)\n(?P<body>.*?)^```$", re.DOTALL | re.MULTILINE)
FILE_NAME = re.compile(r"(?:#|//) ([\w-]+\.\w+)\n")
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
GAP = "..."
WIDTH = 110


def followed(page):
    """Do what the page's text says, in the working folder. Gives that text with the output that really came."""
    Path("examples").symlink_to(ROOT / "examples")
    python_names = {}

    def follow(block):
        language, body = block["language"], block["body"]
        if named := FILE_NAME.match(body):
            Path(named[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, python_names)
        elif language == "sh":
            for command in body.replace("\\\n", " ").splitlines():
                printed_by(command)
        elif language == "console":
            body = _session(body)
        return f"```{language}\n{body}```"

    return BLOCK.sub(follow, page)


def printed_by(command):
    """The lines of a command's standard output, folded as in a terminal. The command must succeed."""
    program, *words = shlex.split(command.replace("\\\n", " "), comments=True)
    if program == "outvote":
        stream = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
        with contextlib.redirect_stdout(stream), mock.patch.dict(os.environ, COLUMNS=str(WIDTH)):
            status = main(words)
        output = stream.buffer.getvalue().decode()
    else:
        process = subprocess.run([tool(program), *words], stdout=subprocess.PIPE, text=True, timeout=60)
        status, output = process.returncode, process.stdout
    assert status == 0, f"Exit status {status} from: {command}\n{output}"
    lines = output.replace(str(Path.cwd()), GAP).splitlines()
    return [part for line in lines for part in textwrap.wrap(line, WIDTH, break_on_hyphens=False) or [""]]


def _session(body):
    before, *parts = COMMAND.split(body)
    assert not before, f"A console block must begin with a command, not with: {before}"
    lines = []
    for command, shown in zip(parts[::2], parts[1::2], strict=True):
        lines += [f"$ {command}", *excerpt(shown.splitlines(), printed_by(command))]
    return "".join(f"{line}\n" for line in lines)


def excerpt(shown, printed):
    """The printed lines that are most like the shown ones, with the same gaps. They are equal if the page is right."""
    passages = [[]]
    for line in shown:
        if line == GAP:
            passages.append([])
        else:
            passages[-1].append(line)

    lines, rest = [], printed
    for number, passage in enumerate(passages):
        first, last = number == 0, number == len(passages) - 1
        if passage or (first and last):
            start, end = _likest_span(passage, rest, from_top=first, to_bottom=last)
            lines += rest[start:end]
            rest = rest[end:]
        if not last:
            lines.append(GAP)
    return lines


def _likest_span(passage, printed, *, from_top, to_bottom):
    starts = [0] if from_top else range(len(printed) + 1)
    spans = [
        (start, end)
        for start in starts
        for end in ([len(printed)] if to_bottom else range(start, len(printed) + 1))
    ]
    exact = [(start, end) for start, end in spans if printed[start:end] == passage]
    words = _words(passage)

    def likeness(span):
        lines = printed[slice(*span)]
        ratio = difflib.SequenceMatcher(None, words, _words(lines), autojunk=False).ratio()
        return ratio, -abs(len(lines) - len(passage))

    near = [(start, end) for start, end in spans if end - start <= 2 * len(passage) + 2]
    return exact[0] if exact else max(near or spans, key=likeness)


def _words(lines):
    """With all figures alike, and all rules, so that a table is found again when only those have changed."""
    return re.sub(r"\d[\d.,e+-]*|─+", "0", " ".join(lines)).split()


def refresh(path):
    page = path.read_text(encoding="utf-8")
    if "```console" not in page:
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        fresh = followed(page)
    path.write_text(fresh, encoding="utf-8")
    print(
        f"{path.name}: {'as it was' if fresh == page else 'CHANGED; check that its text still fits the output'}"
    )


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(path)
