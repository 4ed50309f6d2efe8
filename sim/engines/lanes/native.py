"""Machine code at run time, through llvmlite, so that users need no C compiler."""

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from ....netlist.cache import recall, remember
from ....netlist.errors import InputError

WIDTHS = (64, 128, 256, 512)
WIDTH_VARIABLE = "OUTVOTE_LANES"

I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
POINTER = ir.PointerType()

_LOCK = threading.Lock()


@cache
def _features() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some systems; the baseline of the architecture still works
        return llvm.FeatureMap()


def widest() -> int:
    """Trials in one vector: 512 with AVX-512, 256 with AVX2, else 128 (SSE2, NEON)."""
    return 512 if _features().get("avx512f") else 256 if _features().get("avx2") else 128


def host_width() -> int:
    if chosen := os.environ.get(WIDTH_VARIABLE):
        if chosen not in map(str, WIDTHS):
            raise InputError(f"{WIDTH_VARIABLE} is {chosen!r}. Set it to one of {WIDTHS}, or unset it.")
        return int(chosen)
    return widest()


def _machine() -> Any:
    features = _features().flatten()
    target = llvm.Target.from_default_triple()
    return target.create_target_machine(cpu=llvm.get_host_cpu_name(), features=features, opt=1, jit=True)


@cache
def _generator_digest() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def machine_code(subject: str, source: Callable[[], str], *, optimise: bool) -> bytes:
    """An object file for this processor, from LLVM IR. It is cached on disk, by all that the ``source`` is made from."""
    host = llvm.llvm_version_info, llvm.get_process_triple(), _features().flatten(), optimise
    key = hashlib.sha256(f"{host}{_generator_digest()}{subject}".encode()).hexdigest()
    if (code := recall("code", key)) is None:
        with _LOCK:
            machine, module = _machine(), llvm.parse_assembly(source(), llvm.create_context())
            module.triple = llvm.get_process_triple()
            if optimise:
                builder = llvm.create_pass_builder(
                    machine, llvm.create_pipeline_tuning_options(speed_level=1)
                )
                builder.getModulePassManager().run(module, builder)
            code = machine.emit_object(module)
        remember("code", key, code)
    return code


class Native:
    """Loaded functions, which live as long as this object does."""

    def __init__(self, objects: Iterable[bytes]) -> None:
        objects = list(objects)
        with _LOCK:
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            for code in objects:
                self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)

    def function(self, name: str, result: Any, *arguments: Any) -> Callable[..., Any]:
        """Callable for as long as it is held. A cache cannot vouch for that: two threads may fill it at once."""
        function: Any = ctypes.CFUNCTYPE(result, *arguments)(self.address(name))
        function.owner = self
        return function


class Builder(ir.IRBuilder):
    """Structured loops and typed memory access. Integers are 64 bits wide in registers."""

    def number(self, value: Any) -> Any:
        return I64(value) if isinstance(value, int) else value

    def at(self, base: Any, index: Any, element: Any = I8) -> Any:
        return self.gep(base, [self.number(index)], source_etype=element)

    def read(self, base: Any, index: Any, element: Any = I64) -> Any:
        value = self.load(self.at(base, index, element), typ=element, align=1)
        return self.sext(value, I64) if element in (I8, I16, I32) else value

    def variable(self, initial: Any) -> Any:
        initial = self.number(initial)
        with self.goto_entry_block():
            self.position_at_start(self.block)
            cell = self.alloca(initial.type)
        self.store(initial, cell)
        return cell

    def advance(self, cell: Any, by: Any = 1) -> None:
        self.store(self.add(self.load(cell), self.number(by)), cell)

    @contextmanager
    def loop(self) -> Iterator[Any]:
        """Repeat the body. It is given a function that leaves the loop unless its argument holds."""
        head, after = self.append_basic_block(), self.append_basic_block()

        def only_while(condition: Any) -> None:
            body = self.append_basic_block()
            self.cbranch(condition, body, after)
            self.position_at_end(body)

        self.branch(head)
        self.position_at_end(head)
        yield only_while
        self.branch(head)
        self.position_at_end(after)

    @contextmanager
    def counting(self, start: Any, stop: Any) -> Iterator[Any]:
        cell = self.variable(start)
        with self.loop() as only_while:
            index = self.load(cell)
            only_while(self.icmp_signed("<", index, self.number(stop)))
            yield index
            self.advance(cell)

    def splat(self, scalar: Any, count: int) -> Any:
        vector = ir.VectorType(scalar.type, count)
        single = self.insert_element(vector(ir.Undefined), scalar, I32(0))
        return self.shuffle_vector(single, vector(ir.Undefined), ir.VectorType(I32, count)(None))
