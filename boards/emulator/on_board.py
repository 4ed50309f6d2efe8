"""Put the gateware on a board's pins and clock, and build it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from amaranth.hdl import ClockDomain, ClockSignal, DomainRenamer, Elaboratable, Instance, Module, Mux, Signal
from amaranth.vendor import GowinPlatform

from ...netlist import InputError
from ...sim.records.stored_form import Json
from ..catalogue import Board
from ..flow import TimingMissed, build_gateware
from ..peripherals import buttons, leds, uart
from .classroom import TICKS_PER_SECOND, Panel
from .clocking import Clocking, clocking, estimated_hz
from .design import Emulator
from .gateware import Gateware
from .plan import Plan

_MARGIN = 0.85  # of the speed that a build reached, for the next one: no two placements are alike
_BUILDS = 3
_HOLD_VIOLATION = "Hold/min time violation"  # only a warning to nextpnr, and no part of Fmax


class OnBoard(Elaboratable):
    def __init__(self, plan: Plan, panel: Panel, clock: Clocking) -> None:
        self._plan, self._panel, self._clock = plan, panel, clock

    def elaborate(self, platform: Any) -> Module:
        m, clock = Module(), self._clock
        tick = round(clock.hz / TICKS_PER_SECOND)
        core = Gateware(self._plan, self._panel, cycles_per_bit=clock.cycles_per_bit, cycles_per_tick=tick)
        rx, tx = uart(m, platform)
        m.d.comb += [core.rx.eq(rx), tx.eq(core.tx)]
        m.d.comb += [core.buttons.eq(buttons(m, platform)), leds(m, platform).eq(core.leds)]
        if clock.division == 1:
            m.submodules.emulator = core
            return m
        # A clock of its own and not an enable, because nextpnr knows no paths of several cycles. It stands still
        # while the board is in reset, so the emulator needs no reset.
        m.domains.emulator = ClockDomain(reset_less=True)
        phase, divided = Signal(range(clock.division)), Signal(name="emulator_clock")
        m.d.sync += phase.eq(Mux(phase == clock.division - 1, 0, phase + 1))
        m.d.sync += divided.eq(phase >= clock.division // 2)
        if isinstance(
            platform, GowinPlatform
        ):  # there alone, nextpnr would leave it on skewed general routing
            m.submodules.clock_buffer = Instance("BUFG", i_I=divided, o_O=ClockSignal("emulator"))
        else:
            m.d.comb += ClockSignal("emulator").eq(divided)
        m.submodules.emulator = DomainRenamer("emulator")(core)
        return m


def first_clock(emulator: Emulator, board: Board, mhz: float | None) -> Clocking:
    """Refuses a board or a speed that cannot work."""
    if not board.has_uart:
        raise InputError(
            f"{board.name} has no UART for the emulator. Add a UARTResource to its platform class."
        )
    if mhz is not None and not mhz > 0:
        raise InputError(f"--emulator-mhz must be above 0, not {mhz:g}.")
    most = estimated_hz(emulator.plan, board.family.name) if mhz is None else mhz * 1e6
    return clocking(board.clock_hz, most, emulator.baud)


def build_emulator(
    emulator: Emulator, board: Board, folder: Path, *, mhz: float | None, announce: Callable[[str], None]
) -> Json:
    """Gives the build's result. Without ``mhz``, a build that misses timing is repeated with a slower clock.

    ``folder`` is a temporary one.
    """
    panel, clock = (
        Panel.of(emulator.plan.system, board.buttons, board.leds),
        first_clock(emulator, board, mhz),
    )
    attempts = _BUILDS if mhz is None else 1
    while True:
        # The flow times each clock without a constraint against this. Synthesis renames the divided clock's net,
        # so a constraint on it would be ignored.
        slowed = replace(board, clock_hz=clock.hz)
        try:
            built = build_gateware(OnBoard(emulator.plan, panel, clock), slowed, folder, announce=announce)
            break
        except TimingMissed as miss:
            if not (attempts := attempts - 1):
                raise InputError(f"{miss} An emulator runs more slowly with --emulator-mhz.") from None
            clock = clocking(board.clock_hz, _MARGIN * miss.fmax_mhz * 1e6, emulator.baud)
            announce(
                f"The emulator reached {miss.fmax_mhz:.1f} MHz. Building it again for {clock.hz / 1e6:.3g} MHz."
            )
        except InputError as error:
            if "does not fit" not in str(error):
                raise
            raise InputError(
                f"{error} An emulator is smaller with --faults seu, or fewer --cycles."
            ) from None

    if _HOLD_VIOLATION in built.log.read_text("utf-8", errors="replace"):
        built.bitstream.unlink()
        raise InputError(
            f"The emulator breaks hold times on {board.name}, so its bitstream was removed. Build it with another "
            f"--seed, or for another board. The paths are in {built.log}."
        )

    result = emulator.describe()
    result["emulator"] |= {"clock_mhz": clock.hz / 1e6, **panel.legend()}
    result |= {"board": board.name, "bitstream": str(built.bitstream), "resources": built.resources}
    # Saboteurs tell the replicas apart, and the emulator is an instrument, not a product: there is no audit.
    return result | {"utilisation": built.utilisation, "fmax_mhz": built.fmax_mhz, "redundancy_intact": None}
