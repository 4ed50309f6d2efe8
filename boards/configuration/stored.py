"""A bitstream with its layout and its design, as a build folder keeps them, and a run folder after it."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...netlist import InputError, Netlist, store
from ...netlist.errors import from_newer_release
from ...netlist.text import read_bytes
from ...sim.campaign.run_folder import DESIGN, RESULT, load_result
from ...sim.records.stored_form import from_json, to_json
from ...sim.storage.in_use import lock_for_reading
from ..families import ICE40
from . import ice40
from .chip import Chip, Unreadable
from .layout import FORMAT, Layout

BITSTREAM, LAYOUT = "top.bin", "layout.json"
# A family needs a folder beside `ice40` that gives a `Chip`, and an entry here.
READERS = {ICE40.name: ice40.read_chip}
_TITLES = {"ecp5": "an ECP5", "gowin": "a Gowin FPGA"}


@dataclass(frozen=True)
class Built:
    bitstream: bytes
    layout: Layout
    design: Netlist
    place: str

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.bitstream).hexdigest()

    def chip(self) -> Chip:
        try:
            return READERS[self.layout.family](self.bitstream, self.place, self.layout, self.design)
        except Unreadable as error:
            raise Unreadable(
                f"Upsets in the configuration of {self.design.name} cannot be simulated: {error}"
            ) from None

    def files(self) -> dict[str, bytes | str]:
        return {
            BITSTREAM: self.bitstream,
            LAYOUT: json.dumps(to_json(self.layout)),
            DESIGN: store.to_bytes(self.design),
        }

    @staticmethod
    def read(folder: Path, sha256: str) -> "Built":
        try:
            stored = json.loads(read_bytes(folder / LAYOUT))
            newer = stored["format"] > FORMAT
        except (ValueError, KeyError, TypeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{folder / LAYOUT} is damaged. Repeat the run that wrote it.") from None
        if newer:
            raise from_newer_release(folder / LAYOUT)
        design = store.from_bytes(read_bytes(folder / DESIGN), str(folder / DESIGN))
        layout = from_json(Layout, stored, str(folder / LAYOUT))
        built = Built(read_bytes(folder / BITSTREAM), layout, design, str(folder / BITSTREAM))
        if built.sha256 != sha256:
            raise InputError(
                f"{built.place} is not the bitstream that was built. Repeat the run that wrote it."
            )
        return built


class Build(NamedTuple):
    folder: Path
    board: str
    built: Built
    cycle_ns: float


def not_for(family: str) -> str:
    return f"Upsets in the configuration are worked out for iCE40 only, not yet for {_TITLES.get(family, family)}."


def open_build(folder: Path) -> Build:
    if not (folder / RESULT).is_file():
        raise InputError(
            f"--faults config needs the folder of an outvote build, which {folder} is not. Build the design first."
        )
    lock_for_reading(folder)
    result = load_result(folder)
    if result.get("command") != "build" or "audit" not in result:
        raise InputError(f"{folder} holds no build of a design. Give the --out folder of outvote build.")
    if result["family"] not in READERS:
        raise InputError(f"{not_for(result['family'])} Build it for icebreaker or icestick.")
    if "configuration" not in result["audit"]:
        raise InputError(f"{folder} was built by an earlier release, which kept no layout. Build it again.")
    if result["fatal_bits"] is None:
        raise InputError(result["audit"]["configuration"]["reason"])
    built = Built.read(folder / "hardened", result["bitstream_sha256"])
    return Build(folder, result["board"], built, 1000 / result["clock_mhz"])
