"""What a build costs, and what its audit found."""

from ...boards.audit import PASSED
from ...sim.records.stored_form import Json
from ...sim.results.formatting import number
from .safety import Table

_RESOURCES = {
    "luts": "LUTs",
    "flip_flops": "flip-flops",
    "block_rams": "block RAMs",
    "lut_rams": "LUT RAMs",
    "carries": "carry cells",
    "multipliers": "multiplier blocks",
}
CHECKS = {
    "source": "hardened design against its source",
    "equivalence": "mapped netlist against the hardened design",
    "separation": "replicas and voters",
    "upsets": "SEUs in flip-flops",
    "routing": "bitstream against the mapped netlist",
    "configuration": "SEUs in the configuration",
}


def built_sentence(result: Json) -> str:
    under = f" under {result['scheme']}" * (result["scheme"] != "simplex")
    return f"Built {result['design']['name']}{under} for {result['board']}."


def standing(result: Json) -> str:
    """Of a build that passed its audit. Intact replicas do not stop an upset in the configuration, so both are told."""
    if not result["redundancy_intact"]:
        return "This scheme has no redundancy."
    if (fatal := result.get("fatal_bits")) is None:
        return "The redundancy is intact, but its critical configuration bits were not counted."
    counts = result["audit"]["configuration"]
    if not fatal:
        more = f" Another workload might show up to {counts['unsettled_bits']:,}." * bool(
            counts["unsettled_bits"]
        )
        return f"The redundancy is intact, and no single configuration bit was seen to defeat it.{more}"
    return (
        f"The redundancy is intact, but {fatal:,} configuration bits are critical ({counts['certain_bits']:,} of them "
        "certainly): one SEU there defeats it."
    )


def cost_table(result: Json) -> Table:
    builds = [result] + [result["unprotected"]] * bool(result["unprotected"])

    def row(title: str, figures: list[float | None]) -> list[str]:
        first, last = figures[0], figures[-1]
        ratio = number(first / last) if first and last else ""
        return [title, *map(number, figures), *[ratio] * (len(figures) - 1)]

    counts = {
        title: [build["resources"].get(name, 0) for build in builds] for name, title in _RESOURCES.items()
    }
    rows = [row(title, figures) for title, figures in counts.items() if any(figures)]
    rows.append(row(f"Fmax in MHz (clock: {result['clock_mhz']:g})", [build["fmax_mhz"] for build in builds]))
    return ["cost", result["scheme"], "unprotected", "ratio"][: len(rows[0])], rows, [1, 2, 3]


def audit_failure(result: Json) -> str | None:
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
