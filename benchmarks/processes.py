"""Whole commands as processes, and a large design for them."""

import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

peak_megabytes: dict[str, float] = {}


def outvote(
    label: str, folder: Path, *words: object, cold: bool = False, code: Path | None = None
) -> dict[str, Any]:
    """Gives the result. ``code`` is a folder that holds another outvote than the installed one."""
    with tempfile.TemporaryDirectory(dir=folder) as out:
        environment = os.environ | {"OUTVOTE_CACHE": f"{out}/cache" if cold else str(folder / "cache")}
        environment |= {"PYTHONPATH": str(code)} if code else {}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        command = [sys.executable, "-m", "outvote", *map(str, words), "--out", out]
        process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{label} failed.")
        peak_megabytes[label] = usage.ru_maxrss / 1024
        return json.loads(Path(out, "result.json").read_text())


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
