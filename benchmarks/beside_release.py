"""What users wait for, as whole processes, beside release 114ee04. It needs a clone with its history.

Run: python benchmarks/beside_release.py [stuck-ats] [upsets] [precise-upsets] [gates] [counter]
"""

import io
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any

from common import ROOT, SORTER, machine
from processes import outvote, peak_megabytes, random_circuit

RELEASE = "114ee04"
JOBS = "stuck-ats", "upsets", "precise-upsets", "gates", "counter"
FOLDERS = "analysis", "boards", "cli", "hdl", "netlist", "sim"
COUNTER = "module cnt(input clk, rst, en, output reg [7:0] q); always @(posedge clk) q <= rst ? 0 : q + en; endmodule"
MISSION = (
    "run",
    *SORTER,
    "--top",
    "sorter",
    "--cycles",
    2000,
    "--scheme",
    "tmr",
    "--mission",
    "5y",
    "--jobs",
    2,
)


def unpack_release(folder: Path) -> Path:
    """As an installation lays it out."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "outvote", *FOLDERS], cwd=ROOT, check=True, capture_output=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for name in FOLDERS:
        (folder / name).rename(folder / "outvote" / name)
    return folder


def command(job: str, folder: Path) -> list[object]:
    if job == "stuck-ats":
        return [*MISSION, "--rate", "250FIT", "--precision", "1%"]
    if job == "upsets":
        return [*MISSION, "--faults", "seu", "--rate", "1e-4/d"]
    if job == "precise-upsets":
        return [*command("upsets", folder), "--precision", "5%"]
    if job == "gates":
        return [
            "inject",
            random_circuit(folder / "large.bench", 1_000_000),
            "--sample",
            4096,
            "--cycles",
            1000,
        ]
    (folder / "cnt.v").write_text(COUNTER)
    return ["inject", folder / "cnt.v"]


def sampling_error(result: dict[str, Any]) -> str:
    if "systems" not in result:
        return ""
    found = result["systems"][0]["unreliability"]
    low, high = (found.get(f"sampling_{end}", found[end]) for end in ("low", "high"))
    return f", to {max(found['measured'] - low, high - found['measured']) / found['measured']:.1%}"


def timed(job: str, folder: Path, words: list[object], code: Path | None) -> str:
    """Nothing of the design is cached, but for the counter, which is a median."""
    seconds = []
    for _ in range(5 if job == "counter" else 1):
        if job != "counter":
            shutil.rmtree(folder / "cache")
            outvote("counter", folder, *command("counter", folder), code=code)
        start = time.perf_counter()
        result = outvote(job, folder, *words, code=code)
        seconds.append(time.perf_counter() - start)
    return f"{statistics.median(seconds):.3g} s{sampling_error(result)}, {peak_megabytes[job]:,.0f} MB"


def main() -> None:
    print(f"{machine()}\n\n| job | {RELEASE} | now |\n| --- | ---: | ---: |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions = unpack_release(folder / "release"), None
        for code in versions:  # Python compiles its bytecode once
            outvote("counter", folder, *command("counter", folder), code=code)
        for job in sys.argv[1:] or JOBS:
            words = command(job, folder)
            # By the square law, the release would need 60 times its default run for precise upsets.
            cells = [
                "" if code and job == "precise-upsets" else timed(job, folder, words, code)
                for code in versions
            ]
            print(f"| {job} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
