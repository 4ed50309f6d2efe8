"""The design as its user would build it: the source itself, through the family's ordinary synthesis."""

from pathlib import Path
from typing import Any, NamedTuple

from ..netlist.core import kept_words
from ..netlist.lowering.word_marks import keeping_words
from ..netlist.lowering.yosys import run_yosys, script, write_rtlil
from ..sim.hardening import Hardened, harden
from ..sim.system.designs import as_netlist
from .regions import DESIGN, SOURCE
from .tools import write_file

_FOR_THE_SOCKET = script(f"""
    hierarchy -auto-top
    rename -top {DESIGN}
    proc
    delete t:$print t:$check t:$assert t:$assume t:$cover t:$specify* t:$specrule
    setattr -mod -unset top -set keep_hierarchy 1 {DESIGN}
""")


class Baseline(NamedTuple):
    single: Hardened  # for its ports
    rtlil: str
    made_from: str


def baseline_of(design: object, loading: dict[str, Any], folder: Path) -> Baseline:
    """A netlist has no other source, and a pin that floats must be taken apart: those are written again first."""
    single = harden(
        design, scheme="simplex", status=False, check=False, keep=False, _instances=False, **loading
    )
    with keeping_words():
        module = as_netlist(design, **loading, _for_synthesis=True)
    if (words := kept_words(module)) and _has_the_ports(words.rtlil, single):
        write_file(folder / "design.il", words.rtlil)
        read, made_from = ["read_rtlil", "design.il"], "source"
    else:
        write_file(folder / SOURCE, single._plain_verilog)
        read, made_from = ["read_verilog", SOURCE], "one replica"
    run_yosys([read, *_FOR_THE_SOCKET, write_rtlil("design.il")], folder)
    return Baseline(single, (folder / "design.il").read_text("utf-8", errors="replace"), made_from)


def _has_the_ports(rtlil: str, single: Hardened) -> bool:
    ports = single.netlist.inputs + single.netlist.outputs
    return all(not port.pin and f" \\{port.name}\n" in rtlil for port in ports)
