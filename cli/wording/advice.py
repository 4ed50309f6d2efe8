"""The next thing to try. Each piece of advice is given only where the result shows the weakness that it removes."""

import re
import shlex
from pathlib import Path

from ...sim.faults.space import mixture
from ...sim.records.campaigns import Campaign, Subject, summary_of
from ...sim.records.lifetimes import RunRecord, SystemRecord
from ...sim.records.single_faults import InjectRecord, failures
from .setting import hardened_with

_MAJORITIES = "tmr", "nmr"
_WITH_COPIES = (*_MAJORITIES, "unit-level", "processor-memory")
_UPSETS, _TRANSIENTS = {"seu", "mbu"}, {"seu", "mbu", "set"}
_LARGE_PART = 1 / 3  # of the failures
_FEW_FAULTS = 0.11  # in one module over the mission. With more, added gates may cost more than they give
_PINS = "That takes a pin for each copy, and a voter outside the chip, which counts as fault-free."


class _Spec:
    """A scheme as it is written, such as ``nmr:n=5``."""

    def __init__(self, text: str) -> None:
        name, _, options = "".join(text.split()).partition(":")
        self.name = name.lower()
        self.options = dict[str, str](re.findall(r"([^,=]+)=([^,]*)", options))

    def changed(self, **options: str) -> str:
        return f"{self.name}:" + ",".join(f"{key}={value}" for key, value in (self.options | options).items())


def better_scheme(result: Campaign, subject: Subject) -> tuple[str, str] | None:
    """A scheme without the main weakness of this one, and a sentence on what it does."""
    spec, summary = _Spec(subject.scheme), summary_of(subject)
    kinds = {_Spec(kind).name for kind, _ in mixture(result.setup.fault_kind)}
    if hardened_with(result):  # another scheme would come on top of it
        return None
    if spec.name == "simplex":
        return _first_protection(result, subject, kinds)
    if (
        _fails_in(subject, "voter")
        and spec.name in _WITH_COPIES
        and spec.options.get("outputs") != "triplicated"
    ):
        return spec.changed(outputs="triplicated"), f"removes the single output voter. {_PINS}"
    if _fails_in(subject, "switch") and kinds <= _UPSETS and spec.options.get("switch") != "triplicated":
        return spec.changed(switch="triplicated"), "protects the switch's own flip-flops."
    adding_up = summary.unhealed_upsets and kinds <= _UPSETS and not _fails_in(subject, "common_mode")
    if adding_up and spec.name in _MAJORITIES and spec.options.get("vote", "outputs") == "outputs":
        return spec.changed(
            vote="after"
        ), "votes on every flip-flop, so that SEUs are corrected and do not add up."
    return None


def _first_protection(result: Campaign, subject: Subject, kinds: set[str]) -> tuple[str, str] | None:
    setup = result.setup
    if not failures(summary_of(subject).outcomes) or setup.alarms or setup.status or setup.common_mode:
        return None
    if kinds <= _UPSETS:
        return "tmr:vote=after", "outvotes a single SEU, and corrects it."
    if isinstance(result, RunRecord) and _expected_faults(result) > _FEW_FAULTS:
        return None
    scheme = (
        "tmr:" + "vote=after," * bool(kinds & _TRANSIENTS and setup.design.flip_flops) + "outputs=triplicated"
    )
    return scheme, f"outvotes any single fault. {_PINS}"


def _expected_faults(result: RunRecord) -> float:
    return (result.mission.rate_per_hour * result.mission.mission_hours) ** result.mission.weibull_shape


def _fails_in(subject: Subject, region: str) -> bool:
    """In a table, at all; in a mission, for a large part of the failures."""
    if isinstance(subject, SystemRecord):
        figures = subject.figures
        return figures.ledger.get(region, 0) > _LARGE_PART * figures.unreliability.measured
    return region in subject.summary.regions and failures(subject.summary.regions[region]) > 0


def next_step(result: Campaign, subject: Subject, folder: Path) -> str:
    tried = {own.scheme for own in result.systems} if isinstance(result, RunRecord) else set()
    if (better := better_scheme(result, subject)) and better[0] not in tried:
        return f"--scheme {better[0]} {better[1]}"
    replay = ["outvote", "replay", result.restated.run_folder if result.restated else str(folder)]
    if isinstance(subject, InjectRecord):
        return _after_table(subject, replay)
    if _fails_in(subject, "common_mode"):
        return "More replicas would not help against common-mode faults. Keep the replicas' supplies and clocks apart."
    if _fails_in(subject, "voter") or _fails_in(subject, "switch"):
        return "--perfect-voter shows what a hardened voter and switch would gain."
    if not subject.tried.evidence.first_share and not failures(subject.single_faults.outcomes):
        return (
            "On an SRAM FPGA, upsets in the configuration add to this figure. "
            "outvote build makes a bitstream, and outvote run on its folder counts them."
        )
    if subject.tried.failing_trials:
        words = [
            *replay,
            str(subject.tried.failing_trials[0]),
            *["--scheme", subject.scheme] * (len(tried) > 1),
        ]
        return f"{shlex.join(words)} shows a lifetime that fails."
    return "More --trials would tighten the bound."


def _after_table(result: InjectRecord, replay: list[str]) -> str:
    summary = result.summary
    run = "outvote run" + f" --scheme {result.scheme}" * (result.scheme != "tmr")  # which is its default
    if weakest := summary.weakest_places or summary.weakest_sites:
        return f"{shlex.join([*replay, str(weakest[0].trial)])} shows a failure there as a waveform."
    if summary.unhealed_upsets:
        return f"SEUs that stay can add up until they defeat the design. {run} tells how soon, and --refresh adds scrubbing."
    return f"outvote prove decides this for all inputs, and {run} gives a mission's figure."
