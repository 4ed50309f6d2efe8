"""The pages of prove, harden and build, and the review that joins folders. Most folders are the stored fixtures."""

import contextlib
import json
import random
import re
import shlex
import shutil
from pathlib import Path

import pytest
from page_support import assert_reads_well, opened, page_text, stored

from outvote.cli import main
from support import ROOT, command_json, refusal, write

AFTER = "--scheme tmr:vote=after"
MADE = {
    "hard": f"harden count.v {AFTER} -o hard.v",
    "pins": f"harden count.v {AFTER} --triplicate inputs -o pins.v",
    "source-proof": "prove count.v --scheme TMR:outputs=single,vote=after --faults seu",
    "file-proof": "prove hard.v --faults seu",
    "stuck-proof": "prove count.v --scheme tmr --perfect-voter",
    "twice": f"inject hard.v {AFTER} --faults seu --cycles 4",
}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("review")
    shutil.copytree(ROOT / "tests/fixtures/format-2", root, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests/fixtures/format-1", root / "old")
    shutil.copytree(ROOT / "tests/fixtures/unrecorded", root / "older")
    with contextlib.chdir(root):
        for name, line in MADE.items():
            assert main([*shlex.split(line), "--out", name]) == 0
    return root


@pytest.fixture
def review(folders, tmp_path, monkeypatch, capsys):
    """Gives the folders of each version, and leaves the review in the test's own folder."""
    monkeypatch.chdir(folders)

    def joined(names):
        capsys.readouterr()
        found = command_json(capsys, "report", *names.split(), "--out", tmp_path)
        return [" ".join(version["folders"]) for version in found["versions_of_design"]]

    return joined


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("outvote.cli.report.svg_of", lambda *_: "<svg></svg>")  # for speed


@pytest.mark.parametrize(
    "names",
    [
        "prove",
        "harden",
        "build",
        "bitstream-inject",
        "bitstream-run",
        "hard source-proof file-proof healing",
        "harden build bitstream-run stuck-proof",
    ],
)
def test_each_kind_of_page_reads_well(names, folders, browser, tmp_path):
    assert main(["report", *(str(folders / name) for name in names.split()), "--out", "o"]) == 0
    assert_reads_well(opened(browser, tmp_path / "o"))


def test_the_pages_give_their_results_figures(folders, capsys):
    for name in ("prove", "build"):
        command_json(capsys, "report", folders / name, "--out", name)
    proof, build, hard = stored(Path("prove")), stored(Path("build")), stored(folders / "hard")
    example = proof["lines"][0]["example"]
    assert f"safe {proof['safe']:,} proved" in page_text(Path("prove"))
    assert f"{example['site']} {example['source']}" in page_text(Path("prove"))
    assert f"LUTs {build['resources']['luts']:,} " in page_text(Path("build"))
    assert f"{build['fatal_bits']:,} configuration bits are critical" in page_text(Path("build"))
    assert f"It takes {hard['gates']} gates and 6 flip-flops" in page_text(folders / "hard")
    assert "leaves out faults in voters" in page_text(folders / "stuck-proof")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("names", "versions"),
    [
        ("hard source-proof file-proof healing", ["hard source-proof file-proof healing"]),
        ("stuck-proof healing", ["stuck-proof", "healing"]),
        ("pins source-proof", ["pins", "source-proof"]),
        ("hard pins source-proof file-proof", ["hard source-proof file-proof", "pins"]),
        ("hard twice", ["hard", "twice"]),
        ("run stuck-proof", ["run stuck-proof", "run"]),
        ("build bitstream-inject bitstream-run", ["build bitstream-inject bitstream-run"]),
        ("bitstream-run healing", ["bitstream-run", "healing"]),
        ("old/run old/inject", ["old/run", "old/run", "old/inject"]),
        ("older/prove older/inject", ["older/prove older/inject"]),
    ],
)
def test_only_results_on_one_circuit_stand_together(names, versions, review):
    assert review(names) == versions


@pytest.mark.usefixtures("undrawn")
def test_a_versions_chapter_has_nothing_of_another(review, browser, tmp_path):
    review("stuck-proof healing")
    page = opened(browser, tmp_path)
    proved, measured = page.inner_text("#version-1"), page.inner_text("#version-2")
    assert "proved safe" in proved and "fails within" not in proved and "Missing: probability" in proved
    assert (
        "fails within" in measured and "proved safe" not in measured and "Missing: formal proof" in measured
    )


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("names", "words"),
    [
        (
            "stuck-proof refresh",
            "The figure of refresh/ is for SEU faults, which the formal proof does not cover",
        ),
        ("stuck-proof refresh", "faults in voters left out stuck-proof/ included refresh/"),
        ("run refresh", "mission 1,000 hours run/ 15 years refresh/"),
        ("hard source-proof", "In source-proof/ the scheme was applied to the source"),
        ("old/run old/inject", "In old/run/: This run is of format 1"),
        ("old/inject older/inject", "with width=3"),
        ("bitstream-run healing", "The folder of its build was not given"),
        ("emulate run", "not on a board"),
    ],
)
def test_the_review_says_what_differs(names, words, review, tmp_path):
    review(names)
    assert words in page_text(tmp_path)


@pytest.mark.usefixtures("undrawn")
def test_bad_news_comes_first(review, folders, tmp_path):
    result = stored(folders / "build")
    result["audit"]["separation"] = {"verdict": "merged", "reason": "Two replicas are one."}
    (folders / "broken").mkdir()
    write(folders / "broken/result.json", json.dumps(result | {"redundancy_intact": False}))
    review("hard broken")
    text = page_text(tmp_path)
    assert re.search("lost its redundancy. Two replicas are one.* The results, and", text)
    assert "passed its audit" not in text and "audit passed" not in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hard inject", "their top modules are count and "),
        ("file-proof source-proof", "add the --out folder of the outvote harden"),
        ("pins file-proof", "not of one design"),
        ("hard model", "has no page of its own"),
        ("hard emulator", "Run outvote emulate"),
        ("hard nowhere", "not a run folder"),
        ("hard healing --mission 1y", "applies to one folder"),
        ("hard healing --require unreliability<1", "applies to one folder"),
        ("hard healing --out hard", "would replace"),
        ("hard healing --out run", "would replace"),
        ("hard --mission 1y", "means nothing"),
    ],
)
@pytest.mark.usefixtures("review", "undrawn")
def test_what_is_not_one_design_is_refused(words, message, capsys):
    assert message in refusal(capsys, "report", *words.split())


def test_a_source_that_changed_is_refused(folders, capsys):
    write(Path("count.v"), (folders / "count.v").read_text().replace("+ 1", "- 1"))
    command_json(capsys, "prove", "count.v", *AFTER.split(), "--faults", "seu", "--out", "later")
    assert "count.v changed" in refusal(capsys, "report", folders / "hard", "later")


def test_a_review_changes_no_folder_that_it_reads(folders, capsys):
    read = [folders / "hard", folders / "file-proof"]
    before = {path: path.read_bytes() for folder in read for path in folder.rglob("*.*")}
    assert main(["report", *map(str, read)]) == main(["report", *map(str, read[::-1])]) == 0
    assert "Missing: probability of failure" in capsys.readouterr().out
    assert before == {path: path.read_bytes() for folder in read for path in folder.rglob("*.*")}
    assert len(list(Path("outvote-runs").glob("review-count-*/report.html"))) == 1


def test_harden_writes_a_page_only_into_its_folder_and_never_over_a_users(folders, capsys):
    words = ["harden", str(folders / "count.v"), "-o", "hard.v", "--no-check"]
    assert main(words) == 0 and [path.name for path in Path().iterdir()] == ["hard.v"]
    assert main([*words, "--out", "o"]) == 0 and "NOT proved equivalent" in page_text(Path("o"))
    write(Path("o/report.html"), "mine")
    assert main([*words, "--out", "o"]) == 0 and Path("o/report.html").read_text() == "mine"
    assert "no report was written" in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
def test_a_damaged_result_gives_a_page_or_a_message(folders):
    rng, statuses = random.Random(1), set()
    for _ in range(40):
        part = result = stored(folders / rng.choice(["stuck-proof", "hard", "build"]))
        while isinstance(part, dict | list) and part and (part is result or rng.random() < 0.6):
            parent, key = part, rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
            part = parent[key]
        parent[key] = rng.choice([None, "x", -1, 0, [], {}])
        write(Path("result.json"), json.dumps(result))
        statuses.add(main(["report", ".", *rng.choice([[], [str(folders / "source-proof")]])]))
    assert statuses == {0, 2}
