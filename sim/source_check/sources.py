"""For each language, what runs its source, and what else to try before a difference is believed."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...netlist import InputError, Netlist
from ...netlist.read.components import build_component
from ...netlist.read.vhdl.libraries import SUFFIXES
from ...netlist.text import read_bytes, read_text
from ..engines.bitplanes import Bits
from .other_parser import NAME as OTHER_PARSER
from .other_parser import simulate_other_lowering
from .runs import Language, Rewrite, Run
from .verilog_language import VERILOG
from .verilog_source import HEADERS, MODULES, simulate_verilog
from .vhdl_source import VHDL, simulate_vhdl

_MOST_MEMORY_BITS = 1 << 18
_MAY_BE_UNKNOWN = re.compile(
    r"'s?[bodh]?[\da-f_]*x|\[[^]:]*\b(?-i:[a-z_])[^]:]*(\]|[-+]:)|[/%]", re.IGNORECASE
)


class Source:
    language = Language({}, lambda text: [], lambda text: text)
    doubt = ""  # why a difference need not be a fault of the gates

    def __init__(self, module: Netlist, files: list[Path]) -> None:
        self.module, self.files = module, files

    def run(
        self, stimulus: Bits, outputs: Bits, rewrite: Rewrite | None = None, *, dump: bool = False
    ) -> Run:
        """``outputs`` are those of the gates."""
        raise NotImplementedError

    def other_runs(self, stimulus: Bits, outputs: Bits) -> Iterator[Run]:
        """Of the source as synthesis may also understand it."""
        texts = [self.language.without_comments(read_text(file)) for file in self.files]
        for reading, rewrite in self.language.readings.items():
            if any(rewrite(text) != text for text in texts):
                with suppress(InputError):
                    run = self.run(stimulus, outputs, rewrite)
                    yield run._replace(tool=f"{run.tool}, with {reading}")


class _Vhdl(Source):
    language = VHDL

    def run(
        self, stimulus: Bits, outputs: Bits, rewrite: Rewrite | None = None, *, dump: bool = False
    ) -> Run:
        return simulate_vhdl(self.module, stimulus, outputs, rewrite, dump=dump)


class _Verilog(Source):
    """Verilator takes seconds to compile even a small design, so it comes last."""

    language = VERILOG
    TOOLS = "icarus", OTHER_PARSER, "verilator"

    def __init__(self, module: Netlist, files: list[Path]) -> None:
        super().__init__(module, [file for file in files if file.suffix.lower() in MODULES + HEADERS])
        self._everything, self._tools = files, [*self.TOOLS]
        if pin := module.origin.get("open_pin"):
            self.doubt = f"the pin {pin} is open, which the cell's model may not take for its default"

    def run(
        self, stimulus: Bits, outputs: Bits, rewrite: Rewrite | None = None, *, dump: bool = False
    ) -> Run:
        refusals = list[InputError]()
        for tool in self._tools:
            try:
                run = self._with(tool, stimulus, rewrite, dump)
            except InputError as error:
                refusals.append(error)
                continue
            self._tools = [tool]
            return run
        raise refusals[0]

    def _with(self, tool: str, stimulus: Bits, rewrite: Rewrite | None = None, dump: bool = False) -> Run:
        if tool != OTHER_PARSER and self.module.kept:
            raise InputError(
                "a simulator cannot stand in for its kept instances, and only one parser reads it"
            )
        if tool != OTHER_PARSER:
            return simulate_verilog(self._everything, self.module, stimulus, [tool], rewrite, dump=dump)
        if rewrite or dump:
            raise InputError("a parser has no unknown values to settle")
        return simulate_other_lowering(self._everything, self.module, stimulus)

    def other_runs(self, stimulus: Bits, outputs: Bits) -> Iterator[Run]:
        """And by Verilator, since a simulator or a parser has faults of its own."""
        if self._tools == ["verilator"]:
            return
        yield from super().other_runs(stimulus, outputs)
        if self.doubt:  # which another simulator would not lift
            return
        try:
            yield self._with("verilator", stimulus)
        except InputError:
            code = "".join(VERILOG.without_comments(read_text(file)) for file in self.files)
            if self._tools == [OTHER_PARSER] and _MAY_BE_UNKNOWN.search(code):
                self.doubt = (
                    "a value may be x, which each parser settles in its own way. Install Icarus or Verilator"
                )


class _Amaranth(Source):
    def __init__(self, module: Netlist, component: Any) -> None:
        super().__init__(module, [])
        self._component = component

    def run(
        self, stimulus: Bits, outputs: Bits, rewrite: Rewrite | None = None, *, dump: bool = False
    ) -> Run:
        from .amaranth_source import simulate_component  # Amaranth is slow to import

        return Run("amaranth", stimulus, simulate_component(self._component, self.module, stimulus))

    def other_runs(self, stimulus: Bits, outputs: Bits) -> Iterator[Run]:
        from amaranth.hdl import Fragment, Instance, IOBufferInstance, MemoryInstance

        parts = [Fragment.get(self._component, None)]
        for part in parts:
            parts += [inner for inner, *_ in part.subfragments]
            if isinstance(part, Instance | IOBufferInstance):
                self.doubt = "Amaranth's simulator leaves out an Instance"
            elif isinstance(part, MemoryInstance):
                self.doubt = "Amaranth's simulator settles what a memory leaves undefined"
        return iter(())


def files_of(module: Netlist) -> list[Path]:
    """Raises `InputError` if one is no longer as it was."""
    origin: dict[str, Any] = module.origin
    for name, digest in origin.get("files", {}).items():
        if hashlib.sha256(read_bytes(Path(name))).hexdigest() != digest:
            raise InputError(f"{name} has changed since it was read")
    return [Path(name) for name in origin.get("files", ())]


def why_unchecked(design: object, module: Netlist) -> str:
    """What rules out a check from the start."""
    try:
        files = files_of(module)
    except InputError as error:
        return str(error).rstrip(".")
    if files and {file.suffix.lower() for file in files}.isdisjoint((*MODULES, *SUFFIXES, ".py")):
        return f"{files[0].name} is a netlist, which no simulator here reads as it is"
    if not files and isinstance(design, Netlist) and "example" not in module.origin:
        return "the design was given as a netlist, without its source"
    if (size := sum(memory.width * memory.depth for memory in module.memories)) > _MOST_MEMORY_BITS:
        return f"its memories, of {size:,} bits, are too large to simulate as gates"
    return ""


def source_of(design: object, module: Netlist) -> Source:
    origin: dict[str, Any] = module.origin
    files, parameters = files_of(module), origin.get("parameters", {})
    suffixes = {file.suffix.lower() for file in files}
    if "vhdl" in origin:
        return _Vhdl(module, [Path(name) for names in origin["vhdl"]["libraries"].values() for name in names])
    if suffixes.intersection(MODULES):
        return _Verilog(module, files)
    if suffixes == {".py"}:
        design = build_component(files[0], origin["top"], parameters)
    elif suffixes:
        raise InputError(f"no simulator here reads {files[0].name} as it is")
    elif "example" in origin:
        from ...hdl.examples import BY_NAME

        design = BY_NAME[origin["example"]](**parameters)
    elif isinstance(design, Netlist):
        raise InputError("the design was given as a netlist, without its source")
    return _Amaranth(module, design)
