"""Turn a table of bits on its side, in machine code: with numpy that takes longer than simulating it."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from .native import I32, I64, POINTER, Builder, Native, machine_code

_WORDS = 8  # are read at once
_VECTOR = ir.VectorType(I64, _WORDS)


def transposed(table: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Bit b of row r becomes bit r of row b. Rows in and out are a multiple of 512 bits long, padded with 0."""
    rows, words = table.shape
    assert words % _WORDS == 0
    table = np.ascontiguousarray(table)
    result = np.empty((64 * words, -(-rows // (64 * _WORDS)) * _WORDS), np.uint64)
    result[:, rows // 64 :] = 0
    _function()(table.ctypes.data, rows, words, result.ctypes.data, result.shape[1])
    return result


def _source() -> str:
    module = ir.Module()
    signature = ir.FunctionType(ir.VoidType(), [POINTER, I64, I64, POINTER, I64])
    function = ir.Function(module, signature, "transpose")
    table, rows, words, result, length = function.args
    b = Builder(function.append_basic_block())
    square = b.bitcast(b.alloca(_VECTOR, 64), POINTER)  # 64 rows, as eight squares side by side
    with (
        b.counting(0, b.udiv(words, I64(_WORDS))) as column,
        b.counting(0, b.udiv(b.add(rows, I64(63)), I64(64))) as band,
    ):
        first_word = b.mul(column, I64(_WORDS))
        with b.counting(0, 64) as within:
            row = b.add(b.mul(band, I64(64)), within)
            present = b.icmp_signed("<", row, rows)
            place = b.at(table, b.add(b.mul(b.select(present, row, I64(0)), words), first_word), I64)
            value = b.select(present, b.load(place, typ=_VECTOR, align=1), _VECTOR(None))
            b.store(value, b.at(square, within, _VECTOR), align=1)
        _swap_quarters(b, square)
        with b.counting(0, 64) as within:
            value = b.read(square, within, _VECTOR)
            for word in range(_WORDS):
                row = b.add(b.mul(b.add(first_word, I64(word)), I64(64)), within)
                b.store(
                    b.extract_element(value, I32(word)), b.at(result, b.add(b.mul(row, length), band), I64)
                )
    b.ret_void()
    return str(module)


def _swap_quarters(b: Builder, square: Any) -> None:
    """A square is transposed by swapping two of its quarters, and then two quarters of each of those."""
    for size in (32, 16, 8, 4, 2, 1):
        low_halves = _VECTOR([I64((2**64 - 1) // (2**size + 1))] * _WORDS)
        shift = _VECTOR([I64(size)] * _WORDS)
        with b.counting(0, 32) as pair:
            upper = b.add(pair, b.and_(pair, I64(-size)))
            rows = upper, b.add(upper, I64(size))
            top, bottom = (b.read(square, row, _VECTOR) for row in rows)
            differing = b.and_(b.xor(b.lshr(top, shift), bottom), low_halves)
            swapped = b.xor(top, b.shl(differing, shift)), b.xor(bottom, differing)
            for row, value in zip(rows, swapped, strict=True):
                b.store(value, b.at(square, row, _VECTOR), align=1)


@cache
def _function() -> Callable[..., None]:
    native = Native([machine_code("transpose", _source, optimise=True)])
    pointer, number = ctypes.c_void_p, ctypes.c_int64
    return native.function("transpose", None, pointer, number, number, pointer, number)
