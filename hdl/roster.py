"""The switch's memory: which modules have been dropped, and whether the system has stopped."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_choice, check_integer
from .logic import at_least, each_bit, named

FORGIVEN_AFTER = 16  # cycles without any disagreement


class SwitchState:
    """Makes the switch's registers, in one copy or in three that are voted."""

    def __init__(self, switch: str) -> None:
        check_choice("switch", switch, ("single", "triplicated"))
        self._copies = 3 if switch == "triplicated" else 1

    def register(self, m: Module, name: str, width: int) -> tuple[Value, Signal]:
        """Its value, and the signal to drive with its next value."""
        following, copies = Signal(width, name=f"{name}_next"), list[Value]()
        for index in range(self._copies):
            copies.append(copy := Signal(width, name=name))
            m.submodules[f"{name}_copy{index}"] = holder = Module()
            holder.d.sync += copy.eq(following)
        return at_least(m, self._copies // 2 + 1, copies), following


class Roster(wiring.Component):
    """Drops a module at its disagreement number ``patience + 1``, and stops at that many cycles ``lost``.

    ``retired`` rises a cycle after the last strike, and ``failed`` in the same cycle.
    """

    strikes: Signal
    lost: Signal
    repaired: Signal
    retired: Signal
    failed: Signal

    def __init__(self, n: int, patience: int, state: SwitchState, *, restarts: bool = False) -> None:
        check_integer("patience", patience, 0)
        self._patience, self._state, self._restarts = patience, state, restarts
        super().__init__(
            {"strikes": In(n), "lost": In(1), "repaired": In(n), "retired": Out(n), "failed": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The system as a whole is treated as one more module.
        strikes = Cat(self.strikes, self.lost)
        cleared = named(m, "cleared", Cat(self.repaired, self.repaired.any() & self._restarts))
        out, following = self._state.register(m, "out", len(strikes))
        going = named(m, "going", out | self._too_many(m, strikes, cleared))
        m.d.comb += [following.eq(going & ~cleared), self.retired.eq(out[:-1]), self.failed.eq(going[-1])]
        return m

    def _too_many(self, m: Module, strikes: Value, cleared: Value) -> Value:
        if not self._patience:
            return strikes
        quiet, next_quiet = self._state.register(m, "quiet", (FORGIVEN_AFTER - 1).bit_length())
        forgive = named(m, "forgive", (quiet == FORGIVEN_AFTER - 1) & ~strikes.any())
        counts, too_many = [], []
        for index, (strike, clear) in enumerate(zip(each_bit(strikes), each_bit(cleared), strict=True)):
            count, following = self._state.register(m, f"strikes{index}", self._patience.bit_length())
            too_many.append(named(m, f"too_many{index}", strike & (count >= self._patience)))
            m.d.comb += following.eq(Mux(forgive | clear | too_many[-1], 0, count + strike))
            counts.append(count)
        # The timer rests at 0, so that a healthy switch has just one state.
        m.d.comb += next_quiet.eq(Mux(strikes.any() | ~Cat(counts).any(), 0, quiet + 1))
        return Cat(too_many)
