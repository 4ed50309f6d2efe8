"""Figures in matplotlib, and their way to SVG."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Patch, Polygon
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from .sketch import STROKE, Box, Disc, Line, Sketch
from .style import AXIS, FONT_SIZE, FONTS, INK, MUTED, RULE, WIDTH, shortened
from .text_widths import with_fixed_widths

_LABEL_ROOM, _TICK_ROOM = 0.19, 0.56  # inches, to the left of an axis

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": list(FONTS),
    "font.size": FONT_SIZE,
    "text.color": INK,
    "text.parse_math": False,  # a net may be called $and$1
    "text.usetex": False,
    "axes.edgecolor": AXIS,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": AXIS,
    "ytick.color": AXIS,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.6,
    "legend.frameon": False,
    "savefig.bbox": None,
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "svg.hashsalt": "outvote",  # the same result gives the same file
}


class Drawing(Figure):
    """A matplotlib figure that shows itself in a notebook, with or without pyplot."""

    def _repr_svg_(self) -> str:
        return to_svg(self)


@contextmanager
def drawing(height: float, width: float = WIDTH) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        yield Drawing(figsize=(width, height), facecolor="white")


def add_axes(figure: Figure, left: float, bottom: float, right: float, top: float) -> Axes:
    """With margins in inches. Fixed margins draw several times faster than a layout engine."""
    width, height = figure.get_size_inches()
    axes = figure.add_axes(
        (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    )
    # Left to itself, the label follows the width of the ticks in this machine's font, and can leave the figure.
    axes.yaxis.set_label_coords(-min(left - _LABEL_ROOM, _TICK_ROOM) / (width - left - right), 0.5)
    return axes


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Rows 0, 1, ... from the top. Plain text is quicker than ticks."""
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    for row, name in enumerate(names):
        axes.annotate(
            shortened(name),
            (0, row),
            (-6, 0),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="center",
        )


def tick(value: float, _: object = None) -> str:
    value = float(f"{value:.3g}")
    if value and not 2e-4 <= abs(value) < 1e6:
        return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.2e}")
    return f"{value:,g}"


def plain_ticks(axis: Axis, count: int = 5) -> None:
    axis.get_major_locator().set_params(nbins=count)  # pyright: ignore[reportCallIssue]
    axis.set_major_formatter(FuncFormatter(tick))


def decade_ticks(axis: Axis, low: float, high: float, most: int = 6) -> None:
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    step = max(1, math.ceil((last - first) / most))
    axis.set_major_locator(FixedLocator([10.0**power for power in range(last, first - 1, -step)]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(tick))


def figure_of(sketch: Sketch) -> Figure:
    """For a user who asks for a matplotlib figure."""
    with drawing(sketch.height, sketch.width) as figure:
        axes = add_axes(figure, 0, 0, 0, 0)
        axes.set(xlim=(0, sketch.width), ylim=(sketch.height, 0))
        axes.set_axis_off()
        for shape in sketch.shapes:
            axes.add_artist(_patch(shape))
        for x, y, text, colour, align, size in sketch.labels:
            axes.text(x, y, text, color=colour, ha=align, va="center", size=size)
    return figure


def _patch(shape: Box | Line | Disc) -> Patch:
    if isinstance(shape, Disc):
        return Circle((shape.x, shape.y), shape.radius, facecolor=shape.fill)
    if isinstance(shape, Line):
        width = 0 if shape.filled else STROKE
        return Polygon(shape.corners, closed=False, fill=shape.filled, color=shape.colour, linewidth=width)
    corners = f"round,pad=0,rounding_size={shape.radius}" if shape.radius else "square,pad=0"
    box = FancyBboxPatch((shape.left, shape.top), shape.width, shape.height, corners, linewidth=STROKE)
    box.set(facecolor=shape.fill, edgecolor=shape.edge, linestyle="--" if shape.dashed else "-")
    return box


def to_svg(figure: Figure) -> str:
    """One ``svg`` element, fit for a file or a page. Its text stays text, which the reader's fonts draw."""
    text = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = with_fixed_widths(text.getvalue())
    return re.sub(r'<g id="\w+"', "<g", svg[svg.index("<svg") :])  # ids would repeat from figure to figure
