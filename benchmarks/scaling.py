"""Whole processes: how the time grows with cores, trials, gates and cycles. Give s38417.bench to time that too."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import SORTER, interleaved, machine
from processes import outvote, peak_megabytes, random_circuit


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        processor = ["inject", *SORTER, "--top", "sorter", "--scheme", "tmr:vote=after", "--cycles", 6000]
        lifetimes = ["run", "example:alu", "--jobs", 2, "--trials"]
        sampled = ["--sample", 4096, "--cycles", 1000]
        upsets = ["inject", *SORTER, "--top", "sorter", "--faults", "seu", "--sample", 4096, "--cycles"]
        commands = {
            "one core": [*processor, "--jobs", 1],
            "two cores": [*processor, "--jobs", 2],
            "5,000 trials": [*lifetimes, 5000],
            "50,000 trials": [*lifetimes, 50_000],
            "100,000 gates": ["inject", random_circuit(folder / "small.bench", 100_000), *sampled],
            "1,000,000 gates": ["inject", random_circuit(folder / "large.bench", 1_000_000), *sampled],
            "100,000 cycles": [*upsets, 100_000],
            "1,000,000 cycles": [*upsets, 1_000_000],
        }
        tasks = {label: partial(outvote, label, folder, *words) for label, words in commands.items()}
        for circuit in sys.argv[1:]:
            words = ["inject", Path(circuit).resolve(), "--sites", "pins", "--collapse", "--cycles", 10_000]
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
        ("50,000 trials", "5,000 trials"),
        ("1,000,000 gates", "100,000 gates"),
        ("1,000,000 cycles", "100,000 cycles"),
    ):
        print(f"{slow} / {fast}: {seconds[slow] / seconds[fast]:.2f}")


if __name__ == "__main__":
    main()
