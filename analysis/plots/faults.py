"""What became of single faults."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from .sketch import Box, Label, Sketch, label_width, round_numbers
from .style import AMBER, BLUE, INK, RED, VIOLET, WIDTH, shortened

# From the worst to the mildest.
COLOURS = {"silent": RED, "stopped": AMBER, "corrected": BLUE, "latent": VIOLET, "masked": "#cfd6dd"}
_WORST_FIRST = "silent", "stopped", "latent", "corrected", "masked"
_TOP, _RIGHT = 0.35, WIDTH - 0.3  # inches
_BAR_PITCH, _ROW_PITCH, _GAP = 0.27, 0.19, 0.02
_THINNEST = 0.02  # a rare outcome must not vanish
_PALEST = 0.3


def shares(bars: Mapping[str, Mapping[str, int]]) -> Sketch:
    """A bar for each name, divided by its counts of outcomes."""
    bottom = _TOP + _BAR_PITCH * len(bars)
    sketch = Sketch(bottom + 0.3)
    left = _name_rows(sketch, list(bars), _BAR_PITCH)
    for row, counts in enumerate(bars.values()):
        parts = {outcome: counts[outcome] / sum(counts.values()) for outcome in filter(counts.get, COLOURS)}
        room, x, y = _RIGHT - left - _THINNEST * len(parts), left, _TOP + _BAR_PITCH * (row + 0.5)
        for outcome, share in parts.items():
            width = _THINNEST + share * room
            sketch.add(Box(x, y - 0.1, width, 0.2, COLOURS[outcome]))
            if share > 0.08:
                ink = INK if outcome in ("masked", "stopped") else "white"
                text = f"{100 * min(share, 0.999):.3g}%" if share < 1 else "100%"
                sketch.write(Label(x + width / 2, y, text, ink, size=8))
            x += width
    sketch.ruler(left, _RIGHT, bottom, {left + (_RIGHT - left) * n / 4: f"{25 * n}%" for n in range(5)})
    _legend(sketch)
    return sketch


def upset_map(
    rows: Sequence[tuple[str, Sequence[Mapping[str, int]]]], first: int, step: int, cycles: int
) -> Sketch:
    """Each row is a register, and its outcomes in each ``step`` cycles from ``first`` on."""
    bottom = _TOP + _ROW_PITCH * len(rows) + _GAP
    sketch = Sketch(bottom + 0.5)
    left = _name_rows(sketch, [name for name, _ in rows], _ROW_PITCH)
    end = min(first + step * len(rows[0][1]), cycles)

    def x_of(cycle: float) -> float:
        return left + (_RIGHT - left) * (min(cycle, end) - first) / (end - first)

    for row, (_, cells) in enumerate(rows):
        cycle, top = first, _TOP + _ROW_PITCH * row
        for colour, alike in groupby(map(_cell_colour, cells)):
            start, cycle = cycle, cycle + step * len(list(alike))
            sketch.add(Box(x_of(start), top, x_of(cycle) - x_of(start), _ROW_PITCH - _GAP, colour))
    marks = {x_of(cycle + 0.5): f"{cycle:,}" for cycle in round_numbers(first, end - 1)}
    sketch.ruler(left, _RIGHT, bottom, marks, "cycle of the upset")
    _legend(sketch)
    return sketch


def _cell_colour(counts: Mapping[str, int]) -> str:
    """That of its worst outcome, paler the rarer that is."""
    worst = next(filter(counts.get, _WORST_FIRST), None)
    if worst is None:
        return "white"
    strength = _PALEST + (1 - _PALEST) * counts[worst] / sum(counts.values())
    return (
        "#" + bytes(round(255 - strength * (255 - part)) for part in bytes.fromhex(COLOURS[worst][1:])).hex()
    )


def _name_rows(sketch: Sketch, names: Sequence[str], pitch: float) -> float:
    """Gives where the rows themselves begin."""
    names = [shortened(name) for name in names]
    left = 0.25 + max(map(label_width, names))
    for row, name in enumerate(names):
        sketch.write(Label(left - 0.08, _TOP + pitch * (row + 0.5), name, align="right"))
    return left


def _legend(sketch: Sketch) -> None:
    x = _RIGHT
    for outcome, colour in reversed(COLOURS.items()):
        x -= label_width(outcome)
        sketch.add(Box(x - 0.18, 0.1, 0.12, 0.1, colour))
        sketch.write(Label(x, 0.15, outcome, align="left"))
        x -= 0.4
