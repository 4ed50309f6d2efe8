"""The places where faults strike: one by one, and by the million."""

import math
import mmap
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ...analysis.binomial import Floats
from ..engines.bitplanes import Indices
from ..engines.interface import FOREVER, Action
from ..system.sockets import Word

Texts = Any  # an array of str, for which NumPy has no type

_ACTIONS = {int(action): action for action in Action}
_MADE_AT_ONCE = 16384


class Site(NamedTuple):
    """One way to fail: ``action`` on all of ``nets``, for ``cycles`` cycles."""

    name: str
    kind: str
    region: str
    source: str
    nets: Word
    action: Action
    cycles: int = FOREVER
    size: float = 1.0  # its share of the rate, relative to the other sites of its kind
    unit: int = 0
    # An intermittent fault acts for so many cycles, in each period of so many.
    bursts: tuple[int, int] = (0, 0)
    uncovered: bool = False  # it also blinds the ideal detector of its replica


@dataclass(frozen=True, eq=False)
class Sites(Sequence[Site]):
    """A list of sites, held as an array for each field of `Site`. Each `Site` is made when it is asked for.

    ``nets`` has those of all sites, one site after another, and ``width`` says how many each one has.
    """

    name: Texts
    kind: Texts
    region: Texts
    source: Texts
    nets: Indices
    width: Indices
    action: Indices
    cycles: Indices
    size: Floats
    unit: Indices
    bursts: Indices  # [site, 2]
    uncovered: NDArray[np.bool]

    @staticmethod
    def of(sites: Iterable[Site]) -> "Sites":
        if isinstance(sites, Sites):
            return sites
        listed = list(sites)
        given: dict[str, Any] = {
            field: [site[place] for site in listed] for place, field in enumerate(Site._fields)
        }
        return Sites(
            **{field: np.array(given[field], object) for field in ("name", "kind", "region", "source")},
            **{field: np.array(given[field], np.int64) for field in ("action", "cycles", "unit")},
            nets=np.fromiter(chain.from_iterable(given["nets"]), np.int64),
            width=np.fromiter(map(len, given["nets"]), np.int64),
            size=np.array(given["size"], float),
            bursts=np.array(given["bursts"], np.int64).reshape(-1, 2),
            uncovered=np.array(given["uncovered"], bool),
        )

    @staticmethod
    def join(parts: "Sequence[Sites]") -> "Sites":
        parts = [part for part in parts if part] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        return Sites(*(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(Sites)))

    def only(self, rows: np.ndarray) -> "Sites":
        """By a mask, or by numbers, which may repeat."""
        numbers = np.flatnonzero(rows) if rows.dtype == bool else rows
        taken = {
            own.name: _taken(getattr(self, own.name), numbers) for own in fields(self) if own.name != "nets"
        }
        return replace(self, nets=self.nets_of(numbers)[1], **taken)

    @cached_property
    def starts(self) -> Indices:
        """Where each site's nets begin, and then where the last one's end."""
        return np.append(0, np.cumsum(self.width))

    @cached_property
    def cumulative_size(self) -> Floats:
        return np.cumsum(self.size)

    @property
    def first_net(self) -> Indices:
        return self.nets[self.starts[:-1]]

    def nets_of(self, numbers: Indices) -> tuple[Indices, Indices]:
        """The nets of these sites, and before them the place in ``numbers`` that each comes from."""
        place, within = spread(self.width[numbers])
        return place, self.nets[self.starts[numbers][place] + within]

    def touching(self, marked: np.ndarray) -> NDArray[np.bool]:
        """For each site, whether any of its nets is ``marked``."""
        return np.diff(np.append(0, np.cumsum(marked[self.nets]))[self.starts]) > 0

    def __len__(self) -> int:
        return len(self.name)

    @overload
    def __getitem__(self, number: int | np.integer) -> Site: ...
    @overload
    def __getitem__(self, number: slice) -> "Sites": ...
    def __getitem__(self, number: int | np.integer | slice) -> "Site | Sites":
        if isinstance(number, slice):
            return self.only(np.arange(*number.indices(len(self))))
        at = range(len(self.name))[number]
        return Site(
            self.name[at],
            self.kind[at],
            self.region[at],
            self.source[at],
            tuple(self.nets[self.starts.item(at) : self.starts.item(at + 1)].tolist()),
            _ACTIONS[self.action.item(at)],
            self.cycles.item(at),
            self.size.item(at),
            self.unit.item(at),
            (self.bursts.item(at, 0), self.bursts.item(at, 1)),
            self.uncovered.item(at),
        )

    def __iter__(self) -> Iterator[Site]:
        for start in range(0, len(self), _MADE_AT_ONCE):
            some = self[start : start + _MADE_AT_ONCE]
            listed = {field: getattr(some, field).tolist() for field in Site._fields}
            listed["nets"] = [tuple(listed["nets"][a:b]) for a, b in pairwise(some.starts.tolist())]
            listed["action"] = map(_ACTIONS.__getitem__, listed["action"])
            listed["bursts"] = map(tuple, listed["bursts"])
            yield from map(Site._make, zip(*listed.values(), strict=True))


def alike(value: Any, count: int, dtype: type = np.int64) -> np.ndarray:
    """A column that has this value for every site, and takes no memory."""
    return np.broadcast_to(np.array(value, dtype), (count, *np.shape(value)))


def sparse_zeros(*shape: int, dtype: type = np.int64) -> np.ndarray:
    """For sums by site. Only the pages that are written take memory; NumPy's own would come 2 MB at a time."""
    count = math.prod(shape)
    pages = mmap.mmap(-1, max(count * np.dtype(dtype).itemsize, 1), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype, count).reshape(shape)


def _is_alike(column: np.ndarray) -> bool:
    return len(column) > 0 and column.strides[0] == 0


def _taken(column: np.ndarray, numbers: Indices) -> np.ndarray:
    if _is_alike(column):
        return np.broadcast_to(column[:1], (len(numbers), *column.shape[1:]))
    return column[numbers]


def spread(counts: Indices) -> tuple[Indices, Indices]:
    """Each index as many times as its count, and beside it 0, 1, 2, ..."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)


def distinct(column: Texts) -> tuple[list[Any], Indices]:
    """The values in the order of their first coming, and each row's place among them."""
    starts = np.flatnonzero(np.append(True, column[1:] != column[:-1])[: len(column)])  # most come in runs
    values = column[starts].tolist()
    places: dict[Hashable, int] = {value: place for place, value in enumerate(dict.fromkeys(values))}
    numbers = np.fromiter(map(places.__getitem__, values), np.int64, len(values))
    return list(places), np.repeat(numbers, np.diff(starts, append=len(column)))


def first_alike(*columns: np.ndarray) -> Indices:
    """For each row, the first that equals it in all these columns of whole numbers."""
    key, keys = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        if len(column) and (span := int(column.max()) - (least := int(column.min())) + 1) > 1:
            if keys * span >= 2**63:
                key, keys = np.unique(key, return_inverse=True)[1], len(key)
            key, keys = key * span + (column - least), keys * span
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    return first[group]


def numbered_alike(*columns: np.ndarray) -> Indices:
    """Equal rows get the same number, in the order of their first coming."""
    first = first_alike(*columns)
    return (np.cumsum(first == np.arange(len(first))) - 1)[first]
