"""What Yosys's fine-grained cells mean, as nets."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .gates import Kind, variables


class GateCell(NamedTuple):
    kind: Kind
    pins: str  # one letter for each input; the output is Y
    table: int = 0


class FlopCell(NamedTuple):
    """Each control is a pin and whether it is active low (or falling); None where the cell has none."""

    clock: tuple[str, bool]
    clear: tuple[str, bool] | None = None
    preset: tuple[str, bool] | None = None


def _lut(pins: str, function: Callable[..., int]) -> GateCell:
    tables, ones = variables(len(pins))
    return GateCell(Kind.LUT, pins, function(*tables) & ones)


GATES = {
    "$_BUF_": GateCell(Kind.BUF, "A"),
    "$_NOT_": GateCell(Kind.NOT, "A"),
    "$_MUX_": GateCell(Kind.MUX, "ABS"),
    **{f"$_{name}_": GateCell(Kind[name], "AB") for name in ("AND", "NAND", "OR", "NOR", "XOR", "XNOR")},
    "$_ANDNOT_": _lut("AB", lambda a, b: a & ~b),
    "$_ORNOT_": _lut("AB", lambda a, b: a | ~b),
    "$_NMUX_": _lut("ABS", lambda a, b, s: ~(a & ~s | b & s)),
    "$_AOI3_": _lut("ABC", lambda a, b, c: ~(a & b | c)),
    "$_OAI3_": _lut("ABC", lambda a, b, c: ~((a | b) & c)),
    "$_AOI4_": _lut("ABCD", lambda a, b, c, d: ~(a & b | c & d)),
    "$_OAI4_": _lut("ABCD", lambda a, b, c, d: ~((a | b) & (c | d))),
}


def flop_cell(cell_type: str) -> FlopCell | None:
    match = re.fullmatch(r"\$_DFF_([NP])(?:([NP])([01]))?_|\$_DFFSR_([NP])([NP])([NP])_", cell_type)
    if match is None:
        return None
    edge, level, value, both_edge, set_level, reset_level = match.groups()
    if both_edge:
        return FlopCell(("C", both_edge == "N"), ("R", reset_level == "N"), ("S", set_level == "N"))
    reset = ("R", level == "N")
    return FlopCell(("C", edge == "N"), reset if value == "0" else None, reset if value == "1" else None)


def refusal(cell_type: str) -> str:
    """Why a cell that is neither gate nor flip-flop cannot be simulated, and the way out."""
    if re.match(r"\$_(DLATCH|SR)", cell_type):
        return "is a latch, which is not simulated. Assign it on every path, or make it a flip-flop"
    if cell_type == "$_TBUF_":
        return "is driven by a tri-state buffer, which is not simulated. Split it into a value and an enable"
    if cell_type.startswith("$_ALDFF"):
        return "is loaded asynchronously from a signal, which is not simulated. Reset it to a constant"
    return f"is driven by a {cell_type} cell, which is not simulated. Describe it with gates and flip-flops"
