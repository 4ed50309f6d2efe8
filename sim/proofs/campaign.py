"""Can any single fault reach an output?"""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...netlist import InputError, Netlist
from ...netlist.transform.collapse import collapse as collapse_faults
from ...netlist.transform.pins import with_pin_sites
from ...netlist.transform.synchronous import synchronous
from ..campaign.chunks import Progress
from ..campaign.equivalents import collapsed
from ..campaign.ports.joined_design import copies_note
from ..campaign.ports.own_status import with_own_status
from ..campaign.ports.port_copies import for_every_copy, with_copies_joined
from ..campaign.ports.status_ports import Status, find_status
from ..campaign.run_folder import FORMAT, claim, save_result
from ..campaign.settings import Settings, describe_setup
from ..faults.space import FaultSpace
from ..options import PortOptions
from ..records.stored_form import to_json
from ..schemes import parse_scheme
from ..storage.in_use import keeping_locks
from ..system.assembly import build_system
from ..system.designs import as_netlist
from ..workload.stimulus import make_workload
from .containment import Containment
from .effort import SECOND, Effort
from .healing import Healing
from .pairs import PAIR_TABLE, PairSearch, pair_summary, save_pairs
from .search import Search
from .stimuli import stimulus_text
from .subject import Subject
from .table import PROOF_FILES, row, save_tables, stimulus_file, summary

_FEW = 50  # so many faults cost less to try singly than a sweep of a large design does


@dataclass(frozen=True)
class ProveResult:
    """What `prove` found. ``data`` is the content of ``result.json``, and ``sites`` the rows of ``faults.csv``."""

    data: dict[str, Any] = field(repr=False)
    sites: list[dict[str, Any]] = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        return {name: self.data[name] for name in ("faults", "safe", "unsafe", "unknown", "unhealed")}

    @property
    def all_safe(self) -> bool:
        data = self.data
        return data["safe"] == data["faults"] and data.get("safe_pairs") == data.get("pairs")


@keeping_locks()
def prove(
    design: object,
    *,
    scheme: str = "simplex",
    faults: str = "stuck-at",
    sites: str = "nets",
    collapse: bool = False,
    perfect_voter: bool = False,
    pairs: bool = False,
    alarm: str | Sequence[str] = (),
    within: int = 0,
    status: str | Sequence[str] = (),
    copies: Sequence[Sequence[str]] = (),
    effort: float = 100,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> ProveResult:
    """Decide for each fault whether it can give a wrong valid output: for all inputs, whenever it strikes.

    The arguments are as the options of ``outvote prove``. ``effort`` is in nominal seconds: work is counted, not
    timed, so the result is the same on every machine. With ``out``, that folder gets ``faults.csv`` and the
    counterexamples.
    """
    settings = Settings(faults, perfect_voter, seed, sites=sites, collapse=collapse)
    settings = settings.with_ports(PortOptions(alarm=alarm, within=within, status=status, copies=copies))
    if not 0 < effort < math.inf:
        raise InputError(f"--effort must be a number of seconds above 0, not {effort}.")
    alone = parse_scheme(scheme).frame is None
    module = as_netlist(design)
    ports = find_status(module, settings, alone=alone)
    joined = with_copies_joined(module, ports.copies)
    subject, notes = _subject(joined, scheme, settings, ports)

    known = to_json(describe_setup(module, make_workload(module, "random", 1, seed), settings))
    result = {"format": FORMAT, "command": "prove", "scheme": scheme, "effort": effort}
    result |= {
        key: value for key, value in known.items() if key not in ("workload", "confidence", "common_mode")
    }
    result |= {"status_ports": ports.ports, "copies": [list(names) for names in ports.copies]}
    result |= {"pairs": None} if pairs else {}
    if out is not None:
        claim(
            Path(out),
            result | {"design": module.digest(), "versions": None},
            [*PROOF_FILES, *[PAIR_TABLE] * pairs],
            overwrite=overwrite,
        )

    search = _decide(subject, Effort(effort * SECOND), seed, progress)
    pair_rows = PairSearch(search, Effort(effort * SECOND), progress).decide() if pairs else []
    rows = [row(subject.space.sites[site], finding) for site, finding in search.proofs.findings.items()]
    result |= {**summary(subject, rows), "redundancy": _redundancy(search.proofs)}
    result |= pair_summary(pair_rows) if pairs else {}
    result["counterexamples"] = [stimulus_file(number) for number in range(len(search.stimuli))]
    result["notes"] = [*module.notes, *_assumptions(ports, notes, alone=alone)]
    if out is not None:
        texts = [
            stimulus_text(module, for_every_copy(module, joined, ports.copies, rows))
            for rows in search.stimuli
        ]
        save_tables(Path(out), rows, texts)
        if pairs:
            save_pairs(Path(out), pair_rows)
        save_result(Path(out), result)
    return ProveResult(result, rows)


def _subject(module: Netlist, scheme: str, settings: Settings, ports: Status) -> tuple[Subject, list[str]]:
    system = build_system(with_pin_sites(module) if settings.sites == "pins" else module, scheme, judged=True)
    system, notes = with_own_status(system, ports, make_workload(module, "random", None, settings.seed))
    gates = synchronous(system.netlist)
    space = FaultSpace(system, gates, settings.faults, perfect_voter=settings.perfect_voter)
    if space.uncovered.any():
        raise InputError(f"The coverage in {scheme!r} is a chance, which no proof can decide. Leave it out.")
    if settings.collapse:
        space.use(collapsed(collapse_faults(gates), space.sites))
    return Subject(system, gates, space), notes


def _assumptions(ports: Status, notes: Sequence[str], *, alone: bool) -> Iterator[str]:
    shared = " and resets" if alone else ", resets and the wires ahead of the fan-out to replicas"
    yield f"Clocks{shared} are fault-free."
    yield from notes
    if ports.alarms:
        yield "Nothing is claimed about the outputs after an alarm, even one that the inputs raised without a fault."
    if ports.copies:
        yield copies_note(ports.copies)


def _decide(subject: Subject, effort: Effort, seed: int, progress: Progress | None) -> Search:
    """Cheap methods first. Each sees only what those before it left open."""

    def announce(step: str) -> None:
        if progress:
            progress(step, 0, 1)

    announce("finding replicas and voters")
    proofs = Containment(subject, range(len(subject.space.sites)), effort, healing=True)
    proofs.by_structure()
    announce("simulating")
    search = Search(proofs, seed, progress)
    search.simulate()
    if len(proofs.open_sites()) <= _FEW:
        search.solve(rounds=1)
    if proofs.open_sites():
        announce("finding invariants")
        proofs.by_function()
        search.solve()
    search.gather()
    if proofs.open_healing():
        announce("following upsets")
        healing = Healing(search)
        healing.simulate(effort.part(effort.left / 4))
        healing.solve(effort.part(effort.left / 6))
    return search


def _redundancy(proofs: Containment) -> dict[str, Any]:
    """What was found: how many flip-flops there are in sets of each size that always agree, and how many voters."""
    nets = proofs.subject.gates.nets
    real = (flop for flop in proofs.subject.state if flop not in proofs.subject.gates.cycle.bookkeeping)
    copies = proofs.good.copies([flop for flop in real if nets[flop].region])
    sizes = Counter(copies.values())
    return {
        "flip_flops_by_copies": {str(size): sizes[size] for size in sorted(sizes)},
        "voters": proofs.voters,
    }
