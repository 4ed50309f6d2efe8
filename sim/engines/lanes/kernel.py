"""The table interpreter, as LLVM IR. It is the same for every design."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir

from .native import I1, I8, I16, I32, I64, POINTER, Builder, Native, machine_code
from .operations import Op
from .program import FIRST_PERSISTENT, MASKS_PER_PATCH, ROWS_AHEAD

# The kernel takes one array of 64-bit words: these addresses, then these numbers.
ARRAYS = ("memory", "steps", "operands", "stimulus", "expected", "persistent", "tallies", "trace")
ARRAYS += ("toggles", "patches", "batch_starts", "functions", "masks_of", "linked")
NUMBERS = ("step_count", "stimulus_width", "expected_width", "trace_width", "persistent_count", "slot_count")
NUMBERS += ("batches", "lanes", "first_cycle", "cycles", "linked_width")


def gate(b: Any, op: Op, operand: Callable[[int], Any]) -> Any:
    """Build one gate with any builder that has ``and_``, ``or_``, ``xor`` and ``not_``."""
    first = operand(0)
    match op:
        case Op.COPY | Op.NOT:
            result = first
        case Op.AND | Op.NAND:
            result = b.and_(first, operand(1))
        case Op.OR | Op.NOR:
            result = b.or_(first, operand(1))
        case Op.XOR | Op.XNOR:
            result = b.xor(first, operand(1))
        case Op.AND_NOT:
            result = b.and_(first, b.not_(operand(1)))
        case Op.OR_NOT:
            result = b.or_(first, b.not_(operand(1)))
        case _:
            result = b.xor(b.and_(b.xor(first, operand(1)), operand(2)), first)
    return b.not_(result) if op in (Op.NOT, Op.NAND, Op.NOR, Op.XNOR) else result


class _Kernel:
    """Memory holds the slots, and after them the masks of the current batch's patches.

    A *toggle* (cycle, word, bits) inverts bits of memory at the start of a cycle: that is how a fault starts,
    stops or upsets. A *patch* (step, slot, site) applies its masks to a slot after a step. Both lists are sorted,
    and each batch's part ends in an entry that never comes due.

    Compiled code finds a site's masks ``masks_of[site]`` bytes after an empty set of masks, which the last slots hold.
    """

    def __init__(self, width: int, prefetching: bool) -> None:
        self.prefetching = prefetching
        self.width, self.vector = width, ir.VectorType(I64, width // 64)
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [POINTER]), "simulate")
        self.b = b = Builder(function.append_basic_block())
        self.arg = {
            name: b.read(function.args[0], index, POINTER if name in ARRAYS else I64)
            for index, name in enumerate(ARRAYS + NUMBERS)
        }
        with b.counting(0, self.arg["batches"]) as self.batch:
            self._batch()
        b.ret_void()

    def _get(self, slot: Any) -> Any:
        return self.b.read(self.arg["memory"], slot, self.vector)

    def _set(self, slot: Any, value: Any) -> None:
        self.b.store(value, self.b.at(self.arg["memory"], slot, self.vector), align=1)

    def _field(self, array: str, row: Any, width: int, column: int, element: Any = I64) -> Any:
        b = self.b
        return b.read(self.arg[array], b.add(b.mul(row, I64(width)), I64(column)), element)

    def _batch(self) -> None:
        b, arg = self.b, self.arg
        toggle, self.first_patch = (self._field("batch_starts", self.batch, 2, column) for column in (0, 1))
        patches = b.sub(self._field("batch_starts", self.batch, 2, 3), self.first_patch)
        with b.counting(0, b.mul(patches, I64(MASKS_PER_PATCH))) as mask:
            self._set(b.add(arg["slot_count"], mask), self.vector(None))
        self._point_to_masks(patches, present=True)
        self._exchange(store=False)
        next_toggle = b.variable(toggle)
        with b.counting(0, arg["cycles"]) as self.cycle:
            self._toggle(next_toggle)
            self.next_step, self.next_row, self.next_patch = b.variable(0), b.variable(0), b.variable(0)
            with b.loop() as only_while:
                step = b.load(self.next_step)
                only_while(b.icmp_signed("<", step, arg["step_count"]))
                b.advance(self.next_step)
                self._step(step)
                self._patch(step)
        self._exchange(store=True)
        self._point_to_masks(patches, present=False)

    def _point_to_masks(self, patches: Any, *, present: bool) -> None:
        b, size = self.b, MASKS_PER_PATCH * self.width // 8
        with b.counting(0, b.sub(patches, I64(1))) as patch:
            site = self._patch_field(patch, 2)
            offset = b.mul(b.add(patch, I64(1)), I64(size)) if present else I64(0)
            b.store(b.trunc(offset, I32), b.at(self.arg["masks_of"], site, I32))

    def _patch_field(self, patch: Any, column: int) -> Any:
        return self._field("patches", self.b.add(self.first_patch, patch), 3, column)

    def _exchange(self, *, store: bool) -> None:
        b, arg = self.b, self.arg
        stride = b.udiv(arg["lanes"], I64(self.width))
        with b.counting(0, arg["persistent_count"]) as row:
            slot, index = b.add(row, I64(FIRST_PERSISTENT)), b.add(b.mul(row, stride), self.batch)
            if store:
                b.store(self._get(slot), b.at(arg["persistent"], index, self.vector), align=1)
            else:
                self._set(slot, b.read(arg["persistent"], index, self.vector))

    def _toggle(self, cell: Any) -> None:
        b = self.b
        with b.loop() as only_while:
            cycle, word, bits = (self._field("toggles", b.load(cell), 3, column) for column in range(3))
            only_while(b.icmp_signed("==", cycle, self.cycle))
            b.store(b.xor(b.read(self.arg["memory"], word), bits), b.at(self.arg["memory"], word, I64))
            b.advance(cell)

    def _patch(self, step: Any) -> None:
        b, cell = self.b, self.next_patch
        with b.loop() as only_while:
            patch = b.load(cell)
            due, slot = (self._patch_field(patch, column) for column in (0, 1))
            only_while(b.icmp_signed("==", due, step))
            masks = b.add(self.arg["slot_count"], b.mul(patch, I64(MASKS_PER_PATCH)))
            invert, low, high = (self._get(b.add(masks, I64(n))) for n in range(MASKS_PER_PATCH))
            self._set(slot, b.or_(b.and_(b.xor(self._get(slot), invert), b.not_(low)), high))
            b.advance(cell)

    def _step(self, step: Any) -> None:
        b, next_row = self.b, self.next_row
        op, count = (self._field("steps", step, 2, column, I32) for column in (0, 1))
        start = b.load(next_row)
        stop = b.add(start, count)
        b.store(stop, next_row)
        done = b.append_basic_block()
        switch = b.switch(op, done)
        for known in Op:
            switch.add_case(I64(known), block := b.append_basic_block())
            b.position_at_end(block)
            total = b.variable(self.vector(None))
            with b.counting(start, stop) as row:
                if self.prefetching:
                    self._prefetch(b.add(row, I64(ROWS_AHEAD)))
                self._row(known, [self._field("operands", row, 4, column, I32) for column in range(4)], total)
            if known in (Op.DIFFER, Op.ANY):
                self._set(self._field("operands", start, 4, 0, I32), b.load(total))
            b.branch(done)
        b.position_at_end(done)

    def _prefetch(self, row: Any) -> None:
        """An operand that is no slot does no harm: a prefetch cannot fail."""
        b, signature = self.b, ir.FunctionType(ir.VoidType(), [POINTER, I32, I32, I32])
        prefetch = self.module.declare_intrinsic("llvm.prefetch", [POINTER], signature)
        for_reading, into_all_caches, as_data = I32(0), I32(3), I32(1)
        for column in range(3):
            slot = b.at(self.arg["memory"], self._field("operands", row, 4, column, I32), self.vector)
            b.call(prefetch, [slot, for_reading, into_all_caches, as_data])

    def _row(self, op: Op, operands: list[Any], total: Any) -> None:
        b, get = self.b, self._get
        target, a, second, c = operands
        match op:
            case Op.INPUT:
                self._set(target, self._column("stimulus", a))
            case Op.FLAG:
                self._set(target, b.or_(get(target), b.xor(get(a), self._column("expected", second))))
            case Op.DIFFER:
                b.store(b.or_(b.load(total), b.xor(get(a), self._column("expected", second))), total)
            case Op.ANY:
                b.store(b.or_(b.load(total), get(a)), total)
            case Op.TALLY:
                self._tally(b.and_(get(a), get(second)), c)
            case Op.BLOCK:
                self._block(a, second, c)
            case Op.IMPORT:
                self._set(target, b.load(self._linked(a), typ=self.vector, align=1))
            case Op.EXPORT:
                b.store(get(a), self._linked(second), align=1)
            case Op.RECORD:
                bit = b.and_(b.trunc(b.extract_element(get(a), I32(0)), I8), I8(1))
                b.store(
                    bit, b.at(self.arg["trace"], b.add(b.mul(self.cycle, self.arg["trace_width"]), second))
                )
            case _:
                self._set(target, gate(b, op, lambda n: get(operands[1 + n])))

    def _block(self, steps: Any, rows: Any, number: Any) -> None:
        """Run the block as compiled code, if there is any: with masks, if this batch has a fault inside it."""
        b, memory = self.b, self.arg["memory"]
        after = b.add(b.load(self.next_step), steps)

        def patch_is_inside() -> Any:
            # Unsigned, so that the end marker counts as far away.
            return b.icmp_unsigned("<", self._patch_field(b.load(self.next_patch), 0), after)

        address = b.read(self.arg["functions"], b.add(b.mul(number, I64(2)), b.zext(patch_is_inside(), I64)))
        with b.if_then(b.icmp_unsigned("!=", address, I64(0))):
            signature = ir.FunctionType(ir.VoidType(), [POINTER] * 3)
            empty_masks = b.at(memory, b.sub(self.arg["slot_count"], I64(MASKS_PER_PATCH)), self.vector)
            b.call(b.inttoptr(address, signature.as_pointer()), [memory, empty_masks, self.arg["masks_of"]])
            with b.loop() as only_while:
                only_while(patch_is_inside())
                b.advance(self.next_patch)
            b.store(after, self.next_step)
            b.advance(self.next_row, rows)

    def _linked(self, net: Any) -> Any:
        """The place of this batch, in this cycle."""
        b, arg = self.b, self.arg
        row, stride = (
            b.add(b.mul(self.cycle, arg["linked_width"]), net),
            b.udiv(arg["lanes"], I64(self.width)),
        )
        return b.at(arg["linked"], b.add(b.mul(row, stride), self.batch), self.vector)

    def _column(self, array: str, column: Any) -> Any:
        """One bit of this cycle's row, in every trial."""
        b = self.b
        bit = b.read(self.arg[array], b.add(b.mul(self.cycle, self.arg[f"{array}_width"]), column), I8)
        return b.splat(b.neg(bit), self.width // 64)

    def _tally(self, fires: Any, watch: Any) -> None:
        """Update tallies[watch, (first, last, count), trial], sixteen trials at a time."""
        b, arg, counters = self.b, self.arg, ir.VectorType(I32, 16)
        whole = ir.IntType(self.width)
        with b.if_then(b.icmp_unsigned("!=", b.bitcast(fires, whole), whole(0))):
            cycle = b.splat(b.trunc(b.add(self.cycle, arg["first_cycle"]), I32), 16)
            pieces = b.bitcast(b.variable(fires), POINTER)
            stride = b.udiv(arg["lanes"], I64(16))
            base = b.add(b.mul(b.mul(watch, I64(3)), stride), b.mul(self.batch, I64(self.width // 16)))
            with b.counting(0, self.width // 16) as piece:
                mask = b.bitcast(b.load(b.at(pieces, piece, I16), typ=I16), ir.VectorType(I1, 16))
                places = [b.add(b.add(base, piece), b.mul(stride, I64(n))) for n in range(3)]
                first, last, count = (b.read(arg["tallies"], place, counters) for place in places)
                fresh = b.and_(mask, b.icmp_signed("<", first, counters(None)))
                updated = (
                    b.select(fresh, cycle, first),
                    b.select(mask, cycle, last),
                    b.add(count, b.zext(mask, counters)),
                )
                for place, value in zip(places, updated, strict=True):
                    b.store(value, b.at(arg["tallies"], place, counters), align=1)


@cache
def kernel(width: int, prefetching: bool = False) -> Callable[[int], None]:
    """It releases the interpreter lock while it runs."""
    subject = f"kernel {width} {prefetching}"
    native = Native([machine_code(subject, lambda: str(_Kernel(width, prefetching).module), optimise=True)])
    return native.function("simulate", None, ctypes.c_void_p)
