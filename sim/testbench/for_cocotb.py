"""The injector for cocotb. cocotb is optional, so it is imported where it is used."""

import math
from collections import defaultdict
from typing import Any

from ...netlist import InputError
from .injector import Injector
from .log import Strike
from .sabotaged_verilog import WORD, PathLike, read_site_table
from .sites import Edge, Site


class CocotbInjector(Injector):
    """Commands the saboteurs in ``dut``, an instance of the module that `write_sabotaged` wrote to ``verilog``.

    Make one in each test; it ends the faults of the test before. A strike starts at once, and the call takes two
    time steps, in which the net is read back. ``clock`` is the signal whose rising edges end cycles, if that is not
    the design's own clock.
    """

    def __init__(self, dut: Any, verilog: PathLike, *, clock: Any = None) -> None:
        import cocotb

        self._dut, self._table = dut, read_site_table(verilog)
        if not hasattr(dut, "outvote_signature") or int(dut.outvote_signature.value) != self._table.signature:
            raise InputError(
                f"{dut._path} is not the module in {verilog}. Compile that file, and give its instance."
            )
        super().__init__(self._table.sites, self._table.former_names)
        self._words = defaultdict[int, int](int)
        for word in range(math.ceil(len(self._control) / WORD)):
            dut[f"outvote_control{word}"].value = 0
        self._edge = self._table.clock if clock is None else None
        self._ticks = (
            self._trigger(self._edge) if self._edge else None if clock is None else clock.rising_edge
        )
        if self._ticks is not None:
            cocotb.start_soon(self._follow_clock(self._ticks))

    async def stick(self, site: Site | str, value: int) -> Strike:
        """Hold a net at 0 or 1, until `release`."""
        await self._writable()
        return await self._confirm(self._stick(site, value))

    async def pulse(self, site: Site | str, cycles: int = 1) -> Strike:
        """Invert a net, up to and including that many ticks."""
        await self._writable()
        return await self._confirm(self._pulse(site, cycles))

    async def upset(self, site: Site | str) -> Strike:
        """Invert what a flip-flop stores."""
        await self._writable()
        return await self._confirm(self._upset(site))

    async def release(self, site: Site | str | None = None) -> None:
        """End the stuck-at faults and pulses of a site, or of all."""
        await self._writable()
        self._observe(self._read)
        self._release(site)
        await self._settle()

    def _need_clock(self) -> None:
        if self._ticks is None:
            raise InputError(
                f"{self._table.module} has no clock to count cycles by. Give the injector clock=."
            )

    def _upset(self, site: Site | str) -> Strike:
        import cocotb

        edge = self._table.edges[self._find(site, "seu")]
        if edge is None or edge == self._edge:
            return super()._upset(site)
        strike = self._begin(site, "seu", math.inf)
        cocotb.start_soon(self._end_at(self._trigger(edge), strike))
        return strike

    async def _end_at(self, tick: Any, strike: Strike) -> None:
        await tick
        self._observe(self._read)
        del self._active[strike]
        self._write()

    async def _follow_clock(self, tick: Any) -> None:
        while True:
            await tick
            self._tick(self._read)
            self._write()

    def _trigger(self, edge: Edge) -> Any:
        port, falling = edge
        return self._dut[port].falling_edge if falling else self._dut[port].rising_edge

    async def _writable(self) -> None:
        """A step on, so that a tick of this very instant is counted first and does not end the new fault."""
        from cocotb.triggers import Timer

        await Timer(1, "step")

    async def _settle(self) -> None:
        self._write()
        await self._writable()
        self._observe(self._read)

    async def _confirm(self, strike: Strike) -> Strike:
        await self._settle()
        return strike

    def _write(self) -> None:
        for control in self._changes():
            word, bit = divmod(control, WORD)
            self._words[word] ^= 1 << bit
            self._dut[f"outvote_control{word}"].value = self._words[word]

    def _read(self, site: int) -> tuple[int, int] | None:
        word, bit = divmod(site, WORD)
        driven, seen = (
            str(self._dut[f"outvote_{role}{word}"].value)[-1 - bit] for role in ("driven", "seen")
        )
        return (int(driven), int(seen)) if (driven + seen).isdigit() else None
