"""How large a design may be."""

from ..errors import InputError

MOST_GATES = 4_000_000
MOST_MEMORY_BITS = 1 << 20  # where each becomes a flip-flop, with three gates around it
MOST_KEPT_MEMORY_BITS = 1 << 26
MOST_LOOP_STEPS = 1_100_000  # in Verilog, where each takes a parser about 5 kB
MOST_VHDL_STEPS = MOST_GATES
ELABORATION_SECONDS = 3600  # for what no count foresees, such as a `while` loop that never ends


def check_steps(count: int, most: int, subject: str) -> None:
    if count > most:
        raise InputError(
            f"{subject} has more than {most:,} steps, which is the limit. Check its bounds, or make it smaller with --param."
        )


def never_ending(tool: str) -> InputError:
    return InputError(
        f"{tool} has not elaborated the design in {ELABORATION_SECONDS // 60} minutes, which is the limit. "
        "Look for a loop that never ends, or take one part at a time with --top."
    )


def check_gates(count: int, subject: str) -> None:
    if count > MOST_GATES:
        raise InputError(
            f"{subject} comes to {count:,} gates or more; the limit is {MOST_GATES:,}. "
            "Take one part at a time with --top, or make it smaller with --param."
        )


def check_memory(count: int, subject: str, *, kept: bool) -> None:
    if count > (most := MOST_KEPT_MEMORY_BITS if kept else MOST_MEMORY_BITS):
        raise InputError(
            f"{subject} holds {count:,} memory bits; the limit is {most:,}. "
            "Make it smaller with --param, or leave it outside the top module."
        )
