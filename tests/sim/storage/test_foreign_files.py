"""No command replaces or deletes a file that outvote did not write, whatever its name."""

import shlex
import shutil
from pathlib import Path

import pytest

from outvote.cli import main
from outvote.netlist import InputError
from outvote.sim.campaign.code_digest import CODE_DIGEST
from outvote.sim.storage.record import RECORD
from outvote.sim.testbench import write_sabotaged
from support import ROOT, refusal, write

SMALL = "example:counter --param width=2"
OLD = ROOT / "tests/fixtures/format-1"
# Each writes in the folder `out`. RUN, INJECT and EMULATOR are folders that it reads.
COMMANDS = {
    "run": f"run {SMALL} --cycles 8 --trials 50 --out out --overwrite",
    "inject": f"inject {SMALL} --cycles 8 --faults seu --out out --overwrite",
    "parquet": f"inject {SMALL} --cycles 8 --table parquet --out out --overwrite",
    "prove": f"prove {SMALL} --out out --overwrite",
    "harden": f"harden {SMALL} --no-check -o out/hard.v --out out --overwrite",
    "export": "export majority-voter --width 1 -o out/voter.v",
    "model": "model tmr-3-2 lambda=1e-4 mu=1 --sweep t=1:10:3 --draw --prism --out out --overwrite",
    "report": "report RUN --mission 5y --out out",
    "replay": "replay INJECT 1 --out out",
    "waveform": "replay INJECT 1 --out out/wave.vcd",
    "build": f"build {SMALL} --board icestick --out out --overwrite",
    "emulator": f"build {SMALL} --board icestick --emulator --scheme simplex --faults seu --cycles 4 --out out --overwrite",
    "emulate": "emulate EMULATOR --port sim --out out --overwrite",
}
LONG_WORK = (
    *("sim.campaign.chunks.Runner.map", "sim.proofs.campaign._decide", "sim.storage.folder.Folder.staging"),
    *(
        "sim.replaying.trial._trace",
        "cli.commands.model_job.run_sweep",
        "boards.emulator.campaign.Link",
    ),
)
BYSTANDERS = (
    *(
        "notes.txt",
        ".x.partial",
        ".result.json.7.partial",
        "outvote.lock",
        ".lock",
        "top.v",
        "hardened/mine.v",
    ),
    *("checkpoints/epoch.pt", "checkpoints/0.1.0/weights.npz", f"checkpoints/{CODE_DIGEST}/weights.npz"),
    *("figures/mine.svg", "figures/curves-7.svg", "counterexamples/mine.csv"),
)


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder / name, f"my own {name}\n")


def intact(folder, names):
    return all((folder / name).read_text() == f"my own {name}\n" for name in names)


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def emulator(tmp_path_factory):
    """What `build --emulator` leaves, but for the bitstream."""
    from outvote.boards.emulator.design import prepare_emulator
    from outvote.sim.campaign.run_folder import save_inputs, save_result
    from outvote.sim.system.designs import as_netlist

    folder, module = tmp_path_factory.mktemp("emulator"), as_netlist("example:counter")
    prepared = prepare_emulator(module, scheme="simplex", faults="seu", cycles=4)
    save_inputs(folder, module, prepared.workload)
    save_result(folder, prepared.describe())
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_a_foreign_file_under_every_name_that_a_command_writes_stays(command, emulator, capsys, monkeypatch):
    sources = {"RUN": OLD / "run", "INJECT": OLD / "inject", "EMULATOR": emulator}
    words, out = [str(sources.get(word, word)) for word in shlex.split(COMMANDS[command])], Path("out")
    plant(out, BYSTANDERS)
    status = main(words)
    assert status in (0, 1) and intact(out, BYSTANDERS)
    written = sorted(contents(out).keys() - set(BYSTANDERS))
    assert written
    shutil.copytree(out, "first")

    # The user puts a file in the place of each of ours in turn. The refusal must come before the long work.
    figures = [name for name in written if name.startswith("figures/")]
    # These wrote no page in the first release, so a user's does not stop them.
    page = ["report.html"] * (command in ("prove", "harden", "build"))
    with monkeypatch.context() as patch:
        for work in LONG_WORK:
            patch.setattr(f"outvote.{work}", None)
        patch.setattr("outvote.cli.report.svg_of", lambda *_: "<svg></svg>")  # for speed
        for name in sorted(set(written) - {*figures, *page}):
            plant(out, [name])
            before = contents(out)
            capsys.readouterr()
            assert name in refusal(capsys, *words) and contents(out) == before
            shutil.copy(Path("first", name), out / name)

    # A folder that never was ours, with every name taken.
    shutil.rmtree(out)
    plant(out, set(written) - {RECORD})
    refusal(capsys, *words)
    assert intact(out, contents(out)) and contents(out).keys() == set(written) - {RECORD}

    # Figures are in the report too, so a user's only keep ours out of the folder.
    if figures:
        shutil.rmtree(out)
        plant(out, figures)
        assert main(words) == status and intact(out, figures)
        assert "could not be saved" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["inject", "prove", "model", "replay"])
def test_a_different_run_replaces_all_of_ours_and_nothing_else(command, capsys):
    out = Path("out")
    plant(out, BYSTANDERS)
    main([str(OLD / "inject") if word == "INJECT" else word for word in shlex.split(COMMANDS[command])])
    other = (
        ["model", "simplex", "r=1", "--out", "out"]
        if command != "model"
        else shlex.split(COMMANDS["harden"])[:-1]
    )
    capsys.readouterr()
    assert "add --overwrite" in refusal(capsys, *other)
    assert main([*other, "--overwrite"]) == 0 and intact(out, BYSTANDERS)
    of_harden = {"hard.v", "report.html", "figures/scheme.svg"} if command == "model" else set()
    assert contents(out).keys() - {*BYSTANDERS, *of_harden} == {"run.json", "result.json", RECORD}


@pytest.mark.parametrize(
    ("command", "name"), [("inject", "faults.csv"), ("inject", RECORD), ("export", "voter.v")]
)
def test_a_link_is_not_ours_even_if_it_leads_to_our_file(command, name, capsys):
    words, link = shlex.split(COMMANDS[command]), Path("out", name)
    assert main(words) == 0
    link.symlink_to(link.rename("moved").absolute())
    capsys.readouterr()
    assert name in refusal(capsys, *words) and link.is_symlink()
    Path("moved").unlink()
    assert name in refusal(capsys, *words) and link.is_symlink() and not Path("moved").exists()


def test_sabotaged_verilog_replaces_only_its_like():
    for _ in range(2):
        write_sabotaged("example:counter", "ours.v")
    plant(Path(), ["mine.v"])
    with pytest.raises(InputError, match="outvote did not write it"):
        write_sabotaged("example:counter", "mine.v")
    assert intact(Path(), ["mine.v"])


def test_a_saved_copy_of_a_result_is_the_users(capsys):
    shutil.copy(OLD / "inject/result.json", "result.json")
    assert "result.json is in the way" in refusal(
        capsys, "model", "tmr", "r=0.9", "--out", ".", "--overwrite"
    )
