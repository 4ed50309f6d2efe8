"""Run Verilog source files, as they are, in Icarus or Verilator."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...netlist import InputError, Netlist
from ...netlist.core import Port, bits, element_indices
from ...netlist.lowering.rtl import scratch_folder
from ...netlist.read.cell_models import undefined_names
from ...netlist.read.sources import LEVELS_UP
from ...netlist.read.verilog import is_literal, string_bytes
from ...netlist.read.verilog_text import SWITCHED_OFF, as_synthesis_reads, without_comments
from ...netlist.text import read_text
from ...netlist.write.names import escaped
from ..engines.bitplanes import Bits
from ..engines.simulators import HungError, Simulator, SimulatorError, find_simulator, run_tool
from .cell_models import cell_models
from .pins import STEPS, UNKNOWN, columns_of, patience, visible_ports, waveform
from .runs import Rewrite, Run
from .verilog_language import as_synthesized

MODULES, HEADERS = (".v", ".sv", ".vg"), (".vh", ".svh", ".h", ".inc")

_TOP, _DUT, _MARK = "outvote_source_check", "outvote_dut", "outvote-outputs:"
_PLAIN_PATH = re.compile(r"[A-Za-z_]\w*(\[\d+\])*(\.[A-Za-z_]\w*(\[\d+\])*)*", re.ASCII)
_INCLUDE = re.compile(r'`include\s*"([^"\n]+)"')
_DUMP, _FIRST_FOLDER = "outvote.vcd", "outvote_includes"

# Without a finished cycle. Icarus never ends one where two blocks wake each other with their default assignments.
_SILENT_SECONDS, _SILENT_SECONDS_PER_NET = 10.0, 3e-4


class _Source(NamedTuple):
    texts: dict[Path, str]  # to compile, in order
    flags: list[str]
    data: dict[str, Path]  # the files of $readmemh, by the names that it may know them by
    dump: bool
    undefined: set[str]  # may be modules in branches that are not taken
    headers: dict[str, str]  # to be included in place of the originals


def simulate_verilog(
    files: Sequence[Path],
    module: Netlist,
    stimulus: Bits,
    simulators: Sequence[str],
    rewrite: Rewrite | None = None,
    *,
    dump: bool = False,
) -> Run:
    """In the first simulator and language that accept them. ``files`` are all that were read, included or not."""
    source, refusals = _source(files, module, rewrite, dump), list[InputError]()
    modern = any(file.suffix.lower() == ".sv" for file in files)
    for simulator in filter(None, map(find_simulator, simulators)):
        for system_verilog in (modern, not modern):
            try:
                return _run(simulator, source, module, stimulus, system_verilog)
            except SimulatorError as error:
                refusals.append(error)
                if isinstance(error, HungError):  # it accepted this language
                    break
    raise refusals[0] if refusals else InputError("neither Icarus nor Verilator is installed")


def compiled_files(files: Sequence[Path]) -> list[Path]:
    """Those that no other includes, with headers first."""
    code = [file.resolve() for file in files if file.suffix.lower() in MODULES + HEADERS]
    text = "\n".join(without_comments(read_text(file)) for file in code)
    included = {Path(name).name for name in _INCLUDE.findall(text)}
    compiled = [file for file in code if file.name not in included]
    return _packages_first(sorted(compiled, key=lambda file: file.suffix.lower() not in HEADERS))


def _packages_first(files: Sequence[Path]) -> list[Path]:
    """A package is moved ahead of its first user, which simulators need and slang does not."""
    code = {file: without_comments(read_text(file)) for file in files}
    homes = {name: file for file in files for name in re.findall(r"\bpackage\s+(\w+)\s*;", code[file])}
    ordered, seen = list[Path](), set[Path]()

    def place(file: Path) -> None:
        if file not in seen:
            seen.add(file)
            for name in re.findall(r"\b(\w+)\s*::", code[file]) if homes else ():
                place(homes.get(name, file))
            ordered.append(file)

    for file in files:
        place(file)
    return ordered


def _source(files: Sequence[Path], module: Netlist, rewrite: Rewrite | None, dump: bool) -> _Source:
    origin: dict[str, Any] = module.origin
    code = {file: read_text(file) for file in files if file.suffix.lower() in MODULES + HEADERS}
    compiled = {file: as_synthesized(read_text(file)) for file in compiled_files(files)}
    text = "\n".join(without_comments(as_synthesized(text)) for text in code.values())
    if re.search(r'\$system\b|\$(fopen|writemem[hb]|dumpfile)\s*\(\s*"(/|\w:)', text):
        raise InputError("its simulation would run a command or write a file")
    searched = [*(file.parent for file in code), Path(), *map(Path, origin.get("includes", ()))]
    folders = list(dict.fromkeys(folder.resolve() for folder in searched))
    defines = {"SYNTHESIS": 1, "YOSYS": 1} | origin.get("defines", {})  # as when it was lowered
    flags = [
        *(f"-D{name}={value}" for name, value in defines.items()),
        *(f"-I{folder}" for folder in folders),
    ]
    tables = {file.resolve() for file in files if file not in code}
    data = {table.name: table for table in tables}
    for name in [*re.findall(r'"([^"\n]+)"', text), *map(str, origin.get("parameters", {}).values())]:
        places = (Path(os.path.realpath(folder / name.strip('"'))) for folder in folders if tables)
        data |= {name.strip('"'): place for place in places if place in tables}
    texts = {file: rewrite(text) if rewrite else text for file, text in compiled.items()}
    if models := cell_models(module):
        texts[Path("outvote_cells.v")] = models
    included = {file: code[file] for file in code if file.resolve() not in compiled}
    return _Source(texts, flags, data, dump, undefined_names(f"{text}\n{models}"), _headers(included, text))


def _headers(included: Mapping[Path, str], code: str) -> dict[str, str]:
    """Copies by the names that they are included under, if one has translate_off regions, which a simulator would run."""
    if not any(SWITCHED_OFF.search(as_synthesis_reads(text)) for text in included.values()):
        return {}
    headers = {}
    for name in _INCLUDE.findall(code):
        parts = Path(name).parts
        texts = {text for file, text in included.items() if file.parts[-len(parts) :] == parts}
        if len(texts) > 1 or ".." in parts or Path(name).anchor:
            raise InputError("an included file has translate_off regions, which a simulator would run")
        if texts:
            headers[name] = as_synthesized(texts.pop())
    return headers


def _run(simulator: Simulator, source: _Source, module: Netlist, stimulus: Bits, system_verilog: bool) -> Run:
    def outputs(*flags: str) -> Run:
        with scratch_folder() as scratch:  # whatever the source writes, it writes here
            folder = scratch.joinpath(*"_" * LEVELS_UP)
            folder.mkdir(parents=True)
            for name, file in source.data.items():
                if (copy := (folder / name).resolve()).is_relative_to(scratch.resolve()):
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    copy.write_text(read_text(file) + "\n", "utf-8")
            # Verilator wants even the modules that are not used, and would search the include folders for them.
            undefined = source.undefined if simulator.name == "verilator" else ()
            stubs = {name: f"module {name}; endmodule" for name in undefined}
            for name, text in (stubs | source.headers).items():
                (copy := folder / _FIRST_FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(text + "\n", "utf-8", errors="replace")
            flagged = source._replace(flags=[f"-I{_FIRST_FOLDER}", *source.flags, *flags])
            command = _build(simulator, flagged, module, stimulus, folder, system_verilog)
            silence = _SILENT_SECONDS + _SILENT_SECONDS_PER_NET * len(module.nets)
            printed = run_tool(command, folder, patience(module, stimulus), silence=silence)
            dump = "".join(file.read_text("latin-1") for file in folder.glob(_DUMP))
        if missed := re.search(r".*\$readmem.*(not found|Unable to open).*", printed):
            raise SimulatorError(f"{simulator.name} does not find a memory's file", missed[0])
        rows = re.findall(rf"{_MARK}(\w+)", printed)
        if len(rows) != len(stimulus):
            raise SimulatorError(f"the source stopped after {len(rows)} cycles in {simulator.name}", printed)
        levels = np.array([list(row[::-1].encode()) for row in rows], np.uint8) - ord("0")
        return Run(simulator.name, stimulus, np.minimum(levels, UNKNOWN), dump)

    if simulator.name == "icarus":
        return outputs(*["-i"] * ("cells" in module.origin))  # fillers need no module
    if source.dump:
        raise InputError("Verilator is not built to dump signals")
    # Verilator has no x, so try both levels. A stub has no pins.
    low, high = (outputs("-Wno-PINNOTFOUND", "--x-assign", level) for level in "01")
    return low._replace(levels=np.where(low.levels == high.levels, low.levels, UNKNOWN))


def _build(
    simulator: Simulator, source: _Source, module: Netlist, stimulus: Bits, folder: Path, system_verilog: bool
) -> list[str]:
    rest, steps = waveform(module, stimulus)
    (folder / "steps.txt").write_text("".join(f"{_digits(row)}\n" for row in steps))
    # The gates start a register without an initial value at 0. Left at x, the source could take other branches.
    loose = [module.nets[flop].name for flop in module.flops if module.nets[flop].init is None]
    zeroing = [
        f"    if ({_DUT}.{name} === 1'bx) {_DUT}.{name} = 1'b0;"
        for name in loose
        if _PLAIN_PATH.fullmatch(name)
    ]
    zeroing *= simulator.name == "icarus"
    files = [folder / f"outvote_file{number}" / file.name for number, file in enumerate(source.texts)]
    for file, text in zip(files, source.texts.values(), strict=True):
        file.parent.mkdir()
        file.write_text(text + "\n", "utf-8", errors="replace")
    dump = [f'    $dumpfile("{_DUMP}"); $dumpvars;'] * source.dump
    while True:
        lines = _bench(module, rest, [*zeroing, *dump])
        (folder / f"{_TOP}.v").write_text("\n".join(lines))
        try:
            command = simulator.build_stepped(
                [*files, folder / f"{_TOP}.v"], _TOP, folder, source.flags, system_verilog=system_verilog
            )
            return [*command, f"+steps={folder / 'steps.txt'}"]
        except SimulatorError as error:  # not every register can be reached by its name in the gates
            refused = {int(number) - 1 for number in re.findall(rf"{_TOP}\.v:(\d+)", error.log)}
            unreachable = {line for number, line in enumerate(lines) if number in refused}.intersection(
                zeroing
            )
            if not unreachable:
                raise
            zeroing = [line for line in zeroing if line not in unreachable]


def _bench(module: Netlist, rest: Bits, at_start: Sequence[str]) -> list[str]:
    origin: dict[str, Any] = module.origin
    visible, wires, outside, arrays = visible_ports(module), {}, {}, []
    for ports, bus in ((module.inputs, "i"), (visible, "o")):
        for port, column in zip(ports, columns_of(ports).values(), strict=True):
            word = f"{bus}[{column.stop - 1}:{column.start}]"
            if port.dimensions and not port.pin:
                word = f"array_{bus}{column.start}"
                arrays += _array(word, port, bus, column.start)
            (outside if port.part == "i" else wires)[port.pin or port.name] = word
    pulls = []
    for number, port in enumerate(port for port in visible if port.pin):
        pulls += [
            f"wire [{len(port.nets) - 1}:0] pin{number};",
            f"assign (weak0, weak1) pin{number} = {outside.get(port.pin, 0)};",
            f"assign {wires[port.pin]} = pin{number};",
        ]
        wires[port.pin] = f"pin{number}"
    values = ", ".join(
        f".{escaped(name)}({_literal(value)})" for name, value in origin.get("parameters", {}).items()
    )
    pins = ", ".join(f".{escaped(name)}({wire})" for name, wire in wires.items())
    return [
        f"module {_TOP}(input wire step);",
        f"reg [{len(rest)}:0] row, i = {len(rest) + 1}'b{_digits(rest)};",
        f"wire [{len(bits(visible)) - 1}:0] o;",
        "reg [8191:0] path;",
        "integer file, count = -1;",
        "reg outvote_sample = 0;",
        *pulls,
        *arrays,
        f"{escaped(module.name)} {f'#({values})' if values else ''} {_DUT}({pins});",
        "always @(posedge step) begin",
        "  if (count < 0) begin",
        '    if ($value$plusargs("steps=%s", path)) file = $fopen(path, "r");',
        *at_start,
        "  end else begin",
        f'    if (count % {STEPS} == 1) $display("{_MARK}%b", o);',
        f"    if (count % {STEPS} == 1) outvote_sample = !outvote_sample;",
        f"    if (count % {STEPS} == 1) $fflush;",
        '    if ($fscanf(file, "%b", row) == 1) i <= row; else $finish;',
        "  end",
        "  count = count + 1;",
        "end",
        "endmodule",
        "",
    ]


def _array(name: str, port: Port, bus: str, start: int) -> list[str]:
    """A port that is an array takes no word, so one is joined to the bus by its elements."""
    width = len(port.elements[0].nets)
    ranges = "".join(f"[{left}:{right}]" for left, right in port.dimensions)
    lines = [f"wire [{width - 1}:0] {name} {ranges};"]
    for number, index in enumerate(element_indices(port.dimensions)):
        element, word = name + index, f"{bus}[{start + number * width} +: {width}]"
        lines.append(f"assign {element} = {word};" if bus == "i" else f"assign {word} = {element};")
    return lines


def _digits(row: Bits) -> str:
    """With a leading 0, for a design without inputs."""
    return "0" + (row[::-1] + ord("0")).tobytes().decode()


def _literal(value: int | str) -> str:
    if isinstance(value, int):
        return f"{'-' * (value < 0)}{max(32, value.bit_length() + 1)}'sd{abs(value)}"
    if is_literal(value):
        return value
    return '"' + "".join(f"\\{byte:03o}" for byte in string_bytes(value)) + '"'
