"""The HTML report: one file that works offline."""

import io
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ..sim.curves import Conditions, curve_of
from ..sim.run_folder import write_file
from . import wording
from .wording import Json

REPORT = "report.html"


def write_report(folder: Path, result: Json) -> Path:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"), autoescape=True
    )
    curves = _curves(result) if "systems" in result else None
    write_file(
        folder / REPORT, templates.get_template(REPORT).render(result=result, words=wording, curves=curves)
    )
    return folder / REPORT


def _curves(result: Json) -> str:
    rate, mission = result["rate_per_hour"], result["mission_hours"]
    times = np.geomspace(min(mission, 1e-3 / rate), max(mission, 3 / rate), 40)
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for system in result["systems"]:
        curve = curve_of(system["scheme"], system["evidence"], Conditions.of(result))
        measured, low, high = np.array([curve.unreliability(time) for time in times], float).T
        formula = [curve.formula(time) for time in times]
        (line,) = axes.loglog(times, formula, "--", label=f"{system['scheme']}, formula")
        axes.plot(times, measured, color=line.get_color(), label=f"{system['scheme']}, measured")
        axes.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.axvline(mission, color="grey", linewidth=0.8)
    axes.set(xlabel="hours", ylabel="unreliability")
    axes.legend()
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return svg.getvalue()[svg.getvalue().index("<svg") :]
