"""Schemes without a vote, which rely on each module's error being detected."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Value

from .checks import check_choice, check_integer
from .frame import ModuleShape
from .logic import each_bit, lowest, named, selected
from .switching import Choice, SwitchingFrame


class StandbyFrame(SwitchingFrame):
    """The first module that shows no error gives the outputs. A spare takes over within the same cycle.

    A ``"cold"`` spare sleeps: its logic sees only zeros and ``powered`` is low, while its flip-flops keep a copy
    of the good state. A sleeping module with state that is not opened would wake up out of step.
    """

    def __init__(
        self,
        shape: ModuleShape,
        *,
        spares: int = 2,
        power: str = "hot",
        detect: str = "port",
        patience: int = 0,
        switch: str = "single",
    ) -> None:
        check_integer("The number of spares", spares, 0)
        check_choice("power", power, ("hot", "cold"))
        self._cold = power == "cold"
        super().__init__(shape, spares + 1, detect=detect, patience=patience, switch=switch)

    def _choose(self, m: Module, words: Sequence[Value], live: Value, errors: Value) -> Choice:
        healthy, served = [], Const(0)
        for index, (alive, error) in enumerate(zip(each_bit(live), each_bit(errors), strict=True)):
            if self._cold:
                m.d.comb += self.powered[index].eq(alive & ~served)
            healthy.append(named(m, f"healthy{index}", alive & self.powered[index] & ~error))
            served = named(m, f"served{index}", served | healthy[-1])
        active = named(m, "active", lowest(Cat(healthy)))
        return Choice(selected(each_bit(active), words), served, live & self.powered & errors)


class FailSoftFrame(SwitchingFrame):
    """Two modules take turns at giving the outputs, cycle by cycle.

    One alone keeps the state going, but delivers only in its own turns: ``valid`` is low in every other cycle.
    Unlike in other schemes, a repair also clears ``failed``.
    """

    def __init__(
        self, shape: ModuleShape, *, detect: str = "port", patience: int = 0, switch: str = "single"
    ) -> None:
        super().__init__(shape, 2, detect=detect, patience=patience, switch=switch, restarts=True)

    def _choose(self, m: Module, words: Sequence[Value], live: Value, errors: Value) -> Choice:
        turn, next_turn = self._state.register(m, "turn", 1)
        m.d.comb += next_turn.eq(~turn)
        healthy = named(m, "healthy", live & ~errors)
        second = named(m, "second", healthy[1] & (turn | ~healthy[0]))
        return Choice(
            Mux(second, words[1], words[0]), healthy.any(), live & errors, Mux(turn, healthy[1], healthy[0])
        )
