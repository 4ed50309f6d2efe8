"""Schemes that find a bad module by voting, and drop it: hybrid, sift-out, 3-2, 3-2-1 and the matched pair."""

from abc import abstractmethod
from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Value

from .checks import check_choice, check_integer, check_odd
from .frame import ModuleShape
from .logic import at_least, each_bit, lowest, named, only_if, selected
from .switching import Choice, SwitchingFrame
from .word_voters import WordVoter


class _PurgingFrame(SwitchingFrame):
    def __init__(
        self, shape: ModuleShape, n: int, last: str, detect: str, patience: int, switch: str
    ) -> None:
        check_choice("last", last, ("stop", "guess", "diagnose"))
        if last != "diagnose" and detect != "port":
            raise ValueError(f"detect={detect!r} needs last='diagnose', not {last!r}")
        self._last = last
        super().__init__(shape, n, detect=detect, patience=patience, switch=switch)

    @abstractmethod
    def _vote(self, m: Module, words: Sequence[Value], live: Value) -> Choice: ...

    def _choose(self, m: Module, words: Sequence[Value], live: Value, errors: Value) -> Choice:
        vote = self._vote(m, words, live)
        if self._last == "stop":
            return vote
        trusted = named(m, "trusted", lowest(live) if self._last == "guess" else live & ~errors)
        one_left = trusted.any() & ~at_least(m, 2, each_bit(trusted)) & ~at_least(m, 3, each_bit(live))
        alone = named(m, "alone", ~vote.found & one_left)
        word = Mux(alone, selected(each_bit(trusted), words), vote.word)
        return Choice(word, vote.found | alone, vote.wrong | only_if(alone, live & ~trusted))


class HybridFrame(_PurgingFrame):
    """The first ``core`` live modules vote bit by bit. Any module that differs, spare or not, is dropped.

    When the last two disagree, ``last`` decides: ``"stop"`` (Scheme A), ``"guess"`` to go on with the first of
    them (Scheme B), or ``"diagnose"`` to go on with the one that ``detect`` finds good. Without spares these
    are TMR 3-2 and 3-2-1. A larger core stops when its majority cannot be reached.
    """

    def __init__(
        self,
        shape: ModuleShape,
        *,
        core: int = 3,
        spares: int = 2,
        last: str = "stop",
        detect: str = "port",
        patience: int = 0,
        switch: str = "single",
    ) -> None:
        check_odd("The core", core)
        check_integer("The core", core, 3)
        check_integer("The number of spares", spares, 0)
        if core > 3 and last != "stop":
            raise ValueError(f"last={last!r} needs a core of 3, not {core!r}")
        self._core = core
        super().__init__(shape, core + spares, last, detect, patience, switch)

    def _vote(self, m: Module, words: Sequence[Value], live: Value) -> Choice:
        majority, flags = self._core // 2 + 1, each_bit(live)
        seated = [
            named(m, f"seated{i}", flag & ~at_least(m, self._core, flags[:i])) for i, flag in enumerate(flags)
        ]
        ballots = [named(m, f"ballot{i}", only_if(seated[i], word)) for i, word in enumerate(words)]
        m.submodules.voter = voter = Module()
        voted = at_least(voter, majority, ballots)
        differs = named(m, "differs", Cat(word != voted for word in words))
        found = at_least(m, majority, each_bit(named(m, "agreeing", Cat(seated) & ~differs)))
        return Choice(voted, found, only_if(found, live & differs))


class SiftOutFrame(_PurgingFrame):
    """All live modules compare whole words, and any outside the largest group is dropped.

    ``last`` is as for `HybridFrame`. Two modules with ``last="diagnose"`` are the matched pair, dual 2-1.
    """

    def __init__(
        self,
        shape: ModuleShape,
        *,
        n: int = 4,
        last: str = "stop",
        detect: str = "port",
        patience: int = 0,
        switch: str = "single",
    ) -> None:
        check_integer("The number of modules n", n, 2)
        super().__init__(shape, n, last, detect, patience, switch)

    def _vote(self, m: Module, words: Sequence[Value], live: Value) -> Choice:
        m.submodules.voter = voter = WordVoter(width=len(words[0]), n=len(words), k=2)
        m.d.comb += [
            voter.enabled.eq(live),
            *(ballot.eq(word) for ballot, word in zip(voter.inputs, words, strict=True)),
        ]
        return Choice(voter.voted, voter.found, only_if(voter.found, voter.dissent))
