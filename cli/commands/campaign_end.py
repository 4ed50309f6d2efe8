"""The end of every campaign: the stored result, the summary and the report."""

import argparse
import sys
from pathlib import Path

from ...sim.cross_check.repeated_trials import cross_check_sentence
from ...sim.records.campaigns import campaign_of
from ...sim.records.lifetimes import RunRecord
from ...sim.records.stored_form import Json
from ..exit_status import CHECK_FAILED, DONE
from ..options.output import deliver
from ..report import REPORT, write_report
from ..terminal.campaign_summary import print_summary
from ..terminal.console import say


def finish_campaign(arguments: argparse.Namespace, folder: Path, data: Json) -> int:
    deliver(
        arguments,
        folder,
        data,
        lambda judged: print_summary(campaign_of(judged), folder),
        store_more=write_report,
    )
    if not arguments.json:
        say(f"Report: {folder / REPORT}")
    result = campaign_of(data)
    if result.cross_check and not result.cross_check.agrees:
        print(f"outvote: error: {cross_check_sentence(result.cross_check)}", file=sys.stderr)
        return CHECK_FAILED
    systems = result.systems if isinstance(result, RunRecord) else []
    if loose := [system.scheme for system in systems if system.tried.precision_reached is False]:
        print(
            f"outvote: error: {', '.join(loose)} did not reach the --precision within the limit on trials. "
            "Raise the limit with --trials, or ask for less.",
            file=sys.stderr,
        )
        return CHECK_FAILED
    return DONE
