"""Find where in the source a difference starts, from a simulator's dump of its signals."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...netlist import Netlist
from ...netlist.core import without_indices
from ...netlist.gates import SOURCES, Kind
from ..engines.bitplanes import Bits
from .pins import UNKNOWN
from .three_valued import ThreeValued

_VARIABLE = re.compile(
    r"\$scope \w+ (\S+)|\$(upscope)|\$var \w+ (\d+) (\S+) \\?([^\s[]+) ?(?:\[(-?\d+)(?::(-?\d+))?\])?"
)
_SAMPLE = "outvote_sample"  # the testbench toggles it just after it has read the outputs
_LEVELS = {"0": 0, "L": 0, "1": 1, "H": 1}


def sampled_bits(dump: str, names: set[str], cycles: int) -> dict[str, Bits]:
    """The levels, in each cycle, of those bits that the dump holds. Names are in lower case."""
    header, _, changes = dump.partition("$enddefinitions")
    scopes, marker, places = list[str](), "", dict[str, tuple[str, int]]()
    for scope, closed, width, code, name, left, right in _VARIABLE.findall(header):
        if scope or closed:
            scopes = [*scopes, scope] if scope else scopes[:-1]
        elif name == _SAMPLE:
            marker = code
        elif "outvote_dut" in scopes:
            path = ".".join([*scopes[scopes.index("outvote_dut") + 1 :], name]).lower()
            step = -1 if right and int(left) < int(right) else 1
            for position in range(int(width)):
                spellings = [f"{path}[{int(right or left or 0) + step * position}]", path * (width == "1")]
                places |= {bit: (code, position) for bit in spellings if bit in names}
    values, samples = dict[str, str](), list[dict[str, str]]()
    for moment in changes.split("\n#"):
        changed = {
            b or d: a or c
            for a, b, c, d in re.findall(r"(?m)^(?:b(\S+) (\S+)|([^$\s])(\S+))$", moment.partition("\n")[2])
        }
        if marker in changed and marker in values and len(samples) < cycles:
            samples.append(dict(values))
        values |= changed

    def level(word: str, position: int) -> int:
        return _LEVELS.get(
            word[-1 - position] if position < len(word) else word[0].replace("1", "0"), UNKNOWN
        )

    return {
        bit: np.array([level(sample.get(code, "x"), position) for sample in samples], np.uint8)
        for bit, (code, position) in places.items()
        if samples
    }


def first_to_differ(
    module: Netlist, simulator: ThreeValued, output: int, stimulus: Bits, dump: str, unknown: set[int]
) -> int | None:
    """Of the named nets that bear on an output: in the earliest cycle, and nearest to the inputs."""
    cone = module.cone([output])
    named = [net for net in module.order() if net in cone and module.nets[net].name]
    source = sampled_bits(dump, {module.nets[net].name.lower() for net in named}, len(stimulus))
    named = [net for net in named if module.nets[net].name.lower() in source and module.nets[net].inputs]
    if not named:
        return None
    theirs = np.array([source[module.nets[net].name.lower()] for net in named]).T
    ours = simulator.trace(stimulus[: len(theirs)], named, unknown)
    differences = np.argwhere(ours + theirs == 1)
    return named[differences[0][1]] if len(differences) else None


def likely_line(module: Netlist, net: int, name: str, code: Mapping[Path, str]) -> str:
    """That of the gate which makes this signal or its next value; or else, one that assigns it."""
    made = module.nets[net]
    driver = module.nets[made.inputs[0]] if made.kind is Kind.FLOP else made
    if (
        made.name == name
        and driver.kind not in SOURCES
        and driver.source
        and (driver is made or not driver.name)
    ):
        return driver.source
    word = re.escape(without_indices(name).rpartition(".")[2])
    assignment = re.compile(rf"(?i)\b{word}\s*(?:[\[(][^;=]*[\])]\s*)?(?:<=|:=|=(?![=>]))")
    home = [
        file
        for file, text in code.items()
        if re.search(rf"(?i)\b(module|of)\s+{re.escape(module.name)}\b", text)
    ]
    named = [file for file in code if made.name == name and file.name == made.source.rpartition(":")[0]]
    for file in named + home:
        if found := assignment.search(code[file]):
            return f"{file.name}:{code[file].count(chr(10), 0, found.start()) + 1}"
    return made.source
