"""What the gates were compared with, for the commands whose answer rests on them alone."""

from typing import Any

from ...sim.source_check import source_check_sentence
from .console import say


def print_source_check(design: dict[str, Any]) -> None:
    opinion = design["source_check"]
    if "first_difference" not in opinion:  # which is among the notes
        say(source_check_sentence(opinion), "dim" if opinion["verdict"] == "agrees" else "yellow")
