"""A system with saboteurs as one Verilog file, and a way to run cocotb tests on it."""

import json
import os
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree import ElementTree

from ...netlist import InputError, to_verilog
from ...netlist.core import Port
from ...netlist.errors import from_newer_release
from ...netlist.text import read_text
from ...netlist.write.flat import IMPLICIT_CLOCK, needs_implicit_clock, shape
from ...netlist.write.names import escaped
from ..campaign.experiment import CheckFailed
from ..engines.simulators import SimulatorError, cocotb_environment, cocotb_simulator, run_tool
from ..storage.lone_file import LoneFile
from .sites import Edge, Site, instrument

PathLike = str | os.PathLike[str]

WORD = 64  # bits in each of the registers and wires that an injector uses
_FORMAT, _MARK = 1, "// outvote sites: "


class SiteTable(NamedTuple):
    """The last line of the file. ``signature`` is also in the module, to show that the two belong together."""

    module: str
    sites: list[Site]
    edges: list[Edge | None]
    clock: Edge | None
    signature: int
    former_names: dict[str, str]


def write_sabotaged(
    design: object, path: PathLike, *, scheme: str = "simplex", sites: str | Sequence[str] = "*"
) -> Path:
    """Write the design's gates under a scheme, with saboteurs at the sites whose names match.

    The module has the design's name and ports, and the scheme's status ports. It is fault-free until a
    `CocotbInjector` commands otherwise. ``design`` is as for `outvote.sim.run`. Only a file that this
    function wrote is replaced.
    """
    target = LoneFile(Path(path), _ends_in_site_table, "path")
    target.check()
    made = instrument(design, scheme, sites)
    gates, name = made.netlist, made.netlist.name
    ports = sorted(
        [*(("input", port) for port in gates.inputs), *(("output", port) for port in gates.outputs)],
        key=lambda pair: (pair[1].position < 0, pair[1].position),
    )
    ports[:0] = [("input", Port(IMPLICIT_CLOCK, (0,)))] * needs_implicit_clock(gates)
    controls = _words("control", made.controls)
    probes = _words("driven", made.driven) + _words("seen", made.seen)
    gates.name, gates.inputs, gates.outputs = f"{name}_gates", gates.inputs + controls, gates.outputs + probes
    inner = to_verilog(gates)
    table = SiteTable(name, made.sites, made.edges, made.clock, zlib.crc32(inner.encode()), made.former_names)

    pins = [escaped(port.name) for port in [*(port for _, port in ports), *controls, *probes]]
    lines = [
        f"module {escaped(name)}(",
        ",\n".join(f"  {direction} {shape(port)}{escaped(port.name)}" for direction, port in ports),
        ");",
        f"  localparam [31:0] outvote_signature = 32'd{table.signature};",
        *(f"  reg {shape(port)}{port.name} = 0;" for port in controls),
        *(f"  wire {shape(port)}{port.name};" for port in probes),
        f"  {escaped(gates.name)} outvote_gates({', '.join(f'.{pin}({pin})' for pin in pins)});",
        "endmodule",
        inner,
        _MARK + json.dumps({"format": _FORMAT, **table._asdict()}),
    ]
    target.write("\n".join(["`timescale 1ns/1ps", *lines, ""]))
    return Path(path)


def _ends_in_site_table(file: IO[bytes]) -> bool:
    return file.read().rstrip().rpartition(b"\n")[2].startswith(_MARK.encode())


def _words(role: str, nets: Sequence[int]) -> list[Port]:
    return [
        Port(f"outvote_{role}{at // WORD}", tuple(nets[at : at + WORD])) for at in range(0, len(nets), WORD)
    ]


def read_site_table(path: PathLike) -> SiteTable:
    try:
        stored = json.loads(read_text(Path(path)).rpartition(_MARK)[2])
        if stored["format"] <= _FORMAT:
            *edges, clock = [
                (edge[0], edge[1]) if edge else None for edge in [*stored["edges"], stored["clock"]]
            ]
            sites = [Site(*site) for site in stored["sites"]]
            return SiteTable(
                stored["module"], sites, edges, clock, stored["signature"], stored.get("former_names", {})
            )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} has no table of sites. Give a file that write_sabotaged wrote.") from None
    raise from_newer_release(path)


def run_cocotb(
    verilog: PathLike, tests: PathLike, *, simulator: str | None = None, timeout: float = 600
) -> str:
    """Run the cocotb tests of a Python file on a file from `write_sabotaged`, and return what they printed.

    Raises `CheckFailed` if a test fails, and `InputError` if none runs, or the simulator crashes or is still
    running after ``timeout`` seconds.
    """
    top, tests, chosen = read_site_table(verilog).module, Path(tests).resolve(), cocotb_simulator(simulator)
    read_text(tests)
    with tempfile.TemporaryDirectory(prefix="outvote-") as name:
        folder, results = Path(name), Path(name, "results.xml")
        command = chosen.build_for_cocotb([Path(verilog).resolve()], top, folder, all_public=True)
        environment = cocotb_environment(top, tests.stem, tests.parent, own=False)
        printed = run_tool(command, Path(), timeout, environment | {"COCOTB_RESULTS_FILE": str(results)})
        cases = list(ElementTree.parse(results).iter("testcase")) if results.is_file() else []
    if all(case.find("skipped") is not None for case in cases):
        raise SimulatorError(f"No test of {tests.name} ran under {chosen.name}", printed)
    failed = [case.get("name", "") for case in cases if {"failure", "error"} & {part.tag for part in case}]
    if failed:
        raise CheckFailed(f"{', '.join(failed)} of {tests.name} failed under {chosen.name}:\n{printed}")
    return printed
