"""States turned on their side, with 64 signals of one trial in a word. In that form trials are cheap to compare and move."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from llvmlite import ir

from ..engines.bitplanes import BLOCK, Bits, Indices, Planes, words_for
from ..engines.lanes.native import I64, POINTER, Builder, Native, machine_code

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class ByTrial:
    def __init__(self, planes: Planes) -> None:
        self._signals, self._words = planes.shape
        squares = np.zeros((-(-self._signals // 64) * 64, self._words), np.uint64)
        squares[: self._signals] = planes
        self._columns = _transposed(squares).reshape(-1, 64 * self._words)

    def _of(self, trials: Indices) -> Planes:
        """[64 signals, trial]"""
        return self._columns.take(trials % 64 * self._words + trials // 64, axis=1)

    def twins(self, trials: Indices, groups: Indices) -> tuple[Indices, Indices]:
        """Those of the trials that equal an earlier one of their group in every signal, and that earlier one."""
        states = self._of(trials)
        _, first, inverse = np.unique(_hashes(states, groups), return_index=True, return_inverse=True)
        later = np.flatnonzero(first[inverse] != np.arange(len(trials)))
        earlier = first[inverse[later]]
        # The hash only suggests.
        equal = (states.take(later, axis=1) == states.take(earlier, axis=1)).all(axis=0)
        equal &= groups[later] == groups[earlier]
        return trials[later[equal]], trials[earlier[equal]]

    def planes(self, trials: Indices, filler: Bits) -> Planes:
        """Only these trials, in this order. The lanes that are left over get the ``filler``."""
        words, rows = words_for(len(trials)), len(self._columns)
        lanes = np.arange(64 * words).reshape(words, 64).T.ravel()  # in the order of the columns
        columns = self._of(trials.take(lanes, mode="clip"))
        packed = np.packbits(
            np.append(filler, np.zeros(64 * rows - len(filler), np.uint8)), bitorder="little"
        )
        columns[:, lanes >= len(trials)] = packed.view(np.uint64)[:, None]
        return _transposed(columns.reshape(64 * rows, words))[: self._signals]


def _hashes(states: Planes, groups: Indices) -> Planes:
    mixed = states >> np.uint64(32)  # a product would lose what differs in the top bits
    mixed ^= states
    return np.cumprod(np.full(len(states), _GOLDEN)) @ mixed + groups.astype(np.uint64)


def _transposed(squares: Planes) -> Planes:
    """In place, each square of 64 rows and one word is mirrored on its diagonal."""
    rows, words = squares.shape
    assert squares.flags.c_contiguous and rows % 64 == 0 and words % (BLOCK // 64) == 0
    _transposer()(squares.ctypes.data, rows // 64, words // (BLOCK // 64))
    return squares


@cache
def _transposer() -> Callable[[int, int, int], None]:
    """Quarters change places, then the quarters of those, and so on. NumPy would take six times the passes."""
    module, vector = ir.Module(), ir.VectorType(I64, BLOCK // 64)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER, I64, I64]), "transpose")
    b, (memory, bands, vectors) = Builder(function.append_basic_block()), function.args
    with b.counting(0, bands) as band:
        for step in (32, 16, 8, 4, 2, 1):
            shift, lower_bits = vector(step), vector(sum(1 << bit for bit in range(64) if not bit & step))
            span = b.mul(vectors, I64(step))
            with b.counting(0, 32 // step) as part:
                start = b.mul(b.add(b.mul(band, I64(64)), b.mul(part, I64(2 * step))), vectors)
                with b.counting(start, b.add(start, span)) as upper:
                    lower = b.add(upper, span)
                    above, below = b.read(memory, upper, vector), b.read(memory, lower, vector)
                    change = b.and_(b.xor(b.lshr(above, shift), below), lower_bits)
                    b.store(b.xor(above, b.shl(change, shift)), b.at(memory, upper, vector), align=1)
                    b.store(b.xor(below, change), b.at(memory, lower, vector), align=1)
    b.ret_void()
    native = Native([machine_code(str(module), lambda: str(module), optimise=True)])
    return native.function("transpose", None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
