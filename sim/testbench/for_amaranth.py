"""The injector for Amaranth's ``async`` testbenches."""

import re
from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, ResetSignal, Shape, Signal, Value
from amaranth.lib import wiring

from ...netlist import InputError
from ...netlist.core import Port
from ...netlist.transform.synchronous import synchronous
from ..engines.wide.expressions import LOW, Expressions
from ..engines.wide.in_amaranth import as_value
from .injector import Injector
from .log import Strike
from .sites import Instrumented, Site, instrument

_DOMAIN_RESET = "rst"


class AmaranthInjector(Injector):
    """Builds ``dut``: the design's gates under a scheme, with saboteurs at the sites whose names match.

    ``dut`` is a component in the ``sync`` domain, with the design's members and the scheme's status ports.
    Simulate it in place of the design, and `attach` the simulator. ``design`` is as for `outvote.sim.run`.
    """

    def __init__(self, design: object, *, scheme: str = "simplex", sites: str | Sequence[str] = "*") -> None:
        made = instrument(design, scheme, sites)
        super().__init__(made.sites, made.former_names)
        self._gates, self._attached = _Gates(made, getattr(design, "signature", None)), False
        self.dut: Any = self._gates

    def attach(self, simulator: Any) -> None:
        """Add the process that counts cycles, ends pulses and upsets, and strikes in the background.

        ``simulator.reset()`` ends all faults, and keeps the log.
        """
        simulator.add_process(self._follow_clock)
        self._attached = True

    def stick(self, ctx: Any, site: Site | str, value: int) -> Strike:
        """Hold a net at 0 or 1, until `release`."""
        return self._confirm(ctx, self._stick(site, value))

    def pulse(self, ctx: Any, site: Site | str, cycles: int = 1) -> Strike:
        """Invert a net, up to and including that many ticks."""
        return self._confirm(ctx, self._pulse(site, cycles))

    def upset(self, ctx: Any, site: Site | str) -> Strike:
        """Invert what a flip-flop stores."""
        return self._confirm(ctx, self._upset(site))

    def release(self, ctx: Any, site: Site | str | None = None) -> None:
        """End the stuck-at faults and pulses of a site, or of all."""
        self._read_back(ctx)
        self._release(site)
        self._write(ctx)

    def _need_clock(self) -> None:
        if not self._attached:
            raise InputError(
                "The injector cannot see the clock. Call attach(simulator) before simulator.run()."
            )

    def _confirm(self, ctx: Any, strike: Strike) -> Strike:
        self._write(ctx)
        self._read_back(ctx)
        return strike

    def _read_back(self, ctx: Any) -> None:
        self._observe(lambda site: (ctx.get(self._gates._driven[site]), ctx.get(self._gates._seen[site])))

    def _write(self, ctx: Any) -> None:
        for control, value in self._changes().items():
            ctx.set(self._gates._controls[control], value)

    async def _follow_clock(self, ctx: Any) -> None:
        self._end(lambda _: True)  # the simulator has started, or been reset
        self._changes()
        async for _, _, driven, seen in ctx.tick().sample(Cat(*self._gates._driven), Cat(*self._gates._seen)):
            self._tick(lambda site, driven=driven, seen=seen: (driven >> site & 1, seen >> site & 1))
            self._write(ctx)


class _Gates(wiring.Component):
    """Its own names begin with an underscore, which those of members cannot."""

    def __init__(self, made: Instrumented, signature: wiring.Signature | None) -> None:
        netlist = made.netlist
        if any(port.edges for port in netlist.inputs):
            raise InputError(f"{netlist.name} has several clocks or edges. Use the cocotb injector for it.")
        self._inputs = [port for port in netlist.inputs if port.role != "clock"]
        self._outputs = netlist.outputs
        members = dict(signature.members) if signature else {}
        known = (
            {_port_name(path) for path, _, _ in signature.flatten(signature.create())} if signature else set()
        )
        for flow, ports in ((wiring.In, self._inputs), (wiring.Out, self._outputs)):
            for port in ports:
                if port.name not in known and not _is_domain_reset(port):
                    members[_member_name(port.name)] = flow(_shape(port))
        super().__init__(members)

        gates = synchronous(netlist)
        inputs = [net for port in netlist.inputs for net in port.nets]
        sources = {net: number for number, net in enumerate([*inputs, *made.controls, *gates.flops], LOW + 1)}
        following = [gates.nets[flop].inputs[0] for flop in gates.flops]
        wanted = [*(net for port in self._outputs for net in port.nets), *made.driven, *made.seen, *following]
        self._levels, results = Expressions(gates, sources, xor=True).schedule(wanted, len(sources) + 1)
        initial = {sources[flop]: gates.nets[flop].init or 0 for flop in gates.flops}
        count = len(sources) + 1 + sum(map(len, self._levels))
        self._variables = [
            Signal(name=f"v{n}", init=initial.get(n, 0), reset_less=True) for n in range(count)
        ]
        self._source = {net: self._variables[number] for net, number in sources.items()}
        self._value = {net: self._variables[number] for net, number in zip(wanted, results, strict=True)}
        self._flops = dict(zip(gates.flops, following, strict=True))
        self._controls = [self._source[net] for net in made.controls]
        self._driven, self._seen = ([self._value[net] for net in nets] for nets in (made.driven, made.seen))

    def elaborate(self, platform: object) -> Module:
        m, variables = Module(), self._variables
        members = {_port_name(path): Value.cast(value) for path, _, value in self.signature.flatten(self)}

        def outside(port: Port) -> Value:
            if port.name in members:
                return members[port.name]
            return ResetSignal() if _is_domain_reset(port) else members[_member_name(port.name)]

        for port in self._inputs:
            m.d.comb += Cat(*(self._source[net] for net in port.nets)).eq(outside(port))
        for level in self._levels:  # a module each, or every change would evaluate all the gates
            m.submodules += (part := Module())
            part.d.comb += [variables[number].eq(as_value(value, variables)) for number, value in level]
        for port in self._outputs:
            m.d.comb += outside(port).eq(Cat(*(self._value[net] for net in port.nets)))
        m.d.sync += [self._source[flop].eq(self._value[data]) for flop, data in self._flops.items()]
        # So that a combinational design has a clock to count cycles by.
        m.d.sync += Signal(name="ticking").eq(1)
        return m


def _is_domain_reset(port: Port) -> bool:
    return (port.name, port.role) == (_DOMAIN_RESET, "reset")


def _port_name(path: Sequence[str | int]) -> str:
    return "__".join(map(str, path))


def _member_name(name: str) -> str:
    """Members are named as Python attributes are."""
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)
    return plain if plain[0].isalpha() and not hasattr(wiring.Component, plain) else f"port_{plain}"


def _shape(port: Port) -> Shape:
    return Shape(len(port.nets), port.signed)
