"""Schemes that drop a module, or bring in a spare."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ... import hdl
from ...hdl.checks import check_choice
from . import models, openings
from .scheme import Detection, Scheme
from .voting import every_bit

# Each scheme's options are spelt out, because its signature is what `--scheme` accepts.


def _switching(
    frame: Callable[..., "hdl.Frame"],
    textbook: models.TextbookMaker,
    patience: int,
    resync: bool,
    switch: str,
    detection: Detection | None = None,
) -> Scheme:
    detect = "port" if detection is None or detection.kind == "ideal" else detection.kind
    opening = openings.at_every_flop if resync else openings.closed
    return Scheme(
        lambda shape, _: frame(shape, detect=detect, patience=patience, switch=switch),
        textbook,
        opening,
        detection,
        patience,
    )


def _detection(detect: str, coverage: float | None, port: str | None) -> Detection:
    from ...hdl.switching import DETECTORS  # brings in Amaranth

    check_choice("detect", detect, ("ideal", *DETECTORS))
    if coverage is not None and detect != "ideal":
        raise ValueError(f"coverage={coverage!r} goes with detect=ideal; that of detect={detect} is measured")
    if coverage is not None and not 0 <= coverage <= 1:
        raise ValueError(f"coverage must be from 0 to 1, not {coverage!r}")
    if port is not None and detect != "port":
        raise ValueError(f"port={port} goes with detect=port")
    return Detection(detect, 1.0 if coverage is None else coverage, port)


def hybrid(
    *,
    core: int = 3,
    spares: int = 2,
    last: str = "stop",
    patience: int = 0,
    resync: bool = True,
    switch: str = "single",
) -> Scheme:
    check_choice("last", last, ("stop", "guess"))
    n = core + spares
    textbook = models.guessed_pair(n) if last == "guess" else models.k_of_n("hybrid", core // 2 + 1, n)
    return _switching(
        partial(hdl.HybridFrame, core=core, spares=spares, last=last), textbook, patience, resync, switch
    )


def sift_out(*, n: int = 4, patience: int = 0, resync: bool = True, switch: str = "single") -> Scheme:
    scheme = _switching(
        partial(hdl.SiftOutFrame, n=n), models.k_of_n("sift-out", 2, n), patience, resync, switch
    )
    return replace(scheme, telling_bits=every_bit)


def tmr_3_2(*, patience: int = 0, resync: bool = True, switch: str = "single") -> Scheme:
    return _switching(
        partial(hdl.HybridFrame, spares=0), models.k_of_n("tmr-3-2", 2, 3), patience, resync, switch
    )


def tmr_3_2_1(
    *,
    detect: str = "ideal",
    coverage: float | None = None,
    port: str | None = None,
    patience: int = 0,
    resync: bool = True,
    switch: str = "single",
) -> Scheme:
    detection = _detection(detect, coverage, port)
    options = {"detect": detect, "coverage": coverage, "port": port, "patience": patience, "resync": resync}
    pair = "dual-2-1:" + ",".join(f"{name}={value}" for name, value in options.items() if value is not None)
    frame, textbook = (
        partial(hdl.HybridFrame, spares=0, last="diagnose"),
        models.diagnosed_pair("tmr-3-2-1", 3, detection.coverage),
    )
    return _switching(frame, textbook, patience, resync, switch, replace(detection, measured_on=pair))


def dual_2_1(
    *,
    detect: str = "ideal",
    coverage: float | None = None,
    port: str | None = None,
    patience: int = 0,
    resync: bool = True,
    switch: str = "single",
) -> Scheme:
    detection = _detection(detect, coverage, port)
    frame, textbook = (
        partial(hdl.SiftOutFrame, n=2, last="diagnose"),
        models.diagnosed_pair("dual-2-1", 2, detection.coverage),
    )
    return _switching(frame, textbook, patience, resync, switch, detection)


def standby(
    *,
    spares: int = 2,
    power: str = "hot",
    detect: str = "ideal",
    coverage: float | None = None,
    port: str | None = None,
    patience: int = 0,
    resync: bool = True,
    switch: str = "single",
) -> Scheme:
    if power == "cold" and not resync:
        raise ValueError("a cold spare must be loaded with the state, so it cannot have resync=no")
    detection = _detection(detect, coverage, port)
    textbook = models.standby(spares + 1, detection.coverage, cold=power == "cold")
    return _switching(
        partial(hdl.StandbyFrame, spares=spares, power=power), textbook, patience, resync, switch, detection
    )


def fail_soft(
    *,
    detect: str = "ideal",
    coverage: float | None = None,
    port: str | None = None,
    patience: int = 0,
    resync: bool = True,
    switch: str = "single",
) -> Scheme:
    detection = _detection(detect, coverage, port)
    return _switching(
        hdl.FailSoftFrame, models.fail_soft(detection.coverage), patience, resync, switch, detection
    )
