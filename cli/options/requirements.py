"""``--require``: conditions on a result, judged on the bad end of each interval."""

import math
import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...analysis import ModelError
from ...analysis.units import parse_time
from ...netlist.errors import InputError, unknown
from ...sim.records.campaigns import Subject, campaign_of, is_campaign, is_of_bitstream, subjects
from ...sim.records.common import Interval, Judgement
from ...sim.records.single_faults import FaultSummary, InjectRecord
from ...sim.records.stored_form import Json
from ...sim.results.formatting import AS_GIVEN, DIGITS, number, percent
from ...sim.single_faults.trials import OUTCOMES
from ..wording.single_faults import handling_of

MET, FAILED, UNPROVEN = "met", "failed", "unproven"

_FORM = re.compile(r"\s*([A-Za-z_][\w.-]*)\s*(<=|>=|==|!=|<|>|=)\s*([^\s<>=!][^<>=!]*?)\s*")
_RELATIONS = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"=": operator.eq, "!=": operator.ne},
}
_WORDS = {
    "verdict": ("agrees", "better", "worse", "inconclusive"),
    "equivalence": ("equivalent", "unknown"),
    "source_check": ("agrees", "unchecked"),
}
_OF_BITSTREAMS = "fatal_bits", "certain_bits", "unsettled_bits", "changing_bits"
_SHARED = {
    **dict.fromkeys(("gates", "flip_flops", "logic_depth"), "count"),
    "coverage": "chance",
    **dict.fromkeys(_OF_BITSTREAMS, "count"),
    "unsettled_share": "chance",
    **dict.fromkeys(("detection_latency_cycles", "recovery_cycles", "glitch_cycles"), "mean"),
}
_WITH_REPAIR = {"unavailability": "chance", "availability": "chance", "performability": "mean"}
_LIFETIMES = {
    **dict.fromkeys(("unreliability", "reliability", "unsafety"), "chance"),
    **dict.fromkeys(("mttf_hours", "mission_time_hours"), "time"),
    "failure_rate_fit": "mean",
    "verdict": "word",
}
_METRICS = dict.fromkeys(("spfm", "lfm", "diagnostic_coverage"), "chance") | {"dangerous_fit": "mean"}
_TABLES = dict.fromkeys([*OUTCOMES, "faults"], "count") | {
    prefix + name: kind for prefix in ("", "permanent.", "transient.") for name, kind in _METRICS.items()
}
_UNDECIDED = {"unsafe": "unknown", "unsafe_pairs": "unknown_pairs"}  # of a proof: these may be unsafe too
# Other commands' figures are whatever their results hold.
_FIGURES = {
    "run": _LIFETIMES | _WITH_REPAIR | _SHARED,
    **dict.fromkeys(("inject", "emulate"), _TABLES | _SHARED),
    "prove": dict.fromkeys(("faults", "safe", "unsafe", "unknown", "unhealed"), "count")
    | dict.fromkeys(("pairs", "safe_pairs", "unsafe_pairs", "unknown_pairs"), "count")
    | {"source_check": "word"},
    "harden": dict.fromkeys(("equivalence", "source_check"), "word")
    | dict.fromkeys(("gates", "flip_flops", "protected_flip_flops", "replicas"), "count"),
}


@dataclass(frozen=True)
class Requirement:
    text: str
    name: str
    relation: str
    limit: float | str
    is_share: bool  # written with a percent sign

    def status(self, low: Any, high: Any) -> str:
        """Of a figure known to lie from ``low`` to ``high``."""
        ends = [_RELATIONS[self.relation](end, self.limit) for end in (low, high)]
        if low != high and self.relation in ("=", "!=") and low <= self.limit <= high:
            return UNPROVEN
        return MET if all(ends) else UNPROVEN if any(ends) else FAILED


def parse_requirements(texts: Sequence[str], command: str, *, repair: bool = True) -> list[Requirement]:
    """Raises `InputError` for one that the command's result could not decide."""
    return [_parse(text, command, repair) for text in dict.fromkeys(texts)]


def _parse(text: str, command: str, repair: bool) -> Requirement:
    def refusal(reason: str) -> InputError:
        return InputError(f"In --require {text!r}, {reason}")

    match = _FORM.fullmatch(text)
    if match is None:
        raise InputError(
            f"Cannot read --require {text!r}. Write a name, a relation and a limit, in quotes so that the shell "
            "leaves < and > alone: 'unreliability<1e-9' or 'silent=0'."
        )
    name, relation, value = match[1].lower(), match[2].replace("==", "="), match[3]
    if command not in _FIGURES:
        limit = _limit(value, timed=True)
        if limit is None and relation not in ("=", "!="):
            raise refusal(f"{value!r} is not a number. Write it like 1e-9, 99% or 5y.")
        return Requirement(text, match[1], relation, value.lower() if limit is None else limit, False)

    name, figures = name.replace("-", "_").removesuffix(".verdict"), _FIGURES[command]
    if name not in figures:
        other = "inject" if name in _TABLES else "run" if name in _LIFETIMES | _WITH_REPAIR else None
        if other:
            raise refusal(f"{name} is a figure of outvote {other}. Require it there.")
        raise unknown("figure", name, figures, f"--require {text!r}")
    kind, is_share = figures[name], value.endswith("%")
    if name in _WITH_REPAIR and not repair:
        raise refusal(f"only a repaired system has {name}. Run it with --repair.")
    if kind == "word":
        *others, last = _WORDS[name]
        word = value.lower().replace("proved", "equivalent")
        if relation not in ("=", "!=") or word not in _WORDS[name]:
            raise refusal(f"a verdict is = or != one of {', '.join(others)} and {last}.")
        return Requirement(text, name, relation, word, False)
    limit = _limit(value, timed=kind == "time")
    if is_share and name in OUTCOMES:
        kind = "chance"
    if limit is None or limit < 0 or (is_share and kind != "chance"):
        example = {"time": "5y or 1000h", "chance": "1e-9 or 99%"}.get(kind, "0 or 12")
        raise refusal(f"{value!r} is no limit for {name}. Write it like {example}.")
    if kind == "chance" and limit > 1:
        raise refusal(f"{name} is from 0 to 1. For a percentage, add %.")
    if kind == "count" and not limit.is_integer():
        raise refusal(
            f"{name} is a count. Give a whole number{', or a share such as 1%' * (name in OUTCOMES)}."
        )
    if relation in ("=", "!=") and name in _LIFETIMES | _WITH_REPAIR:
        raise refusal(f"{name} is known only within an interval. Use < or >.")
    return Requirement(text, name, relation, limit, is_share)


def _limit(value: str, *, timed: bool) -> float | None:
    try:
        limit = float(f"{float(value[:-1]) / 100:.15g}") if value.endswith("%") else float(value)
    except ValueError:
        try:
            return parse_time(value) if timed else None
        except ModelError:
            return None
    return limit if math.isfinite(limit) else None


class _Finding(NamedTuple):
    status: str
    low: Any
    high: Any
    text: str


def judgements(requirements: Sequence[Requirement], result: Json) -> list[Judgement]:
    """One for each requirement and system."""
    if is_of_bitstream(result):
        return [
            Judgement(asked.text, result["scheme"], *_in_bitstream(asked, result)) for asked in requirements
        ]
    if not is_campaign(result):
        return [
            Judgement(asked.text, result.get("scheme"), *_in_any_result(asked, result))
            for asked in requirements
        ]
    systems = subjects(campaign_of(result))
    return [
        Judgement(asked.text, own.scheme, *_in_campaign(asked, own))
        for asked in requirements
        for own in systems
    ]


def _judged(requirement: Requirement, low: Any, high: Any, finding: str) -> _Finding:
    return _Finding(requirement.status(low, math.inf if high is None else high), low, high, finding)


def _unmeasured(reason: str) -> _Finding:
    return _Finding(UNPROVEN, None, None, reason)


def _figures_of(subject: Subject) -> dict[str, Any]:
    """By the names that a requirement uses."""
    named = vars(subject.cost) | vars(handling_of(subject)) | {"unsettled_share": subject.unsettled_share}
    if isinstance(subject, InjectRecord):
        grades = subject.safety.grades() if subject.safety else {}
        named |= {f"{kind}.{name}": getattr(own, name) for kind, own in grades.items() for name in _METRICS}
        named |= {"spfm": subject.spfm, "lfm": subject.lfm, "dangerous_fit": subject.dangerous_fit}
        return named | vars(subject.summary) | subject.summary.shares.named()
    return named | vars(subject.figures) | {"reliability": _reliability(subject.figures.unreliability)}


def _reliability(failing: Interval[Any]) -> Interval[float]:
    surest = min(1 - failing.high, math.nextafter(1, 0))  # rounding must not make it certain
    return Interval(1 - failing.measured, surest, 1 - failing.low)


def _in_campaign(requirement: Requirement, subject: Subject) -> _Finding:
    name = requirement.name
    if isinstance(subject, InjectRecord) and name in OUTCOMES and not requirement.is_share:
        return _count(requirement, subject.summary)
    return _of_figure(requirement, _figures_of(subject).get(name))


def _in_bitstream(requirement: Requirement, result: Json) -> _Finding:
    from ...boards.configuration.records import BitsRecord, bitstream_record

    record, name = bitstream_record(result), requirement.name
    figures: dict[str, Any] = dict(vars(record.configuration))
    if not isinstance(record, BitsRecord):
        figures |= vars(record.systems[0]) | {"reliability": _reliability(record.systems[0].unreliability)}
    elif name in OUTCOMES and not requirement.is_share:
        return _count(requirement, record.summary)
    elif name in _OF_BITSTREAMS and not record.summary.complete:
        return _unmeasured(f"a sample does not count {name}; try all the bits")
    else:
        figures |= vars(record.summary) | record.summary.shares.named()
    return _of_figure(requirement, figures.get(name))


def _of_figure(requirement: Requirement, found: Any) -> _Finding:
    name = requirement.name
    if found is None:
        return _unmeasured(f"nothing in this run measures {name}")
    if found == "inconclusive" and requirement.limit != found:
        return _unmeasured("the verdict is inconclusive")
    if not isinstance(found, Interval):
        return _judged(requirement, found, found, f"{name} is {found}")
    if found.assumed:
        return _unmeasured(
            f"{name} is assumed, not measured: it is an input of detect=ideal. Choose a real detector"
        )
    low, high = found.low, found.high
    if high is None:
        return _judged(
            requirement,
            low,
            high,
            f"{name} is at least {number(low, _digits(requirement, low))}, with no upper bound",
        )
    written = percent if requirement.is_share else number
    ends = [*dict.fromkeys(written(end, _digits(requirement, end)) for end in (low, high))]
    return _judged(requirement, low, high, f"{name} is {'from ' * (len(ends) - 1)}{' to '.join(ends)}")


def _digits(requirement: Requirement, value: float) -> int:
    """Enough that rounding does not carry a figure onto its limit, or across it."""
    limit = float(requirement.limit)
    side = value < limit, value > limit
    rounded = ((digits, float(f"{value:.{digits}g}")) for digits in range(DIGITS, 18))
    return next(digits for digits, near in rounded if (near < limit, near > limit) == side)


def _count(requirement: Requirement, summary: FaultSummary) -> _Finding:
    """Among all possible faults. Those that a sample left out may have any outcome."""
    name, tried, possible = requirement.name, summary.faults, summary.possible_faults or 0
    seen, share = summary.outcomes.named()[name], summary.shares.named()[name]
    if summary.complete:
        return _judged(requirement, seen, seen, f"{seen:,} of all {possible:,} faults are {name}")
    low = max(seen, math.floor(share.low * possible))
    high = min(seen + possible - tried, math.ceil(share.high * possible))
    finding = (
        f"{seen:,} of {tried:,} sampled faults are {name}, so {low:,} to {high:,} of all {possible:,} may be"
    )
    if requirement.status(low, high) == UNPROVEN:
        finding += f"; try them all, or limit the share, as in {name}<1%"
    return _judged(requirement, low, high, finding)


def _in_any_result(requirement: Requirement, result: Json) -> _Finding:
    name, figures = requirement.name, dict(_leaves(result))
    verdicts = (value for key, value in figures.items() if f".{key}".endswith(f".{name}.verdict"))
    found = figures.get(name, next(verdicts, None))
    counted = result.get("audit", {}).get("configuration")
    if counted and name in _OF_BITSTREAMS and (found := counted.get(name)) is None:
        return _unmeasured(counted["reason"].rstrip("."))
    if found is None and name in result:
        return _unmeasured(f"{name} is not a single figure in this result")
    if found is None:
        numbers = [key for key, value in figures.items() if isinstance(value, int | float)]
        raise unknown("figure", name, numbers, f"--require {requirement.text!r}")
    if isinstance(found, bool | str):
        found = str(found).lower()
    if isinstance(found, str) != isinstance(requirement.limit, str):
        raise InputError(
            f"In --require {requirement.text!r}, {name} is {found}. Give a limit of the same kind."
        )
    if name in _UNDECIDED and (undecided := result.get(_UNDECIDED[name])):
        finding = f"{name} is {result[name]:,}, and {undecided:,} more are unknown"
        return _judged(requirement, found, result[name] + undecided, finding)
    return _judged(
        requirement, found, found, f"{name} is {found if isinstance(found, str) else number(found, AS_GIVEN)}"
    )


def _leaves(result: Json, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in result.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        elif isinstance(value, int | float | str):
            yield f"{prefix}{key}", value
