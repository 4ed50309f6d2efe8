"""What the schemes that drop modules have in common: diagnosis, the roster, and resynchronisation."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Value

from .checks import check_choice
from .frame import Frame, ModuleShape
from .logic import named, only_if
from .roster import Roster, SwitchState

DETECTORS = "port", "parity", "duplicate"


class Choice(NamedTuple):
    """A module's *word* is its outputs and its next state together, so that no bad state is ever handed on."""

    word: Value
    found: Value  # the word can be trusted
    wrong: Value  # a bit for each module that is caught in this cycle
    ready: Value = Const(1)  # low to hold back outputs that are right


class SwitchingFrame(Frame):
    """A module that is caught, dropped or asleep is loaded with the good next state, and so stays ready.

    ``patience`` disagreements are tolerated before a module is dropped, or the system stops; they are forgotten
    after 16 cycles without any. ``switch="triplicated"`` triplicates the switch's own flip-flops.
    """

    def __init__(
        self, shape: ModuleShape, n: int, *, detect: str, patience: int, switch: str, restarts: bool = False
    ) -> None:
        check_choice("detect", detect, DETECTORS)
        self._detect, self._state = detect, SwitchState(switch)
        self._roster = Roster(n, patience, self._state, restarts=restarts)
        super().__init__(shape, n, twins=detect != "port")

    @abstractmethod
    def _choose(self, m: Module, words: Sequence[Value], live: Value, errors: Value) -> Choice: ...

    def _build(self, m: Module) -> None:
        m.submodules.roster = roster = self._roster
        words = [Cat(socket.o, socket.next) for socket in self.sockets]
        live, errors = named(m, "live", ~roster.retired), self._diagnose(m, words)
        choice = self._choose(m, words, live, errors)
        good, found = named(m, "good", choice.word), named(m, "found", choice.found)
        wrong = named(m, "wrong", choice.wrong)
        reload = named(m, "reload", only_if(found, roster.retired | wrong | self.repaired | ~self.powered))
        m.d.comb += [roster.strikes.eq(wrong), roster.lost.eq(~found), roster.repaired.eq(self.repaired)]
        m.d.comb += [
            self.o.eq(good),
            self.valid.eq(found & choice.ready & ~roster.failed),
            self.failed.eq(roster.failed),
        ]
        m.d.comb += self.dissent.eq(roster.retired | wrong | ~found.replicate(len(words)))

        for index, socket in enumerate(self.sockets):
            awake, twins = self.powered[index], self.twins[index : index + 1]
            for plugged in (socket, *twins):
                held = socket.held if self._detect == "parity" else plugged.held
                m.d.comb += [plugged.i.eq(only_if(awake, self.i)), plugged.state.eq(only_if(awake, held))]
                m.d.comb += plugged.load.eq(Mux(reload[index], good[self.shape.outputs :], plugged.next))

    def _diagnose(self, m: Module, words: Sequence[Value]) -> Value:
        if self._detect == "port":
            return self.errors
        errors = []
        for index, (word, twin) in enumerate(zip(words, self.twins, strict=True)):
            m.submodules[f"check{index}"] = check = Module()
            predicted = Cat(twin.o, twin.next)
            error = word != predicted if self._detect == "duplicate" else word.xor() != predicted.xor()
            if self._detect == "parity" and self.shape.state:
                error |= self._state_parity_error(check, index)
            errors.append(named(check, "error", error))
        return Cat(errors)

    def _state_parity_error(self, m: Module, index: int) -> Value:
        """The twin has no flip-flops of its own: one more flip-flop keeps the parity of the module's."""
        parity, next_parity = self._state.register(m, "parity", 1)
        known, next_known = self._state.register(m, "known", 1)
        m.d.comb += [next_parity.eq(self.twins[index].load.xor()), next_known.eq(~self.resetting)]
        return known & ~self.resetting & (self.sockets[index].held.xor() != parity)
