"""One trial a bit: tables with a row for each signal and a bit for each trial."""

import numpy as np
from numpy.typing import NDArray

from .lanes.transposing import transposed

Bits = NDArray[np.uint8]  # one 0 or 1 in each element
Planes = NDArray[np.uint64]  # [signal, word]; trial t is bit t % 64 of word t // 64
Indices = NDArray[np.int64]

BLOCK = 512  # rows are padded to the widest vector, so that one layout serves every machine
_SMALL = 4096  # words


def words_for(trials: int) -> int:
    return -(-trials // BLOCK) * (BLOCK // 64)


def pack(bits: Bits) -> Planes:
    """From [signal, trial]."""
    packed = np.zeros((len(bits), 8 * words_for(bits.shape[1])), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return packed.view(np.uint64)


def unpack(planes: Planes, trials: int) -> Bits:
    return np.unpackbits(np.ascontiguousarray(planes).view(np.uint8), axis=1, count=trials, bitorder="little")


def repeat(column: Bits, trials: int) -> Planes:
    """The same values in every trial."""
    return np.repeat(-column.astype(np.uint64)[:, None], words_for(trials), axis=1)


def by_trial(planes: Planes, trials: int) -> Planes:
    """A row for each trial, with a bit for each signal."""
    return transposed(planes)[:trials]


def by_signal(rows: Planes, signals: int) -> Planes:
    """Undoes `by_trial`."""
    return transposed(rows)[:signals]


def take(planes: Planes, trials: Indices) -> Planes:
    """Only these trials, in this order."""
    if planes.size > _SMALL:
        return by_signal(by_trial(planes, 64 * planes.shape[1])[trials], len(planes))
    return pack(np.take(unpack(planes, 64 * planes.shape[1]), trials, axis=1))


def overwrite(planes: Planes, trials: Indices, column: Bits) -> Planes:
    """With these trials set to the same values."""
    chosen = np.zeros((1, 64 * planes.shape[1]), np.uint8)
    chosen[0, trials] = 1
    return planes ^ (planes ^ -column.astype(np.uint64)[:, None]) & pack(chosen)
