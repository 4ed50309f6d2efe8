"""``outvote report`` over several folders. Nothing in them changes."""

import argparse
import hashlib
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from ...netlist import InputError
from ...sim.campaign.run_folder import (
    CLAIM,
    FORMAT,
    REPORT,
    RESULT,
    load_result,
    open_result,
    result_text,
    save_result,
)
from ...sim.records.stored_form import Json
from ...sim.storage.in_use import lock_for_reading, using
from ..options.output import RUNS
from ..report import files_of, save_report
from ..report.accounts import accounts_of
from ..report.review import Review
from ..terminal.console import say
from .report_again import given_conditions, refusing_damage


def write_review(arguments: argparse.Namespace, folders: Sequence[Path]) -> None:
    if options := [*given_conditions(arguments), *["require"] * bool(arguments.require)]:
        raise InputError(
            f"--{options[0]} applies to one folder. Give it to outvote report on that folder alone, "
            "and the folder which that writes to the review."
        )
    accounts, command_line = [], shlex.join(["outvote", *arguments.words])
    for folder in folders:
        lock_for_reading(folder)
        with refusing_damage(folder):
            accounts += accounts_of(folder, open_result(folder))
    with refusing_damage(*folders):
        review = Review(accounts)
        files, result = files_of(review.page(command_line)), _result(review, command_line)
    out = arguments.out or _usual_folder(review.name, folders)
    _require_room(out, folders)
    save_result(out, result)
    report = save_report(out, files)
    if arguments.json:
        print(result_text(result), end="")
    else:
        _summarise(review)
        say(f"Report: {report}")


def _usual_folder(design: str, folders: Sequence[Path]) -> Path:
    digest = hashlib.sha256(repr(sorted(folder.resolve() for folder in folders)).encode()).hexdigest()
    name = re.sub(r"[^\w-]", "_", design)[:40]
    return RUNS / f"review-{name}-{digest[:6]}"


def _require_room(out: Path, folders: Sequence[Path]) -> None:
    """Only an earlier review is replaced."""
    taken = out.resolve() in [folder.resolve() for folder in folders]
    if not taken:
        with using(out) as target:
            taken = target.owns(CLAIM) or (
                target.owns(RESULT) and load_result(out).get("command") != "report"
            )
            target.require_free(REPORT, RESULT)
    if taken:
        raise InputError(f"{out} holds a result that the review's would replace. Choose another --out.")


def _result(review: Review, command_line: str) -> Json:
    versions = [
        {
            "title": version.title,
            "folders": [str(own.folder) for own in version.accounts],
            "missing": [kind.name.lower() for kind in review.missing(version)],
        }
        for version in review.versions
    ]
    return {
        "format": FORMAT,
        "command": "report",
        "design": review.name,
        "versions_of_design": versions,
        "differences": review.differences(),
        "warnings": review.alarms(),
        "command_line": command_line,
    }


def _summarise(review: Review) -> None:
    say(review.lead(), "bold")
    for alarm in review.alarms():
        say(alarm, "yellow")
    for version in review.versions:
        say(f"\n{version.title}: {', '.join(own.place for own in version.accounts)}", "bold")
        for gap in review.gaps(version):
            say(gap)
    differences = review.differences()
    say(f"\nTheir conditions differ in: {', '.join(differences)}." if differences else "")
