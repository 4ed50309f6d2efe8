"""Folders of the last release, folders that a kill left half written, and folders in use."""

import itertools
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from outvote.cli import main
from outvote.cli.commands import campaign_end
from outvote.netlist import InputError, cache
from outvote.sim import inject, load_run, replay
from outvote.sim.campaign import checkpoints
from outvote.sim.campaign.code_digest import digest_of
from outvote.sim.campaign.cut_table import CutTableWarning
from outvote.sim.single_faults.trials import SingleFaults
from outvote.sim.storage.folder import Folder
from outvote.sim.storage.record import RECORD
from outvote.sim.storage.unrecorded import count_rows
from outvote.sim.system.designs import as_netlist
from support import ROOT, refusal, write

FIXTURES = ROOT / "tests/fixtures"
OLD_FOLDERS = [*sorted(FIXTURES.glob("unrecorded/*")), FIXTURES / "format-1/run"]
MODEL = "model", "simplex", "r=1", "--out", "out"
INJECT = "inject", "example:counter", "--cycles", "4", "--out", "out"


def names(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize("old", OLD_FOLDERS, ids=lambda path: path.name)
def test_a_folder_without_a_record_is_replaced_but_for_the_users_files(old, capsys):
    shutil.copytree(old, "out")
    assert main(["prove", "example:counter", "--out", "out", "--overwrite"]) == 1
    assert {name.partition("/")[0] for name in names("out")} == {
        *("run.json", "result.json", "faults.csv", "counterexamples", "report.html", RECORD)
    }

    for name in (
        name for name in names(old) if (old / name).is_file() and name not in ("run.json", "result.json")
    ):
        shutil.rmtree("out")
        mine = write(shutil.copytree(old, Path("out")) / name, "site,note\nmine,keep this\n")
        assert main([*MODEL, "--overwrite"]) == 0 and mine.read_text() == "site,note\nmine,keep this\n"


def test_the_checkpoints_of_the_last_release_go_and_a_users_stay():
    folder = shutil.copytree(FIXTURES / "format-1/run", Path("out")) / "checkpoints/0.1.0"
    folder.mkdir(parents=True)
    for name in ("0123456789ab-0.npz", ".0123456789ab-1.npz.77.partial", "weights.npz"):
        shutil.copy("out/workload.npz", folder / name)
    assert main([*MODEL, "--overwrite"]) == 0 and names(folder) == {"weights.npz"}


def test_reading_a_folder_writes_nothing_in_it():
    before = names(folder := shutil.copytree(FIXTURES / "format-1/inject", Path("old")))
    assert main(["report", "old", "--out", "report"]) == main(["replay", "old", "1", "--out", "a.vcd"]) == 0
    assert names(folder) == before


def test_after_a_kill_at_any_step_the_run_can_be_repeated(monkeypatch):
    """The folder is copied around every change to it, which is what a kill at that moment would leave."""
    design, copies = as_netlist("example:counter"), (Path(f"killed{n}") for n in itertools.count())
    shutil.copytree(FIXTURES / "unrecorded/inject", "out")

    def watched(step):
        def copying(*arguments, **options):
            shutil.copytree("out", next(copies))
            return step(*arguments, **options)

        return copying

    inject(design, cycles=4, out="whole")
    with monkeypatch.context() as patch:
        for owner, step in ((Folder, "_note"), (Path, "replace"), (Path, "unlink"), (Path, "rmdir")):
            patch.setattr(owner, step, watched(getattr(owner, step)))
        inject(design, cycles=4, out="out", overwrite=True)
    killed = sorted(Path().glob("killed*"))
    assert len(killed) > 30
    for folder in killed:
        if (folder / RECORD).exists():
            with (folder / RECORD).open("ab") as record:
                record.write(b'\n{"kind": "fi')
        inject(design, cycles=4, out=folder, overwrite=True)
        assert names(folder) == names("whole"), folder


def test_a_record_cannot_reach_outside_its_folder_and_a_newer_one_is_refused(capsys):
    mine, record = write(Path("mine.txt"), "mine"), Path("out", RECORD)
    assert main(list(INJECT)) == 0
    write(record, record.read_text() + "\n" + json.dumps({"kind": "partial", "name": "../mine.txt"}))
    assert main([*MODEL, "--overwrite"]) == 0 and mine.exists()
    write(record, record.read_text().replace('"format": 1', '"format": 99'))
    capsys.readouterr()
    assert "newer outvote" in refusal(capsys, *MODEL)


def test_a_folder_in_use_is_refused_until_its_process_is_killed(capsys):
    assert main(list(INJECT)) == 0
    holder = """import pathlib, sys
from outvote.sim.storage.in_use import using
with using(pathlib.Path("out")):
    print(flush=True)
    sys.stdin.read()"""
    with subprocess.Popen(
        [sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        capsys.readouterr()
        for words in (INJECT, [*MODEL, "--overwrite"], ["report", "out"], ["replay", "out", "1"]):
            assert "in use by another outvote" in refusal(capsys, *words)
        process.kill()
    assert main(list(INJECT)) == 0


def test_the_lock_covers_the_trials_and_the_report(monkeypatch):
    errors = []

    def intrude(*_):
        with ThreadPoolExecutor() as pool:
            errors.append(pool.submit(inject, "example:counter", cycles=4, out="out").exception())

    inject("example:counter", cycles=4, out="out", progress=intrude)
    during_trials = len(errors)
    monkeypatch.setattr(campaign_end, "write_report", intrude)
    assert main(list(INJECT)) == 0 and len(errors) > during_trials > 0
    assert all(isinstance(error, InputError) and "in use" in str(error) for error in errors)


@pytest.mark.parametrize(("table", "kept"), [("csv", -1), ("csv", 300), ("csv", 0), ("parquet", 300)])
def test_a_truncated_table_is_noticed(table, kept, capsys):
    inject("example:counter", cycles=4, out="out", table=table)
    assert main(["replay", "out", "0"]) == 0 and capsys.readouterr().err == ""
    path = Path(f"out/faults.{table}")
    path.write_bytes(path.read_bytes()[:kept])
    for words in (["replay", "out", "0"], ["report", "out"]):
        assert main(words) == 0 and f"outvote: warning: {path} is truncated" in capsys.readouterr().err
    for opening in (lambda: load_run("out"), lambda: replay("out", 0)):
        with pytest.warns(CutTableWarning):
            opening()


def test_a_line_end_in_a_name_is_no_row():
    assert count_rows(write(Path("t.csv"), 'a,b\n"x\n""y",1\nz,2\nz,')) == 2


def test_other_code_does_not_take_over_checkpoints(monkeypatch):
    def interrupted(label, done, total):
        if done == total:
            raise KeyboardInterrupt

    def chunks_run():
        ran = []
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            run = SingleFaults.try_faults
            patch.setattr(SingleFaults, "try_faults", lambda *given: ran.append(1) or run(*given))
            inject("example:counter", cycles=4, out="out", progress=interrupted)
        return len(ran)

    assert chunks_run() > 0 and chunks_run() == 0
    monkeypatch.setattr(checkpoints, "CODE_DIGEST", "other")
    assert chunks_run() > 0
    inject("example:counter", cycles=4, out="out")
    assert not Path("out/checkpoints").exists()


def test_the_digest_follows_the_code_and_not_its_line_ends(tmp_path):
    (tmp_path / "sim/engines").mkdir(parents=True)
    digests = []
    for text in (b"x = 1\n", b"x = 1\r\n", b"x = 2\n"):
        (tmp_path / "sim/engines/kernel.py").write_bytes(text)
        digests.append(digest_of(tmp_path))
    assert digests[0] == digests[1] != digests[2]


def test_the_cache_evicts_only_its_own_files(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr(cache, "_MOST_BYTES", 100)
    mine = [write(tmp_path / name, "mine" * 10) for name in ("thumbnails.cache", f"{'f' * 64}.code.cache")]
    for digit in "012":
        cache.remember("code", digit * 64, bytes(60))
    assert all(path.exists() for path in mine) and len(names(tmp_path)) == len(mine) + 1
