"""A netlist's nets field by field, as arrays, since gates come in millions."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .gates import SOURCES, Kind

Numbers = NDArray[np.int64]

KIND_CODES = {kind: code for code, kind in enumerate(Kind)}


class Loop(Exception):
    def __init__(self, nets: list[int]) -> None:
        self.nets = nets


class Columns:
    """Of the ``nets`` as they were when it was made. Each array is made on first use, and cannot be changed."""

    def __init__(self, nets: Sequence[Any]) -> None:
        self.nets = list(nets)

    def __reduce__(self) -> tuple[type, tuple[list[Any]]]:
        return Columns, ([],)  # quicker to make again than to send

    def field(self, name: str, dtype: type = object) -> np.ndarray:
        return self._array(map(attrgetter(name), self.nets), dtype)

    def _array(self, values: Iterable[Any], dtype: type) -> np.ndarray:
        return _frozen(np.fromiter(values, dtype, len(self.nets)))

    @cached_property
    def kind(self) -> NDArray[np.uint8]:
        """As `KIND_CODES`."""
        return self._array(map(KIND_CODES.__getitem__, map(attrgetter("kind"), self.nets)), np.uint8)

    def of_kind(self, *kinds: Kind) -> NDArray[np.bool]:
        return np.array([kind in kinds for kind in Kind])[self.kind]

    @cached_property
    def is_gate(self) -> NDArray[np.bool]:
        return _frozen(~self.of_kind(*SOURCES))

    @cached_property
    def flops(self) -> Numbers:
        return _frozen(np.flatnonzero(self.of_kind(Kind.FLOP)))

    @cached_property
    def site(self) -> NDArray[np.bool]:
        return self.field("site", bool)

    @cached_property
    def latch(self) -> NDArray[np.bool]:
        return self.field("latch", bool)

    @cached_property
    def region(self) -> NDArray[np.object_]:
        return self.field("region")

    @cached_property
    def arity(self) -> Numbers:
        return self._array(map(len, map(attrgetter("inputs"), self.nets)), np.int64)

    @cached_property
    def pins(self) -> Numbers:
        """The inputs of all nets, one net after another."""
        return _frozen(np.fromiter(chain.from_iterable(map(attrgetter("inputs"), self.nets)), np.int64))

    def readers(self) -> Numbers:
        """For each of `pins`, the net that it belongs to."""
        return np.repeat(np.arange(len(self.nets)), self.arity)

    @cached_property
    def flop_pins(self) -> Numbers:
        """A row for each flip-flop: data, clock, clear, preset."""
        return _frozen(self.pins[self.of_kind(Kind.FLOP).repeat(self.arity)].reshape(len(self.flops), 4))

    @cached_property
    def order(self) -> Numbers:
        """See `Netlist.order`. Raises `Loop`."""
        is_gate, readers = self.is_gate, self.readers()
        # Only a gate that reads a later one starts a search. Any other comes in its turn, unless a search took it.
        ahead = np.unique(readers[is_gate[readers] & is_gate[self.pins] & (self.pins >= readers)])
        turn, found = np.arange(len(self.nets)), list[int]()
        done, turns = bytearray((~is_gate).tobytes()), list[int]()
        for root in ahead.tolist():
            if not done[root]:
                found += (own := self._search(root, done))
                turns += [root] * len(own)
        turn[found], within = turns, np.zeros_like(turn)
        within[found] = np.arange(len(found))
        return _frozen(np.lexsort((within, turn, is_gate)))

    def _search(self, root: int, done: bytearray) -> list[int]:
        """Depth first, through the later gates that are not yet ``done``."""
        nets, found = self.nets, list[int]()
        path, waiting = {root: None}, [iter(nets[root].inputs)]
        while waiting:
            for source in waiting[-1]:
                if source >= root and not done[source]:
                    if source in path:
                        on_path = list(path)
                        raise Loop(on_path[on_path.index(source) :])
                    path[source] = None
                    waiting.append(iter(nets[source].inputs))
                    break
            else:
                waiting.pop()
                found.append(path.popitem()[0])
                done[found[-1]] = True
        return found


def _frozen(array: np.ndarray) -> Any:
    array.flags.writeable = False
    return array
