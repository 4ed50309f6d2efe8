"""A second opinion on every lowering: the source, run by something that does not share the front end.

A simulation can differ from good gates where the source leaves something open: an unknown value, a register that
nothing initialises, a race. So a difference counts only after those have been ruled out, and only that takes time.
"""

import json
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...netlist import InputError, Netlist
from ...netlist.core import ZERO, bits
from ...netlist.gates import Kind
from ...netlist.lowering.rtl import cached
from ...netlist.read.vhdl.ghdl import find_ghdl
from ...netlist.text import read_text
from ...netlist.transform.clock_tree import ticks_plainly
from ...netlist.transform.controls import through_inverters
from ..engines.bitplanes import Bits
from ..records.stored_form import Json
from ..workload.stimulus import make_workload
from .culprit import first_to_differ, likely_line, sampled_bits
from .pins import UNKNOWN, columns_of, levels_on_pins, visible_names, visible_ports
from .runs import Run
from .sources import Source, source_of, why_unchecked
from .three_valued import ThreeValued

Mask = NDArray[np.bool_]

_MOST_CYCLES, _FEWEST_CYCLES = 256, 32
_GATE_EVALUATIONS = 40_000_000  # about half a second
_PHASE = 16  # cycles for which each input keeps one chance of being high
_CHANCES = 0.5, 0.5, 0.5, 0.9, 0.1
_SCRATCH_COPY = re.compile(r"\S*outvote_file\d+[/\\]")  # the folder of a source that a simulator was given
_SEEDS = 4  # random inputs can stop a VHDL simulation, by an index out of range say. Then others are tried


def second_opinion(design: object, module: Netlist, flat: Callable[[], Netlist]) -> Json:
    """The ``verdict`` is agrees, differs or unchecked. ``flat`` gives the module with its memories as flip-flops."""
    if reason := why_unchecked(design, module):
        return {"verdict": "unchecked", "reason": reason}

    def make() -> bytes:
        try:
            gates = flat()
            return json.dumps(_opinion(source_of(design, gates), gates)).encode()
        except InputError as error:
            reason = getattr(error, "cause", None) or str(error).rstrip(".")
            return json.dumps({"verdict": "unchecked", "reason": _SCRATCH_COPY.sub("", reason)}).encode()

    tools = find_ghdl() if "vhdl" in module.origin else [*map(shutil.which, ("iverilog", "verilator", "g++"))]
    code = (file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py")))
    return json.loads(cached("opinion", [module.digest(), repr((module.origin, tools)), *code], make))


class _Comparison(NamedTuple):
    run: Run
    outputs: Bits  # of the gates
    differs: Mask  # [cycle, visible bit]


def _opinion(source: Source, module: Netlist) -> Json:
    simulator = ThreeValued(module)
    wanted = min(max(_GATE_EVALUATIONS // simulator.cost, _FEWEST_CYCLES), _MOST_CYCLES)
    found: Json = {"simulator": "", "cycles": 0, "bits": 0}
    for seed in range(_SEEDS):
        compared = _compared(source, module, simulator, _stimulus(module, wanted, seed))
        run, known = compared.run, compared.run.levels != UNKNOWN
        if compared.differs.any():
            if isinstance(examined := _examined(source, module, simulator, compared), dict):
                return {"simulator": run.tool} | examined
            run, known = examined
        found = {
            "simulator": run.tool,
            "cycles": found["cycles"] + len(known),
            "bits": found["bits"] + int(known.sum()),
        }
        if 2 * found["cycles"] >= wanted:
            break
    if not found["bits"]:
        return {
            "verdict": "unchecked",
            "reason": f"all outputs of the source are unknown in {found['simulator']}",
        }
    return {"verdict": "agrees", **found}


def _stimulus(module: Netlist, cycles: int, seed: int) -> Bits:
    """Even chances would seldom hold an enable for long, or make a word all ones. The reset comes again halfway."""
    stimulus, random = make_workload(module, "random", cycles, seed).first, np.random.default_rng(seed)
    for port, column in zip(module.inputs, columns_of(module.inputs).values(), strict=True):
        if port.role == "data":
            chances = np.repeat(random.choice(_CHANCES, cycles), _PHASE)[:cycles, None]
            stimulus[:, column] = random.random((cycles, len(port.nets))) < chances
        elif port.role != "clock":
            stimulus[-(cycles // 4) :, column] = stimulus[: cycles // 4, column]
    return stimulus


def _compared(source: Source, module: Netlist, simulator: ThreeValued, stimulus: Bits) -> _Comparison:
    shown = bits(simulator.gates.outputs)
    outputs = simulator.trace(stimulus, shown)
    run = source.run(stimulus, outputs)
    if not np.array_equal(run.stimulus, stimulus[: len(run.stimulus)]):
        outputs = simulator.trace(run.stimulus, shown)
    outputs = outputs[: len(run.stimulus)]
    return _Comparison(run, outputs, run.levels + levels_on_pins(module, run.stimulus, outputs) == 1)


def _examined(
    source: Source, module: Netlist, simulator: ThreeValued, compared: _Comparison
) -> Json | tuple[Run, Mask]:
    """The finding; or else, where all differences are explained, a run and the bits in it that agree for sure."""
    run, outputs, differs = compared
    levels, dump = levels_on_pins(module, run.stimulus, outputs), ""
    with suppress(InputError):
        dump = source.run(run.stimulus, outputs, dump=True).dump
    unknown = _unknown_at_start(simulator.gates, dump)
    cautious = simulator.trace(run.stimulus, bits(simulator.gates.outputs), unknown)
    sure = (run.levels != UNKNOWN) & ~_unknown_pins(module, cautious)
    others = source.other_runs(run.stimulus, outputs)
    while (differs & sure).any() and (other := next(others, None)):
        if len(other.levels) == len(levels):
            if not (other.levels + levels == 1).any() and (other.levels != UNKNOWN)[differs & sure].any():
                return other, other.levels != UNKNOWN
            sure &= other.levels == run.levels
    if not (differs & sure).any():
        return run, sure
    cycle, column = np.argwhere(differs & sure)[0].tolist()
    output, name = bits(visible_ports(module))[column], visible_names(module)[column]
    first = {"cycle": cycle, "output": name, "source": int(run.levels[cycle, column])}
    code = {file: source.language.without_comments(read_text(file)) for file in source.files}
    net = first_to_differ(module, simulator, output, run.stimulus[: cycle + 1], dump, unknown)
    signal = name if net is None else module.nets[net].name
    first |= {
        "gates": 1 - first["source"],
        "signal": signal,
        "line": likely_line(module, net or output, signal, code),
    }
    if hazard := source.doubt or _hazard(source, module, output):
        reason = f"{difference(first, run.tool)}, but its simulation need not match its hardware: {hazard}"
        return {"verdict": "unchecked", "reason": reason, "first_difference": first}
    return {"verdict": "differs", "first_difference": first}


def difference(first: Json, tool: str) -> str:
    return (
        f"in cycle {first['cycle']} of a random test, {first['output']} is {first['gates']} in the gates and "
        f"{first['source']} in the source, by {tool}"
    )


def _unknown_at_start(gates: Netlist, dump: str) -> set[int]:
    """The flip-flops without an initial value, but for those that the source is seen to give one."""
    loose = {flop: gates.nets[flop].name.lower() for flop in gates.flops if gates.nets[flop].init is None}
    seen = sampled_bits(dump, set(loose.values()), 1)
    return {flop for flop, name in loose.items() if name not in seen or seen[name][0] == UNKNOWN}


def _unknown_pins(module: Netlist, outputs: Bits) -> Mask:
    """[cycle, visible bit]. A pin is unknown if its value is, or its enable."""
    unknown: dict[str, Mask] = {}
    for port, column in zip(module.outputs, columns_of(module.outputs).values(), strict=True):
        pin = port.pin or port.name
        unknown[pin] = (outputs[:, column] == UNKNOWN) | unknown.get(pin, False)
    return np.hstack([unknown[port.pin or port.name] for port in visible_ports(module)])


def _hazard(source: Source, module: Netlist, output: int) -> str:
    """Something in the source that can explain a difference at this output."""
    cone = [module.nets[net] for net in module.cone([output])]
    flops = [net for net in cone if net.kind is Kind.FLOP]
    if flops and not ticks_plainly(module, bits(port for port in module.inputs if port.role == "clock")):
        return "it has latches or derived clocks, whose timing a simulator only guesses"
    for flop in flops:
        controls = (through_inverters(module, pin)[0] for pin in flop.inputs[2:] if pin != ZERO)
        if any(module.nets[net].kind not in (Kind.INPUT, Kind.FLOP, Kind.CONSTANT) for net in controls):
            return f"{flop.name} ({flop.source}) is set or reset asynchronously by logic, which can glitch"
    places = {net.source for net in cone}
    for file in source.files:
        for lines, reason in source.language.hazards(read_text(file)):
            if any(f"{file.name}:{line}" in places for line in lines) or (flops and not lines):
                return f"at {file.name}:{lines.start}, {reason}"
    return ""
