"""A bench as one circuit of wide variables: the gates, their saboteurs, and the comparisons."""

from collections.abc import Sequence

import numpy as np

from ....netlist.core import ZERO, Net, bits
from ....netlist.gates import Kind
from ....netlist.transform.saboteurs import Action, Saboteur, add_saboteurs
from ..interface import Bench, Comparison
from .expressions import LOW, Expression, Expressions

LANES = 1024  # the width of every variable
NO_CONTROL = -1


class Circuit:
    """A cycle is: write some variables, assign ``levels`` one after another, and then assign ``tick``.

    The variables below ``writable`` are, in order: `LOW`; ``shared``, whose bits are the stimulus and then the
    expected values; a control for each saboteur, found as ``control[action, net]``; and ``state``, the
    flip-flops and then the flags. After a cycle, ``watches`` hold what fired in it.
    """

    def __init__(self, bench: Bench, *, xor: bool = True) -> None:
        lasting = Action.INVERT, Action.STUCK_0, Action.STUCK_1
        saboteurs = [
            Saboteur((net,), action) for net in sorted({*map(int, bench.injectable)}) for action in lasting
        ]
        saboteurs += [Saboteur((flop,), Action.UPSET) for flop in bench.netlist.flops]
        sabotaged = add_saboteurs(bench.netlist, saboteurs)
        self._gates = gates = sabotaged.netlist

        self.inputs, self.columns = len(bits(bench.netlist.inputs)), _columns(bench)
        self._expected = [gates.add(Net(Kind.INPUT)) for _ in range(self.columns)]
        shared = [*bits(gates.inputs)[: self.inputs], *self._expected]
        fired = [
            gates.wire(Kind.AND, watch.when, self._differs(watch.comparisons)) for watch in bench.watches
        ]
        flags = [gates.add(Net(Kind.FLOP)) for _ in bench.flags]
        following = [gates.nets[flop].inputs[0] for flop in sabotaged.flops]
        following += [
            gates.wire(Kind.OR, flag, self._differs([pair]))
            for flag, pair in zip(flags, bench.flags, strict=True)
        ]

        self.shared = range(LOW + 1, LOW + 1 + -(-len(shared) // LANES))
        self.state = range(first := self.shared.stop + len(saboteurs), first + len(following))
        self.writable = self.state.stop
        self.control = np.full((len(Action), len(bench.netlist.nets)), NO_CONTROL)
        for variable, ((net,), action) in enumerate(saboteurs, self.shared.stop):
            self.control[action, net] = variable
        own = [*sabotaged.controls[0].nets, *sabotaged.flops, *flags]
        sources: dict[int, Expression] = {net: number for number, net in enumerate(own, self.shared.stop)}
        sources |= {net: ("bit", self.shared[at // LANES], at % LANES) for at, net in enumerate(shared)}

        expressions = Expressions(gates, sources, xor=xor)
        self.levels, results = expressions.schedule([*fired, *following], self.writable)
        self.watches = results[: len(fired)]
        self.tick = list(zip(self.state, results[len(fired) :], strict=True))
        self.variables = self.writable + sum(map(len, self.levels))

    def _differs(self, comparisons: Sequence[Comparison]) -> int:
        differences = [
            net if column is None else self._gates.wire(Kind.XOR, net, self._expected[column])
            for net, column in comparisons
        ]
        return self._gates.wire(Kind.OR, ZERO, *differences)


def _columns(bench: Bench) -> int:
    comparisons = [*bench.flags, *(pair for watch in bench.watches for pair in watch.comparisons)]
    return max((pair.column + 1 for pair in comparisons if pair.column is not None), default=0)
