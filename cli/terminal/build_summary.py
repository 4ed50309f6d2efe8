"""What ``outvote build`` prints."""

import shlex
from pathlib import Path
from typing import Any

from ..wording import builds
from .console import say, table
from .source_summary import print_source_check

_PLAIN = "equivalent", "separate", "harmless", "same"  # verdicts that need no reason


def print_build(result: dict[str, Any]) -> None:
    say(builds.built_sentence(result), "bold")
    if result["redundancy_intact"]:
        safe = result["fatal_bits"] == 0 and not result["audit"]["configuration"]["unsettled_bits"]
        folder = shlex.quote(str(Path(result["bitstream"]).parents[1]))
        remedies = f"\nFor the remedies: outvote inject {folder} --faults config" * bool(result["fatal_bits"])
        say(builds.standing(result) + remedies, "bold green" if safe else "bold yellow")
    elif not builds.audit_failure(result):
        say(builds.standing(result))
    table(*builds.cost_table(result))
    usage = (
        f"{n['used']:,} of {n['available']:,} {kind}"
        for kind, n in result["utilisation"].items()
        if n["available"] > 1
    )
    say(f"\nOn the chip: {', '.join(usage)}.")
    rows = [
        (builds.CHECKS[name], check["verdict"], "" if check["verdict"] in _PLAIN else check["reason"])
        for name, check in result["audit"].items()
    ]
    table(("audit", "verdict", ""), rows)
    say()
    print_source_check(result["design"])
    for note in result["notes"]:
        say(f"Note: {note}", "yellow")
    say(f"Bitstream: {result['bitstream']}")
