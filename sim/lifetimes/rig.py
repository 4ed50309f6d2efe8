"""The engine that lifetimes run on, and what a recorder is told of them."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...netlist.core import ONE
from ..campaign.experiment import Sign
from ..engines.bitplanes import Bits, Planes
from ..engines.folded.engine import Folded
from ..engines.interface import Comparison, Events, Watch
from ..faults.space import OUTSIDE, Faults
from ..settling.course import Course
from ..system.assembly import replica_region

_BURSTS_A_STRETCH = 64


class Stretch(NamedTuple):
    """A stretch of the workload, as a recorder is told of it.

    Before it, the flip-flops in ``restored`` get those values. Then the fault-free circuits run through the
    ``opening`` rows, and the trial keeps its difference from them.
    """

    stimulus: Bits
    expected: Bits
    events: Events
    arrived: Faults
    repaired: list[str]
    restored: dict[int, int]
    remarks: tuple[str, ...] = ()
    opening: Bits | None = None


Recorder = Callable[[Stretch], None]
NO_FAULTS = Faults(np.zeros(0, np.int64), np.zeros(0, np.int64))


def quiet_stretch(course: Course, start: int, stop: int) -> Stretch:
    service = course.service
    opening = service.workload.later[: service.opening] if service.is_seam(start) else None
    expected = course.reference.trace(start, stop, keep=True)
    return Stretch(service.rows(start, stop), expected, Events.join([]), NO_FAULTS, [], {}, (), opening)


def stretches(course: Course, start: int, stop: int, longest: int | None = None) -> Iterator[tuple[int, int]]:
    while start < stop:
        end = course.service.reach(start, min(stop, start + (longest or stop - start)))
        yield start, end
        start = end


class Rig:
    """It flags each output bit that a part gets wrong. Arrays by part have one more entry, the last, for `OUTSIDE`."""

    def __init__(self, course: Course, *, repairs: bool = False) -> None:
        experiment, system, gates = course.experiment, course.experiment.system, course.experiment.gates
        self.course, self.experiment, self.repairs = course, experiment, repairs
        flags = [
            Comparison(*pair)
            for part in system.parts
            for pair in zip(part.watched, part.columns, strict=True)
        ]
        self.flag_count = len(flags)
        watches = experiment.watches()
        for sign in (Sign.FLAGGED, Sign.VALID)[: 1 + (system.valid == ONE)]:
            watches[sign] = Watch([])  # not needed, and they would fire in most cycles
        watches += [Watch([Comparison(net)]) for net in system.powered]
        controls = [*system.repaired, *system.errors] if repairs else []
        expected, trials = experiment.reference.expected(0), 4 * len(experiment.space.sites)
        self.engine = experiment.engine(watches, flags, expected, trials, controls)
        self.shares_lanes = isinstance(self.engine, Folded)
        self.longest_stretch = _BURSTS_A_STRETCH * experiment.space.shortest_burst_period or None

        replicas = {replica_region(index): index for index in range(len(system.replica_outputs))}
        units = {system.netlist.nets[net].name: unit for net, unit in system.unit_of.items()}
        owners = [
            replicas[flop.region] * system.units + units.get(flop.name, 0)
            if flop.region in replicas
            else OUTSIDE
            for flop in (gates.nets[index] for index in gates.flops)
        ]
        self.parts = [*range(len(system.parts)), OUTSIDE]
        self.flops_of = [np.flatnonzero(np.equal(owners, part)) for part in self.parts]
        ends = np.cumsum([0, *(len(part.columns) for part in system.parts), 0])
        self.flags_of = [np.arange(*pair) for pair in pairwise(ends)]


def any_in_each(planes: Planes, groups: list[np.ndarray]) -> Planes:
    return np.array([np.bitwise_or.reduce(planes[rows], axis=0) for rows in groups])
