"""What the benchmarks share: the processor under test, and a fair way to time things."""

import platform
import re
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import pythondata_cpu_picorv32

ROOT = Path(__file__).resolve().parent.parent
SORTER = [ROOT / "examples/picorv32/sorter.v", Path(pythondata_cpu_picorv32.data_location, "picorv32.v")]


def interleaved(tasks: Mapping[str, Callable[[], object]], repeats: int = 3) -> dict[str, float]:
    """Median seconds of each task. They take turns, so that a drifting machine slows them alike."""
    seconds: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(repeats):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def machine() -> str:
    from outvote.sim.engines.lanes.native import host_width

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()}, {host_width()} lanes"
