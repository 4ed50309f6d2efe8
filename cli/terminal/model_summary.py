"""A model's result, and the list of models, in the terminal."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...analysis import Model
from ...analysis.units import HOURS_PER_YEAR
from ..options.model_sweep import Sweep
from .console import say, table

_TIMES = ("mttf", "mttf_leading", "mission_time", "crossover_time", "eta")
_BY_STATE = ("steady_state", "distribution")
_MOST_LINES = 20
# A formula is exact, and is checked against books and other tools. --json has every digit.
_DIGITS, _AS_GIVEN = (
    6,
    12,
)


def print_models(models: Sequence[Model]) -> None:
    if len(models) == 1:
        say(f"{models[0].name}: {models[0].summary}", "bold")
        print_parameters(models[0])
        return
    table(["model", "what it is"], [[model.name, model.summary] for model in models])
    say(
        "\n'outvote model ID' lists a model's parameters. A TOML file in place of the ID is a model of your own."
    )


def print_parameters(model: Model) -> None:
    table(["parameter", "meaning"], [list(item) for item in model.parameters.items()])
    if model.example:
        terms = (f"'{term}'" if "[" in term else term for term in model.example.split())
        say(f"\nexample: outvote model {model.name} {' '.join(terms)}")


def print_result(result: Mapping[str, Any], quantities: Sequence[str], sweep: Sweep | None) -> None:
    say(f"{result['model']}: {result['title']}", "bold")
    if inputs := [f"{name}={_text(value, _AS_GIVEN)[:60]}" for name, value in result["inputs"].items()]:
        say("  ".join(inputs))
    shown = [name for name in quantities if name != "states" and not name.endswith("_1e4h")]
    if shown:
        table(["quantity", "value"], [row for name in shown for row in _rows(name, result)])
    if sweep:
        columns = sweep.columns(parts=False)
        rows = zip(sweep.values, *columns.values(), strict=True)
        cells = [[_text(given, _AS_GIVEN), *map(_text, values)] for given, *values in rows]
        table([sweep.parameter, *columns], cells, numeric=range(len(columns) + 1))
    reasons: dict[str, str] = {}
    for name, reason in result["undefined"].items():
        reasons.setdefault(reason, name)
    lines = [f"No {name}: {reason}" for reason, name in reasons.items() if not name.endswith("_1e4h")]
    for name, form in result.get("symbolic", {}).items():
        if isinstance(form, list):
            lines += [f"{name}[{state}] = {text}" for state, text in zip(result["states"], form, strict=True)]
        else:
            lines.append(f"{name} = {form}")
    lines += [f"Wrote {path}" for path in result["files"]]
    if lines:
        say("\n" + "\n".join(lines))


def _rows(name: str, result: Mapping[str, Any]) -> Iterator[list[str]]:
    value = result[name]
    if name in _BY_STATE and "states" in result:
        value = dict(zip(result["states"], value, strict=True))
    if isinstance(value, dict):
        rows = [[f"{name}[{key}]", _text(item)] for key, item in value.items()]
    elif name.startswith("minimal_"):
        rows = [[name * (place == 0), " ".join(blocks)] for place, blocks in enumerate(value)]
    elif name in _TIMES and result["time_unit"] == "hours":
        rows = [
            [name, f"{_text(value)} h" + f"  ({value / HOURS_PER_YEAR:.4g} y)" * (value >= HOURS_PER_YEAR)]
        ]
    elif name.endswith(("reliability", "availability")) and value == 0:
        rows = [[name, "0, or below 1e-308"]]
    else:
        rows = [[name, _text(value)]]
    yield from rows[:_MOST_LINES]
    if len(rows) > _MOST_LINES:
        yield ["", f"and {len(rows) - _MOST_LINES} more, in --json"]


def _text(value: Any, digits: int = _DIGITS) -> str:
    if isinstance(value, list):
        more = [f"and {len(value) - _MOST_LINES} more, in --json"] * (len(value) > _MOST_LINES)
        return "[" + ", ".join([_text(item, digits) for item in value[:_MOST_LINES]] + more) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(item, digits)}" for key, item in value.items()) + "}"
    if isinstance(value, float) and 0 < 1 - value < 0.01:  # an availability is told by its nines
        digits = min(digits - 2 - math.floor(math.log10(1 - value)), 16)
    return f"{value:.{digits}g}" if isinstance(value, float) else "-" if value is None else str(value)
