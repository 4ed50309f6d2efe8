"""``outvote replay``"""

import argparse
from pathlib import Path
from typing import Any

HELP = "run one trial of a campaign again, tell its story, and write it as a waveform"
EXAMPLE = "outvote replay outvote-runs/inject-counter-1a2b3c 17"

_ENDINGS = {"survived": "the system did not fail"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="the folder of a run or inject")
    parser.add_argument(
        "trial",
        type=int,
        metavar="TRIAL",
        help="a trial of faults.csv, or a lifetime such as one of failing_trials",
    )
    parser.add_argument("--scheme", metavar="S", help="which system, where the run compared several")
    parser.add_argument(
        "--alarm",
        action="append",
        default=[],
        metavar="PORT",
        help="judge a single fault by this alarm instead",
    )
    parser.add_argument("--within", type=int, metavar="N", help="or give the alarm so many cycles instead")
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", type=Path, metavar="DIR", help="a folder, or FILE.vcd (default: RUN_DIR/replay-TRIAL)"
    )
    group.add_argument("--json", action="store_true", help="print result.json and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from ...netlist import InputError
    from ...sim import replay
    from ...sim.campaign.run_folder import load_result, result_text
    from ...sim.records.campaigns import is_of_bitstream

    if is_of_bitstream(load_result(arguments.folder)):
        from ...boards.configuration.replaying import replay_bits

        if arguments.alarm or arguments.within is not None:
            raise InputError("--alarm and --within do not apply to a bitstream. Leave them out.")
        result = replay_bits(arguments.folder, arguments.trial, arguments.out)
    else:
        options = {name: getattr(arguments, name) for name in ("scheme", "alarm", "within", "out")}
        result = replay(arguments.folder, arguments.trial, **options).data
    if arguments.json:
        print(result_text(result), end="")
    else:
        _print_story(result)
    return 0


def _print_story(result: dict[str, Any]) -> None:
    from ..terminal.console import say
    from ..wording.single_faults import OUTCOME_MEANINGS

    outcome = result["outcome"]
    under = f" under {result['scheme']}" * (result["scheme"] != "simplex")
    say(
        f"Trial {result['trial']}{under}: {outcome}, {(OUTCOME_MEANINGS | _ENDINGS)[outcome]}.\n",
        "bold",
    )
    for event in result["story"]:
        when = f"pass {event['pass']}, " * (result["passes"] > 1) + f"cycle {event['cycle']}"
        time = round(event["elapsed_cycles"] * result["cycle_ns"])
        say(f"  {when} ({time} ns): {event['text']}")
    late = f", from pass {result['waveform_first_pass']} on" * bool(result["waveform_first_pass"])
    say(f"\nWaveform{late}: {result['waveform']}")
