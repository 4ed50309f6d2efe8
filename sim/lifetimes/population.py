"""The hardware of many lifetimes side by side: each trial has its own state and its own faults."""

from typing import NamedTuple

import numpy as np

from ...analysis.binomial import Floats
from ...netlist.core import ONE
from ..campaign.experiment import Sign
from ..engines.bitplanes import BLOCK, Indices, Planes, overwrite, pack, repeat, take, unpack
from ..engines.interface import NEVER, Events
from ..faults.space import OUTSIDE, Faults, forcing
from ..schemes.textbook import Bools
from ..single_faults.trials import gone_mute, stopped_first
from .rig import NO_FAULTS, Recorder, Rig, any_in_each, quiet_stretch, stretches
from .steps import Steps

NO_FAULT = -1
_STRETCHES, _SHORTEST_STRETCH, _SECONDS_A_STRETCH = 4, 1000, 0.1


class Verdict(NamedTuple):
    """Of one step, for each trial. The last two judge only the cycles after the strikes."""

    failed: Bools
    unsafe: Bools
    down: Bools
    valid_share: Floats


class Population:
    """``trial`` says which of the trials it began with are still here; all other arrays follow it.

    ``permanent`` holds each trial's lasting faults. By [trial, part], ``shown`` is whether the part has given a wrong
    output since it was last whole, and ``wiped`` whether an unsettled upset was taken out of it.
    """

    def __init__(
        self, rig: Rig, steps: Steps, count: int, recorder: Recorder | None, *, dead_leave: bool
    ) -> None:
        self._dead_leave = dead_leave
        self.rig, self._steps, self._experiment, self._recorder = rig, steps, rig.experiment, recorder
        replicas, course = len(rig.experiment.system.replica_outputs), rig.course
        self._count, self.trial, self.now = count, np.arange(count), steps.start
        self.state = repeat(course.good.arrival(self.now), count)
        self.halted = np.zeros((count, replicas), bool)  # held in error until repaired
        self.permanent = np.zeros((count, 0), np.int64)
        self.shown, self.wiped = np.zeros((2, count, len(rig.parts)), bool)
        self.wiped_flops = self.state[np.flatnonzero(steps.wiped)] * np.uint64(0)
        self._flags = repeat(np.zeros(rig.flag_count, np.uint8), count)
        self._blind = np.zeros((count, replicas), bool)
        self._powered = np.ones((count, replicas), bool)
        if rig.experiment.system.powered:
            self._powered[:, 1:] = False
        self._arrived, self._arrived_in = NO_FAULTS, NO_FAULTS.site
        self._forget_changes()
        if recorder and self.now == 0:
            for start, stop in stretches(course, course.service.power_up, 0):
                recorder(quiet_stretch(course, start, stop))

    def _forget_changes(self) -> None:
        self._pulses, self._repaired, self._restored = list[Events](), list[str](), dict[int, int]()
        self._remarks = list[str]()

    def add(self, rows: Indices, faults: Faults) -> Bools:
        """Give these trials a fault each, and say where it landed: a sleeping spare takes none."""
        space = self._experiment.space
        replica = space.module[faults.site]
        lands = (replica == OUTSIDE) | self._powered[rows, replica]
        rows, faults, replica = rows[lands], faults.only(lands), replica[lands]
        # The fault that first breaks a replica decides whether the ideal detector sees it.
        earlier = self.permanent[rows]
        broken = ((earlier != NO_FAULT) & (space.module[earlier] == replica[:, None])).any(axis=1)
        decides = (replica != OUTSIDE) & ~broken
        self._blind[rows[decides], replica[decides]] = space.uncovered[faults.site[decides]]
        lasting = ~space.transient[faults.site] & ~(earlier == faults.site[:, None]).any(axis=1)
        if lasting.any():
            self.permanent = np.column_stack([self.permanent, np.full(len(self.trial), NO_FAULT)])
            self.permanent[rows[lasting], -1] = faults.site[lasting]
        self._arrived, self._arrived_in = faults, rows
        return lands

    def repair(self, rows: Indices, part: int) -> None:
        """Clear the faults and restore the state of a part (or `OUTSIDE`), and tell the switch."""
        space, system = self._experiment.space, self._experiment.system
        self.permanent[rows] = np.where(
            space.part[self.permanent[rows]] == part, NO_FAULT, self.permanent[rows]
        )
        self.permanent = self.permanent[:, (self.permanent != NO_FAULT).any(axis=0)]
        self._repaired.append("the voter and switch" if part == OUTSIDE else system.parts[part].name)
        self._restore(rows, self.rig.flops_of[part])
        self.shown[rows, part] = self.wiped[rows, part] = False
        if part != OUTSIDE:
            replica = system.parts[part].replica
            self._blind[rows, replica] = self.halted[rows, replica] = False
            self._pulses += [
                forcing(rows, np.full_like(rows, net), 1, 1) for net in system.repaired[replica : replica + 1]
            ]

    def refresh(self, rows: Indices, remark: str = "") -> None:
        """Restore all state."""
        self._restore(rows, np.arange(len(self.state)))
        self.wiped[rows] = False
        self._remarks += [remark] * bool(remark and len(rows))

    def _restore(self, rows: Indices, flops: Indices) -> None:
        if len(rows):
            good = self.rig.course.good.arrival(self.now)[flops]
            self.state[flops] = overwrite(self.state[flops], rows, good)
            if self._recorder:
                self._restored |= dict(zip(flops.tolist(), good.tolist(), strict=True))

    def step(self) -> Verdict:
        """Run the workload with what was added and repaired since the last step. The verdict is on all who began it."""
        began = self.trial
        early, early_unsafe, _ = (found[began] for found in self.run(self._steps.strike))
        late, late_unsafe, valid = (found[began] for found in self.run(self._steps.follow))
        down = late | gone_mute(valid, self._steps.follow)
        if self._dead_leave:
            self.keep(~down[np.searchsorted(began, self.trial)])
        if self._steps.wiped.any():
            self._wipe_unsettled()
        if self._experiment.space.transient.any():
            self.shown &= self.differing_parts() | self.broken_parts()
        return Verdict(
            early | down, np.where(early, early_unsafe, late_unsafe), down, valid / self._steps.follow
        )

    def run(self, cycles: int) -> tuple[Bools, Bools, np.ndarray]:
        """By trial number: whether it failed, whether by a wrong output, and how many cycles were valid.

        With ``dead_leave``, those that fail are no longer among the trials.
        """
        failed, unsafe = np.zeros((2, self._count), bool)
        valid, end = np.zeros(self._count, np.int64), self.now + cycles
        for _, stop in stretches(self.rig.course, self.now, end, self._longest_stretch(cycles)):
            if not len(self.trial):
                break
            fails, wrongly, delivered = self._stretch(stop)
            unsafe[self.trial] |= wrongly & ~failed[self.trial]
            failed[self.trial] |= fails
            valid[self.trial] += delivered
            if self._dead_leave:
                self.keep(~fails)
        self.now = end
        return failed, unsafe, valid

    def _longest_stretch(self, cycles: int) -> int | None:
        """Short ones let the dead leave early. Bursts and late alarms would tell where a stretch ends."""
        rig = self.rig
        if self._steps.as_in_format_1:
            return self._experiment.workload.cycles
        if rig.longest_stretch or not self._dead_leave or self._recorder or self._experiment.system.within:
            return rig.longest_stretch
        worth = rig.course.seconds(len(self.trial), cycles) >= _SECONDS_A_STRETCH and len(self.trial) > BLOCK
        return max(-(-cycles // _STRETCHES), _SHORTEST_STRETCH) if worth else None

    def _stretch(self, stop: int) -> tuple[Bools, Bools, np.ndarray]:
        rig, system, count, cycles = self.rig, self._experiment.system, len(self.trial), stop - self.now
        quiet, events = quiet_stretch(rig.course, self.now, stop), self._events(cycles)
        if self._recorder:
            arrived = self._arrived.only((self._arrived.cycle >= 0) & (self._arrived.cycle < cycles))
            changes = {
                "repaired": self._repaired,
                "restored": self._restored,
                "remarks": tuple(self._remarks),
            }
            self._recorder(quiet._replace(events=events, arrived=arrived, **changes))
        if quiet.opening is not None:
            self.state = self.state ^ repeat(rig.course.good.carry(self.now), count)
        seen = rig.engine.simulate(quiet.stimulus, quiet.expected, events, self.state, count)
        self._forget_changes()
        self._pass_time(cycles)
        self.state, self._flags = seen.state, self._flags | seen.flags
        self.shown |= unpack(any_in_each(seen.flags, rig.flags_of), count).T.astype(bool)
        if system.powered:
            self._powered = np.equal(seen.last[Sign.VALID + 1 :].T, cycles - 1)
        wrong, stopped = seen.first[[Sign.WRONG, Sign.FAILED]].astype(np.int64)
        unsafe = (wrong != NEVER) & ~stopped_first(wrong, stopped)
        return (
            unsafe | (stopped != NEVER),
            unsafe,
            seen.count[Sign.VALID] if system.valid != ONE else np.full(count, cycles),
        )

    def _pass_time(self, cycles: int) -> None:
        space, (site, cycle) = self._experiment.space, self._arrived
        to_come = (
            space.transient[site] & (cycle + space.duration[site] > cycles) & (not self._steps.as_in_format_1)
        )
        self._arrived, self._arrived_in = (
            Faults(site, cycle - cycles).only(to_come),
            self._arrived_in[to_come],
        )
        self.now += cycles

    def _events(self, cycles: int) -> Events:
        space, system = self._experiment.space, self._experiment.system
        rows, column = np.nonzero(self.permanent != NO_FAULT)
        due = space.transient[self._arrived.site] & (self._arrived.cycle < cycles)
        site, cycle = self._arrived.only(due)
        faults = Faults(np.append(self.permanent[rows, column], site), np.append(np.zeros_like(rows), cycle))
        several = self.permanent.shape[1] + due.any() > 1
        parts = [
            space.strikes(np.append(rows, self._arrived_in[due]), faults, cycles, several=several),
            *self._pulses,
        ]
        for marks, nets, value in ((self._blind, system.covered, 0), (self.halted, system.errors, 1)):
            if nets:
                rows, replica = np.nonzero(marks)
                parts.append(forcing(rows, np.array(nets)[replica], value))
        return Events.join(parts)

    def differences(self) -> Planes:
        """From the fault-free state."""
        return self.state ^ repeat(self.rig.course.good.arrival(self.now), len(self.trial))

    def differing_parts(self, among: np.ndarray | None = None) -> Bools:
        """[trial, part]. ``among`` picks the flip-flops that count."""
        groups = [flops if among is None else flops[among[flops]] for flops in self.rig.flops_of]
        return unpack(any_in_each(self.differences(), groups), len(self.trial)).T.astype(bool)

    def broken_parts(self, among: np.ndarray | None = None) -> np.ndarray:
        """[trial, part]: whether it has a permanent fault; or how many, ``among`` some sites."""
        counts = np.zeros(self.shown.shape, np.int64)
        rows, column = np.nonzero(self.permanent != NO_FAULT)
        sites = self.permanent[rows, column]
        np.add.at(counts, (rows, self._experiment.space.part[sites]), 1 if among is None else among[sites])
        return counts > 0 if among is None else counts

    def _wipe_unsettled(self) -> None:
        """An upset that has not shown, and may yet heal, must not be seen to add up with later ones."""
        unsettled = self.differing_parts(self._steps.wiped) & ~self.shown & ~self.broken_parts()
        if unsettled.any():
            self.wiped |= unsettled
            self.wiped_flops |= self.differences()[self._steps.wiped] & pack(
                np.atleast_2d(unsettled.any(axis=1)).astype(np.uint8)
            )
            self._remarks.append(
                "The upset has neither shown nor healed. It is taken as harmless, and removed."
            )
            for flops, rows in zip(self.rig.flops_of, unsettled.T, strict=True):
                self._restore(np.flatnonzero(rows), flops)

    def keep(self, staying: Bools) -> None:
        if not staying.all():
            rows = np.flatnonzero(staying)
            self.trial, self.permanent, self.halted = (
                self.trial[rows],
                self.permanent[rows],
                self.halted[rows],
            )
            self._blind, self._powered = self._blind[rows], self._powered[rows]
            self.shown, self.wiped = self.shown[rows], self.wiped[rows]
            self.state, self._flags, self.wiped_flops = (
                take(planes, rows) for planes in (self.state, self._flags, self.wiped_flops)
            )
            arriving = staying[self._arrived_in]
            self._arrived = self._arrived.only(arriving)
            self._arrived_in = np.searchsorted(rows, self._arrived_in[arriving])

    def reprieves(self) -> Indices:
        """For each trial, how near its faults came to killing it: the position in `analysis.ledger.SPARED`."""
        system, fatal = self._experiment.system, self._experiment.textbook.fatal_modules
        count, replicas = len(self.trial), len(system.replica_outputs)
        wrong = unpack(self._flags, count).reshape(replicas, -1, count)
        nearest, start = np.zeros(count, np.int64), 0
        for part in system.parts[: system.units]:
            own = wrong[:, start : (start := start + len(part.columns))]
            enough = own.any(axis=1).sum(axis=0) >= fatal
            overlapping = (own.sum(axis=0, dtype=np.uint8) >= fatal).any(axis=0)
            nearest = np.maximum(nearest, enough.astype(np.int64) + overlapping)
        if not self._experiment.space.transient.any():
            return nearest + 1
        faulty = (self.differing_parts() | self.broken_parts() | self.wiped)[:, :OUTSIDE]
        return (nearest + 1) * (faulty.reshape(count, replicas, -1).sum(axis=1).max(axis=1) >= fatal)
