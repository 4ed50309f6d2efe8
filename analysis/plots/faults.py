"""What became of single faults."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from .canvas import AMBER, BLUE, INK, RED, VIOLET, add_axes, drawing, margin_for, name_rows

# From the worst to the mildest.
_COLOURS = {"silent": RED, "stopped": AMBER, "latent": VIOLET, "corrected": BLUE, "masked": "#cfd6dd"}


def shares(bars: Mapping[str, Mapping[str, int]]) -> Figure:
    """A bar for each name, divided by its counts of outcomes."""
    with drawing(0.7 + 0.27 * len(bars)) as figure:
        axes = add_axes(figure, margin_for(list(bars)), 0.3, 0.25, 0.35)
        for row, counts in enumerate(bars.values()):
            left = 0.0
            for outcome in filter(counts.get, _COLOURS):
                share = counts[outcome] / sum(counts.values())
                axes.add_artist(_block(left, row, share, _COLOURS[outcome]))
                if share > 0.08:
                    ink = INK if outcome in ("masked", "stopped") else "white"
                    label = f"{min(share, 0.999):.1%}" if share < 1 else "100%"
                    axes.text(left + share / 2, row, label, ha="center", va="center", color=ink, size=8)
                left += share
        name_rows(axes, list(bars))
        axes.set_xlim(0, 1)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        _legend(figure)
    return figure


def _block(left: float, row: int, width: float, colour: str) -> Patch:
    return Rectangle((left, row - 0.36), width, 0.72, facecolor=colour, linewidth=0)


def upset_map(
    registers: Sequence[str], edges: tuple[int, int], cycles: int, counts: Mapping[str, NDArray[np.int64]]
) -> Figure:
    """``counts[outcome][register, column]``. A cell shows its worst outcome, paler the rarer that is."""
    stack = np.stack([counts[outcome] for outcome in _COLOURS])
    worst, total = (stack > 0).argmax(axis=0), stack.sum(axis=0)
    share = np.take_along_axis(stack, worst[None], axis=0)[0] / np.maximum(total, 1)
    strength = np.where(total > 0, 0.3 + 0.7 * share, 0)[..., None]
    image = 1 - strength * (1 - np.array([to_rgb(colour) for colour in _COLOURS.values()])[worst])
    with drawing(0.85 + max(0.19 * len(registers), 0.4)) as figure:
        axes = add_axes(figure, margin_for(registers), 0.5, 0.25, 0.35)
        extent = edges[0] - 0.5, edges[-1] - 0.5, len(registers) - 0.5, -0.5
        axes.imshow(image, extent=extent, aspect="auto", interpolation="none")
        axes.hlines(np.arange(len(registers) - 1) + 0.5, *extent[:2], color="white", linewidth=1.2)
        name_rows(axes, registers)
        axes.set(xlim=(extent[0], min(extent[1], cycles - 0.5)), xlabel="cycle of the upset")
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        _legend(figure)
    return figure


def _legend(figure: Figure) -> None:
    handles = [Patch(color=colour, label=outcome) for outcome, colour in _COLOURS.items()]
    figure.legend(handles=handles, loc="upper right", ncols=len(handles), handlelength=1, borderaxespad=0.3)
