"""Lower RTL to gates with Yosys, keeping the structure that its author wrote.

There is no ABC, `opt_merge`, `opt_dff` or `fsm` pass: they merge copies, re-encode states, and lose names and
lines. Enables stay multiplexers, and memories become flip-flops.
"""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath

from .core import Netlist
from .errors import InputError, listing, unknown
from .gates import Kind
from .simplify import simplify
from .yosys import Command, YosysError, run_yosys, script
from .yosys_json import REGISTER_MARK, from_yosys_json

_LOWER = script(f"""
    proc -norom
    setattr -set {REGISTER_MARK} 1 t:$*dff* %co:+[Q] w:* %i
    delete t:$print t:$check t:$assert t:$assume t:$cover t:$specify* t:$specrule
    opt_merge c:*_CMP*  # `proc` decodes each case once for every signal that it assigns
    tribuf
    opt_expr -keepdc
    opt_clean
    opt_muxtree
    wreduce
    memory_collect
    tee -q -o memories.il dump t:$mem_v2
    memory_map
    opt_expr -mux_undef -fine
    opt_clean
    techmap
    dffunmap
    opt_expr -mux_undef -mux_bool
    opt_clean
    write_json gates.json
""")


def lower(read: Sequence[Command], top: str | None, parameters: Mapping[str, str], place: str) -> Netlist:
    """Gates for the design that the ``read`` commands load. ``place`` names its files in messages."""
    with tempfile.TemporaryDirectory(prefix="outvote-") as name:
        folder = Path(name)
        overrides = [word for pair in parameters.items() for word in ("-chparam", *pair)]
        if top is None:
            top = _only_top(_modules(read, folder), place)
        try:
            run_yosys([*read, ["hierarchy", "-top", top, *overrides], *_LOWER], folder)
        except YosysError as error:
            if f"Module `{top}' not found" in str(error):
                raise unknown("top module", top, _modules(read, folder), place) from None
            if missing := re.search(r"Can't find object for defparam `(.*)`", str(error)):
                raise InputError(f"{top} has no parameter {missing[1]!r}. Check --param.") from None
            raise _in_source(error) from None
        design = json.loads((folder / "gates.json").read_text(errors="replace"))
        memories = (folder / "memories.il").read_text(errors="replace")
    top_key = next(key for key, module in design["modules"].items() if "top" in module["attributes"])
    netlist = from_yosys_json(design, top_key, lambda flat: _locate_memories(simplify(flat), memories))
    netlist.name = top
    return netlist


def _modules(read: Sequence[Command], folder: Path) -> dict[str, set[str]]:
    """Each module, and the modules that it instantiates."""
    elaborated = [[word for word in command if word != "-defer"] for command in read]
    try:
        run_yosys([*elaborated, ["write_rtlil", "modules.il"]], folder)
    except YosysError as error:
        raise _in_source(error) from None
    text = (folder / "modules.il").read_text(errors="replace")
    bodies = re.findall(r"^module \\(\S+)\n(.*?)^end$", text, re.MULTILINE | re.DOTALL)
    return {name: set(re.findall(r"^ +cell \\(\S+)", body, re.MULTILINE)) for name, body in bodies}


def _only_top(modules: dict[str, set[str]], place: str) -> str:
    used = {child for name, children in modules.items() for child in children - {name}}
    tops = [name for name in modules if name not in used]
    if not tops:
        raise InputError(f"{place} holds no top module. Give the file that defines the design.")
    if len(tops) > 1:
        raise InputError(f"{place} has several top modules: {listing(tops)}. Choose one with --top.")
    return tops[0]


def _in_source(error: YosysError) -> InputError:
    return InputError(f"{str(error).rstrip('.')}. Correct the source; it must be synthesizable.")


def _locate_memories(netlist: Netlist, dump: str) -> Netlist:
    """Give the flip-flops of a memory the line that declares it, which `memory_map` drops."""
    declared = re.findall(r'attribute \\src "([^"|]*?):(\d+)[^"]*"\n *cell \$mem_v2 \\(\S+)', dump)
    lines = {memory: f"{PurePath(file).name}:{line}" for file, line, memory in declared}
    for index, net in enumerate(netlist.nets if lines else []):
        memory = re.sub(r"(\[\d+\])+$", "", net.name.removeprefix(net.scope))
        if net.kind is Kind.FLOP and memory in lines:
            netlist.nets[index] = net._replace(source=lines[memory])
    return netlist
