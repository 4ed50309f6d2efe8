"""What a user's constraints need to follow a design into its hardened form: the new names, and some SDC."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence

from ...netlist.banner import banner
from ...netlist.core import Port
from ...netlist.transform.clock_tree import is_direct
from ...netlist.transform.crossings import Crossing
from ...netlist.write.hierarchy import Spelling
from .assembly import Assembled, Plan, is_design_region

NAME_MAP_HEADER = "source_name,hardened_name"
_SUFFIX = "outvote_suffix"


def _copies(built: Assembled) -> dict[str, list[int]]:
    """The flip-flops that each of the source's has become, by its name."""
    copies: dict[str, list[int]] = {}
    for flop in built.netlist.flops:
        if is_design_region((net := built.netlist.nets[flop]).region):
            copies.setdefault(net.name, []).append(flop)
    return copies


def name_map(plan: Plan, built: Assembled, spellings: Mapping[int, Spelling]) -> dict[str, list[str]]:
    """For each register and memory. A register whose bits went different ways is listed bit by bit."""
    copies = _copies(built)
    registers: dict[str, dict[str, list[Spelling]]] = {}
    for name in (plan.module.nets[flop].name for flop in plan.module.flops):
        written = sorted(spellings[copy] for copy in copies.get(name, ()) if copy in spellings)
        word = re.sub(r"(?<=.)\[-?\d+\]$", "", name)  # each word of an array is a register of its own
        registers.setdefault(word, {})[name] = written
    names = {}
    for register, bits in sorted(registers.items()):
        homes = {tuple(each.path for each in written) for written in bits.values()}
        if len(homes) == 1:
            names[register] = [".".join(path) for path in homes.pop()]
        else:
            names |= {name: [*map(str, written)] for name, written in bits.items()}
    for memory in built.netlist.memories:
        if spelling := spellings.get(memory.reads[0].data[0]):
            names.setdefault(memory.name, []).append(str(spelling))
    return names


def name_map_text(names: Mapping[str, Sequence[str]]) -> str:
    text = io.StringIO()
    rows = ((source, name) for source, copies in names.items() for name in copies)
    csv.writer(text, lineterminator="\n").writerows([NAME_MAP_HEADER.split(","), *rows])
    return text.getvalue()


def sdc(
    plan: Plan, built: Assembled, spellings: Mapping[int, Spelling], periods: Mapping[str, float | None]
) -> str:
    """``periods`` are those that the user gave, in nanoseconds."""
    module, lines = plan.module, list[str]()
    clocks = {port.nets[0]: port for port in module.inputs if port.role == "clock"}
    copied = [port for port in clocks.values() if port.name in plan.triplicated]
    between_clocks = [each for each in plan.crossings if each.origins and each.clock in clocks]
    timed = dict.fromkeys([*copied, *(port for each in between_clocks for port in _ends(each, clocks))])
    for port in timed:
        setting = f"set {_period(port)} "
        known = periods.get(port.name)
        lines.append(
            f"{setting}{known:g}" if known else f"# Before this file, in nanoseconds: {setting}PERIOD"
        )
    for port in copied:
        pins = [port.name, *(name for name, original in built.originals.items() if original == port.name)]
        lines += [
            "",
            f"# The copies of {port.name} are one clock, since voters join them. This replaces its definition.",
        ]
        lines.append(
            f"create_clock -name {_quoted(port.name)} -period ${_period(port)} "
            f"[get_ports [list {' '.join(map(_quoted, pins))}]]"
        )
    if plan.crossings:
        lines += ["", "# What synthesis adds to the name of a register."]
        lines += [f"if {{![info exists {_SUFFIX}]}} {{set {_SUFFIX} _reg}}"]
        lines += [
            "# A delay of under the shorter period keeps the replicas, and the bits of a Gray code, in step.",
            "# A false path or an asynchronous clock group between these clocks would override it.",
        ]
        lines += _crossings(plan, built, spellings, clocks)
    heading = banner(f"{module.name}, constraints for {plan.scheme.name} written", comment="#")
    return (
        heading + "\n".join(lines or ["# There is no triplicated clock and no crossing to constrain."]) + "\n"
    )


def _crossings(
    plan: Plan, built: Assembled, spellings: Mapping[int, Spelling], clocks: Mapping[int, Port]
) -> Iterator[str]:
    module, copies = plan.module, _copies(built)

    def cells(flops: Sequence[int]) -> str:
        found = (copy for flop in flops for copy in copies.get(module.nets[flop].name, ()))
        return " ".join(_cell(spellings[copy]) for copy in found if copy in spellings)

    def senders(crossing: Crossing) -> str:
        if all(module.nets[net].name in copies for net in crossing.origins):
            return f"[get_cells [list {cells(crossing.origins)}]]"
        # A memory has no cell of a known name.
        names = (module.nets[clock].name for clock in crossing.from_clocks)
        return f"[get_clocks [list {' '.join(map(_quoted, names))}]]"

    for crossing in plan.crossings:
        first = module.nets[crossing.stages[0]]
        if not (receivers := cells(crossing.stages[:1])):
            continue
        if not crossing.origins:
            yield f"set_false_path -from [all_inputs] -to [get_cells [list {receivers}]]"
        elif crossing.clock in clocks and is_direct(module, first.inputs[1]):
            delay = f"[expr {{min({', '.join(f'${_period(port)}' for port in _ends(crossing, clocks))})}}]"
            yield f"set_max_delay {delay} -from {senders(crossing)} -to [get_cells [list {receivers}]]"
        else:
            yield f"# On a derived clock, so constrain it as in the source: {receivers}"


def _ends(crossing: Crossing, clocks: Mapping[int, Port]) -> list[Port]:
    """The clock inputs on both sides."""
    return [clocks[net] for net in (*crossing.from_clocks, crossing.clock) if net in clocks]


def _period(clock: Port) -> str:
    return "outvote_period_" + re.sub(r"\W", "_", clock.name, flags=re.ASCII)


def _escaped(text: str) -> str:
    return re.sub(r'[][$"\\{}]', r"\\\g<0>", text)


def _quoted(name: str) -> str:
    return f'"{_escaped(name)}"'


def _cell(flop: Spelling) -> str:
    path = "/".join(name.removeprefix("\\").strip() for name in flop.path)
    return f'"{_escaped(path)}${{{_SUFFIX}}}{_escaped(flop.select)}"'
