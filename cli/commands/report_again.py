"""The report of a stored run. The run's own result is never replaced."""

import argparse
import hashlib
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis import ModelError
from ...netlist import InputError
from ...sim.campaign.run_folder import (
    CLAIM,
    REPORT,
    RESULT,
    load_result,
    open_result,
    result_text,
    save_result,
)
from ...sim.records.campaigns import campaign_of, is_of_bitstream
from ...sim.records.stored_form import Json, to_json
from ...sim.results.restating import restated
from ...sim.results.views import load_run
from ...sim.storage.in_use import lock_for_reading, using
from ..options.output import judge
from ..options.requirements import judgements, parse_requirements
from ..report import draw_report, save_report
from ..terminal.campaign_summary import print_summary
from ..terminal.console import say

_CONDITIONS = "rate", "mission", "target", "weibull"


class _Kind(NamedTuple):
    """Of result: on a design, or on a bitstream."""

    record: Callable[[Json], Any]
    restated: Callable[..., Any]
    draw: Callable[[Path, Any], dict[str, str]]
    summarise: Callable[[Any, Path], None]


def _of_bitstream() -> _Kind:
    from ...boards.configuration import records, running
    from ..report.configuration import draw_bitstream_report
    from ..terminal.configuration_summary import print_bitstream_summary

    return _Kind(
        records.bitstream_record,
        running.restated,
        draw_bitstream_report,
        lambda record, _: print_bitstream_summary(record),
    )


def report_again(arguments: argparse.Namespace) -> None:
    source: Path = arguments.folder
    lock_for_reading(source)
    stored = load_run(source).data if not is_of_bitstream(load_result(source)) else open_result(source)
    changes = {name: value for name in _CONDITIONS if (value := getattr(arguments, name)) is not None}
    kind = (
        _of_bitstream()
        if is_of_bitstream(stored)
        else _Kind(campaign_of, restated, draw_report, print_summary)
    )
    record = kind.record(stored)
    if changes and "systems" not in stored:
        raise InputError(
            f"{source} holds single faults, to which --{next(iter(changes))} means nothing. Leave it out, or use "
            "outvote run."
        )
    folder = _folder(arguments, changes)
    elsewhere = folder.resolve() != source.resolve()
    try:
        again = to_json(kind.restated(record, **changes)) if changes else dict(stored)
        result = _judged(arguments, again, stored)
        if elsewhere:
            result["restated"] = {
                "run_folder": record.restated.run_folder if record.restated else str(source),
                "command_line": shlex.join(["outvote", *arguments.words]),
            }
        files, text = kind.draw(folder, kind.record(result)), result_text(result)
    except (InputError, ModelError):
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{source / RESULT} is damaged ({error!r}). Repeat the run that wrote it.") from None
    with using(folder) as target:
        target.require_free(REPORT, *[RESULT] * elsewhere)
    if elsewhere:
        save_result(folder, result)
    report = save_report(folder, files)
    if arguments.json:
        print(text, end="")
    else:
        kind.summarise(kind.record(result), folder)
        say(f"Report: {report}")


def _judged(arguments: argparse.Namespace, result: Json, stored: Json) -> Json:
    """Without new requirements the stored ones are judged again, but they do not set the exit status."""
    texts = arguments.require or [entry["requirement"] for entry in stored.get("requirements", [])]
    command = "run" if "systems" in result else "inject"
    requirements = parse_requirements(
        texts, command, repair=not arguments.require or bool(result.get("repair_per_hour"))
    )
    if arguments.require:
        arguments.requirements = requirements
        judge(arguments, result)
    elif requirements:
        result["requirements"] = [to_json(entry) for entry in judgements(requirements, result)]
    return result


def _folder(arguments: argparse.Namespace, changes: Json) -> Path:
    source, out, differs = arguments.folder, arguments.out, bool(changes or arguments.require)
    if out is None:
        digest = hashlib.sha256(repr((changes, arguments.require)).encode()).hexdigest()
        return source / f"report-{digest[:6]}" if differs else source
    if out.resolve() == source.resolve() and not differs:
        return source
    holds_run = False
    if out.is_dir():
        with using(out) as target:
            holds_run = target.owns(CLAIM) or (target.owns(RESULT) and "restated" not in load_result(out))
    if holds_run or out.resolve() == source.resolve():
        raise InputError(f"{out} holds a result that this report's would replace. Choose another --out.")
    return out
