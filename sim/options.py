"""The options of `run` and `inject`, each declared once: as a keyword of the function, and as a flag of the command."""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

FLAG = "flag"

Arguments = ParamSpec("Arguments")
Default = TypeVar("Default")
Options = TypeVar("Options")
Result = TypeVar("Result")


class Usual(str):
    """A default that gives way to what other options imply."""


class Flag(NamedTuple):
    """A flag without a ``metavar`` is a switch."""

    metavar: str | None
    help: str
    parse: Callable[[str], Any]
    group: str | None
    repeatable: bool


def _option(
    default: Default,
    metavar: str | None,
    help: str,
    parse: Callable[[str], Any] = str,
    *,
    group: str | None = None,
    repeatable: bool = False,
) -> Default:
    return field(default=default, metadata={FLAG: Flag(metavar, help, parse, group, repeatable)})


def with_keywords_of(
    options: Callable[Arguments, Options],
) -> Callable[[Callable[[Options], Result]], Callable[Arguments, Result]]:
    """Turn a function of a record of options into one that takes the record's own arguments."""

    def decorate(function: Callable[[Options], Result]) -> Callable[Arguments, Result]:
        def call(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            return function(options(*positional, **keywords))

        for name in ("__module__", "__name__", "__qualname__", "__doc__"):
            setattr(call, name, getattr(function, name))
        returns = inspect.signature(function).return_annotation
        vars(call)["__signature__"] = inspect.signature(options).replace(return_annotation=returns)
        return call

    return decorate


_WORKLOAD, _CAMPAIGN, _BEYOND = "workload", "simulation", "scrubbing, repair and ageing"
_OWN, _AIM = "the design's own protection", "where and when to strike"


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


@dataclass(frozen=True, kw_only=True)
class PortOptions:
    """`prove` has these too."""

    alarm: str | Sequence[str] = _option(
        (), "PORT", "an output that reports errors; ~PORT if it is active low", group=_OWN, repeatable=True
    )
    within: int = _option(
        0, "N", "an alarm may follow a wrong output by so many cycles (default: 0)", int, group=_OWN
    )
    status: str | Sequence[str] = _option(
        (),
        "PORT",
        "a flag or counter that faults may change, or 'none' (default: the ports that harden adds)",
        group=_OWN,
        repeatable=True,
    )
    copies: Sequence[Sequence[str]] = _option(
        (),
        "A,B,C",
        "inputs that are driven alike, or outputs that are voted on outside the design",
        _names,
        group=_OWN,
        repeatable=True,
    )


@dataclass(frozen=True, kw_only=True)
class WorkloadOptions:
    stimulus: str | os.PathLike[str] = _option(
        "random", "SOURCE", "random (default), exhaustive, a CSV file or a waveform", group=_WORKLOAD
    )
    cycles: int | None = _option(
        None,
        "N",
        "the workload's length (default: the whole file; or 256, which run lengthens)",
        int,
        group=_WORKLOAD,
    )
    seed: int = _option(1, "N", "the same seed gives the same result (default: 1)", int, group=_WORKLOAD)


@dataclass(frozen=True)
class CampaignOptions(PortOptions, WorkloadOptions):
    design: object
    _: KW_ONLY
    faults: str = _option(
        Usual("stuck-at"),
        "KIND",
        "stuck-at (default), seu (a flip-flop is upset), set (a net glitches), mbu (several bits), intermittent, module, "
        "or config (SEUs in the bitstream of a build's folder); join kinds with +",
    )
    rate: float | str | Sequence[str] = _option(
        Usual("1e-4/h"),
        "[KIND=]R",
        "the fault rate: 1e-4/h (default) or 250FIT a module, 1e-7/bit/d, 500FIT/Mbit, 0.01FIT/gate; repeat for each KIND",
        repeatable=True,
    )
    cross_section: float | str | None = _option(
        None, "CM2", "the SEU cross-section of one bit; with --flux, in place of --rate"
    )
    flux: float | str | None = _option(None, "R", "particles a cm^2, such as 13/h")
    perfect_voter: bool = _option(False, None, "no faults in the voter or the switch")
    confidence: float = _option(
        0.95, "P", "the confidence level of intervals (default: 0.95)", float, group=_CAMPAIGN
    )
    engine: str = _option("lanes", "ENGINE", "lanes (default), amaranth or cocotb", group=_CAMPAIGN)
    simulator: str | None = _option(
        None, "NAME", "for cocotb: icarus (default, where it is on PATH) or verilator", group=_CAMPAIGN
    )
    cross_check: int | None = _option(
        None,
        "N",
        "repeat N trials in another engine, and check the gates against the source",
        int,
        group=_CAMPAIGN,
    )
    jobs: int | None = _option(None, "N", "threads (default: one for each core)", int, group=_CAMPAIGN)
    scheduler: str | None = _option(
        None, "ADDRESS", "run on the Dask cluster at tcp://HOST:PORT", group=_CAMPAIGN
    )
    overwrite: bool = _option(False, None, "replace a different run in the --out folder", group=_CAMPAIGN)
    # The command line has --out too, but chooses a folder where it is not given.
    out: str | os.PathLike[str] | None = None
    progress: Callable[[str, int, int], None] | None = None

    @property
    def folder(self) -> Path | None:
        return None if self.out is None else Path(self.out)


@dataclass(frozen=True, kw_only=True)
class RunOptions(CampaignOptions):
    scheme: str | Sequence[str] = _option(
        "tmr",
        "S",
        "the redundancy: tmr (default), tmr:vote=after, nmr:n=5, simplex (none), ...; repeat to compare",
        repeatable=True,
    )
    mission: float | str = _option("1000h", "T", "the time to survive (default: 1000h)")
    trials: int | None = _option(
        None, "N", "how many random lifetimes to simulate (default: by the design's size)", int
    )
    precision: float | str | None = _option(
        None, "P", "go on until the interval is this tight either side, such as 2%"
    )
    unsettled: str = _option(
        "worst",
        "HOW",
        "faults that the workload neither exposes nor clears: worst (default), or harmless if the workload is complete",
    )
    refresh: float | str | None = _option(
        None, "T", "the scrubbing period: all state is restored from outside this often", group=_BEYOND
    )
    repair: float | str | None = _option(
        None, "R", "the rate at which one crew repairs modules", group=_BEYOND
    )
    weibull: float = _option(
        1.0, "SHAPE", "a module expects (rate * t) ** SHAPE faults", float, group=_BEYOND
    )
    common_mode: float = _option(
        0.0, "SHARE", "a further share of the rate strikes all replicas alike", float, group=_BEYOND
    )
    target: float = _option(
        0.99, "P", "the reliability that ends the mission time (default: 0.99)", float, group=_BEYOND
    )
    diverse: Sequence[object] = _option(
        (), "DESIGN", "another implementation, for the next replica", group=_BEYOND, repeatable=True
    )


@dataclass(frozen=True, kw_only=True)
class InjectOptions(CampaignOptions):
    scheme: str = _option(
        "simplex", "S", "the redundancy to add: simplex (default: none), tmr, tmr:vote=after, nmr:n=5, ..."
    )
    at: int | None = _option(None, "CYCLE", "strike in this cycle only", int)
    sample: int | None = _option(None, "N", "try N faults chosen at random, not all", int)
    sites: str = _option("nets", "WHICH", "nets (default), or pins to add each branch of a net")
    collapse: bool = _option(False, None, "keep one of each class of equivalent stuck-at faults")
    table: str = _option("csv", "FORMAT", "csv (default) or parquet")
    pairs: bool = _option(False, None, "also try pairs of the faults, and name those that defeat the design")
    effort: float | None = _option(
        None,
        "SECONDS",
        "the time for each step that grades undecided faults (default: 5 with alarms or flags, and for pairs; else 0.2)",
        float,
    )
    only: str | Sequence[str] = _option(
        (), "NAME", "strike only this instance, register or net; * is a wildcard", group=_AIM, repeatable=True
    )
    between: str | Sequence[int] | None = _option(
        None, "FIRST:LAST", "strike only in these cycles, both included", group=_AIM
    )
    fault_list: str | os.PathLike[str] | None = _option(
        None, "FILE", "try the faults in this CSV file, by site, kind and cycle", group=_AIM
    )
