"""A figure of plain shapes, which is written as SVG without matplotlib. Lengths are inches from the top left."""

import html
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .style import AXIS, FONT_SIZE, FONTS, INK, MUTED, POINTS, WIDTH
from .text_widths import text_width

Corner = tuple[float, float]
Align = Literal["left", "center", "right"]

STROKE = 0.8  # points
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_BASELINE, _LINE = 0.35, 1.2  # ems: below the middle of a line of text, and from one line to the next


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    fill: str
    edge: str = "none"
    radius: float = 0.0
    dashed: bool = False


class Line(NamedTuple):
    corners: Sequence[Corner]
    colour: str
    filled: bool = False


class Disc(NamedTuple):
    x: float
    y: float
    radius: float
    fill: str


class Label(NamedTuple):
    x: float
    y: float  # of its middle
    text: str
    colour: str = INK
    align: Align = "center"
    size: float = FONT_SIZE  # points


@dataclass
class Sketch:
    """Later shapes cover earlier ones, and labels cover them all."""

    height: float
    width: float = WIDTH
    shapes: list[Box | Line | Disc] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def add(self, *shapes: Box | Line | Disc) -> None:
        self.shapes += shapes

    def write(self, label: Label) -> None:
        lines = label.text.split("\n")
        pitch = _LINE * label.size / POINTS
        for number, line in enumerate(lines):
            self.labels.append(label._replace(y=label.y + pitch * (number - (len(lines) - 1) / 2), text=line))

    def ruler(self, left: float, right: float, y: float, marks: dict[float, str], title: str = "") -> None:
        """A horizontal axis, with a text at each x of ``marks``."""
        self.add(Line([(left, y), (right, y)], AXIS))
        for x, text in marks.items():
            self.add(Line([(x, y), (x, y + 0.05)], AXIS))
            self.write(Label(x, y + 0.15, text, MUTED))
        if title:
            self.write(Label((left + right) / 2, y + 0.34, title, MUTED))

    def svg(self) -> str:
        width, height = _length(self.width), _length(self.height)
        start = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
            f'viewBox="0 0 {width} {height}" font-family="{", ".join(FONTS)}, sans-serif" stroke-width="{STROKE}">'
        )
        paper = Box(0, 0, self.width, self.height, "white")
        return "\n".join([start, *map(_shape, [paper, *self.shapes]), *map(_text, self.labels), "</svg>\n"])


def label_width(text: str) -> float:
    return text_width(text, FONT_SIZE / POINTS)


def round_numbers(first: int, last: int, most: int = 8) -> range:
    """Those to mark on an axis: the multiples of 1, 2 or 5 times a power of ten."""
    steps: Iterator[int] = (lead * 10**power for power in itertools.count() for lead in (1, 2, 5))
    step = next(step for step in steps if (last - first) // step < most)
    return range(-(-first // step) * step, last + 1, step)


def _length(inches: float) -> str:
    return f"{round(inches * POINTS, 2):g}"


def _shape(shape: Box | Line | Disc) -> str:
    if isinstance(shape, Disc):
        x, y, radius = map(_length, shape[:3])
        return f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{shape.fill}"/>'
    if isinstance(shape, Line):
        corners = " ".join(f"{_length(x)},{_length(y)}" for x, y in shape.corners)
        paint = f'fill="{shape.colour}"' if shape.filled else f'fill="none" stroke="{shape.colour}"'
        return f'<polyline points="{corners}" {paint}/>'
    x, y, width, height = map(_length, shape[:4])
    # Without crisp edges, a seam shows between boxes that touch.
    outline = f'rx="{_length(shape.radius)}"' if shape.radius else 'shape-rendering="crispEdges"'
    outline += f' stroke="{shape.edge}"' * (shape.edge != "none") + ' stroke-dasharray="3 1.5"' * shape.dashed
    return f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{shape.fill}" {outline}/>'


def _text(label: Label) -> str:
    x, y = _length(label.x), _length(label.y + _BASELINE * label.size / POINTS)
    return (
        f'<text x="{x}" y="{y}" font-size="{label.size:g}" fill="{label.colour}" text-anchor="{_ANCHORS[label.align]}" '
        f'textLength="{text_width(label.text, label.size):.2f}" lengthAdjust="spacingAndGlyphs">'
        f"{html.escape(label.text, quote=False)}</text>"
    )
