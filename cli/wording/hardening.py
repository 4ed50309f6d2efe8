"""What hardening did to a design."""

from collections.abc import Iterator

from ...netlist.errors import listing
from ...sim.records.stored_form import Json

_VERDICTS = {
    "equivalent": "Read back and proved equivalent to the source.",
    "unknown": "NOT proved equivalent to the source: the check was undecided.",
    "not checked": "NOT proved equivalent to the source.",
}
_SCRUBBERS = {
    "shared": "a scrubber",
    "own-port": "a scrubber on a read port of its own",
    "none": "no scrubber",
}


def equivalence_sentence(result: Json) -> str:
    proof = result["equivalence"]
    return f"{_VERDICTS[proof['verdict']]} {proof['reason']}"


def findings(result: Json) -> Iterator[str]:
    """Of `harden`, or those that `build` keeps of it."""
    if budget := result.get("budget"):
        yield (
            f"Budget: of {budget['upsets_each']} upsets in each flip-flop of the source, {budget['failures']:,} gave a "
            f"wrong output. {budget['failures_in_protected']:,} of those were in flip-flops that are now protected."
        )
    for memory in result["memories"]:
        kept = f"{memory['copies']} RAMs with voted reads and {_SCRUBBERS[memory['scrubber']]}"
        yield f"Memory {memory['name']} ({memory['words']} x {memory['width']}): {kept if memory['voted'] else 'kept as it is'}."
    for instance in result.get("instances", []):
        copies = "single" if instance["copies"] == 1 else "one for each replica"
        yield f"Instance {instance['name']} ({instance['type']}, {instance['source']}): kept, {copies}."
    crossings: dict[tuple[str, str, str], list[str]] = {}
    for crossing in result.get("crossings", []):
        route = listing(crossing["from_clocks"] or ["outside"]), crossing["to_clock"], crossing["treatment"]
        crossings.setdefault(route, []).append(" > ".join(crossing["synchroniser"] or [crossing["to"]]))
    for (origin, clock, treatment), names in crossings.items():
        yield f"Clock crossing from {origin} to {clock}, at {listing(names, 6)}: {treatment}."
