"""What every replay shares: the check against the stored table, and where its waveform and result go."""

import csv
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from ...netlist import InputError
from ..campaign.experiment import CheckFailed
from ..campaign.run_folder import FORMAT, RESULT, TABLE, load_result, save_result
from ..records.stored_form import Json
from .waveform import waveform_file

WAVEFORM = "trial.vcd"
COMPARED = "kind", "cycle", "outcome", "first_error_cycle"


class StoredTrial:
    """One of a run folder's ``trials``. A bad number, or an ``out`` that is taken, is refused at once."""

    def __init__(
        self, folder: Path, number: int, trials: Sequence[int], out: Path | None, suffix: str = ""
    ) -> None:
        if number not in trials:
            raise InputError(
                f"{folder} has no trial {number}. Give a number from {trials[0]} to {trials[-1]}."
            )
        self._folder, self._number = folder, number
        self._out = out = out or folder / f"replay-{number}{suffix}"
        self._alone = out.suffix.lower() == ".vcd"
        self._waveform = out if self._alone else out / WAVEFORM
        self.waveform_file = waveform_file(self._waveform, alone=self._alone)
        if (out / RESULT).is_file() and load_result(out).get("command") != "replay":
            raise InputError(
                f"{out} holds another result, which the replay's would replace. Choose another --out."
            )

    def compare_with_table(self, found: Json, columns: Sequence[str] = COMPARED) -> None:
        """Unless the user has deleted, sorted or cut the table."""
        path, number = self._folder / TABLE, self._number
        if not path.is_file():
            return
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            header = file.readline()
            row = next(csv.DictReader([header, *islice(file, number, number + 1)]), {})
        for name in columns if row.get("trial") == str(number) else ():
            again = "" if found[name] is None else str(found[name])
            if row.get(name, again) != again:
                raise CheckFailed(
                    f"Trial {number} has {name} {row[name] or 'never'} in {path}, but {again or 'never'} now. "
                    "Repeat the run, if another version of outvote wrote it."
                )

    def finish(self, scheme: str, found: Json, first_pass: int = 0) -> Json:
        """The replay's result, which is stored beside the waveform unless that stands alone."""
        result = {"format": FORMAT, "command": "replay", "run": str(self._folder), "scheme": scheme}
        result |= {"trial": self._number, **found}
        result |= {"waveform": str(self._waveform), "waveform_first_pass": first_pass}
        if not self._alone:
            save_result(self._out, result)
        return result
