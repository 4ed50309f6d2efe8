"""Reliability over time, against the module's, against cost, and against the formula.

No text stands within the axes, so no curve can cross one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..binomial import Floats
from ..units import HOURS_PER_YEAR
from .canvas import add_axes, decade_ticks, drawing, name_rows, plain_ticks, tick
from .sketch import label_width
from .style import AXIS, BLUE, GREEN, INK, MUTED, RED, WIDTH, shortened

_DASHED = (0, (4, 2.5))
_LEGEND_ROW = 0.2  # inches
_OFF_SCALE = 5  # times the top of the linear axes, where a formula would only be an upright line
_CHANCE = "probability of failure"


class Trace(NamedTuple):
    """Unreliability at a list of times.

    ``measured`` is NaN where the trials give only a bound, and so are ``low`` and ``high`` where they give none.
    """

    name: str
    colour: str
    measured: Floats
    low: Floats
    high: Floats
    formula: Floats


class Point(NamedTuple):
    """Unreliability for a cost. ``measured`` is 0 where no trial failed, and ``text`` is the figure as written."""

    name: str
    colour: str
    gates: int
    measured: float
    low: float
    high: float
    text: str


def curves(hours: Floats, traces: Sequence[Trace], mission: float, interval: str) -> Figure:
    """On linear axes and on logarithmic ones, each with the end of the mission in its middle."""
    names: list[Artist] = [
        Line2D([], [], color=own.colour, lw=3, label=shortened(own.name)) for own in traces
    ]
    legend = _LEGEND_ROW * math.ceil(len(traces) / 3) * (len(traces) > 1)
    unit, size = _time_unit(mission)
    with drawing(3.2 + legend) as figure:
        linear = add_axes(figure, 0.8, 0.5, WIDTH / 2 + 0.2, 0.6 + legend)
        log = add_axes(figure, WIDTH / 2 + 0.65, 0.5, 0.3, 0.6 + legend)
        log.set(xscale="log", yscale="log")
        early = hours <= 2 * mission
        top = _highest([own.high[early] for own in traces]) or _highest(
            [own.formula[early] for own in traces]
        )
        for trace in traces:
            on_scale = np.interp(mission, hours, trace.formula) < _OFF_SCALE * top
            _draw_trace(linear, hours, trace, with_formula=bool(on_scale))
            _draw_trace(log, hours, trace)
        linear.set(xlim=(0, 2 * mission), ylim=(0, 1.05 * (top or 1)), ylabel=_CHANCE)
        plain_ticks(linear.yaxis)
        drawn = np.concatenate([np.r_[own.measured, own.high, own.formula] for own in traces])
        _span_decades(log, drawn)
        log.set(xlim=(hours[0], hours[-1]), ylabel=f"{_CHANCE}, log scale")
        for axes, marks in (
            (linear, np.linspace(0, 2 * mission, 5)),
            (log, np.geomspace(hours[0], hours[-1], 5)),
        ):
            axes.set_xticks(marks, [tick(mark / size) for mark in marks])
            axes.set_xticks([], minor=True)
            axes.set_xlabel(unit + ", log scale" * (axes is log))
            _mark_mission(axes, mission)
        _legend(figure, _kinds(traces, interval), 0, 4)
        if legend:
            _legend(figure, names, _LEGEND_ROW, 3)
    return figure


def _time_unit(mission: float) -> tuple[str, float]:
    """Its name, and its length in hours."""
    if mission >= HOURS_PER_YEAR:
        return "years", HOURS_PER_YEAR
    return ("hours", 1) if mission >= 1 else ("seconds", 1 / 3600)


def _highest(rows: Sequence[Floats]) -> float:
    return float(np.nanmax(np.concatenate(rows), initial=0))


def _span_decades(axes: Axes, values: Floats) -> None:
    positive = values[values > 0] if (values > 0).any() else np.ones(1)
    floor = 10.0 ** max(math.floor(math.log10(positive.min()) - 0.01), -299)
    ceiling = 10.0 ** math.ceil(math.log10(positive.max()) - 1e-9)
    axes.set_ylim(floor, 1.3 * ceiling)
    decade_ticks(axes.yaxis, floor, ceiling)


def _mark_mission(axes: Axes, x: float) -> None:
    axes.grid(True)
    axes.axvline(x, color=MUTED, linewidth=0.7)
    above = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points"}
    axes.annotate("end of mission", (x, 1), (0, 5), ha="center", color=MUTED, size=8, **above)  # pyright: ignore[reportArgumentType]


def _kinds(traces: Sequence[Trace], interval: str) -> list[Artist]:
    """The kinds of line that are there."""
    ink = traces[0].colour if len(traces) == 1 else INK
    measured = any(not np.isnan(own.measured).all() for own in traces)
    bounded = any((np.isnan(own.measured) & ~np.isnan(own.high)).any() for own in traces)
    return [
        *[Line2D([], [], color=ink, label="measured")] * measured,
        *[Line2D([], [], color=ink, linestyle=":", label="upper bound: no trial failed")] * bounded,
        Patch(color=ink, alpha=0.16, linewidth=0, label=interval),
        Line2D([], [], color=ink, linewidth=1, linestyle=_DASHED, label="textbook formula"),
    ]


def _legend(figure: Figure, handles: Sequence[Artist], below: float, columns: int) -> None:
    """``below`` is in inches from the top."""
    corner = 0.09, 1 - below / figure.get_figheight()
    figure.legend(handles=handles, loc="upper left", ncols=columns, bbox_to_anchor=corner, borderaxespad=0.2)


def _draw_trace(axes: Axes, x: Floats, trace: Trace, *, with_formula: bool = True) -> None:
    measured, low, high, formula = (np.maximum(y, 1e-300) for y in trace[2:])
    axes.fill_between(x, low, high, color=trace.colour, alpha=0.16, linewidth=0)
    if with_formula:
        axes.plot(x, formula, color=trace.colour, linewidth=1, linestyle=_DASHED)
    axes.plot(x, measured, color=trace.colour)
    axes.plot(x, np.where(np.isnan(measured), high, np.nan), ":", color=trace.colour)


def crossover(module: Floats, traces: Sequence[Trace], at_mission: float) -> Figure:
    """``module`` is one module's reliability at the traces' times, and ``at_mission`` at the mission's end."""
    with drawing(3.3) as figure:
        axes = add_axes(figure, 0.8, 0.5, WIDTH - 4.3, 0.3)
        (alone,) = axes.plot(
            [0, 1], [0, 1], color=INK, linewidth=0.7, label="a module that every fault kills"
        )
        for trace in traces:
            _draw_trace(axes, module, Trace(trace.name, trace.colour, *(1 - y for y in trace[2:])))
        axes.set(xlim=(0, 1), ylim=(0, 1.02), xlabel="module reliability", ylabel="system reliability")
        axes.set(xticks=np.linspace(0, 1, 5), yticks=np.linspace(0, 1, 5))
        _mark_mission(axes, at_mission)
        names = [Line2D([], [], color=trace.colour, label=shortened(trace.name)) for trace in traces]
        formula = Line2D([], [], color=INK, linewidth=1, linestyle=_DASHED, label="textbook formula")
        axes.legend(handles=[*names, formula, alone], loc="upper left", bbox_to_anchor=(1.08, 1))
    return figure


def costs(points: Sequence[Point]) -> Figure:
    """A row for each scheme: its unreliability with the interval, and beside it its gates."""
    names = [point.name for point in points]
    left = 0.25 + max(label_width(shortened(name)) for name in names)
    with drawing(0.65 + 0.27 * len(points)) as figure:
        chances, gates = add_axes(figure, left, 0.5, 3.3, 0.1), add_axes(figure, WIDTH - 2, 0.5, 0.8, 0.1)
        levels = [max(point.measured or point.high, 1e-300) for point in points]
        low = 10.0 ** math.floor(math.log10(min(*levels, *(point.low or 1 for point in points))) - 0.1)
        high = min(10.0 ** math.ceil(math.log10(max(*levels, *(point.high for point in points))) + 0.1), 1)
        chances.set(xscale="log", xlim=(low, 1.5 * high), xlabel=f"{_CHANCE} in the mission, log scale")
        for row, (level, point) in enumerate(zip(levels, points, strict=True)):
            chances.plot([max(point.low, low), point.high], [row, row], color=point.colour, linewidth=1)
            chances.plot([level], [row], "o" if point.measured else "<", color=point.colour)
            gates.barh(row, point.gates, 0.6, color=point.colour)
            _write_beside(chances, row, point.text, 1.1)
            _write_beside(gates, row, f"{point.gates:,}", 0.65)
        name_rows(chances, names)
        name_rows(gates, [""] * len(names))
        decade_ticks(chances.xaxis, low, high, 4)
        chances.grid(True, axis="x")
        gates.set(xlim=(0, max(1, *(point.gates for point in points))), xticks=[], xlabel="gates")
        gates.xaxis.set_label_coords(0.5, -0.26 / (0.05 + 0.27 * len(points)))
    return figure


def _write_beside(axes: Axes, row: int, text: str, inches: float, weight: str = "normal") -> None:
    """In a column that ends so far to the right of the axes."""
    place = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
    axes.annotate(text, (1, row), (72 * inches, 0), ha="right", va="center", weight=weight, **place)  # pyright: ignore[reportArgumentType]


def waterfall(formula: float, terms: Mapping[str, float], measured: Point, chance: str) -> Figure:
    """From the formula, term by term, to the measurement with its interval. ``chance`` names sampling's term."""
    with drawing(0.6 + 0.25 * (len(terms) + 2)) as figure:
        axes = add_axes(figure, 1.7, 0.5, 1.4, 0.1)
        ends = formula + np.cumsum([0, *terms.values()])
        last = len(ends)
        colours = [MUTED if name == chance else RED if value > 0 else GREEN for name, value in terms.items()]
        axes.barh(
            range(last + 1),
            [formula, *terms.values(), measured.measured],
            left=[0, *ends[:-1], 0],
            height=0.62,
            color=[AXIS, *colours, BLUE],
        )
        axes.vlines(ends, np.arange(last) - 0.31, np.arange(last) + 1.31, color=MUTED, linewidth=0.5)
        axes.plot([measured.low, measured.high], [last, last], "|-", color=INK, linewidth=1, markersize=5)
        texts = [f"{formula:.3g}", *(f"{value:+.3g}" for value in terms.values()), measured.text]
        for row, text in enumerate(texts):
            _write_beside(axes, row, text, 1.25, "bold" if row in (0, last) else "normal")
        name_rows(axes, ["textbook formula", *terms, "measured"])
        axes.set(xlim=(0, 1.03 * max(*ends, measured.high, 1e-200)), xlabel=f"{_CHANCE} in the mission")
        plain_ticks(axes.xaxis)
        axes.grid(True, axis="x")
    return figure
