"""Typed views of a stored result, which print, plot and display themselves."""

import html
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.plots.sketch import Sketch
from ...netlist.errors import InputError, listing, unknown
from ..campaign.run_folder import RESULT, open_result
from ..lifetimes.conditions import Conditions
from ..records.campaigns import Campaign, campaign_of, is_campaign, subject_named, subjects
from ..records.common import Chance, Interval, Quantity
from ..records.common import Figure as Measured
from ..records.lifetimes import RunRecord, SystemRecord
from ..records.single_faults import InjectRecord
from ..records.stored_form import Json, from_json, to_json
from .figures import as_figure, as_svg, figures_of, overall_figures
from .formatting import AS_GIVEN, figure, interval, number, percent, share
from .over_time import time_axis, trace
from .restating import restated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table = list[dict[str, Any]]

_ENDS = "measured", "low", "high", "formula"


@dataclass(frozen=True)
class SystemResult:
    """One scheme's lifetime figures. ``ledger`` adds up to measured minus formula unreliability."""

    scheme: str
    unreliability: Chance
    mttf_hours: Measured
    ledger: dict[str, float]
    verdict: str
    unsafety: Measured
    mission_time_hours: Measured
    availability: Measured | None
    gates: int
    flip_flops: int
    failure_rate_fit: Measured | None = None  # these two are None in a run of format 1
    unsettled_share: float | None = None


@dataclass(frozen=True, repr=False)
class _Result(ABC):
    data: Json

    @abstractmethod
    def _overview(self) -> tuple[str, Sequence[Sequence[str]]]:
        """A title, and a table with its header."""

    @property
    @abstractmethod
    def _record(self) -> Campaign: ...

    def _plot(self, name: str, scheme: str | None) -> "Figure | Sketch":
        overall = overall_figures(self._record)
        if name in overall:
            return overall[name]()
        systems = subjects(self._record) if scheme is None else [subject_named(self._record, scheme)]
        painters = figures_of(self._record, systems[0])
        if name not in painters:
            raise unknown("figure", name, [*overall, *painters], "this result")
        if len(systems) > 1:
            raise InputError(
                f"This run compared {listing(s.scheme for s in systems)}. Choose one with scheme=."
            )
        return painters[name]()

    def __repr__(self) -> str:
        title, rows = self._overview()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        title, rows = self._overview()
        lines = [
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
        ]
        picture = as_svg(self._plot("curves" if isinstance(self._record, RunRecord) else "shares", None))
        # The classes keep a notebook from reading the dollar signs in names as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{html.escape(title)}</strong></p>'
            f"<table>{''.join(lines)}</table>{picture}</div>"
        )


class RunResult(_Result):
    """What `run` found. ``data`` is the content of ``result.json``."""

    @property
    def _record(self) -> RunRecord:
        return from_json(RunRecord, self.data)

    @property
    def systems(self) -> list[SystemResult]:
        return [
            SystemResult(
                scheme=system.scheme,
                unreliability=system.figures.unreliability,
                mttf_hours=system.figures.mttf_hours,
                ledger=system.figures.ledger,
                verdict=system.figures.verdict,
                unsafety=system.figures.unsafety,
                mission_time_hours=system.figures.mission_time_hours,
                availability=system.figures.availability,
                gates=system.cost.gates,
                flip_flops=system.cost.flip_flops,
                failure_rate_fit=system.figures.failure_rate_fit,
                unsettled_share=system.unsettled_share,
            )
            for system in self._record.systems
        ]

    def under(
        self,
        *,
        rate: float | str | Sequence[str] | None = None,
        mission: float | str | None = None,
        target: float | None = None,
        weibull: float | None = None,
    ) -> "RunResult":
        """The same trials under other conditions. With repair, only the mission and the target can change."""
        return RunResult(
            to_json(restated(self._record, rate=rate, mission=mission, target=target, weibull=weibull))
        )

    def table(self, name: str = "systems") -> Table:
        """Rows for ``pandas.DataFrame``: ``systems``, ``ledger`` or ``curves``."""
        record = self._record
        systems = record.systems
        if name == "systems":
            return [_flat(system) for system in systems]
        if name == "ledger":
            return [
                {"scheme": system.scheme, "term": term, "unreliability": value}
                for system in systems
                for term, value in system.figures.ledger.items()
            ]
        if name != "curves":
            raise unknown("table", name, ["systems", "ledger", "curves"])
        conditions, hours = Conditions.of(record), time_axis(record)
        return [
            {"scheme": system.scheme, "hours": time, **dict(zip(_ENDS, point, strict=True))}
            for system in systems
            for time, point in zip(hours.tolist(), trace(system, conditions, hours).T.tolist(), strict=True)
        ]

    def plot(self, name: str = "curves", *, scheme: str | None = None) -> "Figure":
        """``curves``, ``crossover`` or ``costs``; or for one scheme, ``ledger``, ``scheme``, ``shares`` or ``upsets``."""
        return as_figure(self._plot(name, scheme))

    def _overview(self) -> tuple[str, Sequence[Sequence[str]]]:
        record = self._record
        title = (
            f"{record.setup.design.name}: {record.setup.fault_kind} faults at {number(record.mission.rate_per_hour)}/h, "
            f"over {number(record.mission.mission_hours, AS_GIVEN)} h"
        )
        header = (
            "scheme",
            "unreliability",
            f"{percent(record.setup.confidence)} interval",
            "formula",
            "verdict",
            "MTTF, h",
        )
        return title, [header] + [
            (
                system.scheme,
                figure(system.figures.unreliability),
                interval(system.figures.unreliability),
                number(system.figures.unreliability.formula),
                system.figures.verdict,
                figure(system.figures.mttf_hours),
            )
            for system in record.systems
        ]


def _flat(system: SystemRecord) -> dict[str, Any]:
    row = {
        "scheme": system.scheme,
        "verdict": system.figures.verdict,
        **vars(system.cost),
        "unsettled_share": system.unsettled_share,
    }
    for name, found in vars(system.figures).items():
        if isinstance(found, Quantity):
            row |= {name if end == "measured" else f"{name}_{end}": getattr(found, end) for end in _ENDS}
    return row


def _without_formula(found: Interval[float] | None) -> Measured | None:
    return found and Quantity(found.measured, found.low, found.high, None, assumed=found.assumed)


class InjectResult(_Result):
    """What `inject` found. ``data`` is the content of ``result.json``."""

    @property
    def _record(self) -> InjectRecord:
        return from_json(InjectRecord, self.data)

    @property
    def faults(self) -> int:
        return self._record.summary.faults

    @property
    def outcomes(self) -> dict[str, int]:
        return self._record.summary.outcomes.named()

    @property
    def diagnostic_coverage(self) -> Measured | None:
        """By rate, the detected share of the faults that endanger the outputs; None if there were none."""
        return _without_formula(self._record.summary.diagnostic_coverage)

    @property
    def spfm(self) -> Measured | None:
        """The single-point fault metric. This and the next two are None in a run of format 1."""
        return _without_formula(self._record.spfm)

    @property
    def lfm(self) -> Measured | None:
        """The latent fault metric; None if every fault is dangerous."""
        return _without_formula(self._record.lfm)

    @property
    def dangerous_fit(self) -> Measured | None:
        """The rate of single-point, residual and unsettled faults."""
        return _without_formula(self._record.dangerous_fit)

    def table(self, name: str = "outcomes") -> Table:
        """Rows for ``pandas.DataFrame``: ``outcomes``, ``regions``, or the weakest ``sites``, ``registers`` or ``lines``."""
        summary = self._record.summary
        counts = summary.outcomes.named()
        tables = {
            "outcomes": [
                {"outcome": outcome, "faults": counts[outcome], "share": part.measured}
                | {"share_low": part.low, "share_high": part.high}
                for outcome, part in summary.shares.named().items()
            ],
            "regions": [{"region": region, **own.named()} for region, own in summary.regions.items()],
            "sites": [*map(to_json, summary.weakest_sites)],
            "registers": [*map(to_json, summary.weakest_registers)],
            "lines": [*map(to_json, summary.weakest_lines)],
        }
        if name not in tables:
            raise unknown("table", name, tables)
        return tables[name]

    def plot(self, name: str = "shares") -> "Figure":
        """``shares``, ``scheme``, or where flip-flops were upset, ``upsets``."""
        return as_figure(self._plot(name, None))

    def _overview(self) -> tuple[str, Sequence[Sequence[str]]]:
        record = self._record
        summary, shares = record.summary, record.summary.shares.named()
        tried = f"all {summary.faults:,}" if summary.complete else f"{summary.faults:,} sampled"
        title = f"{record.setup.design.name} under {record.scheme}: {tried} {record.setup.fault_kind} faults"
        rows = [(name, f"{count:,}", share(shares[name])) for name, count in summary.outcomes.named().items()]
        return title, [("outcome", "faults", "share"), *rows]


def load_run(folder: str | os.PathLike[str]) -> RunResult | InjectResult:
    """The result that `run` or `inject`, or their commands, left in a folder."""
    data = open_result(Path(folder))
    if not is_campaign(data):
        raise InputError(
            f"{folder} holds no campaign, but the result of outvote {data.get('command')}. "
            "Give the --out folder of a run or an inject."
        )
    record = campaign_of(data, str(Path(folder, RESULT)))
    return RunResult(data) if isinstance(record, RunRecord) else InjectResult(data)
