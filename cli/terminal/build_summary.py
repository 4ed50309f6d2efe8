"""What ``outvote build`` prints."""

import shlex
from pathlib import Path
from typing import Any

from ...boards.audit import PASSED
from .console import say, table
from .source_summary import print_source_check

_RESOURCES = {
    "luts": "LUTs",
    "flip_flops": "flip-flops",
    "block_rams": "block RAMs",
    "lut_rams": "LUT RAMs",
    "carries": "carry cells",
    "multipliers": "multiplier blocks",
}
_CHECKS = {
    "source": "hardened design against its source",
    "equivalence": "mapped netlist against the hardened design",
    "separation": "replicas and voters",
    "upsets": "SEUs in flip-flops",
    "routing": "bitstream against the mapped netlist",
    "configuration": "SEUs in the configuration",
}
_PLAIN = "equivalent", "separate", "harmless", "same"  # verdicts that need no reason


def print_build(result: dict[str, Any]) -> None:
    under = f" under {result['scheme']}" * (result["scheme"] != "simplex")
    say(f"Built {result['design']['name']}{under} for {result['board']}.", "bold")
    if result["redundancy_intact"]:
        safe = result["fatal_bits"] == 0 and not result["audit"]["configuration"]["unsettled_bits"]
        say(_standing(result), "bold green" if safe else "bold yellow")
    elif not audit_failure(result):
        say("This scheme has no redundancy.")
    _print_cost(result)
    rows = [
        (_CHECKS[name], check["verdict"], "" if check["verdict"] in _PLAIN else check["reason"])
        for name, check in result["audit"].items()
    ]
    table(("audit", "verdict", ""), rows)
    say()
    print_source_check(result["design"])
    for note in result["notes"]:
        say(f"Note: {note}", "yellow")
    say(f"Bitstream: {result['bitstream']}")


def _standing(result: dict[str, Any]) -> str:
    """Intact replicas do not stop an upset in the configuration, so the two are told together."""
    if (fatal := result["fatal_bits"]) is None:
        return "The redundancy is intact, but its critical configuration bits were not counted."
    counts = result["audit"]["configuration"]
    if not fatal:
        more = f" Another workload might show up to {counts['unsettled_bits']:,}." * bool(
            counts["unsettled_bits"]
        )
        return f"The redundancy is intact, and no single configuration bit was seen to defeat it.{more}"
    folder = shlex.quote(str(Path(result["bitstream"]).parents[1]))
    return (
        f"The redundancy is intact, but {fatal:,} configuration bits are critical ({counts['certain_bits']:,} of them "
        f"certainly): one SEU there defeats it.\nFor the remedies: outvote inject {folder} --faults config"
    )


def _print_cost(result: dict[str, Any]) -> None:
    builds = [result] + [result["unprotected"]] * bool(result["unprotected"])

    def row(title: str, figures: list[float | None], spec: str) -> list[str]:
        first, last = figures[0], figures[-1]
        ratio = f"{first / last:.2f}" if first and last else ""
        return [
            title,
            *("" if n is None else format(n, spec) for n in figures),
            *[ratio] * (len(figures) - 1),
        ]

    counts = {
        title: [build["resources"].get(name, 0) for build in builds] for name, title in _RESOURCES.items()
    }
    rows = [row(title, figures, ",") for title, figures in counts.items() if any(figures)]
    rows.append(
        row(f"Fmax in MHz (clock: {result['clock_mhz']:g})", [build["fmax_mhz"] for build in builds], ".1f")
    )
    header = ["cost", result["scheme"], "unprotected", "ratio"][: len(rows[0])]
    table(header, rows, numeric=range(1, 4))
    usage = (
        f"{n['used']:,} of {n['available']:,} {kind}"
        for kind, n in result["utilisation"].items()
        if n["available"] > 1
    )
    say(f"\nOn the chip: {', '.join(usage)}.")


def audit_failure(result: dict[str, Any]) -> str | None:
    failed = [check for check in result["audit"].values() if check["verdict"] not in PASSED]
    if not failed:
        return None
    reasons = " ".join(check["reason"] for check in failed)
    weakened = result["keep"] != "all"
    if all(check["verdict"] == "unknown" for check in failed):
        remedy = "Leave out --keep to protect it." if weakened else "Try a higher --effort."
        return f"The audit could not decide whether the redundancy is intact. {reasons} {remedy}"
    remedy = "Leave out --keep to protect it." if weakened else "Do not rely on this bitstream."
    return f"The build has lost its redundancy. {reasons} {remedy}"
