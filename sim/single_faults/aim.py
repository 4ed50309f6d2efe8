"""Where and when a table strikes: everywhere, in named places, or as a file lists."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...netlist import InputError
from ...netlist.errors import listing, unknown
from ..campaign.experiment import Experiment
from ..campaign.settings import one_or_several
from ..engines.bitplanes import Indices
from ..faults.kinds import Site, family_of, register_of, within_replica
from ..faults.space import Faults
from ..options import InjectOptions
from .fault_file import Listed, read_fault_file


class Aim(NamedTuple):
    only: Sequence[str] = ()
    between: tuple[int, int] | None = None
    listed: Sequence[Listed] = ()

    @staticmethod
    def given(options: InjectOptions) -> "Aim":
        listed = () if options.fault_list is None else read_fault_file(Path(options.fault_list))
        between = None if options.between is None else _first_and_last(options.between)
        return Aim(one_or_several(options.only), between, listed)

    @property
    def kinds(self) -> str:
        """Those that the list names, as --faults has them."""
        return "+".join(dict.fromkeys(family_of(fault.kind) for fault in self.listed if fault.kind))

    def notes(self) -> list[str]:
        limits = [f"in {listing(self.only)}"] if self.only else []
        limits += [f"in cycles {self.between[0]:,} to {self.between[1]:,}"] if self.between else []
        limits += ["as listed"] if self.listed else []
        return [f"Faults strike only {', '.join(limits)}. Every figure is for those alone."] * bool(limits)


EVERYWHERE = Aim()


def _first_and_last(between: str | Sequence[int]) -> tuple[int, int]:
    text = between if isinstance(between, str) else ":".join(map(str, between))
    found = re.fullmatch(r"\s*(\d+)\s*(?::|-|\.\.)\s*(\d+)\s*", text)
    if not found or int(found[1]) > int(found[2]):
        raise InputError(f"Cannot use --between {text}. Give the first and the last cycle, such as 100:199.")
    return int(found[1]), int(found[2])


def instance_of(experiment: Experiment, site: Site) -> str:
    """The path of the instance that holds it; empty in the top module of a bare design."""
    scope = experiment.gates.nets[site.nets[0]].scope.rstrip(".")
    if experiment.system.scheme.frame is None or scope.startswith(site.region):
        return scope
    return site.region


def named_sites(experiment: Experiment, names: Sequence[str]) -> Indices:
    """A name covers all that lies within it, and without a replica's prefix, that in every replica."""
    sites = experiment.space.sites
    if not names:
        return np.arange(len(sites))
    paths = [(site.name, instance_of(experiment, site)) for site in sites]
    former = experiment.system.former_names
    spellings = [{*own, *map(within_replica, own), former.get(own[0], own[0])} for own in paths]
    chosen = np.zeros(len(sites), bool)
    for name in names:
        pattern = re.compile(".*".join(map(re.escape, name.split("*"))) + r"(?:$|[.\[+]|->)")
        found = [any(map(pattern.match, own)) for own in spellings]
        if not name or not any(found):
            instances = sorted({within_replica(instance) for _, instance in paths} - {""})
            known = dict.fromkeys([*instances, *(register_of(site) for site in sites)])
            raise unknown(f"place for {experiment.settings.faults} faults", name, known, "--only")
        chosen |= found
    return np.flatnonzero(chosen)


def listed_faults(experiment: Experiment, listed: Sequence[Listed], among: Indices, cycles: range) -> Faults:
    """Each once, in the order of the sites. Those outside ``among`` and ``cycles`` are left out."""
    found = np.array(sorted(set(_each_fault(experiment, listed, cycles))), np.int64).reshape(-1, 2)
    faults = Faults(found[:, 0], found[:, 1])
    faults = faults.only(
        np.isin(faults.site, among) & (faults.cycle >= cycles.start) & (faults.cycle < cycles.stop)
    )
    if not len(faults.site):
        raise InputError("--only, --between or --at leaves none of the faults in --fault-list. Widen it.")
    return faults


def _each_fault(experiment: Experiment, listed: Sequence[Listed], cycles: range) -> Iterator[tuple[int, int]]:
    space, length = experiment.space, experiment.workload.cycles
    by_name = defaultdict[str, list[int]](list)
    for number, site in enumerate(space.sites):
        for name in {site.name, experiment.system.former_names.get(site.name, site.name)}:
            by_name[name].append(number)
    for fault in listed:
        if fault.site not in by_name:
            raise unknown(f"site for {experiment.settings.faults} faults", fault.site, by_name, fault.place)
        kinds = {number: space.sites[number].kind for number in by_name[fault.site]}
        numbers = [number for number, kind in kinds.items() if fault.kind in ("", kind, family_of(kind))]
        if not numbers:
            raise InputError(
                f"{fault.place}: {fault.site} has no {fault.kind} fault here, only {listing(kinds.values())}. "
                "Check the kind, and --faults."
            )
        if fault.cycle is not None and fault.cycle >= length:
            raise InputError(
                f"{fault.place}: cycle {fault.cycle:,} is past the workload, whose cycles are 0 to {length - 1:,}. "
                "Raise --cycles."
            )
        for number in numbers:
            usual = cycles if space.transient[number] else cycles[:1]
            yield from ((number, cycle) for cycle in (usual if fault.cycle is None else [fault.cycle]))
