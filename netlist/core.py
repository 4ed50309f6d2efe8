"""The one gate-level form: a list of nets, each with the gate that drives it."""

import hashlib
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, Literal, NamedTuple

from .columns import Columns, Loop
from .errors import InputError, listing
from .gates import Kind
from .kept import KeptInstance
from .words import Origin, Words

ZERO, ONE = 0, 1  # the first two nets of every netlist
NETS_AT_ONCE = 4096  # where all are turned into text

Role = Literal["data", "clock", "reset", "reset_n"]
Edges = Literal["", "rising", "falling", "both"]
Part = Literal["", "i", "o", "oe"]
Dimensions = tuple[tuple[int, int], ...]  # the left and the right bound of each, outermost first


class Net(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...] = ()
    name: str = ""
    source: str = ""  # file:line
    scope: str = ""  # the path of the instance that holds it, such as "cpu.alu."
    site: bool = True  # false for nets that no fault can strike: constants, clocks, resets, plain wiring
    table: int = 0  # of a LUT, or the value of a constant
    init: int | None = None  # of a flip-flop; one without starts at 0
    region: str = ""  # in a system: replica0, voter, switch; empty for its fault-free wiring
    latch: bool = False  # of a flip-flop: it is transparent for as long as its clock pin is high
    origin: Origin | None = None  # only where words are kept, for a writer; never stored


def changed(nets: Sequence[Net], **fields: Iterable[Any]) -> list[Net]:
    """As ``_replace`` on each net, but several times quicker. Each of ``fields`` has a value for each net."""
    columns = [fields.get(name, map(itemgetter(place), nets)) for place, name in enumerate(Net._fields)]
    return list(map(tuple.__new__, itertools.repeat(Net), zip(*columns, strict=False)))


class CycleNets(NamedTuple):
    """What `synchronous` has added to a design."""

    ticks: frozenset[int] = frozenset()  # each is high in the cycles that end with one edge of a clock input
    # A net at other moments of the cycle. A fault on it is on these too.
    echoes: Mapping[int, tuple[int, ...]] = {}
    # Flip-flops that the hardware does not have, and no upset strikes.
    bookkeeping: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Port:
    """A named word. ``nets[0]`` is its least significant bit."""

    name: str
    nets: tuple[int, ...]
    role: Role = "data"
    offset: int = 0
    ascending: bool = False
    signed: bool = False
    position: int = -1  # in the source's list of ports
    pin: str = ""  # the bidirectional or tri-state pin that this is a part of
    part: Part = ""  # what the outside puts on the pin; the value driven (0 while floating); its enable
    edges: Edges = ""  # those of a clock that are used; empty if the whole design ticks in every cycle
    period: float = 0.0  # of a clock with ``edges``, in nanoseconds
    # The unpacked dimensions of an array, as declared; `offset`, `ascending` and `signed` are then each element's.
    # The element at the right-hand bounds comes first in ``nets``. Not in the repr, which stored digests hash.
    dimensions: Dimensions = field(default=(), repr=False)
    # Of an enumeration, as waveforms name them.
    states: tuple[tuple[str, int], ...] = field(default=(), repr=False)

    @property
    def elements(self) -> list["Port"]:
        """The words of an array, such as ``d[1]``, in the order of ``nets``. Any other port is its own one word."""
        indices = element_indices(self.dimensions)
        width = len(self.nets) // len(indices)
        return [
            replace(
                self, name=self.name + index, nets=self.nets[at * width : (at + 1) * width], dimensions=()
            )
            for at, index in enumerate(indices)
        ]

    def bit_names(self, name: str | None = None) -> list[str]:
        """How the source spells each of ``nets``; with ``name`` in place of the port's own, if that is given."""
        return bit_names(name or self.name, len(self.nets), self.offset, self.ascending, self.dimensions)


class ReadPort(NamedTuple):
    """Combinational if it has no clock. Otherwise ``data`` is a register, loaded while ``enable`` is high."""

    address: tuple[int, ...]
    data: tuple[int, ...]
    clock: int | None = None
    enable: int = ONE
    clear: int = ZERO  # loads ``clear_value``, asynchronously
    clear_value: int = 0
    init: int | None = None
    transparent: tuple[int, ...] = ()  # the write ports whose new data it reads in the same tick


class WritePort(NamedTuple):
    address: tuple[int, ...]
    data: tuple[int, ...]
    enables: tuple[int, ...]  # one for each bit
    clock: int


@dataclass(frozen=True)
class Memory:
    """A memory that is kept whole, for synthesis. Where write ports collide, the later one wins."""

    name: str
    source: str
    scope: str
    width: int
    depth: int
    offset: int  # the address of the first word
    init: tuple[int | None, ...]  # one for each word; None if it has no initial value
    reads: tuple[ReadPort, ...]
    writes: tuple[WritePort, ...]

    @property
    def pins(self) -> list[int]:
        """The nets that it reads."""
        reads = [net for port in self.reads for net in (*port.address, port.enable, port.clear)]
        writes = [net for port in self.writes for net in (*port.address, *port.data, *port.enables)]
        return reads + writes + self.clocks

    @property
    def clocks(self) -> list[int]:
        return [port.clock for port in self.reads + self.writes if port.clock is not None]

    def renumbered(self, number: Callable[[int], int]) -> "Memory":
        def word(nets: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(map(number, nets))

        reads = tuple(
            port._replace(
                address=word(port.address),
                data=word(port.data),
                clock=None if port.clock is None else number(port.clock),
                enable=number(port.enable),
                clear=number(port.clear),
            )
            for port in self.reads
        )
        writes = tuple(
            WritePort(word(port.address), word(port.data), word(port.enables), number(port.clock))
            for port in self.writes
        )
        return replace(self, reads=reads, writes=writes)


def _constants() -> list[Net]:
    return [Net(Kind.CONSTANT, name=f"1'b{value}", site=False, table=value) for value in (ZERO, ONE)]


@dataclass(repr=False)
class Netlist:
    """A flat circuit of gates and flip-flops, as `load_design` returns it.

    ``name`` is the top module's, and ``notes`` are things about the design that its user should know.
    A net is known by its index in ``nets``. A flip-flop clocked by `ZERO` runs on the implicit clock of
    a format that names none. ``columns``, ``cycle`` and ``kept`` are internal, and may change in any release.
    """

    name: str
    nets: list[Net] = field(default_factory=_constants)
    inputs: list[Port] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    origin: dict[str, object] = field(default_factory=dict)  # files, hashes and options it was read with
    variants: list["Netlist"] = field(default_factory=list)  # other implementations, for replica 1, 2, ...
    # Only when loaded for synthesis; they drive INPUT nets.
    memories: list[Memory] = field(default_factory=list)
    parameters: dict[str, str] = field(default_factory=dict)  # of the top module, as Verilog constants
    cycle: CycleNets = field(default_factory=CycleNets)
    kept: list[KeptInstance] = field(default_factory=list)  # only when loaded for hardening

    def __post_init__(self) -> None:
        self._columns = Columns([])

    def __repr__(self) -> str:
        return f"<Netlist {self.name}: {self.gate_count} gates, {len(self.flops)} flip-flops>"

    def add(self, net: Net) -> int:
        self.nets.append(net)
        return len(self.nets) - 1

    def wire(self, kind: Kind, *inputs: int) -> int:
        """Add a gate that is no fault site."""
        return self.add(Net(kind, inputs, site=False))

    def copy(self) -> "Netlist":
        twin = replace(
            self, nets=[*self.nets], inputs=[*self.inputs], outputs=[*self.outputs], notes=[*self.notes]
        )
        twin._columns = self._columns
        return twin

    @property
    def columns(self) -> Columns:
        """Internal. They are kept for as long as ``nets`` stays the same, which is quick to see."""
        if self._columns.nets != self.nets:
            self._columns = Columns(self.nets)
        return self._columns

    @property
    def flops(self) -> list[int]:
        return self.columns.flops.tolist()

    @property
    def gate_count(self) -> int:
        return int((self.columns.site & self.columns.is_gate).sum())

    @property
    def data_inputs(self) -> list[Port]:
        return [port for port in self.inputs if port.role == "data"]

    def digest(self) -> str:
        """A hash of the circuit and its names."""
        digest = hashlib.sha256(repr((self.inputs, self.outputs)).encode())
        kinds = {kind: kind.value for kind in Kind}
        for start in range(0, len(self.nets), NETS_AT_ONCE):
            some = self.nets[start : start + NETS_AT_ONCE]
            texts = [
                f"{kinds[kind]}{inputs}{name} {site}{table}{init}{'latch' if latch else ''}"
                for kind, inputs, name, _, _, site, table, init, _, latch, _ in some
            ]
            digest.update("".join(texts).encode())
        for memory in self.memories:
            digest.update(repr(memory).encode())
        for variant in self.variants:
            digest.update(variant.digest().encode())
        return digest.hexdigest()

    def order(self) -> list[int]:
        """Every net, each gate after its inputs, depth first. Refuses a combinational loop."""
        try:
            return self.columns.order.tolist()
        except Loop as loop:
            raise loop_error(self, loop.nets) from None

    def cone(self, roots: Iterable[int], *, through_flops: bool = True) -> set[int]:
        """The roots and every net that can affect them."""
        seen, stack = set(roots), []
        stack.extend(seen)
        while stack:
            net = self.nets[stack.pop()]
            if through_flops or net.kind is not Kind.FLOP:
                fresh = [source for source in net.inputs if source not in seen]
                seen.update(fresh)
                stack.extend(fresh)
        return seen

    def renumbered(self, kept: Iterable[int], number: Callable[[int], int]) -> "Netlist":
        """A netlist of the ``kept`` nets, with every reference to a net passed through ``number``."""

        def moved(ports: list[Port]) -> list[Port]:
            return [replace(port, nets=tuple(map(number, port.nets))) for port in ports]

        nets = [self.nets[index] for index in kept]
        return replace(
            self,
            nets=changed(nets, inputs=[tuple(map(number, net.inputs)) for net in nets]),
            inputs=moved(self.inputs),
            outputs=moved(self.outputs),
            memories=[memory.renumbered(number) for memory in self.memories],
            notes=[*self.notes],
        )


def loop_error(netlist: Netlist, loop: list[int]) -> InputError:
    nets = [netlist.nets[index] for index in loop]
    named = [net for net in nets if net.name] or nets
    names = listing(f"{net.name or net.kind.value} ({net.source})" for net in named)
    if latch := next((net for net in nets if net.latch), None):
        return InputError(
            f"{latch.source}: the latch {latch.name!r} can read its own output while it is open, through "
            f"{names}. Put a flip-flop on that loop, or a latch that is closed meanwhile."
        )
    # A forced one may be a buffer of its name by now.
    stored = {netlist.nets[flop].name for flop in netlist.flops}
    if flop := next((net for net in nets if net.name and net.name in stored), None):
        return InputError(
            f"{flop.source}: the flip-flop {flop.name!r} is set or reset asynchronously by its own output, "
            f"through {names}. Such a pulse is shorter than any cycle: register that set or reset."
        )
    return InputError(
        f"Combinational loop in {netlist.name} through {names}. Break the loop with a flip-flop."
    )


def kept_words(netlist: Netlist) -> Words | None:
    """Of the RTL that it was lowered from, if they were kept."""
    return next((net.origin.words for net in netlist.nets if net.origin), None)


def bits(ports: Iterable[Port]) -> list[int]:
    """The nets of several ports as one word, first port lowest."""
    return [net for port in ports for net in port.nets]


def bit_name(name: str, position: int, width: int, offset: int = 0, ascending: bool = False) -> str:
    """How the source spells one bit of a word; position 0 is the least significant."""
    if width == 1 and offset == 0:
        return name
    return f"{name}[{offset + (width - 1 - position if ascending else position)}]"


def without_indices(name: str) -> str:
    """The word or the array that a bit is part of."""
    return re.sub(r"(\[-?\d+\])+$", "", name)


def element_indices(dimensions: Dimensions) -> list[str]:
    """Such as ``[1][0]``, for each element of an array, from its right-hand bounds to its left-hand ones."""
    runs = [range(right, left + 1) or range(right, left - 1, -1) for left, right in dimensions]
    return ["".join(f"[{index}]" for index in indices) for indices in itertools.product(*runs)]


def bit_names(name: str, width: int, offset: int, ascending: bool, dimensions: Dimensions) -> list[str]:
    """Of a word or an array that has ``width`` bits in all, least significant first."""
    indices = element_indices(dimensions)
    each = width // len(indices)
    return [bit_name(name + index, bit, each, offset, ascending) for index in indices for bit in range(each)]
