"""A block diagram of a scheme."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .sketch import Align, Box, Label, Line, Sketch
from .style import AMBER, BLUE, INK, MUTED, PAPER, WIDTH, shortened

_PITCH, _BOX = 0.44, 0.3  # inches
_MOST_ROWS = 6


class Blocks(NamedTuple):
    design: str
    modules: Sequence[str]  # a label for each; those that say "spare" are dashed
    state_voters: str = ""  # the label of a voter beside each module, which feeds it back
    detector: str = ""  # the label of an error detector beside each module
    deciders: Sequence[str] = ()  # the stages that all modules feed, in order
    copies: int = 1  # of the last stage, and of the outputs
    status: str = ""


class _Pen:
    """Draws with y upwards."""

    def __init__(self, sketch: Sketch) -> None:
        self._sketch, self._top = sketch, sketch.height

    def text(self, x: float, y: float, text: str, colour: str = INK, align: Align = "center") -> None:
        self._sketch.write(Label(x, self._top - y, text, colour, align, 8.5))

    def box(self, left: float, y: float, width: float, height: float, text: str, colour: str) -> None:
        dashed = colour == MUTED and "spare" in text.rpartition("·")[2]
        fill = {BLUE: "#e8f0f9", AMBER: "#fcf2e2"}.get(colour, "white" if dashed else PAPER)
        self._sketch.add(Box(left, self._top - y - height / 2, width, height, fill, colour, 0.04, dashed))
        self.text(left + width / 2, y, text)

    def wire(self, *points: tuple[float, float], arrow: bool = True, colour: str = MUTED) -> None:
        corners = [(x, self._top - y) for x, y in points]
        self._sketch.shapes.insert(0, Line(corners, colour))  # beneath the boxes
        if arrow:
            before, tip = (complex(*corner) for corner in corners[-2:])
            back = (before - tip) / abs(before - tip)
            head = [tip, tip + back * (0.07 + 0.028j), tip + back * (0.07 - 0.028j)]
            self._sketch.add(Line([(corner.real, corner.imag) for corner in head], colour, filled=True))


def diagram(blocks: Blocks) -> Sketch:
    labels = [f"{shortened(blocks.design, 14)} · {label}" for label in blocks.modules]
    if len(labels) > _MOST_ROWS:
        labels[_MOST_ROWS - 2 : -1] = [f"{len(labels) - _MOST_ROWS + 1} more"]
    pitch = _PITCH + 0.1 * bool(blocks.state_voters)
    span = pitch * (len(labels) - 1)
    sketch = Sketch(span + _BOX + 0.4)
    pen, middle = _Pen(sketch), span / 2 + _BOX / 2 + 0.2
    rows = [middle + span / 2 - pitch * row for row in range(len(labels))]
    beside = 1.35 * bool(blocks.state_voters or blocks.detector)
    start = max(0.05, (WIDTH - 3.9 - beside - 1.2 * len(blocks.deciders)) / 2)
    left, right = start + 0.95, start + 2.7
    edges = [right + beside + 0.35 + 1.2 * stage for stage in range(len(blocks.deciders) + 1)]
    pen.text(start + 0.38, middle, "inputs", MUTED, "right")
    pen.wire((start + 0.45, middle), (start + 0.68, middle), arrow=False)
    for y, label in zip(rows, labels, strict=True):
        pen.wire((start + 0.68, middle), (start + 0.68, y), (left, y))
        pen.box(left, y, right - left, _BOX, label, MUTED)
        _draw_beside(pen, blocks, right, y, rows)
        pen.wire((right, y + 0.1 * bool(beside)), (edges[0], y + 0.1 * bool(beside)))
        if blocks.detector:
            pen.wire((right + 1.4, y - 0.07), (edges[0], y - 0.07), colour=AMBER)
    for stage, (label, (edge, following)) in enumerate(zip(blocks.deciders, pairwise(edges), strict=True), 1):
        last = stage == len(blocks.deciders)
        pen.box(edge, middle, 0.9, span + _BOX, label, AMBER if "switch" in label else BLUE)
        lanes = min(blocks.copies if last else 3, len(rows))
        for lane in range(lanes):
            y = middle + 0.12 * (lane - (lanes - 1) / 2)
            pen.wire((edge + 0.9, y), (following, y))
    pen.text(edges[-1] + 0.06, middle, "outputs", MUTED, "left")
    if blocks.status:
        y = rows[-1] - 0.08
        pen.wire((edges[-1] - 0.3, y), (edges[-1], y))
        pen.text(edges[-1] + 0.06, y, blocks.status, MUTED, "left")
    return sketch


def _draw_beside(pen: _Pen, blocks: Blocks, right: float, y: float, rows: Sequence[float]) -> None:
    """The module's own detector, or its own voter, which hears all modules and feeds this one."""
    if blocks.detector:
        pen.wire((right, y - 0.07), (right + 0.25, y - 0.07), colour=AMBER)
        pen.box(right + 0.25, y - 0.07, 1.15, 0.21, blocks.detector, AMBER)
    elif blocks.state_voters:
        low, bus = y - 0.09, right + 0.2
        pen.wire((bus, rows[0] - 0.09), (bus, rows[-1] - 0.09), arrow=False, colour=BLUE)
        pen.wire((right, low), (right + 0.42, low), colour=BLUE)
        pen.box(right + 0.42, low, 0.95, 0.21, blocks.state_voters, BLUE)
        back = (right + 1.37, low), (right + 1.48, low), (right + 1.48, y - 0.29), (right - 0.4, y - 0.29)
        pen.wire(*back, (right - 0.4, y - _BOX / 2), colour=BLUE)
