"""The classes as CSV files: by instance for an FMEDA, by site, and the pairs that defeat the design."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from ..campaign.experiment import Experiment
from ..engines.bitplanes import Indices
from ..faults.kinds import families, family_of
from ..faults.sites import distinct, first_alike
from ..records.safety import FaultPair
from ..single_faults.aim import instance_of
from ..single_faults.table import csv_text
from ..storage.in_use import using
from .classes import REPORTED
from .grading import Grading
from .metrics import Weights
from .pairs import PairTrials

FMEDA, CLASSES, PAIRS = "fmeda.csv", "classes.csv", "pairs.csv"
SAFETY_FILES = FMEDA, CLASSES

_METRICS = "spfm", "lfm", "diagnostic_coverage"
_SECOND = "second_site", "second_kind", "second_cycle", "effect"

Line = Sequence[str | float | None]


def save_classes(folder: Path, grading: Grading, weights: Weights, module_fit: float) -> None:
    _save(folder, FMEDA, _by_instance(grading, weights, module_fit))
    _save(folder, CLASSES, _by_site(grading))


def save_pairs(folder: Path, trials: PairTrials) -> None:
    header = [*(own.name for own in fields(FaultPair)), "defeating"]
    rows = ([*astuple(trials.examples[sites]), count] for sites, count in trials.counts.most_common())
    _save(folder, PAIRS, [header, *rows])


def _save(folder: Path, name: str, lines: Iterable[Line]) -> None:
    with using(folder) as files:
        files.write(name, csv_text(lines))


def _groups(experiment: Experiment, among: Indices) -> list[tuple[tuple[str, str], Indices]]:
    """The sites of each instance and kind, by name."""
    sites = experiment.space.sites
    scope = distinct(experiment.gates.columns.field("scope"))[1][sites.first_net]
    first = among[first_alike(scope[among], distinct(sites.region)[1][among], families(sites)[1][among])]
    labels = {
        number: (
            instance_of(experiment, sites[number]) or experiment.system.module.name,
            family_of(sites.kind[number]),
        )
        for number in among[first == among].tolist()
    }
    places = {label: place for place, label in enumerate(sorted(set(labels.values())))}
    place = np.zeros(len(sites), np.int64)
    place[[*labels]] = [places[label] for label in labels.values()]
    members = np.split(
        among[np.argsort(place[first], kind="stable")], np.bincount(place[first]).cumsum()[:-1]
    )
    return list(zip(places, members, strict=True))


def _by_instance(grading: Grading, weights: Weights, module_fit: float) -> Iterator[Line]:
    experiment = grading.table.experiment
    yield [
        *("instance", "kind", "persistence", "sites", "faults_tried", "fit"),
        *(f"{name}_fit" for name in [*REPORTED, "false_alarm"]),
        *(f"{name}{end}" for name in _METRICS for end in ("", "_low", "_high")),
        "covered_by",
    ]
    for (instance, kind), sites in _groups(experiment, grading.table.sites):
        if grade := weights.grade(sites, module_fit):
            persistence = "transient" if experiment.space.transient[sites[0]] else "permanent"
            metrics = [getattr(grade, name) for name in _METRICS]
            yield [
                *(instance, kind, persistence, len(sites), grade.faults, grade.fit),
                *(grade.fit * share.measured for share in [*grade.classes.values(), grade.false_alarms]),
                *(own and getattr(own, end) for own in metrics for end in ("measured", "low", "high")),
                _covered_by(grading, weights.row_shares[sites] @ grading.tally.caught[sites]),
            ]


def _covered_by(grading: Grading, caught: np.ndarray) -> str:
    """Most first. Where there are several, each has its share of the detected faults."""
    names = [*grading.table.experiment.system.alarms, "status"]
    order: Indices = np.argsort(-caught, kind="stable")[: np.count_nonzero(caught)]
    if len(order) == 1:
        return names[order[0]]
    return "; ".join(f"{names[own]} {100 * caught[own] / caught.sum():.3g}%" for own in order)


def _by_site(grading: Grading) -> Iterator[Line]:
    sites, counts = grading.table.experiment.space.sites, grading.tally.counts
    tried = np.flatnonzero(counts.any(axis=1))
    columns = np.column_stack([counts[tried][:, own].sum(axis=1) for own in REPORTED.values()])
    yield ["site", "kind", "source", *REPORTED, *_SECOND]
    for number, site, own in zip(tried.tolist(), sites.only(tried), columns.tolist(), strict=True):
        pair = grading.exposed.get(number)
        yield [site.name, site.kind, site.source, *own, *(pair and getattr(pair, name) for name in _SECOND)]
