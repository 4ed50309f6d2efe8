"""Can any single fault reach an output?"""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...netlist import InputError, Netlist
from ...netlist.collapse import collapse as stuck_at_classes
from ...netlist.errors import listing, unknown
from ...netlist.pins import with_pin_sites
from ...netlist.synchronous import synchronous
from ..chunks import Progress
from ..designs import as_netlist
from ..engines.interface import Action
from ..experiment import Settings, provenance
from ..faults import FaultSpace
from ..run_folder import FORMAT, save_result, write_file
from ..schemes import parse_scheme
from ..system import build_system
from ..workload import make_workload
from .containment import Containment
from .effort import SECOND, Effort
from .findings import Finding
from .healing import Healing
from .search import Search
from .status import find_status
from .stimuli import stimulus_text
from .subject import Subject
from .table import TABLE, row, stimulus_file, summary, table_text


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
        return self.data["safe"] == self.data["faults"]


def prove(
    design: object,
    *,
    scheme: str = "simplex",
    faults: str = "stuck-at",
    sites: str = "nets",
    collapse: bool = False,
    perfect_voter: bool = False,
    status: Sequence[str] = (),
    effort: float = 100,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> ProveResult:
    """Decide for each fault whether it can give a wrong valid output: for all inputs, whenever it strikes.

    The arguments are as the options of ``outvote prove``. ``effort`` is in nominal seconds: work is counted, not
    timed, so the result is the same on every machine. With ``out``, that folder gets ``faults.csv`` and the
    counterexamples.
    """
    settings = Settings(faults, perfect_voter, seed)
    if not 0 < effort < math.inf:
        raise InputError(f"--effort must be a number of seconds above 0, not {effort}.")
    if sites not in ("nets", "pins"):
        raise unknown("kind of sites", sites, ["nets", "pins"])
    alone = parse_scheme(scheme).frame is None
    module = as_netlist(design)
    ports = find_status(module, status, alone=alone)
    system = build_system(with_pin_sites(module) if sites == "pins" else module, scheme, judged=True)
    gates = synchronous(system.netlist)
    space = FaultSpace(system, gates, faults, perfect_voter=perfect_voter)
    if space.uncovered.any():
        raise InputError(f"The coverage in {scheme!r} is a chance, which no proof can decide. Leave it out.")
    subject = Subject(system, gates, space, ports)
    chosen = _representatives(space, gates) if collapse else range(len(space.sites))
    search = _decide(subject, {site: Finding() for site in chosen}, Effort(effort * SECOND), seed, progress)

    rows = [row(space.sites[site], finding) for site, finding in search.proofs.findings.items()]
    result = {
        "format": FORMAT,
        "command": "prove",
        **provenance(module, make_workload(module, "random", 1, seed), settings),
    }
    for unused in ("workload", "confidence", "common_mode"):
        result.pop(unused, None)
    result |= {
        "scheme": scheme,
        "sites": sites,
        "collapse": collapse,
        "effort": effort,
        "status_ports": ports.ports,
    }
    result |= {**summary(subject, rows), "redundancy": _redundancy(search.proofs)}
    result["counterexamples"] = [stimulus_file(number) for number in range(len(search.stimuli))]
    result["notes"] = [
        *module.notes,
        "Clocks, resets and the wires ahead of the fan-out to replicas are fault-free.",
    ]
    if ports.ports:
        result["notes"].append(f"These outputs are taken as status, not as data: {listing(ports.ports)}.")
    if out is not None:
        for name, stimulus in zip(result["counterexamples"], search.stimuli, strict=True):
            write_file(Path(out, name), stimulus_text(module, stimulus))
        write_file(Path(out, TABLE), table_text(rows))
        save_result(Path(out), result)
    return ProveResult(result, rows)


def _representatives(space: FaultSpace, gates: Netlist) -> list[int]:
    if not any(site.kind.startswith("stuck-at") for site in space.sites):
        raise InputError("--collapse merges stuck-at faults only. Leave it out, or use --faults stuck-at.")
    classes = stuck_at_classes(gates)
    faults = [(site.nets[0], int(site.action == Action.STUCK_1)) for site in space.sites]
    return [
        number
        for number, (site, fault) in enumerate(zip(space.sites, faults, strict=True))
        if not site.kind.startswith("stuck-at") or classes[fault] == fault
    ]


def _decide(
    subject: Subject, findings: dict[int, Finding], effort: Effort, seed: int, progress: Progress | None
) -> Search:
    """Cheap methods first. Each sees only what those before it left open."""

    def announce(step: str) -> None:
        if progress:
            progress(step, 0, 1)

    announce("finding replicas and voters")
    proofs = Containment(subject, findings, effort, healing=True)
    proofs.by_structure()
    announce("simulating")
    search = Search(proofs, seed, progress)
    search.simulate()
    if proofs.open_sites():
        announce("finding invariants")
        proofs.by_function()
        search.solve()
    search.gather()
    if proofs.open_healing():
        announce("following upsets")
        healing = Healing(search)
        healing.simulate()
        healing.solve(effort.part(effort.left / 6))
    return search


def _redundancy(proofs: Containment) -> dict[str, Any]:
    """What was found: how many flip-flops there are in sets of each size that always agree, and how many voters."""
    nets = proofs.subject.gates.nets
    copies = proofs.good.copies([flop for flop in proofs.subject.state if nets[flop].region])
    sizes = Counter(copies.values())
    return {
        "flip_flops_by_copies": {str(size): sizes[size] for size in sorted(sizes)},
        "voters": proofs.voters,
    }
