"""What a bitstream holds for one experiment, before any of it is hardware."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

from ...netlist import InputError, Netlist
from ...netlist.core import bits
from ...netlist.transform.saboteurs import Action, Saboteur, add_saboteurs
from ...netlist.transform.synchronous import synchronous
from ...sim.campaign.experiment import Experiment
from ...sim.engines.bitplanes import Bits
from ...sim.engines.lanes.engine import Tracer
from ...sim.faults.kinds import single_event_upset, whole_module
from ...sim.system.assembly import replica_region
from ...sim.workload.reference import initial_state
from .protocol import IDENTITY_BYTES, VERSION, Layouts


class Plan:
    """``faulty`` is the system with saboteurs, and ``copy`` the fault-free module. Both take the stimulus.

    After the stimulus, ``faulty`` takes a bit for each detector to blind, a bit for each replica to break, and the
    number of a saboteur, as in ``numbers``.

    Values that need no logic are *columns*: 0, 1, and then those of ``table``, which has a row for each cycle.
    ``stimulus`` gives the column of each input bit. ``expected`` says where the right next state of each of the
    system's flip-flops is: in a column or, counting on, in the next state of the copy. A second whole system
    would tell the same, at several times the size.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.system = system = experiment.system
        gates, stimulus = _with_former_names(experiment), experiment.workload.first
        # Upsets cost little, so every bitstream can do them.
        sites = [*experiment.space.sites, *single_event_upset()(system, gates)]
        saboteurs = sorted({Saboteur(site.nets, site.action) for site in sites}, key=_rank)
        self.numbers = {saboteur: number for number, saboteur in enumerate(saboteurs, 1)}
        self.layouts = Layouts(len(stimulus), len(saboteurs), len(system.replica_outputs))

        switches = [Saboteur((net,), Action.STUCK_0) for net in system.covered] + _breakers(experiment)
        self.faulty = add_saboteurs(add_saboteurs(gates, switches).netlist, saboteurs, slots=1).netlist
        self.copy = synchronous(system.module)
        self.following = next_state(gates)

        constants = [bytes([level]) * len(stimulus) for level in (0, 1)]
        copied, wanted = _columns(_traced(self.copy, stimulus)), _columns(_traced(gates, stimulus))
        stored = list(dict.fromkeys([*constants, *_columns(stimulus), *_without(wanted, copied)]))
        place = {column: index for index, column in reversed(list(enumerate([*stored, *copied])))}
        self.stimulus = [place[column] for column in _columns(stimulus)]
        self.expected = [place[column] for column in wanted]
        self.table: Bits = np.frombuffer(b"".join(stored[2:]), np.uint8).reshape(-1, len(stimulus)).T

        wiring = VERSION, self.layouts, self.stimulus, self.expected, self.faulty.digest(), self.copy.digest()
        self.identity = hashlib.sha256(repr(wiring).encode() + self.table.tobytes()).digest()[:IDENTITY_BYTES]

    @property
    def reference(self) -> list[int]:
        """The copy's outputs."""
        return bits(self.copy.outputs)


def next_state(netlist: Netlist) -> list[int]:
    return [netlist.nets[flop].inputs[0] for flop in netlist.flops]


def _with_former_names(experiment: Experiment) -> Netlist:
    """The identity covers the names of the nets, and boards hold emulators that earlier releases built."""
    gates, former = experiment.gates.copy(), experiment.system.former_names
    gates.nets = [net._replace(name=former.get(net.name, net.name)) for net in gates.nets]
    return gates


def _rank(saboteur: Saboteur) -> tuple[int, Saboteur]:
    """A net's two stuck-at faults get neighbouring numbers, so that one LUT can decode and apply both."""
    return Action.STUCK_0 if saboteur.action == Action.STUCK_1 else saboteur.action, saboteur


def _traced(netlist: Netlist, stimulus: Bits) -> Bits:
    return Tracer(netlist, next_state(netlist)).trace(stimulus, initial_state(netlist))[0]


def _columns(table: Bits) -> list[bytes]:
    return [column.tobytes() for column in table.T]


def _without(columns: Iterable[bytes], others: Sequence[bytes]) -> list[bytes]:
    known = set(others)
    return [column for column in columns if column not in known]


def _breakers(experiment: Experiment) -> list[Saboteur]:
    """For each replica, the textbook's fault: its outputs are wrong in every cycle."""
    system = experiment.system
    try:
        sites = list(whole_module()(system, experiment.gates))
    except InputError:  # too few outputs for each replica to be wrong in a way of its own
        return [Saboteur(outputs, Action.INVERT) for outputs in system.replica_outputs]
    regions = map(replica_region, range(len(system.replica_outputs)))
    return [
        Saboteur(tuple(net for site in sites if site.region == region for net in site.nets), Action.INVERT)
        for region in regions
    ]
