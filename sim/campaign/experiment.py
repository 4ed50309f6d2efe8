"""What every campaign starts from: a system, a workload, the reference, the faults and an engine."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...netlist import Netlist
from ...netlist.core import bits
from ...netlist.gates import Kind
from ...netlist.transform.collapse import collapse
from ...netlist.transform.pins import with_pin_sites
from ...netlist.transform.synchronous import synchronous
from ..engines import engine_kind
from ..engines.bitplanes import Bits, Indices, repeat, unpack
from ..engines.interface import NEVER, Bench, Comparison, Engine, Events, Watch
from ..engines.lanes.ordering import cone_mask
from ..faults.space import FaultSpace
from ..records.common import CampaignRecord, Cost
from ..records.stored_form import Json, to_json
from ..system.assembly import SWITCH, build_system, replica_region
from ..workload.reference import Reference, initial_state
from ..workload.stimulus import Workload
from .late_alarms import WaitingForAlarms
from .ports.own_status import with_own_status, with_status_at_rest
from .ports.status_ports import find_status
from .run_folder import CAMPAIGN_FILES, claim, save_inputs
from .settings import Settings
from .signs import Sign as Sign


class CheckFailed(Exception):
    """Two things that must agree do not, so no result can be trusted."""


_ALARMS = Sign.WRONG, Sign.FAILED, Sign.FLAGGED
_UNJOINED = "With triplicated pins, every port counts as data here, status too. Give the design by itself to run or inject."


class Experiment:
    def __init__(self, module: Netlist, scheme: str, workload: Workload, settings: Settings) -> None:
        sited = with_pin_sites(module) if settings.sites == "pins" else module
        system = build_system(sited, scheme, judged=True)
        status = find_status(sited, settings, alone=system.scheme.frame is None, joined=bool(settings.copies))
        unjoined = [_UNJOINED] * bool(status.copies)
        if unjoined:
            status = find_status(sited, settings, alone=False)
        self.system, notes = with_own_status(system, status, workload)
        self.notes = unjoined + notes
        self.workload, self.settings = workload, settings
        self.gates = synchronous(self.system.netlist)
        self.initial = self.final = initial_state(self.gates)  # `engine` finds the state after the first pass
        self.space = FaultSpace(
            self.system,
            self.gates,
            settings.faults,
            perfect_voter=settings.perfect_voter,
            common_mode=settings.common_mode,
        )
        self.textbook = self.system.scheme.textbook(self.space.unit_shares)
        self._at_rest = with_status_at_rest(sited, status)
        self.reference = Reference(self._at_rest, workload, self.system.taps)

    @property
    def work_per_trial(self) -> float:
        """Nets times cycles, in one pass."""
        return float(len(self.gates.nets) * self.workload.cycles)

    @cached_property
    def stuck_at_classes(self) -> Indices:
        return collapse(self.gates)

    @cached_property
    def replica_nets(self) -> list[list[int]]:
        """Of each replica, if there are several. Stamping keeps them in the same order."""
        count = len(self.system.replica_outputs)
        replicas = {replica_region(index): list[int]() for index in range(count if count > 1 else 0)}
        for index, net in enumerate(self.gates.nets if replicas else ()):
            if net.region in replicas:
                replicas[net.region].append(index)
        return list(replicas.values())

    def reaching(self, ends: Sequence[int]) -> np.ndarray:
        """For each site, whether a path leads from it to one of these nets."""
        return self.space.sites.touching(cone_mask(self.gates, ends))

    def only_checks(self) -> np.ndarray:
        """For each site, whether it serves checking alone. A flag that its fault raises is a false alarm."""
        return (self.space.sites.region == SWITCH) | ~self.reaching(self.system.outputs)

    def under(self, workload: Workload) -> "Experiment":
        """The same system and faults, with other inputs."""
        other = copy.copy(self)
        other.workload, other.reference = workload, Reference(self._at_rest, workload, self.system.taps)
        return other

    def watches(self) -> list[Watch]:
        """Those of `Sign` up to ``VALID``. The expected values start with the reference's outputs."""
        system = self.system
        return [
            Watch([Comparison(net, column) for column, net in enumerate(system.outputs)], system.valid),
            Watch([Comparison(system.failed)]),
            Watch([Comparison(net) for net in system.dissent]),
            Watch([Comparison(system.valid)]),
        ]

    def engine(
        self,
        watches: Sequence[Watch],
        flags: Sequence[Comparison],
        expected: Bits,
        trials: float,
        controls: Sequence[int] = (),
    ) -> Engine:
        """A `plain_engine` that has passed its check, for those who only need to know whether an alarm came in time."""
        engine, system = self.plain_engine(watches, flags, trials, controls), self.system
        self.check_without_faults(engine, expected)
        return (
            WaitingForAlarms(engine, system.module, self.workload, system.within) if system.within else engine
        )

    def plain_engine(
        self,
        watches: Sequence[Watch],
        flags: Sequence[Comparison],
        trials: float,
        controls: Sequence[int] = (),
    ) -> Engine:
        """The first watches are those of `Sign`. ``trials`` estimates how many passes it will run with their faults
        close together, and ``controls`` are nets that the campaign will force.
        """
        injectable = np.append(self.space.injectable, np.array(controls, np.int64))
        return engine_kind(self.settings.engine).build(
            Bench(self.gates, injectable, watches, flags, trials * self.workload.cycles, self.replica_nets),
            self.settings.simulator,
        )

    def check_without_faults(self, engine: Engine, expected: Bits) -> None:
        """The system must be right, and silent. This also finds the `final` state."""
        seen = engine.simulate(self.workload.first, expected, Events.join([]), repeat(self.initial, 1), 1)
        self.final = unpack(seen.state, 1)[:, 0]
        alarms = [
            f"'{sign.name.lower()}' in cycle {cycle}"
            for sign, cycle in zip(_ALARMS, seen.first[:, 0], strict=False)
            if cycle != NEVER
        ]
        if alarms or unpack(seen.flags, 1).any():
            raise CheckFailed(
                f"Without any fault, {self.system.name} around {self.system.module.name} shows "
                f"{alarms[0] if alarms else 'a replica that differs'} under the {self.settings.engine} engine. "
                "Its replicas must agree, and no error output may rise."
            )

    def cost(self) -> Cost:
        """Oracles and wiring are not counted."""
        netlist = self.system.netlist
        nets, columns, depth = netlist.nets, netlist.columns, [0] * len(netlist.nets)
        counts = (columns.site & ~columns.of_kind(Kind.BUF)).tobytes()
        for index in columns.order[columns.is_gate[columns.order]].tolist():
            deepest = 0
            for source in nets[index].inputs:
                if depth[source] > deepest:
                    deepest = depth[source]
            depth[index] = deepest + counts[index]
        real = columns.region[columns.flops] != ""
        ends = [*bits(netlist.outputs), *columns.flop_pins[real, 0].tolist()]
        return Cost(netlist.gate_count, int(real.sum()), max(depth[net] for net in ends))


def open_folder(
    folder: Path,
    header: CampaignRecord,
    choices: Json,
    module: Netlist,
    experiments: Sequence[Experiment],
    overwrite: bool,
    files: Sequence[str] = (),
) -> None:
    """Claim the run folder, store the inputs, and have the experiments keep their checkpoints there.

    ``choices`` are options that bear on the run, but are not in its ``header``.
    """
    identity = {
        key: value for key, value in to_json(header).items() if key not in ("versions", "notes", "systems")
    }
    identity |= choices | {
        "design": header.setup.design.netlist_sha256,
        "workload": header.setup.workload.sha256,
    }
    table = [f"faults.{choices['table']}"] if "table" in choices else []
    claim(folder, identity, [*CAMPAIGN_FILES, *table, *files], overwrite=overwrite)
    save_inputs(folder, module, experiments[0].workload)
    for experiment in experiments:
        runner = replace(experiment.settings.runner, checkpoints=folder)
        experiment.settings = replace(experiment.settings, runner=runner)
