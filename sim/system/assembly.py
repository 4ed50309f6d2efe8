"""A system: copies of a module's gates, stamped into a scheme's frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

from ... import hdl
from ...netlist import InputError, Netlist
from ...netlist.core import ONE, ZERO, Port, bits, changed
from ...netlist.gates import Kind
from ...netlist.read.components import read_component
from ...netlist.transform.clock_tree import derived_flops, main_edge
from ...netlist.transform.stamp import connect, stamp
from ..schemes import parse_scheme
from ..schemes.openings import Opening
from ..schemes.scheme import FrameMaker, Scheme
from .sockets import Plugged, Word, buffered, differs, error_output, plug, without_flops
from .voter_names import name_after_signals

VOTER, SWITCH = "voter", "switch"


def replica_region(index: int) -> str:
    return f"replica{index}"


class Part(NamedTuple):
    """What fails as one in the textbook: a replica, or where voters divide it, one of its units."""

    name: str
    replica: int
    outputs: Word  # buffers of their own, so that inverting them disturbs nothing else
    watched: Word  # the same, but right while the replica sleeps
    columns: Word  # where the reference has their right values: the module's outputs, then `System.taps`


@dataclass(frozen=True)
class System:
    """``netlist`` has the module's ports in the module's order, and then the status ports.

    Nets in no region are fault-free: wiring, and the oracles that only a simulation has.
    """

    name: str
    scheme: Scheme
    module: Netlist
    netlist: Netlist
    outputs: Word  # as they are judged against the reference
    replica_outputs: list[Word]
    parts: list[Part]
    valid: int = ONE
    failed: int = ZERO
    dissent: Word = ()
    copies: Sequence[Word] = ()  # of triplicated outputs
    taps: Word = ()  # the module's nets that pass between units
    unit_of: Mapping[int, int] = field(default_factory=dict)
    # A net for each replica, or none. All but ``powered`` are buffers, for a campaign to force.
    powered: Word = ()
    repaired: Word = ()
    errors: Word = ()
    covered: Word = ()
    # The module's own ports that are not data. ``failed`` may follow a wrong output by ``within`` cycles.
    alarms: Mapping[str, int] = field(default_factory=dict)
    within: int = 0
    status_nets: Mapping[int, int] = field(default_factory=dict)  # by column; ``outputs`` has constants there
    former_names: Mapping[str, str] = field(default_factory=dict)  # of a voter's sites, which still find them

    @property
    def units(self) -> int:
        return len(self.parts) // len(self.replica_outputs)


def build_system(module: Netlist, name: str, *, judged: bool = False) -> System:
    """``judged`` adds logic that accepts outputs within the scheme's tolerance, if it has one."""
    scheme = parse_scheme(name)
    if scheme.frame is not None:
        assembly = Assembly(module, name, scheme, scheme.frame)
        former = name_after_signals(
            assembly.netlist, assembly.port, assembly.frame_nets, assembly.opening, VOTER
        )
        return replace(assembly.system(judged), former_names=former)
    netlist = module.copy()
    netlist.nets[2:] = changed(module.nets[2:], region=repeat(replica_region(0)))
    outputs = buffered(netlist, bits(module.outputs))
    netlist.outputs = _ports_on(module.outputs, outputs)
    part = Part(replica_region(0), 0, outputs, outputs, tuple(range(len(outputs))))
    return System(name, scheme, module, netlist, outputs, [outputs], [part])


class Assembly:
    def __init__(self, module: Netlist, name: str, scheme: Scheme, make_frame: FrameMaker) -> None:
        self.module, self.name, self.scheme = module, name, scheme
        self.opening = scheme.opening(module)
        self.shape = hdl.ModuleShape(
            len(bits(module.data_inputs)), len(bits(module.outputs)), len(self.opening.cut.held)
        )
        try:
            self.frame = make_frame(self.shape, module)
        except ValueError as error:
            raise InputError(f"In scheme {name!r}: {error}.") from None
        self.netlist = netlist = Netlist(module.name)
        pads = [module.nets[net]._replace(site=False) for net in bits(module.inputs)]
        netlist.inputs = _ports_on(module.inputs, [netlist.add(pad) for pad in pads])
        first = len(netlist.nets)
        self.port = self._stamp_frame(self.frame, faultless=False)
        self.frame_nets = range(first, len(netlist.nets))
        connect(netlist, self.port.get("i", ()), bits(netlist.data_inputs))
        self.openings = self._openings(len(self.frame.sockets))
        self.replicas = [
            self._plug(opening, f"sockets__{index}", replica_region(index), replica_region(index))
            for index, opening in enumerate(self.openings)
        ]

    def system(self, judged: bool) -> System:
        netlist, port = self.netlist, self.port
        errors, covered = self._detect()
        outputs = buffered(netlist, port["o"])
        netlist.outputs = _ports_on(self.module.outputs, outputs)
        taken = {port.name for port in self.module.inputs + self.module.outputs}
        for status in ("valid", "dissent", "failed"):
            label = status
            while label in taken:
                label = f"outvote_{label}"
            netlist.outputs.append(Port(label, port[status]))
        powered = port["powered"] if set(port["powered"]) != {ONE} else ()
        opened = self.opening.netlist
        return System(
            self.name,
            self.scheme,
            self.module,
            netlist,
            self._judged(outputs) if judged else outputs,
            [replica.outputs for replica in self.replicas],
            [part for index in range(len(self.replicas)) for part in self._parts(index, powered, outputs)],
            port["valid"][0],
            port["failed"][0],
            port["dissent"],
            [port[f"copies__{index}"] for index in range(len(self.frame.copies))],
            tuple(opened.nets[tap].inputs[0] for tap in self.opening.cut.held if tap in self.opening.unit_of),
            {
                copy.nets.number[net]: unit
                for copy in self.replicas
                for net, unit in self.opening.unit_of.items()
            },
            powered,
            port["repaired"],
            errors,
            covered,
        )

    def _stamp_frame(self, frame: "hdl.Frame", *, faultless: bool) -> dict[str, Word]:
        """Add the frame's gates, and return its ports. Those are plain wiring, and no sites."""
        from ...hdl.nmr import RECEIVER  # brings in Amaranth

        lowered = read_component(frame)
        for index, net in enumerate(lowered.nets[2:], 2):
            region = VOTER if net.scope.startswith(VOTER) else SWITCH
            name = net.name if net.name.startswith(region) else f"{region}.{net.name}"
            real = not (faultless or net.kind is Kind.INPUT or net.scope.startswith(RECEIVER))
            lowered.nets[index] = net._replace(region=region * real, name=name, site=net.site and real)
        copy = stamp(self.netlist, lowered, region=None)
        port = {port.name: copy(port.nets) for port in lowered.inputs + lowered.outputs}
        if lowered.flops and not faultless:
            connect(self.netlist, port["clk"], [self._clock()])
        return port

    def _clock(self) -> int:
        """The switch ticks with the module."""
        module = self.module
        if any(port.edges for port in module.inputs):
            raise InputError(
                f"The switch of {self.name} needs one clock, but {module.name} uses several clocks or edges. "
                "Use tmr or nmr, or give each clock domain as a design of its own."
            )
        derived = next(derived_flops(module), None)
        if derived is not None and self.shape.state:
            raise InputError(
                f"{derived.source}: the switch of {self.name} handles the state in every cycle, but {derived.name!r} is "
                f"{'a latch' if derived.latch else 'on a gated or derived clock'}. Use tmr or nmr."
            )
        clock, falling = main_edge(module)
        pad = dict(zip(bits(module.inputs), bits(self.netlist.inputs), strict=True)).get(clock, ZERO)
        return self.netlist.wire(Kind.NOT, pad) if falling else pad

    def _openings(self, count: int) -> list[Opening]:
        variants = self.module.variants
        if variants and self.shape.state:
            raise InputError(
                f"{self.name} exchanges state, so its modules cannot be different designs. Use vote=outputs or resync=no."
            )
        if len(variants) >= count:
            raise InputError(
                f"{self.name} has {count} modules, too few for {len(variants) + 1} designs. Give fewer."
            )
        designs = [self.opening, *map(Opening, variants)]
        return [designs[index % len(designs)] for index in range(count)]

    def _plug(self, opening: Opening, socket: str, region: str, name: str) -> Plugged:
        pins = {
            key.removeprefix(f"{socket}__"): nets
            for key, nets in self.port.items()
            if key.startswith(f"{socket}__")
        }
        return plug(self.netlist, opening, pins, region, name)

    def _oracle(self) -> Plugged:
        return plug(self.netlist, self.opening, {}, "", "oracle")

    def _detect(self) -> tuple[Word, Word]:
        """Wire up diagnosis. Gives the nets that report errors, and those that let the ideal detector see."""
        netlist, detection, covered = self.netlist, self.scheme.detection, ()
        if detection is None:
            return (), ()
        if detection.kind in ("parity", "duplicate"):
            for index, opening in enumerate(self.openings):
                twin = without_flops(opening) if detection.kind == "parity" else opening
                self._plug(twin, f"twins__{index}", SWITCH, f"{SWITCH}.twin{index}")
            flops = [netlist.nets[flop] for flop in self.replicas[0].nets(self.opening.cut.held)]
            forcing = sorted({pin for flop in flops for pin in flop.inputs[2:]})
            connect(netlist, self.port["resetting"], [netlist.wire(Kind.OR, ZERO, *forcing)])
            return (), ()
        if detection.kind == "port":
            errors = [
                error_output(netlist, self.module, replica.outputs, detection.port)
                for replica in self.replicas
            ]
        else:
            oracle, covered = self._oracle(), buffered(netlist, [ONE] * len(self.replicas))
            wrong = [differs(netlist, replica.word, oracle.word) for replica in self.replicas]
            errors = [netlist.wire(Kind.AND, *pair) for pair in zip(wrong, covered, strict=True)]
        connect(netlist, self.port["errors"], errors)
        return self.port["errors"], covered

    def _judged(self, outputs: Word) -> Word:
        """The right outputs wherever the system's are close enough to them."""
        if self.scheme.tolerance is None:
            return outputs
        right = self._oracle().outputs
        judge = self._stamp_frame(self.scheme.tolerance(self.shape, self.module), faultless=True)
        connect(self.netlist, judge["sockets__0__o"] + judge["sockets__1__o"], right + outputs)
        return tuple(
            self.netlist.wire(Kind.MUX, *pair, judge["dissent"][0])
            for pair in zip(right, outputs, strict=True)
        )

    def _parts(self, index: int, powered: Word, system_outputs: Word) -> list[Part]:
        replica, opening = self.replicas[index], self.opening
        watched = replica.outputs
        if powered:
            pairs = zip(system_outputs, watched, strict=True)
            watched = tuple(self.netlist.wire(Kind.MUX, *pair, powered[index]) for pair in pairs)
        taps = [tap for tap in opening.cut.held if tap in opening.unit_of]
        owners = [opening.unit_of.get(net, 0) for net in [*bits(self.module.outputs), *taps]]
        outputs, watched = replica.outputs + replica.nets(taps), watched + replica.nets(taps)
        parts = []
        for unit, label in enumerate(opening.units):
            own = tuple(column for column, owner in enumerate(owners) if owner == unit)
            name = f"{replica_region(index)}.{label}".rstrip(".")
            parts.append(
                Part(name, index, tuple(outputs[n] for n in own), tuple(watched[n] for n in own), own)
            )
        return parts


def _ports_on(ports: Sequence[Port], nets: Sequence[int]) -> list[Port]:
    """Ports like these, on other nets."""
    remaining = iter(nets)
    return [replace(port, nets=tuple(next(remaining) for _ in port.nets)) for port in ports]
