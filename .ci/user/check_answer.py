"""Compare the run of toggles.v in the folder `mission` with closed forms that use nothing of outvote."""

import json
import math
import sys
from pathlib import Path

BITS = 8
RATE = 1e-4 / 24  # upsets of one bit in an hour
HOURS = 8760
CYCLE_HOURS = 20e-9 / 3600
WIDEST = 1.5  # the ratio of an interval's ends: a vague answer would hold any value


def voted_bit_survives(upsets: float) -> float:
    """One of three copies goes wrong at rate 3. Then it is put right at rate 1, or joined by another at rate 2."""
    root = math.sqrt(3)
    return math.exp(-3 * upsets) * (math.cosh(root * upsets) + root * math.sinh(root * upsets))


EXPECTED = {
    "simplex": -math.expm1(-BITS * RATE * HOURS),
    "tmr": 1 - voted_bit_survives(RATE * HOURS) ** BITS,
    "tmr:vote=after": 3 * BITS * RATE**2 * CYCLE_HOURS * HOURS,  # two copies of one bit, in one cycle
}

systems = json.loads(Path("mission/result.json").read_text(encoding="utf-8"))["systems"]
found = {system["scheme"]: system["unreliability"] for system in systems}
for scheme, expected in EXPECTED.items():
    low, high = found[scheme]["low"], found[scheme]["high"]
    print(f"{scheme}: {expected:.4g} by its closed form, and {low:.4g} to {high:.4g} by outvote")
    if not low * (1 - 1e-6) <= expected <= high * (1 + 1e-6) or high > WIDEST * low:
        sys.exit(f"The answer for {scheme} is wrong, or too vague.")
if "<svg" not in Path("mission/report.html").read_text(encoding="utf-8"):
    sys.exit("The report has no charts.")
