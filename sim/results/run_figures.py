"""The charts of a stored run. Importing this imports matplotlib."""

import math

import numpy as np
from matplotlib.figure import Figure

from ...analysis.binomial import Floats
from ...analysis.ledger import TITLES
from ...analysis.plots import lifetimes
from ...analysis.plots.style import MUTED, SERIES
from ..lifetimes.conditions import Conditions
from ..records.lifetimes import RunRecord, SystemRecord
from .formatting import figure, percent
from .over_time import around_mission, evidenced, time_axis, trace


class RunFigures:
    def __init__(self, result: RunRecord) -> None:
        self._result, self._conditions = result, Conditions.of(result)

    def _colour(self, system: SystemRecord) -> str:
        systems = self._result.compared()
        return SERIES[systems.index(system) % len(SERIES)] if system in systems else MUTED

    def _traces(self, hours: Floats) -> list[lifetimes.Trace]:
        """Past the trials' last fault, the upper end only counts every further one as fatal. That is no curve."""
        traces = []
        for system in self._result.systems:
            rows = trace(system, self._conditions, hours)
            rows[:3, ~evidenced(system, self._conditions, hours)] = np.nan
            traces.append(lifetimes.Trace(system.scheme, self._colour(system), *rows))
        return traces

    def curves(self) -> Figure:
        result, hours = self._result, around_mission(self._result)
        band = f"{percent(result.setup.confidence)} interval"
        return lifetimes.curves(hours, self._traces(hours), result.mission.mission_hours, band)

    def crossover(self) -> Figure:
        hours, conditions = time_axis(self._result), self._conditions
        module = np.exp(-np.array([*map(conditions.exposure, hours)]))
        return lifetimes.crossover(
            module, self._traces(hours), math.exp(-conditions.exposure(conditions.mission))
        )

    def _point(self, system: SystemRecord) -> lifetimes.Point:
        found = system.figures.unreliability
        ends = found.measured, found.low, found.high
        return lifetimes.Point(system.scheme, self._colour(system), system.cost.gates, *ends, figure(found))

    def costs(self) -> Figure:
        return lifetimes.costs([self._point(system) for system in self._result.systems])

    def ledger(self, system: SystemRecord) -> Figure:
        terms = {TITLES[name]: value for name, value in system.figures.terms().items()}
        formula = system.figures.unreliability.formula
        return lifetimes.waterfall(formula, terms, self._point(system), TITLES["sampling"])
