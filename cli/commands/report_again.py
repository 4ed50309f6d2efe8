"""The report of a stored run. The run's own result is never replaced."""

import argparse
import hashlib
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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
from ...sim.records.campaigns import campaign_of, is_campaign, is_of_bitstream
from ...sim.records.lifetimes import RunRecord
from ...sim.records.stored_form import Json, from_json, to_json
from ...sim.results.restating import restated
from ...sim.storage.in_use import lock_for_reading, using
from ..options.output import judge
from ..options.requirements import judgements, parse_requirements
from ..report import files_of, save_report
from ..report.accounts import accounts_of, page_of
from ..terminal.campaign_summary import print_summary
from ..terminal.console import say

_CONDITIONS = "rate", "mission", "target", "weibull"


def report_again(arguments: argparse.Namespace, source: Path) -> None:
    lock_for_reading(source)
    stored, changes = open_result(source), given_conditions(arguments)
    with refusing_damage(source):
        accounts_of(source, stored)
    if changes and "systems" not in stored:
        raise InputError(
            f"{source} holds a result of outvote {stored['command']}, to which --{next(iter(changes))} means nothing. "
            "Leave it out, or use outvote run."
        )
    folder = _folder(arguments, source, changes)
    elsewhere = folder.resolve() != source.resolve()
    with refusing_damage(source):
        result = _judged(arguments, _restated(stored, changes) if changes else dict(stored), stored)
        if elsewhere:
            result["restated"] = {
                "run_folder": stored.get("restated", {}).get("run_folder", str(source)),
                "command_line": shlex.join(["outvote", *arguments.words]),
            }
        files, text = files_of(page_of(folder, result)), result_text(result)
    with using(folder) as target:
        target.require_free(REPORT, *[RESULT] * elsewhere)
    if elsewhere:
        save_result(folder, result)
    report = save_report(folder, files)
    if arguments.json:
        print(text, end="")
    else:
        _summarise(result, folder)
        say(f"Report: {report}")


def given_conditions(arguments: argparse.Namespace) -> Json:
    return {name: value for name in _CONDITIONS if (value := getattr(arguments, name)) is not None}


@contextmanager
def refusing_damage(*folders: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, ModelError):
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        places = " or ".join(str(folder / RESULT) for folder in folders)
        raise InputError(f"{places} is damaged ({error!r}). Repeat the run that wrote it.") from None


def _restated(stored: Json, changes: Json) -> Json:
    if is_of_bitstream(stored):
        from ...boards.configuration import records, running

        return to_json(running.restated(from_json(records.MissionRecord, stored), **changes))
    return to_json(restated(from_json(RunRecord, stored), **changes))


def _summarise(result: Json, folder: Path) -> None:
    if is_of_bitstream(result):
        from ...boards.configuration.records import bitstream_record
        from ..terminal.configuration_summary import print_bitstream_summary

        print_bitstream_summary(bitstream_record(result))
    elif is_campaign(result):
        print_summary(campaign_of(result), folder)
    else:
        (account,) = accounts_of(folder, result)
        say(account.sentences()[0], "bold")
        for alarm in account.alarms():
            say(alarm, "yellow")


def _judged(arguments: argparse.Namespace, result: Json, stored: Json) -> Json:
    """Without new requirements the stored ones are judged again, but they do not set the exit status."""
    texts = arguments.require or [entry["requirement"] for entry in stored.get("requirements", [])]
    requirements = parse_requirements(
        texts, result["command"], repair=not arguments.require or bool(result.get("repair_per_hour"))
    )
    if arguments.require:
        arguments.requirements = requirements
        judge(arguments, result)
    elif requirements:
        result["requirements"] = [to_json(entry) for entry in judgements(requirements, result)]
    return result


def _folder(arguments: argparse.Namespace, source: Path, changes: Json) -> Path:
    out, differs = arguments.out, bool(changes or arguments.require)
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
