"""Columns to lines of CSV, in machine code. Python takes longer to spell a row than the engine takes to find it."""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from ..engines.bitplanes import Indices
from ..engines.lanes.native import I1, I8, I64, POINTER, Builder, Native, machine_code
from ..storage.whole_file import as_bytes

_LINES_AT_ONCE = 8192  # they stay in the processor's cache
_MOST_DIGITS = 19


class Texts:
    """A column whose cell in each row is ``texts[chosen[row]]``, as it stands."""

    def __init__(self, texts: Sequence[str], chosen: Indices) -> None:
        spelt = [*map(as_bytes, texts)]
        self._pool, self._chosen = np.frombuffer(b"".join(spelt), np.uint8), chosen
        self._lengths = np.array([*map(len, spelt)], np.int64)
        self._addresses = self._pool.ctypes.data + self._lengths.cumsum() - self._lengths

    def __len__(self) -> int:
        return len(self._chosen)

    def places(self, rows: slice) -> tuple[Indices, Indices]:
        """The address and the length of each cell."""
        return self._addresses.take(self._chosen[rows]), self._lengths.take(self._chosen[rows])


def csv_lines(columns: Sequence[Texts | Indices]) -> Iterator[memoryview]:
    """Some whole lines at a time. A negative number gives an empty cell."""
    spell = _speller(tuple(isinstance(column, Texts) for column in columns))
    for start in range(0, len(columns[0]), _LINES_AT_ONCE):
        rows, fields, room = slice(start, start + _LINES_AT_ONCE), list[Indices](), 0
        for column in columns:
            if isinstance(column, Texts):
                fields += column.places(rows)
                room += int(fields[-1].sum())
            else:
                fields.append(column[rows])
        table = np.array(fields, np.int64)
        text = np.empty(room + (_MOST_DIGITS + 1) * table.size, np.uint8)  # the code checks no bounds
        yield text[: spell(table.ctypes.data, table.shape[1], text.ctypes.data)].data


class _Speller:
    """Its function takes [field, line] and the number of lines, fills the text, and says how long that is."""

    def __init__(self, is_text: Sequence[bool]) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(I64, [POINTER, I64, POINTER]), "spell")
        self.b = b = Builder(function.append_basic_block())
        table, lines, self._text = function.args
        self._length = b.variable(0)
        with b.counting(0, lines) as line:
            count = len(is_text) + sum(is_text)
            fields = (b.read(table, b.add(b.mul(lines, I64(field)), line)) for field in range(count))
            for column, text in enumerate(is_text, 1):
                if text:
                    self._copy(next(fields), next(fields))
                else:
                    self._number(next(fields))
                b.store(I8(ord("," if column < len(is_text) else "\n")), self._end())
                b.advance(self._length)
        b.ret(b.load(self._length))

    def _end(self) -> Any:
        return self.b.at(self._text, self.b.load(self._length))

    def _copy(self, address: Any, length: Any) -> None:
        memcpy = self.module.declare_intrinsic("llvm.memcpy", [POINTER, POINTER, I64])
        self.b.call(memcpy, [self._end(), self.b.inttoptr(address, POINTER), length, I1(0)])
        self.b.advance(self._length, length)

    def _number(self, number: Any) -> None:
        """Count the digits, and write them from the last to the first."""
        b, ten = self.b, I64(10)
        with b.if_then(b.icmp_signed(">=", number, I64(0))):
            power = b.variable(10)
            b.advance(self._length)
            with b.loop() as only_while:
                only_while(b.icmp_unsigned("<=", b.load(power), number))
                b.store(b.mul(b.load(power), ten), power)
                b.advance(self._length)
            rest, place = b.variable(number), b.variable(b.load(self._length))
            with b.loop() as only_while:
                b.advance(place, -1)
                digit = b.add(b.urem(b.load(rest), ten), I64(ord("0")))
                b.store(b.trunc(digit, I8), b.at(self._text, b.load(place)))
                b.store(b.udiv(b.load(rest), ten), rest)
                only_while(b.icmp_unsigned("!=", b.load(rest), I64(0)))


@cache
def _speller(is_text: tuple[bool, ...]) -> Callable[[int, int, int], int]:
    source = str(_Speller(is_text).module)
    native = Native([machine_code(source, lambda: source, optimise=True)])
    return native.function("spell", ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)
