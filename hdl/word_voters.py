"""Voters that compare whole words: exactly, within a tolerance, or by their median."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .checks import check_choice, check_integer, check_odd, check_quorum
from .logic import counts, each_bit, named, selected

Matrix = list[list[Value]]


class _GroupVoter(wiring.Component):
    inputs: list[Signal]
    enabled: Signal
    voted: Signal
    found: Signal
    dissent: Signal

    def __init__(self, shape: Shape, n: int, k: int, registered: bool) -> None:
        check_quorum(k, n)
        self._k, self._domain = k, "sync" if registered else "comb"
        ports = {"inputs": In(shape).array(n), "enabled": In(n, init=2**n - 1)}  # pyright: ignore[reportCallIssue]
        super().__init__(ports | {"voted": Out(shape), "found": Out(1), "dissent": Out(n)})

    def _largest(self, m: Module, agrees: Matrix) -> list[Value]:
        """The inputs whose group is the largest, if it has k members. Row i says who is in input i's group."""
        n, enabled = len(agrees), each_bit(self.enabled)
        groups = [[enabled[i] & enabled[j] & agrees[i][j] for j in range(n)] for i in range(n)]
        sizes = [counts(m, group, self._k, n) for group in groups]
        reached = {
            j: named(m, f"reached{j}", Cat(size[j] for size in sizes).any())
            for j in range(self._k + 1, n + 1)
        }
        return [
            named(m, f"largest{i}", size[self._k] & Cat(size[j] | ~reached[j] for j in reached).all())
            for i, size in enumerate(sizes)
        ]

    def _answer(self, m: Module, voted: Value, found: Value, members: Value) -> None:
        dissent = self.enabled & ~(members & found.replicate(len(members)))
        m.d[self._domain] += [self.voted.eq(voted), self.found.eq(found), self.dissent.eq(dissent)]


class WordVoter(_GroupVoter):
    """Finds the word that most inputs have exactly, if at least ``k`` do and no other word has as many.

    Combinational, or one cycle behind if ``registered``.

    Members
    -------
    inputs : In(width).array(n)
    enabled : In(n)
        The inputs that take part; all of them unless it is driven.
    voted : Out(width)
        Meaningful only while ``found`` is high.
    found : Out(1)
    dissent : Out(n)
        The enabled inputs outside the winning group; all of them when there is none.
    """

    def __init__(self, *, width: int, n: int = 3, k: int = 2, registered: bool = False) -> None:
        check_integer("Voter width", width, 1)
        super().__init__(Shape(width), n, k, registered)

    def elaborate(self, platform: object) -> Module:
        m, words = Module(), self.inputs
        n = len(words)
        pairs = {(i, j): named(m, f"equal{i}_{j}", words[i] == words[j]) for i in range(n) for j in range(i)}
        largest = self._largest(
            m, [[pairs.get((max(i, j), min(i, j)), Const(1)) for j in range(n)] for i in range(n)]
        )
        ties = [largest[i] & largest[j] & ~equal for (i, j), equal in pairs.items() if 2 * self._k <= n]
        found = named(m, "quorum", Cat(largest).any() & ~Cat(ties).any())
        self._answer(m, selected(largest, words), found, Cat(largest))
        return m


class PluralityVoter(_GroupVoter):
    """Finds the largest group of at least ``k`` numbers whose spread is less than ``delta``.

    Of two groups equally large, the lower wins. ``pick="median"`` gives the group's median (the lower of two
    middle members), and ``"any"`` its lowest member, which takes less logic. The members are `WordVoter`'s.
    """

    def __init__(
        self,
        *,
        width: int,
        delta: int,
        n: int = 3,
        k: int = 2,
        signed: bool = False,
        pick: str = "median",
        registered: bool = False,
    ) -> None:
        check_integer("Voter width", width, 1)
        check_integer("The tolerance delta", delta, 1)
        check_choice("pick", pick, ("median", "any"))
        self._delta, self._pick = delta, pick
        super().__init__(Shape(width, signed), n, k, registered)

    def elaborate(self, platform: object) -> Module:
        m, numbers = Module(), self.inputs
        every = range(len(numbers))
        below = _below(m, numbers)
        limits = [named(m, f"limit{i}", numbers[i] + self._delta) for i in every]
        agrees: Matrix = [
            [
                Const(1) if i == j else named(m, f"near{i}_{j}", below[i][j] & (numbers[j] < limits[i]))
                for j in every
            ]
            for i in every
        ]
        largest = self._largest(m, agrees)
        anchors = [
            named(m, f"anchor{i}", largest[i] & ~Cat(largest[j] & below[j][i] for j in every).any())
            for i in every
        ]
        members = named(m, "members", selected(anchors, map(Cat, agrees)) & self.enabled)
        chosen = anchors if self._pick == "any" else _middle(m, below, each_bit(members))
        self._answer(
            m, selected(chosen, (number.as_unsigned() for number in numbers)), Cat(largest).any(), members
        )
        return m


class MedianVoter(wiring.Component):
    """The middle one of an odd number of numbers. Combinational, or one cycle behind if ``registered``.

    Members
    -------
    inputs : In(width).array(n)
    voted : Out(width)
    """

    inputs: list[Signal]
    voted: Signal

    def __init__(self, *, width: int, n: int = 3, signed: bool = False, registered: bool = False) -> None:
        check_integer("Voter width", width, 1)
        check_odd("The number of modules n", n)
        self._domain = "sync" if registered else "comb"
        super().__init__({"inputs": In(Shape(width, signed)).array(n), "voted": Out(Shape(width, signed))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        middle = _middle(m, _below(m, self.inputs), [Const(1)] * len(self.inputs))
        m.d[self._domain] += self.voted.eq(selected(middle, (number.as_unsigned() for number in self.inputs)))
        return m


def _below(m: Module, numbers: Sequence[Value]) -> Matrix:
    """[i][j]: number i sorts before number j. Equal numbers sort by position, so the order is total."""
    every = range(len(numbers))
    pairs = {(i, j): named(m, f"below{i}_{j}", numbers[i] <= numbers[j]) for j in every for i in range(j)}
    return [[pairs[i, j] if i < j else ~pairs[j, i] if j < i else Const(0) for j in every] for i in every]


def _middle(m: Module, below: Matrix, members: Sequence[Value]) -> list[Value]:
    """One bit for each number: it is the lower median of the members."""
    rank = named(m, "middle_rank", (sum(members, Const(0)) - 1) >> 1)
    ranks = [
        sum((member & row[i] for member, row in zip(members, below, strict=True)), Const(0))
        for i in range(len(members))
    ]
    return [named(m, f"middle{i}", members[i] & (ranks[i] == rank)) for i in range(len(members))]
