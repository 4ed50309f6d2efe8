"""A scrubber that shares a RAM's ports with the design, and never delays it."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_integer
from .logic import named

# Each flag of a scrubber, and the register that it is about.
VOUCHING = {
    "fresh": "address",
    "current": "last",
}


@dataclass(frozen=True)
class RamShape:
    """``words`` are the addresses that exist. ``enables`` has the number of enable bits of each write port."""

    width: int
    address_width: int
    words: range
    enables: Sequence[int] = (1,)

    def __post_init__(self) -> None:
        check_integer("The width of a word", self.width, 1)
        if not self.words or self.words.start < 0 or self.words.stop > 1 << self.address_width:
            raise ValueError(
                f"Addresses of {self.address_width} bits cannot reach the words in {self.words!r}"
            )


class Scrubber(wiring.Component):
    """Writes each voted word back in the cycle after it was read, if the design is not writing then.

    A word that the design wrote while it was being read is not written back, so no write is lost. Whenever the
    design leaves the read port idle, or reads the same unchanged word again, the scrubber reads the next word of a
    walk through all of them, and gives the design its own last word meanwhile. Unless ``shared``, the read port is
    the scrubber's alone.

    It writes whether or not the copies differ: synthesis duplicates a RAM that has several read ports, and only
    a write reaches all the duplicates.

    Members
    -------
    r_addr, r_en : In
        The design's read; ``r_data`` has the word from the next cycle until the next read.
    w_addr, w_en : In
        The design's writes, those of the first write port lowest. ``w_data`` is that port's.
    ram_r_addr, ram_w_addr, ram_w_data, ram_w_en : Out
        For a read port that is always enabled, and for the first write port.
    ram_r_data : In(width)
        The voted word that was addressed in the cycle before.
    resetting : In(1)
        While high, it trusts none of its registers: it writes nothing back, and every read goes to the RAM. So
        one tick with it high is enough, whatever state it powered up in.
    held : Out, state : In
        Its registers, and the values that it works from: the same, or a vote on those of several scrubbers.
    """

    r_addr: Signal
    r_en: Signal
    r_data: Signal
    w_addr: Signal
    w_en: Signal
    w_data: Signal
    ram_r_addr: Signal
    ram_r_data: Signal
    ram_w_addr: Signal
    ram_w_data: Signal
    ram_w_en: Signal
    resetting: Signal
    held: Signal
    state: Signal

    def __init__(self, ram: RamShape, *, shared: bool = True) -> None:
        if not ram.enables:
            raise ValueError("A scrubber needs a write port")
        self._ram, self._shared = ram, shared
        # The address of the word on the read port, and whether the RAM still has that word.
        widths = {"address": ram.address_width, "fresh": 1}
        if (
            shared
        ):  # where the walk is; whether it read last; the same two things for the design, and its word
            widths |= {"walk": ram.address_width, "borrowed": 1}
            widths |= {"last": ram.address_width, "current": 1, "kept": ram.width}
        self._registers = {name: Signal(width, name=name, reset_less=True) for name, width in widths.items()}
        state = sum(widths.values())
        data = {"r_data": Out(ram.width), "ram_r_data": In(ram.width)}
        super().__init__({**request_ports(ram), **data, "held": Out(state), "state": In(state)})

    def elaborate(self, platform: object) -> Module:
        m, registers = Module(), self._registers
        now = {name: Signal(len(register), name=f"{name}_now") for name, register in registers.items()}
        m.d.comb += [self.held.eq(Cat(registers.values())), Cat(now.values()).eq(self.state)]

        address, trusted = now["address"], ~self.resetting
        writing = named(m, "writing", self.w_en.any())
        done = named(m, "done", now["fresh"] & trusted & ~writing)
        writing_back = named(m, "writing_back", done & self._exists(address))
        m.d.comb += [
            self.ram_w_addr.eq(Mux(writing, self.w_addr[: len(address)], address)),
            self.ram_w_data.eq(Mux(writing, self.w_data, self.ram_r_data)),
            self.ram_w_en.eq(self.w_en[: len(self.ram_w_en)] | writing_back.replicate(len(self.ram_w_en))),
        ]
        m.d.sync += [
            registers["address"].eq(self.ram_r_addr),
            registers["fresh"].eq(~self._written(self.ram_r_addr)),
        ]
        if not self._shared:
            m.d.comb += self.ram_r_addr.eq(Mux(done, self._after(address), address))
            return m

        walk = named(m, "walk_next", Mux(now["borrowed"] & done, self._after(now["walk"]), now["walk"]))
        unchanged = named(m, "unchanged", ~self._written(self.r_addr))
        again = now["current"] & trusted & unchanged & (self.r_addr == now["last"])
        idle = named(m, "idle", ~self.r_en | again)
        m.d.comb += self.ram_r_addr.eq(Mux(idle, walk, self.r_addr))
        m.d.comb += self.r_data.eq(Mux(now["borrowed"], now["kept"], self.ram_r_data))
        following = {"walk": walk, "borrowed": idle, "last": self.r_addr, "kept": self.r_data}
        m.d.sync += [registers[name].eq(value) for name, value in following.items()]
        m.d.sync += registers["current"].eq(self.r_en & unchanged)
        return m

    def _after(self, address: Value) -> Value:
        """The next word of the walk: the first, where the next address does not exist."""
        words, following = self._ram.words, (address + 1)[: len(address)]
        return following if self._whole else Mux(self._exists(following), following, words.start)

    @property
    def _whole(self) -> bool:
        return len(self._ram.words) == 1 << self._ram.address_width

    def _exists(self, address: Value) -> Value:
        words = self._ram.words
        return Value.cast(1) if self._whole else (address >= words.start) & (address < words.stop)

    def _written(self, address: Value) -> Value:
        """Whether the design is writing this word."""
        hits, low = [], 0
        for port, count in enumerate(self._ram.enables):
            target = self.w_addr.word_select(port, len(address))
            hits.append(self.w_en[low : low + count].any() & (target == address))
            low += count
        return Cat(hits).any()


def request_ports(ram: RamShape) -> dict[str, wiring.Member]:
    """The ports of a `Scrubber` that take the design's requests, and pass them on to the RAM."""
    address = ram.address_width
    reading = {"r_addr": In(address), "r_en": In(1), "ram_r_addr": Out(address)}
    writing = {
        "w_addr": In(address * len(ram.enables)),
        "w_en": In(sum(ram.enables)),
        "w_data": In(ram.width),
    }
    written = {"ram_w_addr": Out(address), "ram_w_en": Out(ram.enables[0]), "ram_w_data": Out(ram.width)}
    return reading | writing | written | {"resetting": In(1)}
