"""Which replica each port of a hardened design serves, so that what surrounds it can be replicated too."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from amaranth.hdl import Module, Signal, Value

from ..sim.hardening import Hardened
from ..sim.hardening.schemes import buildable

_APART = "outvote_apart"
KEEP_APART = f"setattr -mod -set keep_hierarchy 1 a:{_APART} %m"  # a command for Yosys


@dataclass(frozen=True)
class Lanes:
    """``count`` is 1 unless the voters are bitwise majorities. A port that is not triplicated has no entry."""

    count: int = 1
    of_port: Mapping[str, int] = field(default_factory=dict)
    originals: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(hardened: Hardened) -> "Lanes":
        originals: dict[str, str] = hardened.data["copied_ports"]
        first = {port.name: 0 for port in hardened.netlist.inputs if port.name in originals.values()}
        copies = {name: int(name.rpartition("_")[2]) for name in originals}
        count = hardened.data["replicas"] if buildable(hardened.data["scheme"]).bitwise else 1
        return Lanes(count, first | copies, originals)

    @property
    def tolerated(self) -> int:
        return (self.count - 1) // 2


def kept_apart(m: Module, value: Value) -> Signal:
    """The output of a module that synthesis must not merge with its like."""
    marked, output = Signal(len(value), attrs={_APART: 1}), Signal(len(value))
    # The mark would pass to any module that read its signal.
    m.d.comb += [
        marked.eq(value),
        output.eq(marked),
    ]
    return output
