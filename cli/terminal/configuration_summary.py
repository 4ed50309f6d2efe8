"""What ``inject`` and ``run`` print about a bitstream."""

from ...boards.configuration.records import BitsRecord, BitstreamRecord, MissionRecord
from ..wording import configuration
from .console import say, say_basis, table


def print_bitstream_summary(result: BitstreamRecord) -> None:
    answer, *rest = configuration.sentences(result)
    say(answer, "bold")
    for sentence in rest:
        say(sentence)
    if isinstance(result, MissionRecord):
        table(["", "measured", "interval"], configuration.quantity_rows(result), [1, 2])
    if isinstance(result, BitsRecord):
        table(["outcome", "bits", "share", "meaning"], configuration.outcome_rows(result), [1, 2])
    if result.fatal_bits:
        table(configuration.CLASS_HEADER, configuration.class_rows(result), [1, 2, 4])
    if result.configuration.weakest:
        table(*configuration.weakest_table(result))
    say(f"\nNext: {configuration.next_step(result)}\n")
    say_basis(configuration.setting_lines(result), [*result.notes, configuration.UNCHECKED])
