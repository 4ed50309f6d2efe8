"""What released versions stored must open, whole, for ever. A released format's fixtures are never made again.

Each test compares with what the fixture itself stores. `make_fixtures.py` has the commands that wrote them.
"""

import gzip
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from outvote.boards.configuration.records import bitstream_record
from outvote.boards.emulator.design import load_emulator
from outvote.sim import load_run
from outvote.sim.campaign.run_folder import FORMAT, load_result
from outvote.sim.records.campaigns import campaign_of, is_campaign, is_of_bitstream
from outvote.sim.records.stored_form import to_json
from outvote.sim.storage.in_use import using
from outvote.sim.storage.record import RECORD
from support import ROOT, command_json, read_table, refusal, rows_of

FIXTURES = ROOT / "tests/fixtures"
STORED = {
    path.parent.relative_to(FIXTURES).as_posix(): json.loads(path.read_text())
    for path in sorted(FIXTURES.glob("format-*/*/result.json"))
}


def each(wanted):
    """Gives a test the ``folder`` of each fixture whose result is wanted."""
    names = [name for name, result in STORED.items() if wanted(result)]
    assert names
    return pytest.mark.parametrize("folder", names, indirect=True)


def of(command):
    return each(lambda result: result["command"] == command and "restated" not in result)


@pytest.fixture
def folder(request):
    """A copy, with the other folders of its format and their sources beside it, in the working folder."""
    original = FIXTURES / request.param
    shutil.copytree(original.parent, Path.cwd(), dirs_exist_ok=True)
    return Path(original.name)


def leaves(item, place=""):
    """The values in a JSON document by their places, but for nulls and empty lists, which may be left out."""
    if isinstance(item, dict | list | tuple):
        inner = item.items() if isinstance(item, dict) else enumerate(item)
        return {at: leaf for key, value in inner for at, leaf in leaves(value, f"{place}/{key}").items()}
    return {} if item is None else {place: item}


def assert_has_all(found, stored, but=()):
    """A later release may add keys."""
    wanted, given = leaves({key: value for key, value in stored.items() if key not in but}), leaves(found)
    for place, value in wanted.items():
        # A term of a ledger may be nothing but rounding, so it is judged by the figure that it explains.
        explained = wanted.get(place.partition("/ledger/")[0] + "/unreliability/formula", 0)
        close = pytest.approx(value, rel=1e-9, abs=1e-9 * explained) if isinstance(value, float) else value
        assert given.get(place) == close, place


def stored_words(folder):
    """The command line that made it, with its --out changed."""
    words = shlex.split(load_result(folder)["command_line"])[1:]
    words[words.index("--out") + 1] = "again"
    return words


@pytest.mark.parametrize("found", [{"a": [1.0, 2.0]}, {"a": [1.0, 2.1], "b": "x"}, {"a": [1.0], "b": "x"}])
def test_a_lost_or_changed_figure_is_noticed(found):
    with pytest.raises(AssertionError):
        assert_has_all(found, {"a": [1.0, 2.0], "b": "x"})


def test_todays_format_has_a_fixture_of_every_command():
    commands = {result["command"] for name, result in STORED.items() if name.startswith(f"format-{FORMAT}/")}
    assert commands == {"run", "inject", "replay", "prove", "harden", "model", "build", "report"}


@each(is_campaign)
def test_every_figure_of_a_campaign_is_read_back(folder):
    stored = json.loads((folder / "result.json").read_text())
    record = bitstream_record(stored) if is_of_bitstream(stored) else campaign_of(load_run(folder).data)
    assert_has_all(to_json(record), stored, but=("emulator", "build"))  # `emulate` only carries those along


@each(lambda result: "systems" in result)
def test_a_run_gives_its_figures_and_its_report_again_from_its_tallies(folder, capsys):
    stored = load_result(folder)
    again = command_json(capsys, "report", folder, "--mission", stored["mission_hours"], "--out", "again")
    assert_has_all(again, stored, but=("restated",))
    assert "<svg" in Path("again/report.html").read_text()


@of("run")
def test_a_failed_lifetime_fails_again(folder, capsys):
    for system in load_result(folder)["systems"]:
        for trial in system["failing_trials"][:1]:
            found = command_json(capsys, "replay", folder, trial, "--scheme", system["scheme"])
            assert found["outcome"] in ("silent", "stopped")


@of("inject")
def test_a_table_is_reported_and_replays_row_for_row(folder, capsys):
    rows = read_table(folder)
    assert command_json(capsys, "report", folder)["faults"] == len(rows)
    assert "<svg" in (folder / "report.html").read_text()
    for row in {row["outcome"]: row for row in rows}.values():
        found = command_json(capsys, "replay", folder, row["trial"])
        for column in ("site", "kind", "cycle", "outcome", "first_error_cycle", "alarm", "alarm_cycle"):
            assert row.get(column, "") == ("" if found.get(column) is None else str(found[column]))


@each(lambda result: result["command"] in ("prove", "harden", "build") and "emulator" not in result)
def test_a_proof_a_hardening_and_a_build_are_reported(folder, capsys):
    stored = load_result(folder)
    assert_has_all(command_json(capsys, "report", folder), stored)
    assert stored["design"]["name"] in (folder / "report.html").read_text()


@of("replay")
def test_a_replay_comes_out_as_it_was_stored(folder, capsys):
    stored = load_result(folder)
    again = command_json(capsys, "replay", stored["run"], stored["trial"], "--out", folder)
    assert_has_all(again, stored, but=("format", "story"))
    assert [(told["cycle"], told["event"]) for told in again["story"]] == [
        (told["cycle"], told["event"]) for told in stored["story"]
    ]


@of("report")
def test_a_review_comes_out_as_it_was_stored(folder, capsys):
    again = command_json(capsys, *stored_words(folder))
    assert_has_all(again, load_result(folder), but=("format", "command_line", "warnings"))


@of("model")
def test_a_model_gives_its_figures_again(folder, capsys):
    again = command_json(capsys, *stored_words(folder))
    assert_has_all(again, load_result(folder), but=("format", "title", "versions", "command_line"))


@of("prove")
def test_a_stored_counterexample_still_gives_its_wrong_output(folder, capsys):
    stored, rows = load_result(folder), read_table(folder)
    assert (len(rows), len(rows_of(folder / "pairs.csv"))) == (stored["faults"], stored["pairs"])
    unsafe = next(row for row in rows if row["verdict"] == "unsafe")
    design = [
        *stored["design"]["files"],
        *(f"--param={n}={v}" for n, v in stored["design"]["parameters"].items()),
    ]
    alarms = [*(f"--alarm={alarm}" for alarm in stored["alarms"]), "--within", stored["within"]]
    fault = "--faults", unsafe["kind"], "--only", unsafe["site"], "--at", unsafe["cycle"]
    stimulus = "--stimulus", folder / unsafe["counterexample"]
    assert command_json(capsys, "inject", *design, *alarms, *fault, *stimulus)["outcomes"]["silent"] == 1


@each(lambda result: result["command"] == "inject" and is_of_bitstream(result))
def test_a_stored_build_gives_its_table_of_bits_again(folder, capsys):
    command_json(capsys, *stored_words(folder))
    assert read_table(Path("again")) == read_table(folder)


@each(lambda result: result["command"] == "build" and "emulator" in result)
def test_a_stored_emulator_is_still_the_one_that_its_board_holds(folder):
    emulator, built = load_emulator(folder)
    assert emulator.plan.identity.hex() == built["emulator"]["identity"]


@each(lambda result: "fault_list_sha256" in result)
def test_a_project_file_and_a_fault_list_give_their_table_again(folder, capsys):
    command_json(capsys, "inject", "--config", "project.toml", "--out", "again")
    assert_has_all({"rows": read_table(Path("again"))}, {"rows": read_table(folder)})


@pytest.mark.parametrize(
    "record", sorted(FIXTURES.glob(f"format-*/*/{RECORD}")), ids=lambda path: path.parent.name
)
def test_a_record_still_tells_our_files_from_the_users(record):
    folder = Path(shutil.copytree(record.parent, "copy"))
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    assert load_result(folder)["format"] <= FORMAT
    (folder / "result.json").write_text("{}")
    with using(folder) as files:
        assert set(files.own_files()) == names - {RECORD, "result.json"}


def test_model_files_give_their_answers(capsys):
    stored = FIXTURES / "format-1"
    assert command_json(capsys, "model", stored / "chain.toml")["mttf"] == pytest.approx(12274543428.2)
    assert command_json(capsys, "model", stored / "diagram.toml")["mttf"] == pytest.approx(108296.16577)


@pytest.mark.parametrize("folder", [f"format-{FORMAT}/run"], indirect=True)
@pytest.mark.parametrize(
    ("file", "command"),
    [
        ("run/result.json", "report run"),
        ("inject/result.json", "replay inject 0"),
        ("inject/design.json.gz", "replay inject 0"),
        (f"inject/{RECORD}", "report inject"),
        ("build/result.json", "inject build --faults config"),
        ("build/hardened/layout.json", "inject build --faults config"),
        ("bitstream-run/result.json", "report bitstream-run"),
        ("emulator/result.json", "emulate emulator --port sim"),
        ("prove/result.json", "report prove"),
        ("harden/result.json", "report harden"),
        ("model/result.json", "report model"),
        ("project.toml", "inject --config project.toml"),
    ],
)
def test_a_newer_format_is_refused(folder, file, command, capsys):
    with (gzip.open if file.endswith(".gz") else open)(file, "rt") as stored:
        text = stored.read()
    with (gzip.open if file.endswith(".gz") else open)(file, "wt") as stored:
        stored.write(re.sub(r'(format"? ?[:=] ?)\d+', r"\g<1>99", text, count=1))
    assert "newer outvote" in refusal(capsys, *command.split())


def test_no_fixture_names_a_folder_of_the_machine_that_made_it():
    for name, result in STORED.items():
        texts = [leaf for leaf in leaves(result).values() if isinstance(leaf, str)]
        assert not [text for text in texts if re.search(r"(^|\s)/\w+/", text)], name
