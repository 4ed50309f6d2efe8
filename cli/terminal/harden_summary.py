"""What ``outvote harden`` prints."""

from ...netlist.errors import listing
from ...sim.records.stored_form import Json
from ..wording import hardening
from .console import say, table
from .source_summary import print_source_check


def print_hardening(result: Json) -> None:
    design, proof = result["design"], result["equivalence"]
    say(f"Wrote {result['output']}: {design['name']} with {result['scheme']}", "bold")
    say(
        f"{result['protected_flip_flops']:,} of {design['flip_flops']:,} flip-flops are protected. It now has "
        f"{result['flip_flops']:,} flip-flops and {result['gates']:,} gates; the source has {design['gates']:,} gates."
    )
    say(f"New ports: {listing([*result['status_ports'].values(), *result['copied_ports']], 30)}")
    print_source_check(design)
    say(hardening.equivalence_sentence(result), None if proof["verdict"] == "equivalent" else "yellow")
    for sentence in hardening.findings(result):
        say(sentence)
    for note in result["notes"]:
        say(f"Note: {note}", "yellow")
    rows = [(gap["kind"], listing(gap["names"], 8), gap["reason"]) for gap in result["unprotected"]]
    table(("Left unprotected", "Names", "Why"), rows)
