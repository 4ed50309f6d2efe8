"""Reliability over time, against the module's, against cost, and against the formula."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..binomial import Floats
from .canvas import add_axes, decade_ticks, drawing, name_rows, plain_ticks
from .style import BLUE, GREEN, INK, MUTED, RED, WIDTH, shortened

_DASHED = (0, (4, 2.5))


class Trace(NamedTuple):
    """Unreliability at a list of times. ``measured`` is NaN where the trials give only bounds."""

    name: str
    colour: str
    measured: Floats
    low: Floats
    high: Floats
    formula: Floats


class Point(NamedTuple):
    """Unreliability for a cost. ``measured`` is 0 where no trial failed."""

    name: str
    colour: str
    gates: int
    measured: float
    low: float
    high: float


def curves(hours: Floats, traces: Sequence[Trace], mission: float, horizon: float, interval: str) -> Figure:
    """The whole life up to ``horizon`` on linear axes, and the early tail on logarithmic ones."""
    legend = 0.2 * math.ceil(len(traces) / 3)
    with drawing(3.35 + legend) as figure:
        linear = add_axes(figure, 0.55, 0.5, WIDTH / 2 + 0.25, 0.4 + legend)
        log = add_axes(figure, WIDTH / 2 + 0.55, 0.5, 0.2, 0.4 + legend)
        log.set(xscale="log", yscale="log", xlabel="hours", ylabel="unreliability")
        for trace in traces:
            _draw_trace(linear, hours, trace, reliability=True)
            _draw_trace(log, hours, trace, reliability=False)
        linear.set(xlim=(0, horizon), ylim=(0, 1.02), xlabel="hours", ylabel="reliability")
        plain_ticks(linear.xaxis, 4)
        starts = np.array([[trace.measured[0], trace.high[0], trace.formula[0]] for trace in traces])
        floor = 10 ** math.floor(math.log10(starts[starts > 0].min(initial=0.01)))
        log.set(xlim=(hours[0], hours[-1]), ylim=(floor, 1.5))
        decade_ticks(log.xaxis, hours[0], hours[-1])
        decade_ticks(log.yaxis, floor, 1)
        for axes in (linear, log):
            axes.grid(True)
            if mission <= axes.get_xlim()[1]:
                axes.axvline(mission, color=MUTED, linewidth=0.7)
                axes.text(
                    mission, 0.02, "\u00a0mission", transform=axes.get_xaxis_transform(), color=MUTED, size=8
                )
        names = [Line2D([], [], color=trace.colour, lw=3, label=shortened(trace.name)) for trace in traces]
        figure.legend(handles=names, loc="upper left", ncols=3, bbox_to_anchor=(0.055, 1))
        kinds = [
            Line2D([], [], color=INK, label="measured"),
            Patch(color=INK, alpha=0.16, linewidth=0, label=interval),
            Line2D([], [], color=INK, linewidth=1, linestyle=_DASHED, label="formula"),
        ]
        figure.legend(
            handles=kinds, loc="upper left", ncols=3, bbox_to_anchor=(0.055, 1 - legend / (3.35 + legend))
        )
    return figure


def _draw_trace(axes: Axes, x: Floats, trace: Trace, *, reliability: bool) -> None:
    measured, low, high, formula = (1 - y if reliability else np.maximum(y, 1e-300) for y in trace[2:])
    axes.fill_between(x, low, high, color=trace.colour, alpha=0.16, linewidth=0)
    axes.plot(x, formula, color=trace.colour, linewidth=1, linestyle=_DASHED)
    axes.plot(x, measured, color=trace.colour)
    axes.plot(x, np.where(np.isnan(measured), high, np.nan), ":", color=trace.colour)


def crossover(module: Floats, traces: Sequence[Trace]) -> Figure:
    """``module`` is one module's reliability at the traces' times."""
    with drawing(3.3, WIDTH / 2) as figure:
        axes = add_axes(figure, 0.55, 0.5, 0.2, 0.15)
        axes.plot([0, 1], [0, 1], color=MUTED, linewidth=0.7)
        for trace in traces:
            _draw_trace(axes, module, trace, reliability=True)
        axes.plot(
            [0.5],
            [0.5],
            "o",
            color=INK,
            markerfacecolor="white",
            markersize=5,
            label="textbook TMR\nbreaks even",
        )
        axes.legend(loc="lower right", fontsize=8, labelcolor=MUTED, handletextpad=0.1, frameon=True)
        axes.set(xlim=(0, 1), ylim=(0, 1.02), xlabel="module reliability", ylabel="system reliability")
        axes.set(xticks=np.linspace(0, 1, 5), yticks=np.linspace(0, 1, 5))
        axes.grid(True)
    return figure


def costs(points: Sequence[Point], width: float) -> Figure:
    with drawing(3.3, width) as figure:
        axes = add_axes(figure, 0.65, 0.5, 0.2, 0.15)
        axes.set(yscale="log", xlabel="gates", ylabel="unreliability over the mission")
        levels = [max(point.measured or point.high, 1e-300) for point in points]
        low = 10 ** math.floor(math.log10(min(levels)) - 0.1)
        high = 10 ** math.ceil(math.log10(max(*levels, *(point.high for point in points))) + 0.1)
        right = 1.15 * max(1, *(point.gates for point in points))
        axes.set(xlim=(0, right), ylim=(low, min(high, 1.5)))
        gap, above = (high / low) ** 0.06, math.inf
        for level, point in sorted(zip(levels, points, strict=True), reverse=True):
            if point.measured:
                axes.plot(
                    [point.gates] * 2, [max(point.low, low), point.high], color=point.colour, linewidth=1
                )
            axes.plot([point.gates], [level], "o" if point.measured else "v", color=point.colour)
            above, leftward = min(level, above / gap), point.gates > right / 2  # labels must not overprint
            axes.text(
                point.gates + right * (-0.025 if leftward else 0.025),
                above,
                shortened(point.name, 26) + " (at most)" * (not point.measured),
                ha="right" if leftward else "left",
                va="center",
                size=8,
                color=point.colour,
            )
        decade_ticks(axes.yaxis, low, min(high, 1))
        plain_ticks(axes.xaxis, 4)
        axes.grid(True)
    return figure


def waterfall(formula: float, terms: Mapping[str, float], measured: Point) -> Figure:
    """From the formula, term by term, to the measurement with its interval."""
    with drawing(0.6 + 0.25 * (len(terms) + 2)) as figure:
        axes = add_axes(figure, 1.25, 0.5, 1.15, 0.1)
        ends = formula + np.cumsum([0, *terms.values()])
        last = len(ends)
        colours = [
            MUTED if name == "sampling" else RED if value > 0 else GREEN for name, value in terms.items()
        ]
        axes.barh(
            range(last + 1),
            [formula, *terms.values(), measured.measured],
            left=[0, *ends[:-1], 0],
            height=0.62,
            color=["#aab2bb", *colours, BLUE],
        )
        axes.vlines(ends, np.arange(last) - 0.31, np.arange(last) + 1.31, color=MUTED, linewidth=0.5)
        axes.plot([measured.low, measured.high], [last, last], "|-", color=INK, linewidth=1, markersize=5)
        total = f"{measured.measured:.4g}" if measured.measured else f"at most {measured.high:.3g}"
        for row, text in enumerate([f"{formula:.4g}", *(f"{value:+.4g}" for value in terms.values()), total]):
            weight = "bold" if row in (0, last) else "normal"
            axes.text(
                1.2, row, text, transform=axes.get_yaxis_transform(), ha="right", va="center", weight=weight
            )
        name_rows(axes, ["formula", *terms, "measured"])
        axes.set(xlim=(0, 1.03 * max(*ends, measured.high, 1e-200)), xlabel="unreliability over the mission")
        plain_ticks(axes.xaxis)
        axes.grid(True, axis="x")
    return figure
