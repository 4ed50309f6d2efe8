"""The end of every campaign: the stored result, the summary and the report."""

import argparse
from pathlib import Path
from typing import Any

from .output import deliver
from .report import write_report
from .summary import print_summary
from .terminal import say


def finish_campaign(arguments: argparse.Namespace, folder: Path, result: dict[str, Any]) -> int:
    deliver(arguments, folder, result, print_summary)
    report = write_report(folder, result)
    if not arguments.json:
        say(f"\nReport: {report}")
    return 0
