"""The order in which gates are evaluated."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain

from ....netlist.core import Netlist, bits
from ....netlist.gates import SOURCES


def evaluation_order(
    roots: Iterable[int],
    following: Mapping[int, int],
    inputs_of: Callable[[int], Sequence[int] | None],
    extra: Iterable[int] = (),
) -> list[int]:
    """The gates behind the roots and behind each flip-flop's next value, depth first.

    Depth first keeps values short-lived. A flip-flop's own logic comes after the logic that reads it where
    possible, so that most flip-flops can be overwritten in place. ``inputs_of`` is None for what is no gate.
    """
    order: list[int] = []
    seen: set[int] = set()
    queue, unvisited = deque(roots), chain(following, extra)
    while True:
        if not queue:
            root = next((value for value in unvisited if value not in seen), None)
            if root is None:
                return order
            queue.append(root)
        stack = [(queue.popleft(), False)]
        while stack:
            value, expanded = stack.pop()
            if expanded:
                order.append(value)
            elif value not in seen:
                seen.add(value)
                if (inputs := inputs_of(value)) is not None:
                    stack.append((value, True))
                    stack.extend((source, False) for source in reversed(inputs))
                elif value in following:
                    queue.append(following[value])


def nets_in_evaluation_order(netlist: Netlist) -> list[int]:
    """Every net: inputs and flip-flops first, and then the gates."""
    nets = netlist.nets
    following = {flop: nets[flop].inputs[0] for flop in netlist.flops}
    gates = evaluation_order(
        bits(netlist.outputs),
        following,
        lambda net: None if nets[net].kind in SOURCES else nets[net].inputs,
        range(len(nets)),
    )
    return [index for index, net in enumerate(nets) if net.kind in SOURCES] + gates
