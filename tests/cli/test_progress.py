"""No silent wait. The heartbeat is given its times here, so that no test depends on the clock."""

import ast
import io
import sys
import threading
from itertools import pairwise

import pytest

from outvote import sim
from outvote.cli import main
from outvote.cli.terminal import progress
from outvote.cli.terminal.progress import Heartbeat
from outvote.cli.wording.steps import STEPS, step_of
from outvote.sim import inject_campaign
from outvote.sim.campaign import chunks
from outvote.sim.single_faults.summary import Summary
from support import ROOT


@pytest.mark.parametrize("place", STEPS)
def test_each_step_names_code_that_exists(place):
    module, _, function = place.partition(":")
    path = ROOT.joinpath(*module.split("."))
    if function or not path.is_dir():
        nodes = ast.walk(ast.parse(path.with_suffix(".py").read_text()))
        assert not function or function in [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
    assert step_of([("cli.entry", "main"), (module, function or "any")]) == STEPS[place]


def log_of(steps, heartbeat):
    """``steps`` gives the step for each quarter of a second."""
    lines = ((tick / 4, heartbeat.line(step, tick / 4)) for tick, step in enumerate(steps))
    return {time: line for time, line in lines if line}


def test_a_log_gets_every_long_step_and_few_lines():
    assert not log_of(["reading"] * 7, Heartbeat(on_terminal=False))
    log = log_of(["reading"] * 14 + ["storing"] + ["proving"] * 4 * 3600, Heartbeat(on_terminal=False))
    assert list(log.items())[:2] == [(2, "[0:02] reading"), (5.5, "[0:05] proving")]
    times = list(log)
    assert max(b - a for a, b in pairwise(times)) <= 30 and len(log) < 150


def test_long_work_is_announced_once_from_its_pace():
    heartbeat = Heartbeat(on_terminal=True)
    # Resumed at 100. The first chunk, which compiles, must not set the pace.
    for done, now in (100, 0), (101, 20), (102, 22):
        heartbeat.count("injecting", "tmr: single faults", done, 1003, now)
        assert heartbeat.notice(now) is None
    heartbeat.count("injecting", "tmr: single faults", 103, 1003, 24)
    assert heartbeat.notice(24) == "injecting will take about 30 min more." and heartbeat.notice(25) is None
    assert heartbeat.line("injecting", 24) == "[0:24] injecting (tmr), 10%, about 30 min left"


def test_a_proof_gets_no_estimate_since_its_effort_ends_it():
    heartbeat = Heartbeat(on_terminal=True)
    for done in range(5):
        heartbeat.count("proving", "solving", done, 10_000, 10 * done)
    assert heartbeat.notice(40) is None and heartbeat.line("proving", 40) == "[0:40] proving"


class Watched(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.named, self.isatty = threading.Event(), lambda: terminal

    def write(self, text):
        if "injecting faults" in text:
            self.named.set()
        return super().write(text)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_step_that_waits_is_named_on_standard_error(terminal, monkeypatch, capsys):
    error, add = Watched(terminal), Summary.add
    monkeypatch.delenv("OUTVOTE_PROGRESS")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET", 0.0)
    monkeypatch.setattr(sys, "stderr", error)
    monkeypatch.setattr(Summary, "add", lambda self, rows: error.named.wait(60) and add(self, rows))
    assert main(["inject", "example:counter", "--cycles", "4", "--json"]) == 0
    assert error.named.is_set() and "injecting" not in capsys.readouterr().out
    assert error.getvalue().endswith(" \r") if terminal else "\r" not in error.getvalue()


def test_a_resumed_run_and_a_large_table_are_told_but_the_library_is_quiet(monkeypatch, capsys):
    def interrupt(label, done, total):
        if done == total:
            raise KeyboardInterrupt

    words = ["inject", "example:counter", "--cycles", "4", "--out", "o"]
    monkeypatch.setattr(inject_campaign, "_BYTES_A_ROW", 1e8)
    with monkeypatch.context() as patch:
        patch.setattr(chunks.Runner, "_report", lambda self, *counts: interrupt(*counts))
        assert main(words) == 130
    first = capsys.readouterr().err
    assert " GB in o. --sample" in first and "resuming" not in first
    assert main(words) == 0 and "resuming the interrupted run in o" in capsys.readouterr().err
    sim.inject("example:counter", cycles=4, out="library")
    assert capsys.readouterr() == ("", "")
