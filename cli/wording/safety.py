"""The classes and metrics of a safety case."""

from collections.abc import Callable

from ...sim.records.common import Interval, Place
from ...sim.records.safety import FaultPair, Grade, Pairs, Safety
from ...sim.records.single_faults import InjectRecord
from ...sim.results.formatting import brief_percent, interval, number, percent, share

Table = tuple[list[str], list[list[str]], list[int]]  # header, rows, numeric columns

_NAMED = 3
_MEANINGS = {
    "safe": "seen to heal, or proved to have no effect",
    "detected": "flagged, with no wrong output or in time",
    "latent": "unflagged, and a second fault gets past it",
    "maybe_latent": "harmless alone; counts as latent",
    "unsettled": "may yet fail; counts against the design",
    "residual": "a wrong output that a checker missed",
    "single_point": "a wrong output that no checker can see",
}


def is_guarded(result: InjectRecord) -> bool:
    """Whether there is any protection to grade, or a rate that asks for the figures."""
    asked = result.setup.alarms or result.setup.status or result.rate_per_hour is not None
    coverage = result.summary.diagnostic_coverage
    return bool(asked or result.scheme != "simplex" or (coverage and coverage.measured))


def _columns(safety: Safety) -> dict[str, Grade]:
    grades = safety.grades()
    return grades | {"together": safety.overall} if len(grades) > 1 else grades


def class_table(safety: Safety) -> Table:
    grades = _columns(safety)
    rows = [
        [name.replace("_", " "), *(share(grade.classes[name]) for grade in grades.values()), meaning]
        for name, meaning in _MEANINGS.items()
    ]
    if safety.overall.false_alarms.measured:
        own = [share(grade.false_alarms) for grade in grades.values()]
        rows.insert(2, ["  in checkers", *own, "of those, false alarms: left out of the coverage"])
    return ["class, by rate", *grades, "meaning"], rows, list(range(1, len(grades) + 1))


def metric_table(safety: Safety) -> Table:
    grades = _columns(safety)
    figures: dict[str, Callable[[Grade], str]] = {
        "single-point fault metric (SPFM)": lambda grade: share(grade.spfm),
        "latent fault metric (LFM)": lambda grade: share(grade.lfm) if grade.lfm else "-",
        "diagnostic coverage": lambda grade: share(own) if (own := grade.diagnostic_coverage) else "-",
        "dangerous failure rate, FIT": lambda grade: _fit(grade.dangerous_fit),
        "rate of all faults, FIT": lambda grade: number(grade.fit),
    }
    rows = [[label, *map(text, grades.values())] for label, text in figures.items()]
    return ["metric", *grades], rows, list(range(1, len(grades) + 1))


def _fit(rate: Interval[float]) -> str:
    return number(rate.measured) + f" ({interval(rate)})" * (rate.low != rate.high)


def alarm_table(safety: Safety) -> Table:
    rows = [
        [
            *(own.alarm, f"{own.caught:,}", percent(own.share), f"{own.too_late:,}"),
            *(
                number(own.mean_latency_cycles, 3),
                number(own.worst_latency_cycles),
                number(own.worst_delay_cycles),
            ),
        ]
        for own in safety.alarms
    ]
    times = "mean cycles after the fault", "most", "most after a wrong output"
    return ["alarm", "caught", "by rate", "too late", *times], rows, list(range(1, 7))


def safety_sentences(result: InjectRecord, safety: Safety) -> list[str]:
    found = [f"Most wrong outputs come from: {_places(safety.dangerous)}."] * bool(safety.dangerous)
    found += [f"Latent: {_pair(pair)}" for pair in safety.latent[:_NAMED]]
    return found + metric_caveats(result, safety)


def metric_caveats(result: InjectRecord, safety: Safety) -> list[str]:
    found = list[str]()
    if safety.always_healed and (result.setup.alarms or result.setup.status):
        found.append(
            f"Counted as safe because they always healed unseen: faults in {_places(safety.always_healed)}. "
            "Other inputs may make them fail; outvote prove decides that."
        )
    if late := [own.worst_delay_cycles or 0 for own in safety.alarms if own.too_late]:
        found.append(f"Some alarms came too late. With --within {max(late)}, all of those would count.")
    if safety.overall.classes["maybe_latent"].measured:
        found.append(
            "The LFM counts undecided faults as latent. A higher --effort or a better workload may raise it."
        )
    if result.rate_per_hour is None:
        found.append("The FIT figures are for the default rate of 1e-4/h a module. Give yours with --rate.")
    return [*found, "The metrics count unsettled faults against the design. They are no certification."]


def _places(places: list[Place]) -> str:
    return ", ".join(
        f"{place.name} ({f'{place.source}, ' * bool(place.source)}{brief_percent(place.share)})"
        for place in places[:_NAMED]
    )


def pair_sentences(pairs: Pairs) -> list[str]:
    tried = (
        f"all {pairs.possible:,}"
        if pairs.tried == pairs.possible
        else f"{pairs.tried:,} of the {pairs.possible:,}"
    )
    found = (
        f"Of {tried} pairs of the table's faults that are harmless alone and on different nets, "
        f"{pairs.defeating:,} gave a wrong output."
    )
    if pairs.share:
        found += f" By rate, and at independent times, {share(pairs.share)} of the pairs do."
    return [found, *(f"Defeating pair: {_pair(pair)}" for pair in pairs.examples[:_NAMED])]


def _pair(pair: FaultPair) -> str:
    first = _fault(pair.kind, pair.site, pair.source, pair.cycle)
    second = _fault(pair.second_kind, pair.second_site, pair.second_source, pair.second_cycle)
    return (
        f"after {first}, {second} {'gives a wrong output' if pair.effect == 'wrong' else 'goes unflagged'}."
    )


def _fault(kind: str, site: str, source: str, cycle: int) -> str:
    return f"{kind} on {site}" + f" ({source})" * bool(source) + f" in cycle {cycle:,}" * bool(cycle)
