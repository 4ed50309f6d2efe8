import contextlib
import json
import math
import os
import random
import re
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from page_support import (
    CLIPPED_TEXT,
    CROSSED_TEXT,
    OVERPRINTED_TEXT,
    assert_reads_well,
    long_numbers,
    opened,
    page_text,
    stored,
)

from outvote.analysis.plots import lifetimes
from outvote.analysis.plots.sketch import label_width
from outvote.cli import main
from outvote.cli.report.schemes import described
from outvote.sim import load_run
from outvote.sim.results.figures import scheme_diagram
from outvote.sim.schemes import SCHEMES
from support import command_json, read_table, refusal, write

COUNTER = "example:counter --param width=3 --cycles 24"
RUNS = {
    "compared": f"run {COUNTER} --trials 400 --scheme tmr --scheme standby:spares=1,detect=parity --faults seu",
    "unfailing": "run unread.bench --cycles 24 --trials 100 --faults seu --mission 5000",
    "healing": f"run {COUNTER} --trials 400 --scheme tmr:vote=after --faults seu",
    "repaired": f"run {COUNTER} --trials 400 --scheme fail-soft --repair 0.1",
    "sampled": f"inject {COUNTER} --scheme tmr --sample 100 --require 'silent<90%' --cross-check 2",
}
ODD_NAMES = "<b>&amp;</b>", "$x^{$", "{{7*7}}", "寄存器"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "my 'runs'"
    folder.mkdir()
    # Its upsets stay in the state for good, and never show.
    write(
        folder / "unread.bench",
        "INPUT(a)\nOUTPUT(y)\nq = DFF(q)\nn = NOT(a)\nnever = AND(q, a, n)\ny = OR(a, never)\n",
    )
    with contextlib.chdir(folder):
        for name, line in RUNS.items():
            assert main([*shlex.split(line), "--out", str(folder / name)]) == 0
    lines = ["INPUT(i)", *(f"OUTPUT({name})\n{name} = DFF(i)" for name in ODD_NAMES)]
    design = write(folder / "<i>$a$.bench", "\n".join(lines))
    assert (
        main(["inject", str(design), "--faults", "seu", "--cycles", "8", "--out", str(folder / "odd")]) == 0
    )
    return folder


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("compared", "costs curves" + " scheme shares upsets ledger" * 2),
        ("unfailing", "curves scheme shares upsets ledger crossover"),
        ("repaired", "curves scheme shares ledger"),
        ("sampled", "shares scheme"),
        ("odd", "shares upsets"),
    ],
)
def test_a_browser_shows_every_figure_whole(name, figures, runs, browser):
    page = opened(browser, runs / name)
    pictures = page.locator(".picture").all()
    assert [picture.get_attribute("data-figure") for picture in pictures] == figures.split()
    assert all(picture.bounding_box()["height"] > 50 for picture in pictures)
    assert page.inner_text("#repeat pre") == stored(runs / name)["command_line"]
    saved = [ElementTree.parse(path).getroot().tag for path in (runs / name / "figures").iterdir()]
    assert saved == ["{http://www.w3.org/2000/svg}svg"] * len(pictures)
    assert_reads_well(page)


def test_planted_faults_of_layout_are_found(runs, browser):
    page = opened(browser, runs / "repaired")
    label = page.locator("[data-figure=curves] text", has_text="end of mission").first
    label.evaluate("text => text.setAttribute('y', 120)")
    assert page.evaluate(CROSSED_TEXT) == ["end of mission"]
    label.evaluate("text => text.after(text.cloneNode(true))")
    assert page.evaluate(OVERPRINTED_TEXT) == ["end of mission"] * 2
    label.evaluate("text => text.setAttribute('transform', 'translate(-999)')")
    assert page.evaluate(CLIPPED_TEXT) == ["end of mission"]
    assert long_numbers("0.0043956, 98.44%, 0.00439, 99.987%, 1.22e-20, 0.11.1") == ["0.0043956", "98.44"]


def test_with_several_schemes_the_comparison_comes_first(runs, browser):
    page = opened(browser, runs / "compared")
    schemes = [system["scheme"] for system in stored(runs / "compared")["systems"]]
    assert [text.strip() for text in page.locator("#answer td:first-child").all_inner_texts()] == schemes
    assert page.locator("h2").first.inner_text() == "The schemes compared"


@pytest.mark.parametrize("name", ["compared", "odd"])
def test_figures_hold_in_a_wide_fallback_font(name, runs, browser):
    page = opened(browser, runs / name)
    for font in ("monospace", "serif", "DejaVu Sans"):
        page.add_style_tag(
            content=f"svg text {{ font-family: {font} !important; font-weight: bold !important }}"
        )
        assert page.evaluate(CLIPPED_TEXT) == []
    page.add_style_tag(content="svg text { letter-spacing: .4em }")  # wider than any font
    assert page.evaluate(CLIPPED_TEXT) == []
    page.evaluate("document.querySelectorAll('svg text').forEach(text => text.removeAttribute('textLength'))")
    assert page.evaluate(CLIPPED_TEXT)


def test_names_stay_text(runs, browser):
    page = opened(browser, runs / "odd")
    assert page.inner_text("h1") == "<i>$a$" and page.locator("b, i").count() == 0
    assert set(page.locator("td code").all_inner_texts()) > set(ODD_NAMES)
    assert set(page.locator("[data-figure=upsets] text").all_text_contents()) > set(ODD_NAMES)


@pytest.mark.parametrize("name", ["compared", "healing", "repaired"])
def test_the_named_faults_are_those_that_a_replay_tells_of(name, runs, browser, capsys):
    page = opened(browser, runs / name)
    command = shlex.split(page.locator("pre", has_text="outvote replay").first.inner_text())
    replayed = command_json(capsys, *command[1:])
    told = [
        [event["site"], event["kind"].replace("seu", "SEU"), f"{event['pass']:,}", f"{event['cycle']:,}"]
        for event in replayed["story"]
        if event["event"] == "fault"
    ]
    rows = cells(page.locator("table", has=page.locator("th", has_text="pass")).first)
    assert rows[0][:2] == [command[3], replayed["outcome"]]
    first = rows[: next((place for place, row in enumerate(rows) if place and row[0]), None)]
    earlier = int(first.pop(0)[2].split()[0]) if "earlier" in first[0][2] else 0
    assert [[row[2], *row[4:]] for row in first] == told[earlier:]


def test_the_worst_faults_are_rows_of_the_table(runs, browser):
    rows = cells(opened(browser, runs / "odd").locator("#weakness table").last)
    table = read_table(runs / "odd")
    assert len(rows) == len(ODD_NAMES)
    for site, source, _, _, cycle, trial in rows:
        failed = next(row for row in table if row["site"] == site and row["outcome"] == "silent")
        assert (source, cycle, trial) == (failed["source"], failed["cycle"], failed["trial"])


def cells(table):
    return table.evaluate(
        "table => [...table.tBodies[0].rows].map(row => [...row.cells].map(own => own.innerText.trim()))"
    )


def test_the_answer_is_the_results(runs):
    best = min(stored(runs / "compared")["systems"], key=lambda system: system["unreliability"]["measured"])
    chance = f"{best['unreliability']['measured']:.3g}"
    assert f"counter under {best['scheme']} fails within 1,000 hours with probability {chance}" in page_text(
        runs / "compared"
    )
    assert not re.search(r" ([\d.,]+) to \1 ", page_text(runs / "compared"))
    assert re.search(r"probability at most .* MTTF, hours - at least", page_text(runs / "unfailing"))
    assert "faults that heal" in page_text(runs / "healing") and "scrubbing every" in page_text(
        runs / "healing"
    )
    assert re.search(r"Of 100 sampled .* Cross-check: .* silent<90% tmr met", page_text(runs / "sampled"))


def test_a_failed_cross_check_comes_before_the_answer(runs, tmp_path):
    result = stored(runs / "sampled")
    result["cross_check"] |= {"agrees": False, "disagreements": [{"message": "It differs."}]}
    write(tmp_path / "result.json", json.dumps(result))
    assert main(["report", "."]) == 0
    assert re.search("CROSS-CHECK FAILED.* Of 100 sampled", page_text(tmp_path))


@pytest.mark.parametrize(
    ("scheme", "modules"),
    [*((name, None) for name in SCHEMES), ("NMR: n=7", 5), ("hybrid:spares=1", 4), ("standby:power=cold", 3)],
)
def test_every_scheme_has_a_diagram(scheme, modules):
    drawn = scheme_diagram("core", scheme)
    boxes = sum(label.text.startswith("core") for label in drawn.labels)
    assert boxes == modules if modules else boxes >= 1
    assert all(own.x + label_width(own.text) < drawn.width for own in drawn.labels if own.align == "left")
    assert described(scheme).endswith(".") and "None" not in described(scheme)


def test_other_conditions_give_what_a_new_run_gives(runs, capsys):
    before = {name: (runs / "compared" / name).read_bytes() for name in ("result.json", "report.html")}
    other = ["--rate", "250FIT", "--mission", "5y", "--weibull", "1.5", "--target", "0.9"]
    again = command_json(capsys, "report", runs / "compared", *other)
    fresh = command_json(capsys, *shlex.split(RUNS["compared"]), *other)
    for restated, anew, old in zip(
        *(run["systems"] for run in (again, fresh, stored(runs / "compared"))), strict=True
    ):
        for name in ("unreliability", "unsafety", "failure_rate_fit", "mttf_hours", "mission_time_hours"):
            known = {key: value for key, value in anew[name].items() if value is not None}
            assert {key: restated[name][key] for key in known} == pytest.approx(known, rel=1e-6, abs=0)
            assert restated[name] != old[name]
        assert restated["ledger"] == pytest.approx(anew["ledger"], rel=1e-6, abs=1e-15)
    (derived,) = (runs / "compared").glob("report-*")
    assert stored(derived) == again and "within 5 years" in page_text(derived)
    assert f"{derived.name} " not in page_text(derived), "replay needs the folder of the run itself"

    (runs / "compared/report.html").unlink()
    assert main(["report", str(runs / "compared")]) == 0
    assert before == {name: (runs / "compared" / name).read_bytes() for name in before}


def test_a_mission_beyond_the_trials_is_not_passed_off_as_measured(runs, capsys):
    result = command_json(capsys, "report", runs / "unfailing", "--mission", "1000y", "--out", "long")
    assert result["systems"][0]["unreliability"]["high"] > 0.99
    assert "this mission may bring more" in page_text(Path("long"))


def test_a_bounds_curve_ends_with_its_evidence(runs):
    result = load_run(runs / "unfailing")
    (system,) = result.data["systems"]
    for axes in result.plot().axes:
        low, high = axes.get_xlim()
        assert (math.sqrt(low * high) if axes.get_xscale() == "log" else (low + high) / 2) == pytest.approx(
            5000
        )
        (bound,) = (line for line in axes.lines if line.get_linestyle() == ":")
        hours, chance = (own[np.isfinite(bound.get_ydata())] for own in bound.get_data())
        faults = hours[-1] * result.data["rate_per_hour"] * system["evidence"]["total_rate"]
        assert 5000 < hours[-1] < 100 * 5000 and faults < system["plan"]["most_faults"]
        assert chance.max() < 0.1
    assert max(row["high"] for row in result.under(mission="1000y").table("curves")) > 0.99, "it would plunge"


def test_with_repair_the_mission_can_change(runs, capsys):
    again = command_json(capsys, "report", runs / "repaired", "--mission", "1y", "--rate", "1e-4/h")
    assert (
        again["systems"] == command_json(capsys, *shlex.split(RUNS["repaired"]), "--mission", "1y")["systems"]
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("repaired --rate 1e-3", "ratio of the two rates"),
        ("repaired --weibull 2", "constant fault rate"),
        ("sampled --mission 5y", "--mission means nothing"),
        ("compared --mission 5parsec", "Unknown unit"),
        ("compared --rate 1e-3 --out compared", "would replace"),
        ("compared --out sampled", "would replace"),
        ("compared --require silent=0", "a figure of outvote inject"),
        ("nowhere", "not a run folder"),
    ],
)
def test_what_cannot_be_redrawn_is_refused(words, message, runs, capsys):
    os.chdir(runs)
    assert message in refusal(capsys, "report", *words.split())


def test_a_damaged_result_gives_a_report_or_a_message(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("outvote.cli.report.svg_of", lambda *_: "<svg></svg>")  # for speed
    rng, statuses = random.Random(1), set()
    for _ in range(40):
        part = result = stored(runs / rng.choice(["unfailing", "sampled"]))
        while isinstance(part, dict | list) and part and (part is result or rng.random() < 0.8):
            parent, key = part, rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
            part = parent[key]
        parent[key] = rng.choice([None, "x", -1, 0, [], {}])
        write(tmp_path / "result.json", json.dumps(result))
        statuses.add(main(["report", ".", *rng.choice([[], ["--mission", "1y"]])]))
    assert statuses == {0, 2}


def test_a_figure_that_fails_costs_nothing_else(runs, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(lifetimes, "waterfall", lambda *_: 1 / 0)
    figures = shutil.copytree(runs / "unfailing", tmp_path / "o") / "figures"
    shutil.copy(runs / "unread.bench", tmp_path)
    stale, users = figures / "ledger.svg", write(figures / "mine.svg", "mine")
    assert main([*shlex.split(RUNS["unfailing"]), "--out", "o"]) == 0
    assert "'ledger' could not be drawn" in capsys.readouterr().err
    assert stored(tmp_path / "o")["systems"] == stored(runs / "unfailing")["systems"]
    assert page_text(tmp_path / "o").count("could not be drawn") == 1
    assert users.exists() and not stale.exists()
