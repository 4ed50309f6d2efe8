"""The right account for a stored result. Each kind is imported when it is met, to keep the start-up short."""

from pathlib import Path

from ...netlist import InputError
from ...sim.records.campaigns import is_campaign, is_of_bitstream
from ...sim.records.stored_form import Json
from .account import Account
from .parts import Page


def accounts_of(folder: Path, stored: Json) -> list[Account]:
    """One for each scheme."""
    command = stored.get("command")
    if is_of_bitstream(stored):
        from .bitstream import BitstreamAccount

        return [BitstreamAccount(folder, stored)]
    if "systems" in stored:
        from .mission import RunAccount

        return [*RunAccount.of_each_scheme(folder, stored)]
    if is_campaign(stored):
        from .injection import InjectAccount

        return [InjectAccount(folder, stored)]
    if command == "prove":
        from .proof import ProofAccount

        return [ProofAccount(folder, stored)]
    if command == "harden":
        from .hardening import HardenAccount

        return [HardenAccount(folder, stored)]
    if command == "build" and "emulator" not in stored:
        from .build import BuildAccount

        return [BuildAccount(folder, stored)]
    if command == "build":
        raise InputError(f"{folder} holds an emulator that has not run yet. Run outvote emulate on it first.")
    raise InputError(
        f"{folder} holds the result of outvote {command}, which has no page of its own. "
        "Give the --out folder of run, inject, prove, harden, build or emulate."
    )


def page_of(folder: Path, stored: Json) -> Page:
    return accounts_of(folder, stored)[0].page()
