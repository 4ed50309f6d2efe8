"""The charts of a stored run. Importing this imports matplotlib."""

from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

from ...analysis.plots import lifetimes
from ...analysis.plots.style import MUTED, SERIES, WIDTH
from ..lifetimes.conditions import Conditions
from ..records.lifetimes import RunRecord, SystemRecord
from .formatting import percent
from .over_time import horizon, time_axis, trace


class RunFigures:
    def __init__(self, result: RunRecord) -> None:
        self._result = result

    def _colour(self, system: SystemRecord) -> str:
        systems = self._result.compared()
        return SERIES[systems.index(system) % len(SERIES)] if system in systems else MUTED

    @cached_property
    def _traces(self) -> list[lifetimes.Trace]:
        conditions, hours = Conditions.of(self._result), time_axis(self._result)
        return [
            lifetimes.Trace(system.scheme, self._colour(system), *trace(system, conditions, hours))
            for system in self._result.systems
        ]

    def curves(self) -> Figure:
        result = self._result
        band = f"{percent(result.setup.confidence)} interval"
        return lifetimes.curves(
            time_axis(result), self._traces, result.mission.mission_hours, horizon(result), band
        )

    def crossover(self) -> Figure:
        exposures = np.array([*map(Conditions.of(self._result).exposure, time_axis(self._result))])
        return lifetimes.crossover(np.exp(-exposures), self._traces)

    def point(self, system: SystemRecord) -> lifetimes.Point:
        found = system.figures.unreliability
        return lifetimes.Point(
            system.scheme, self._colour(system), system.cost.gates, found.measured, found.low, found.high
        )

    def costs(self) -> Figure:
        result = self._result
        points = [self.point(system) for system in result.systems]
        if len(points) == 1 and result.systems[0].figures.model != "simplex":
            conditions = Conditions.of(result)
            alone = float(-np.expm1(-conditions.exposure(conditions.mission)))
            points.append(
                lifetimes.Point("one module, by formula", MUTED, result.setup.design.gates, *[alone] * 3)
            )
        return lifetimes.costs(points, WIDTH / 2 if result.mission.repair_per_hour is None else WIDTH)

    def ledger(self, system: SystemRecord) -> Figure:
        figures = system.figures
        return lifetimes.waterfall(figures.unreliability.formula, figures.terms(), self.point(system))
