"""The figures of a stored result. Only a run's own charts need matplotlib."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from ...analysis.plots import faults
from ...analysis.plots.scheme import Blocks, diagram
from ...analysis.plots.sketch import Sketch
from ..records.campaigns import Campaign, Subject, summary_of
from ..records.lifetimes import RunRecord, SystemRecord
from ..records.single_faults import FaultSummary, UpsetMap
from ..schemes import SCHEMES, parse_scheme

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Painter = Callable[[], "Figure | Sketch"]
Painters = dict[str, Painter]

_DETECTORS = {"ideal": "ideal detector", "port": "error output", "duplicate": "twin, compared"}
_STATUS = "status"
_STATE_VOTERS = {"unit-level": "unit voters", "processor-memory": "bus voters"}


def as_svg(picture: "Figure | Sketch") -> str:
    if isinstance(picture, Sketch):
        return picture.svg()
    from ...analysis.plots.canvas import to_svg

    return to_svg(picture)


def as_figure(picture: "Figure | Sketch") -> "Figure":
    from ...analysis.plots.canvas import figure_of

    return figure_of(picture) if isinstance(picture, Sketch) else picture


def overall_figures(result: Campaign) -> Painters:
    """Those of the whole result. Each is drawn when its painter is called."""
    if not isinstance(result, RunRecord):
        return {}
    from .run_figures import RunFigures

    figures = RunFigures(result)
    unrepaired: Painters = {"crossover": figures.crossover} if result.mission.repair_per_hour is None else {}
    return {"curves": figures.curves, **unrepaired, "costs": figures.costs}


def figures_of(result: Campaign, subject: Subject) -> Painters:
    painters: Painters = {"scheme": partial(scheme_diagram, result.setup.design.name, subject.scheme)}
    if isinstance(result, RunRecord) and isinstance(subject, SystemRecord):
        from .run_figures import RunFigures

        painters["ledger"] = partial(RunFigures(result).ledger, subject)
    summary = summary_of(subject)
    painters["shares"] = partial(_shares, summary)
    if summary.upset_map:
        painters["upsets"] = partial(_upsets, summary.upset_map, result.setup.workload.cycles)
    return painters


def _shares(summary: FaultSummary) -> Sketch:
    parts = summary.places()
    bars = {"all": summary.outcomes} | (parts if len(parts) > 1 else {})
    return faults.shares({name: counts.named() for name, counts in bars.items()})


def _upsets(stored: UpsetMap, cycles: int) -> Sketch:
    rows = []
    for row in stored.rows:
        counts = row.counts.named()
        columns = zip(*(map(int, text.split()) for text in counts.values()), strict=True)
        rows.append((row.register, [dict(zip(counts, column, strict=True)) for column in columns]))
    return faults.upset_map(rows, stored.first_cycle, stored.cycles_per_column, cycles)


def scheme_diagram(design: str, scheme: str) -> Sketch:
    return diagram(_blocks(design, scheme))


def scheme_options(text: str) -> tuple[str, dict[str, str]]:
    """Its name and every option, so that two ways to write one scheme are equal."""
    name, _, given = (part.strip() for part in text.lower().partition(":"))
    options = {
        key: str(option.default) for key, option in inspect.signature(SCHEMES[name]).parameters.items()
    }
    options |= {
        key: value
        for key, _, value in (option.partition("=") for option in given.replace(" ", "").split(","))
        if key
    }
    return name, options


def _blocks(design: str, text: str) -> Blocks:
    name, options = scheme_options(text)
    scheme = parse_scheme(text)
    count = len(scheme.textbook([1.0]).rates)
    if scheme.frame is None:
        return Blocks(design, ["alone"])
    active = count - int(options.get("spares", 0))
    spare = f"{options.get('power', '')} spare".strip()
    modules = [f"replica{index}" if index < active else f"{spare} {index}" for index in range(count)]
    detector = (
        _DETECTORS.get(scheme.detection.kind, f"{scheme.detection.kind} check") if scheme.detection else ""
    )
    if "resync" in options:
        deciders = ["switch"] + ["voter"] * (active > 2)
        return Blocks(design, modules, detector=detector, deciders=deciders, status=_STATUS)
    if "k" in options:
        rule = f"word voter\n{options['k']} of {count}" + f"\nwithin {options.get('delta')}" * (
            "delta" in options
        )
        return Blocks(design, modules, deciders=[rule], status=_STATUS)
    copies = count if options.get("outputs") == "triplicated" else 1
    voter = f"{copies} voters" if copies > 1 else "voter"
    state = _STATE_VOTERS.get(name, "state voter" * (options.get("vote", "outputs") != "outputs"))
    return Blocks(design, modules, state, "", [f"{voter}\n{count // 2 + 1} of {count}"], copies, "dissent")
