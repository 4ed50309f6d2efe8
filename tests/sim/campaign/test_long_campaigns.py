"""Campaigns that are killed, run out of disk, spread over a cluster, or are asked for a precision."""

import errno
import json
import random
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pandas
import pytest

from outvote.analysis.binomial import clopper_pearson
from outvote.analysis.fault_counts import Estimate
from outvote.cli import main
from outvote.netlist import InputError
from outvote.sim import inject, run
from outvote.sim.campaign import checkpoints
from outvote.sim.lifetimes.fault_sequences import FaultSequences
from outvote.sim.lifetimes.precision import until_precise
from outvote.sim.system.designs import as_netlist
from support import command_json, refusal

RUN = ["run", "example:counter", "--faults", "module", "--cycles", "8", "--trials", "300000"]
INJECT = ["inject", "example:pipeline", "--faults", "set", "--cycles", "300", "--scheme", "tmr:vote=after"]
# The command line, but it hangs after its fourth new chunk, so that a late signal leaves work for the next start.
NEVER_FINISHING = """import itertools, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs inherit it ignored
from outvote import cli
from outvote.sim.campaign.checkpoints import Checkpoints
def save(*given, save=Checkpoints.save, count=itertools.count(1)):
    save(*given)
    for _ in range(600 * (next(count) == 4)):
        time.sleep(0.1)
Checkpoints.save = save
sys.exit(cli.main())"""


def outputs(folder):
    result = json.loads((folder / "result.json").read_text())
    return result | {"command_line": None}, [path.read_bytes() for path in folder.glob("faults.*")]


@pytest.mark.parametrize("words", [RUN, INJECT], ids=["run", "inject"])
def test_a_campaign_killed_at_random_moments_gives_the_same_result(words, tmp_path):
    assert main([*words, "--out", "whole"]) == 0
    folder, rng = tmp_path / "broken", random.Random(1)
    command = [sys.executable, "-c", NEVER_FINISHING, *words, "--out", folder, "--jobs", "1"]

    def saved():
        return sorted(folder.glob("checkpoints/*/*.npz"))

    for how, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGKILL, -9)):
        wanted = len(saved()) + rng.randint(1, 3)
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            while len(saved()) < wanted and process.poll() is None:
                time.sleep(rng.random() / 200)
            process.send_signal(how)
            assert "Traceback" not in process.stderr.read() and process.wait() == status
    assert not (folder / "result.json").exists()
    saved()[0].write_bytes(saved()[0].read_bytes()[:-200])  # as a power cut might leave it
    assert main([*words, "--out", str(folder)]) == 0
    assert outputs(folder) == outputs(tmp_path / "whole")
    assert not [path for path in folder.iterdir() if path.name.startswith((".", "checkpoints"))]


def test_after_a_full_disk_only_the_missing_chunks_are_run(tmp_path, monkeypatch):
    options, chunks = {"faults": "module", "cycles": 8, "trials": 100_000, "jobs": 1}, []
    whole = run("example:counter", **options)

    def filling(file, savez=np.savez, **arrays):
        if len(list(tmp_path.glob("checkpoints/*/*.npz"))) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        savez(file, **arrays)

    def counted(self, plan, trials, sampled=FaultSequences._sampled):
        chunks.append(trials[0] // self.chunk)
        return sampled(self, plan, trials)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(checkpoints.np, "savez", filling)
        run("example:counter", out=tmp_path, **options)
    monkeypatch.setattr(FaultSequences, "_sampled", counted)
    assert run("example:counter", out=tmp_path, **options) == whole
    assert chunks[0] > 0 and chunks[-1] == 6


def test_a_different_run_is_never_overwritten_unasked(tmp_path, capsys):
    words = ["inject", "example:counter", "--out", "o"]
    first = command_json(capsys, *words)
    assert command_json(capsys, *words, "--jobs", "1")["outcomes"] == first["outcomes"]
    before = outputs(tmp_path / "o")
    assert "--overwrite" in refusal(capsys, *words, "--seed", "2")
    assert outputs(tmp_path / "o") == before
    assert command_json(capsys, *words, "--seed", "2", "--overwrite")["seed"] == 2


def test_parquet_holds_the_same_table(tmp_path):
    for table in ("csv", "parquet"):
        inject("example:pipeline", faults="set", cycles=200, out=tmp_path / table, table=table)
    text, packed = (
        pandas.read_csv(tmp_path / "csv/faults.csv"),
        pandas.read_parquet(tmp_path / "parquet/faults.parquet"),
    )
    assert len(text) > 20_000
    pandas.testing.assert_frame_equal(packed.astype(text.dtypes), text)


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    design, options = as_netlist("example:counter"), {"faults": "module", "cycles": 8, "trials": 400_000}
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with ExitStack() as stack:
        address = stack.enter_context(LocalCluster(n_workers=0, processes=True, **loopback)).scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--nthreads",
            "1",
            "--host",
            "127.0.0.1",
        ]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = []
        for name in "ab":
            (tmp_path / name).mkdir()
            workers.append(
                stack.enter_context(subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL))
            )
            stack.callback(workers[-1].kill)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)

        def kill_midway(label, done, total):
            if "random lifetimes" in label and done == total // 3:
                workers[0].kill()

        assert run(design, scheduler=address, progress=kill_midway, **options) == run(design, **options)
        assert workers[0].wait() == -9
        upsets, repaired = (
            {"faults": "seu", "scheme": "tmr-3-2"},
            {"repair": 0.1, "trials": 2000, "cycles": 10},
        )
        assert inject(design, scheduler=address, **upsets) == inject(design, **upsets)
        assert run(design, scheduler=address, **repaired) == run(design, **repaired)


@pytest.mark.parametrize("extra", [[], ["--repair", "0.1", "--scheme", "tmr-3-2", "--faults", "module"]])
def test_precision_is_reached(extra, capsys):
    words = [
        "run",
        "example:alu",
        "--param",
        "width=4",
        "--cycles",
        "16",
        "--perfect-voter",
        "--precision",
        "2%",
    ]
    (system,) = command_json(capsys, *words, *extra)["systems"]
    measured, low, high = map(system["unreliability"].get, ("measured", "sampling_low", "sampling_high"))
    assert 0.005 < max(measured - low, high - measured) / measured <= 0.02 and system["precision_reached"]


def test_a_precision_out_of_reach_is_a_failed_check(capsys):
    assert main(["run", "example:alu", "--cycles", "16", "--precision", "0.01%", "--trials", "3000"]) == 1
    assert "did not reach" in capsys.readouterr().err


@dataclass
class Coins:
    hits: int
    count: int
    precision_reached: bool | None = None


def test_a_run_is_not_sized_from_a_pilot_that_was_too_small_for_its_kind_of_trials():
    counts = []

    def attempt(count, first):
        counts.append(count)
        return Coins(0, count)

    def estimate(found, count):
        width = (10 if found.count < 8000 else 1) / (count or found.count) ** 0.5
        return Estimate(1, 1 - width, 1 + width)

    assert until_precise(attempt, estimate, 0.005, None, 1e6).precision_reached
    assert 40_000 < sum(counts) < 80_000


def test_a_run_is_sized_once_although_a_part_of_its_interval_narrows_slowly():
    counts = []

    def attempt(count, first):
        counts.append(count)
        return Coins(0, count)

    def estimate(found, count):
        width = 0.009 + 0.5 / (count or found.count) ** 0.5
        return Estimate(1, 1 - width, 1 + width)

    assert until_precise(attempt, estimate, 0.012, None, 1e6).precision_reached and len(counts) == 2


def test_the_stopping_rule_is_unbiased():
    rng, chance = np.random.default_rng(1), 0.002

    def estimate(found, count=None):
        factor = count / found.count if count else 1
        ends = clopper_pearson(factor * found.hits, factor * found.count, 0.05)
        return Estimate(found.hits / found.count, *ends)

    def attempt(count, first):
        return Coins(rng.binomial(count, chance), count)

    results = [estimate(until_precise(attempt, estimate, 0.2, None, 1e6)) for _ in range(3000)]
    measured = np.array([result.measured for result in results])
    assert abs(measured.mean() - chance) < 3 * measured.std() / len(measured) ** 0.5
    assert np.mean([low <= chance <= high for _, low, high in results]) > 0.94
