"""Write the table of single faults, and sum it up on the way."""

from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from ..analysis.binomial import clopper_pearson
from .bitplanes import Indices
from .engines.interface import NEVER
from .fault_kinds import Site
from .single_faults import OUTCOMES, Outcome, Rows

COLUMNS = (
    "site",
    "kind",
    "cycle",
    "region",
    "source",
    "outcome",
    "first_error_cycle",
    "recovered_cycle",
    "trial",
)
_WEAKEST = 20


def cell(text: str) -> str:
    """Quoted where CSV needs it, and marked as text where a spreadsheet would run it as a formula."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\n\r') else text


class CsvWriter:
    def __init__(self, file: IO[bytes], sites: Sequence[Site], cycles: int) -> None:
        self._file, self._written = file, 0
        self._before = [f"{cell(site.name)},{site.kind}" for site in sites]
        self._after = [f"{site.region},{cell(site.source)}" for site in sites]
        self._numbers = [*map(str, range(cycles + 1)), ""]  # NEVER indexes the last
        file.write((",".join(COLUMNS) + "\n").encode())

    def write(self, rows: Rows) -> None:
        before, after, number = self._before, self._after, self._numbers
        columns = zip(*(column.tolist() for column in rows[:5]), strict=True)
        lines = [
            f"{before[site]},{number[cycle]},{after[site]},{OUTCOMES[outcome]},{number[error]},{number[healed]},{trial}\n"
            for trial, (site, cycle, outcome, error, healed) in enumerate(columns, self._written)
        ]
        self._written += len(lines)
        self._file.write("".join(lines).encode())


class Summary:
    def __init__(self, sites: Sequence[Site]) -> None:
        self._sites, self._trials = sites, 0
        self._counts = np.zeros((len(sites), len(Outcome)), np.int64)
        self._first_failure: Indices = np.full(len(sites), NEVER)

    def add(self, rows: Rows) -> None:
        np.add.at(self._counts.reshape(-1), rows.site * len(Outcome) + rows.outcome, 1)
        failures = np.flatnonzero(rows.outcome <= Outcome.STOPPED)
        sites, first = np.unique(rows.site[failures], return_index=True)
        fresh = self._first_failure[sites] == NEVER
        self._first_failure[sites[fresh]] = self._trials + failures[first[fresh]]
        self._trials += len(rows.site)

    def to_json(self, population: int, confidence: float) -> dict[str, Any]:
        totals = self._counts.sum(axis=0)
        shares = totals / self._trials
        low, high = (
            clopper_pearson(totals, self._trials, 1 - confidence)
            if self._trials < population
            else (shares, shares)
        )
        regions: dict[str, Indices] = {}
        for site, counts in zip(self._sites, self._counts, strict=True):
            regions[site.region] = regions.get(site.region, 0) + counts
        failures = self._counts[:, : Outcome.STOPPED + 1].sum(axis=1)
        weakest = [index for index in np.argsort(-failures, kind="stable")[:_WEAKEST] if failures[index]]
        return {
            "faults": self._trials,
            "possible_faults": population,
            "outcomes": _named(totals),
            "shares": {
                name: {"measured": float(shares[index]), "low": float(low[index]), "high": float(high[index])}
                for index, name in enumerate(OUTCOMES)
            },
            "regions": {region: _named(counts) for region, counts in sorted(regions.items())},
            "weakest_sites": [self._weak_site(index, int(failures[index])) for index in weakest],
        }

    def _weak_site(self, index: int, failures: int) -> dict[str, Any]:
        site, faults, trial = (
            self._sites[index],
            int(self._counts[index].sum()),
            int(self._first_failure[index]),
        )
        place = {"site": site.name, "kind": site.kind, "region": site.region, "source": site.source}
        return place | {"failures": failures, "faults": faults, "trial": trial}


def _named(counts: Indices) -> dict[str, int]:
    return dict(zip(OUTCOMES, counts.tolist(), strict=True))
