"""Whole processes: how the time grows with cores, trials and gates. Give s38417.bench to time that too."""

import os
import random
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import SORTER, interleaved, machine

peak_megabytes: dict[str, float] = {}


def outvote(label: str, folder: Path, *words: object, cold: bool = False) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as out:
        environment = os.environ | {"OUTVOTE_CACHE": f"{out}/cache" if cold else str(folder / "cache")}
        command = [sys.executable, "-m", "outvote", *map(str, words), "--out", out]
        process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{label} failed.")
    peak_megabytes[label] = usage.ru_maxrss / 1024


def random_circuit(path: Path, gates: int) -> Path:
    """Cones of ten gates, each feeding a flip-flop and reading recent ones, so that all of it is alive."""
    rng, flops = random.Random(1), gates // 10
    lines = [f"INPUT(i{n})" for n in range(32)] + [f"OUTPUT(q{flops - 1 - n})" for n in range(32)]
    for flop in range(flops):
        previous = f"q{(flop - 1) % flops}"
        for gate in range(10):
            other = rng.choice([f"i{rng.randrange(32)}", f"q{(flop - rng.randrange(1, 200)) % flops}"])
            lines.append(f"g{flop}_{gate} = {rng.choice(['NAND', 'NOR', 'XOR', 'XOR'])}({previous}, {other})")
            previous = f"g{flop}_{gate}"
        lines.append(f"q{flop} = DFF({previous})")
    path.write_text("\n".join(lines))
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        processor = ["inject", *SORTER, "--top", "sorter", "--scheme", "tmr:vote=after", "--cycles", 6000]
        lifetimes = ["run", "example:alu", "--jobs", 2, "--trials"]
        sampled = ["--sample", 4096, "--cycles", 1000]
        commands = {
            "one core": [*processor, "--jobs", 1],
            "two cores": [*processor, "--jobs", 2],
            "200,000 trials": [*lifetimes, 200_000],
            "2,000,000 trials": [*lifetimes, 2_000_000],
            "100,000 gates": ["inject", random_circuit(folder / "small.bench", 100_000), *sampled],
            "1,000,000 gates": ["inject", random_circuit(folder / "large.bench", 1_000_000), *sampled],
        }
        tasks = {label: partial(outvote, label, folder, *words) for label, words in commands.items()}
        for circuit in sys.argv[1:]:
            words = ["inject", circuit, "--sites", "pins", "--collapse", "--cycles", 10_000]
            tasks["s38417, nothing cached"] = partial(
                outvote, "s38417, nothing cached", folder, *words, cold=True
            )
        tasks["two cores"]()  # fills the cache, for both
        seconds = interleaved(tasks, repeats=int(os.environ.get("REPEATS", 3)))
    print(machine())
    for label, time in seconds.items():
        print(f"{label:24} {time:7.1f} s {peak_megabytes[label]:7.0f} MB")
    for slow, fast in (
        ("one core", "two cores"),
        ("2,000,000 trials", "200,000 trials"),
        ("1,000,000 gates", "100,000 gates"),
    ):
        print(f"{slow} / {fast}: {seconds[slow] / seconds[fast]:.2f}")


if __name__ == "__main__":
    main()
