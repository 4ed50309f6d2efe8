"""Run a campaign on the emulator, and keep its results as they come."""

import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...netlist import InputError
from ...sim.campaign.checkpoints import Checkpoints
from ...sim.campaign.chunks import Progress, numbers_in
from ...sim.campaign.experiment import CheckFailed
from ...sim.campaign.run_folder import (
    CAMPAIGN_FILES,
    REPORT,
    RESULT,
    TABLE,
    claim,
    load_result,
    save_inputs,
    save_result,
)
from ...sim.engines.bitplanes import Indices
from ...sim.inject_campaign import describe_table, tabulate
from ...sim.records.stored_form import Json, to_json
from ...sim.safety.tables import SAFETY_FILES
from ...sim.single_faults.table import table_writer
from ...sim.single_faults.trials import Rows, SingleFaults
from ...sim.storage.in_use import keeping_locks, lock_for_reading, using
from . import simulated
from .design import load_emulator
from .link import Link, LinkError, check_port, open_port
from .trials import Trials

_PARTIAL = "partial.csv"
PARTIAL_TABLE = f"faults.{_PARTIAL}"
_CHUNKS, _FEWEST, _MOST = 32, 32, 4096  # a broken link loses one chunk: so many of them, of so many trials
_CHECKED = 16  # trials of each chunk, which are repeated in software
_CHOICES = "fault_kind", "at", "sample", "confidence"
_SLOWEST_HZ = 1e5  # assumed where a build recorded no clock


@keeping_locks()
def emulate(
    folder: Path,
    *,
    port: str,
    faults: str | None = None,
    at: int | None = None,
    sample: int | None = None,
    confidence: float = 0.95,
    timeout: float = 0.25,
    out: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Json:
    """Gives the result of `inject`, and writes it with the table to ``out``, or else into the build's ``folder``."""
    check_port(port, timeout)
    lock_for_reading(folder)
    emulator, built = load_emulator(folder)
    campaign = emulator.campaign(faults, at, sample, confidence)
    trials, plan, in_software = Trials(emulator.plan, campaign), emulator.plan, port == simulated.NAME
    header = describe_table(emulator.module, campaign)
    header = replace(header, setup=replace(header.setup, engine="emulator"))
    result = to_json(header)
    choices = {name: result[name] for name in _CHOICES} | {"emulator": plan.identity.hex()}
    if out is None or out.resolve() == folder.resolve():
        out = folder
        _check_free(folder, result, overwrite)
    else:
        claim(out, choices, [*CAMPAIGN_FILES, *SAFETY_FILES, TABLE, PARTIAL_TABLE], overwrite=overwrite)
        save_inputs(out, emulator.module, emulator.workload)

    # Rows from a board and rows from its simulation are never mixed.
    saved = Checkpoints(out, json.dumps(["emulator", choices, in_software]))
    chunks = _Chunks(campaign, saved)
    trial_seconds = plan.layouts.cycles / (built["emulator"].get("clock_mhz", 0) * 1e6 or _SLOWEST_HZ)
    with closing(
        simulated.SimulatedPort(plan, campaign.count)
        if in_software
        else open_port(port, emulator.baud, timeout + trial_seconds)
    ) as line:
        link = Link(line, plan)
        try:
            result = to_json(tabulate(header, campaign, chunks.rows(trials, link, progress), out))
        except KeyboardInterrupt:
            chunks.write_partial(out)
            raise
        except LinkError as error:
            raise LinkError(f"{error} {chunks.write_partial(out)}".rstrip()) from None

    where = (
        "a simulation of the emulator's gateware, not on a board" if in_software else f"the board on {port}"
    )
    result["notes"] = [f"The trials ran on {where}.", *built["notes"]]
    link_facts = {
        "port": port,
        "simulated": in_software,
        "identity": plan.identity.hex(),
        "retries": link.retries,
    }
    result |= {"emulator": link_facts | {"resumed_trials": chunks.resumed}, "build": built}
    save_result(out, result)
    with using(out) as files:
        files.remove(PARTIAL_TABLE)
    saved.clear()  # other campaigns may still have theirs here
    return result


def _check_free(folder: Path, result: Json, overwrite: bool) -> None:
    with using(folder) as files:
        files.require_free(RESULT, REPORT, TABLE, PARTIAL_TABLE, *SAFETY_FILES)
    earlier = load_result(folder)
    if "build" in earlier and not overwrite and any(earlier.get(name) != result[name] for name in _CHOICES):
        raise InputError(
            f"{folder} holds the results of a different campaign. Give --out, or add --overwrite to replace them."
        )


class _Chunks:
    def __init__(self, campaign: SingleFaults, saved: Checkpoints) -> None:
        self._campaign, self._saved = campaign, saved
        self._size = min(max(campaign.count // _CHUNKS, _FEWEST), _MOST)
        self._finished = self.resumed = 0

    def rows(self, trials: Trials, link: Link, progress: Progress | None) -> Iterator[Rows]:
        campaign = self._campaign
        count = -(-campaign.count // self._size)
        for number in range(count):
            if progress:
                progress(f"{campaign.experiment.system.name}: emulated faults", number, count)
            if (rows := self._saved.load(number, Rows)) is not None:
                self.resumed += len(rows.site)
            else:
                numbers = numbers_in(number, self._size, campaign.count)
                rows = trials.run(link, campaign.faults(numbers))
                self._check(numbers, rows)
                self._saved.save(number, rows)
            self._finished = number + 1
            yield rows

    def _check(self, numbers: Indices, rows: Rows) -> None:
        """A checksum guards only the line. A board that computes wrongly must not pass for a weak design."""
        chosen = np.unique(np.linspace(0, len(numbers) - 1, _CHECKED).astype(np.int64))
        again = self._campaign.try_faults(self._campaign.faults(numbers[chosen]))
        differs = (np.array(again) != np.array(rows)[:, chosen]).any(axis=0)
        if differs.any():
            row = int(chosen[differs.argmax()])
            site = self._campaign.experiment.space.sites[rows.site[row]]
            raise CheckFailed(
                f"The emulator and the lanes engine disagree on trial {numbers[row]}, {site.kind} on {site.name}, so "
                "no result was written. Check the board's power, or build again with a lower --emulator-mhz."
            )

    def write_partial(self, out: Path) -> str:
        """Write the rows so far as a table. Gives a sentence on it, if there are any."""
        if not self._finished:
            return ""
        saved = (self._saved.load(number, Rows) for number in range(self._finished))
        done = 0
        with table_writer(out, _PARTIAL, self._campaign.experiment) as write:
            for rows in filter(None, saved):
                write(rows)
                done += len(rows.site)
        return (
            f"The first {done:,} of {self._campaign.count:,} trials are kept in {out / PARTIAL_TABLE}, and the same "
            "command goes on from there."
        )
