"""Harden a design, build it for a board, audit the result, and cost it beside the unprotected design."""

import hashlib
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..netlist import InputError, Netlist
from ..netlist.errors import listing, unknown
from ..netlist.lowering.yosys import yosys_version
from ..sim.campaign.run_folder import DESIGN as SOURCE_GATES
from ..sim.campaign.run_folder import FORMAT, REPORT, RESULT, claim, save_result
from ..sim.hardening import Hardened, harden
from ..sim.hardening.pins import with_distinct_ports
from ..sim.storage.in_use import keeping_locks, using
from ..sim.system.designs import as_netlist
from .audit import PASSED, audit
from .audit.fatal_bits import count_fatal_bits, exercise_for
from .baseline import baseline_of
from .catalogue import Board, find_board
from .configuration.stored import LAYOUT, READERS
from .flow import Gateware, NotRearranged, OutOfMultipliers, cell_types, tool_files
from .lanes import Lanes
from .pin_file import read_pin_file
from .regions import DESIGN, KEEP, PREPARED_FILES, Prepared, prepare
from .surroundings import Surroundings
from .tools import Announce, require_tools, tool_versions
from .wiring import Wiring, wire_up

_MOST_DIVISION = 1000
_PLACEMENTS = "apart", "plain"
_LOADING = (
    "top",
    "parameters",
    "defines",
    "includes",
    "libraries",
    "file_lists",
    "liberty",
    "clocks",
    "resets",
    "source_check",
)
_FROM_HARDENING = (
    *("design", "scheme", "replicas", "status_ports", "copied_ports"),
    *("crossings", "memories", "verilog_sha256"),
)


@dataclass(frozen=True)
class BuildResult:
    """What `build` made. ``data`` is the content of ``result.json``."""

    data: dict[str, Any] = field(repr=False)

    @property
    def bitstream(self) -> Path:
        return Path(self.data["bitstream"])

    @property
    def fatal_bits(self) -> int | None:
        """Of the configuration; None where they were not counted."""
        return self.data["fatal_bits"]

    @property
    def redundancy_intact(self) -> bool | None:
        """False if the audit failed or could not decide; None if the scheme has no redundancy."""
        return self.data["redundancy_intact"]


@keeping_locks()
def build(
    design: object,
    *,
    board: str,
    out: str | os.PathLike[str] | Callable[[Netlist], Path],
    scheme: str = "tmr",
    pins: str | os.PathLike[str] | None = None,
    divide: int = 1,
    keep: str = "all",
    placement: str = "apart",
    baseline: bool = True,
    effort: float = 30,
    overwrite: bool = False,
    announce: Announce = lambda text: None,
    **hardening: Any,
) -> BuildResult:
    """Make a bitstream of the hardened design, and check that its redundancy is still in it.

    The arguments are as the options of ``outvote build``, and ``hardening`` as for `harden`. ``out`` is a folder, or
    chooses one for the hardened netlist. A failed audit is no exception: look at ``redundancy_intact``.

    Raises
    ------
    InputError
        If a tool is missing, or the design does not fit, misses timing or names an unknown pin.
    """
    target = find_board(board)
    require_tools(target.family)
    if keep not in KEEP:
        raise unknown("value of --keep", keep, KEEP)
    if placement not in _PLACEMENTS:
        raise unknown("value of --placement", placement, _PLACEMENTS)
    if not 1 <= divide <= _MOST_DIVISION:
        raise InputError(f"--divide must be from 1 to {_MOST_DIVISION}, not {divide}.")
    if not 0 < effort < math.inf:
        raise InputError(f"--effort must be a number of seconds above 0, not {effort}.")
    if pins is None and not target.leds:
        raise InputError(
            f"{target.name} has no LEDs for the harness. Give the ports their places with --pins."
        )
    assignments = read_pin_file(Path(pins)) if pins is not None else None

    announce("Hardening")
    hardened = harden(design, scheme=scheme, _instances=False, **hardening)
    if latch := next((net for net in hardened.netlist.nets if net.latch), None):
        raise InputError(
            f"{latch.source}: {latch.name!r} is a latch, which the open tools cannot time on these FPGAs. "
            "Use a flip-flop with an enable, also in place of a clock gate."
        )
    wiring = wire_up(assignments, hardened.netlist, target, str(pins)) if assignments else None
    loading = {name: hardening[name] for name in _LOADING if name in hardening}
    exercise = exercise_for(
        target.family.name, lambda: with_distinct_ports(as_netlist(design, **loading)), hardening
    )
    folder = out(hardened.netlist) if callable(out) else Path(out)
    parts = ["hardened", *["unprotected"] * baseline]
    names = [f"{part}/{name}" for part in parts for name in (*PREPARED_FILES, *tool_files(target))]
    choices = [target.name, keep, pins, divide, *[placement] * (placement != "apart")]
    identity = {"build": [hardened.data["verilog_sha256"], *choices]}
    names += [f"hardened/{name}" for name in (LAYOUT, SOURCE_GATES)] * (target.family.name in READERS)
    claim(folder, identity, names, overwrite=overwrite)

    with using(folder) as files, files.staging() as stage:
        files.remove(RESULT, REPORT, *names)  # none must pass for this build's, if it stops
        surroundings = Surroundings(target, wiring, divide, apart=placement == "apart")
        prepared, built, notes = _build_hardened(hardened, keep, surroundings, stage / "hardened", announce)
        announce("Auditing")
        intact, checks = audit(hardened, prepared.intended, built.mapped, built.routed, effort=effort)
        announce("Flipping the bits of the configuration")
        checks["configuration"] = count_fatal_bits(
            surroundings.intent(hardened), built, exercise, separate=intact
        )
        digest = hashlib.sha256(built.bitstream.read_bytes()).hexdigest()
        plain = None
        if baseline:
            announce("Building the unprotected design, to compare")
            plain = _unprotected(design, loading, surroundings, stage / "unprotected")

    kept = folder.resolve() / "hardened"
    checks = {"source": hardened.data["equivalence"], **checks}
    intact = intact and checks["source"]["verdict"] in PASSED
    notes = hardened.data["notes"] + notes + _notes(wiring, hardened)
    result = {
        "format": FORMAT,
        "command": "build",
        **{name: hardened.data[name] for name in _FROM_HARDENING},
        "board": target.name,
        "family": target.family.name,
        "pins": None if pins is None else str(pins),
        "divide": divide,
        "keep": keep,
        "placement": "apart" if built.rearranged else "plain",
        "bitstream_sha256": digest,
        "bitstream": str(kept / built.bitstream.name),
        "mapped_netlist": str(kept / built.mapped_file.name),
        "log": str(kept / built.log.name),
        **_cost(built, target),
        "clock_mhz": built.clock_mhz,
        "utilisation": built.utilisation,
        "unprotected": plain,
        "redundancy_intact": intact if hardened.data["replicas"] > 1 else None,
        "fatal_bits": checks["configuration"].get("fatal_bits"),
        "audit": checks,
        "left_single": hardened.data["unprotected"],
        "notes": notes,
        "versions": hardened.data["versions"] | {"yosys": yosys_version(), **tool_versions(target.family)},
    }
    save_result(folder, result)
    return BuildResult(result)


def _cost(gateware: Gateware, board: Board) -> dict[str, Any]:
    """Of the design, without the harness or the pads."""
    return {
        "resources": board.family.count(cell_types(gateware.mapped, DESIGN)),
        "fmax_mhz": gateware.fmax_mhz,
    }


def _without_multipliers(surroundings: Surroundings) -> Surroundings:
    return replace(surroundings, board=replace(surroundings.board, multipliers=False))


def _build_hardened(
    hardened: Hardened, keep: str, surroundings: Surroundings, folder: Path, announce: Announce
) -> tuple[Prepared, Gateware, list[str]]:
    board = surroundings.board
    prepared = prepare(
        hardened, keep, folder, narrowest_product=board.family.narrowest_product * board.multipliers
    )
    try:
        return prepared, surroundings.build(hardened, prepared.rtlil, folder, announce), []
    except OutOfMultipliers:
        note = f"{board.name} has too few multiplier blocks, so all products are made of LUTs"
        surroundings = _without_multipliers(surroundings)
    except NotRearranged as error:
        note = f"With its replicas apart the design {error}, so it has nextpnr's own placement"
        surroundings = replace(surroundings, apart=False)
    announce(note)
    prepared, built, notes = _build_hardened(hardened, keep, surroundings, folder, announce)
    return prepared, built, [f"{note}.", *notes]


def _unprotected(
    design: object, loading: dict[str, Any], surroundings: Surroundings, folder: Path
) -> dict[str, Any]:
    single, rtlil, made_from = baseline_of(design, loading, folder)
    try:
        built = surroundings.build(single, rtlil, folder, lambda text: None, measure_only=True)
    except OutOfMultipliers:
        built = _without_multipliers(surroundings).build(
            single, rtlil, folder, lambda text: None, measure_only=True
        )
    return _cost(built, surroundings.board) | {"made_from": made_from}


def _notes(wiring: Wiring | None, hardened: Hardened) -> list[str]:
    if wiring is None:
        return [
            "Without --pins the design stands in a harness, which the audit and the cell counts leave out."
        ]
    notes = [f"These outputs go to no pin: {listing(wiring.open_outputs)}."] * bool(wiring.open_outputs)
    synchronised = dict.fromkeys(
        name for (name, _), link in wiring.links.items() if link.assignment.synchronised
    )
    triplicated = Lanes.of(hardened).of_port
    shared = [name for name in synchronised if name not in triplicated]
    if shared and hardened.data["replicas"] > 1:
        notes.append(
            f"The synchronisers of {listing(shared)} are unprotected: an SEU there reaches all replicas. "
            "The audit of flip-flops and the cell counts leave them out."
        )
    return notes
