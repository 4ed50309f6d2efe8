"""A run folder: the result, and the design and workload that it came from."""

import hashlib
import io
import json
import logging
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...netlist import InputError, Netlist, store
from ...netlist.errors import from_newer_release
from ...netlist.text import read_bytes, read_text
from ..storage.in_use import using
from ..workload.stimulus import Workload
from .code_digest import CODE_DIGEST
from .cut_table import warn_of_cut_table

FORMAT = 2
RESULT, DESIGN, WORKLOAD = "result.json", "design.json.gz", "workload.npz"
CLAIM, CHECKPOINTS = "run.json", "checkpoints"
REPORT, TABLE = "report.html", "faults.csv"
CAMPAIGN_FILES = DESIGN, WORKLOAD, REPORT

_LOG = logging.getLogger(__name__)


def result_text(result: dict[str, Any]) -> str:
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def _mark(identity: dict[str, Any]) -> str:
    run = hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()
    return result_text({"format": FORMAT, "run_sha256": run})


def check_claim(
    folder: Path, identity: dict[str, Any], names: Iterable[str] = (), *, overwrite: bool
) -> bool:
    """Refuse what `claim` would, but change nothing. Gives whether there is a different run to replace."""
    if not os.path.lexists(folder):
        return False
    with using(folder) as files:
        files.require_free(CLAIM, RESULT, *names)
        different = read_text(folder / CLAIM) != _mark(identity) if files.owns(CLAIM) else files.owns(RESULT)
    if different and not overwrite:
        raise InputError(
            f"{folder} holds a different run. Choose another --out, or add --overwrite to replace it."
        )
    return different


def claim(folder: Path, identity: dict[str, Any], names: Iterable[str] = (), *, overwrite: bool) -> None:
    """Take a folder for the run that ``identity`` describes, which will write a result and the files ``names``.

    Call it within `keeping_locks`, so that the folder stays locked while the run lasts.
    """
    with using(folder) as files:
        if check_claim(folder, identity, names, overwrite=overwrite):
            # The result goes first and the claim last, so that a kill leaves nothing that passes for a whole run.
            files.remove(RESULT, *(name for name in files.own_files() if name != CLAIM))
        if saved := files.own_files(f"{CHECKPOINTS}/{CODE_DIGEST}/"):
            _LOG.info(f"resuming the interrupted run in {folder}, from {len(saved):,} saved chunks of work.")
        files.write(CLAIM, _mark(identity))


def finish(folder: Path, result: dict[str, Any]) -> None:
    with using(folder) as files:
        save_result(folder, result)
        files.remove(*files.own_files(f"{CHECKPOINTS}/"))


def save_inputs(folder: Path, module: Netlist, workload: Workload) -> None:
    with using(folder) as files:
        files.write(DESIGN, store.to_bytes(module))
        with files.writing(WORKLOAD) as file:
            timed: dict[str, Any] = {} if workload.lengths is None else {"lengths": workload.lengths}
            np.savez_compressed(file, first=workload.first, later=workload.later, **timed)


def save_result(folder: Path, result: dict[str, Any]) -> None:
    with using(folder) as files:
        files.write(RESULT, result_text(result))


def load_result(folder: Path) -> dict[str, Any]:
    path = folder / RESULT
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no {RESULT}. Give the --out folder of a run.")
    try:
        result = json.loads(read_text(path))
        newer = result["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Repeat the run that wrote it.") from None
    if newer:
        raise from_newer_release(path)
    return result


def open_result(folder: Path) -> dict[str, Any]:
    """`load_result` for a user who is about to rely on the folder."""
    result = load_result(folder)
    warn_of_cut_table(folder, result.get("faults"))
    return result


def load_inputs(folder: Path) -> tuple[Netlist, Workload]:
    name = load_result(folder)["workload"]["stimulus"]
    module = store.from_bytes(read_bytes(folder / DESIGN), str(folder / DESIGN))
    data = read_bytes(folder / WORKLOAD)
    try:
        with np.load(io.BytesIO(data)) as arrays:
            return module, Workload(name, arrays["first"], arrays["later"], lengths=arrays.get("lengths"))
    except (ValueError, KeyError, OSError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{folder / WORKLOAD} is damaged. Repeat the run that wrote it.") from None
