"""The RAMs of FPGAs, with a flip-flop for each bit that can be read."""

from collections.abc import Sequence
from typing import NamedTuple

from ...core import ONE, ZERO, Memory, WritePort
from ...gates import Kind
from ..cells import Instance
from ..memories import FlopMemory
from .cell_type import CellType, cell_types

# What a port shows while it writes: as before, new, old.
_WRITE_MODES = (
    "NORMAL",
    "WRITETHROUGH",
    "READBEFOREWRITE",
)


class _Port(NamedTuple):
    """A port that is narrower than a row reaches one of the row's lanes."""

    row: Sequence[int]
    lane: Sequence[int]
    lanes: Sequence[Sequence[int]]  # for each lane, the bits of the row that it holds
    clock: int | None
    enable: int = ONE
    outputs: Sequence[int] = ()  # ZERO where unconnected
    write: int = ZERO
    data: Sequence[int] = ()
    masks: Sequence[int] = ()  # an enable for each bit of data
    mode: str = "READBEFOREWRITE"
    reset: int = ZERO
    at_once: bool = False


def _build(cell: Instance, width: int, rows: Sequence[int], ports: Sequence[_Port]) -> None:
    make = cell.make._replace(keep=False)

    def write_port(port: _Port) -> WritePort:
        data, enables = [ZERO] * width, [ZERO] * width
        for number, lane in enumerate(port.lanes):
            chosen = make.both(make.both(port.enable, port.write), make.equals(port.lane, number))
            for bit, wire, mask in zip(lane, port.data, port.masks or [ONE] * width, strict=False):
                data[bit], enables[bit] = wire, make.both(chosen, mask)
        return WritePort(tuple(port.row), tuple(data), tuple(enables), port.clock or ZERO)

    def read(port: _Port, stored: FlopMemory, place: int, lanes: Sequence[Sequence[int]]) -> int:
        if len(lanes) == 1:
            return stored.read(port.row, lanes[0][place])
        half = len(lanes) // 2
        select = make.wires.find(port.lane[half.bit_length() - 1])
        if select <= ONE:
            return read(port, stored, place, lanes[half * select :][:half])
        return make.choose(
            read(port, stored, place, lanes[:half]), read(port, stored, place, lanes[half:]), select
        )

    def finish() -> None:
        writes = tuple(write_port(port) for port in ports if make.both(port.enable, port.write) != ZERO)
        if not writes:  # a ROM, whose bits are RAM all the same
            idle = (ZERO,) * width
            writes = tuple(
                WritePort((), idle, idle, port.clock) for port in ports if port.clock and port.outputs
            )[:1]
        memory = Memory(cell.name, make.source, make.scope, width, len(rows), 0, tuple(rows), (), writes)
        stored = FlopMemory(memory, make)
        for port in ports:
            for place, wire in enumerate(port.outputs):
                if wire != ZERO and place < len(port.lanes[0]):
                    show(port, place, wire, read(port, stored, place, port.lanes))
                elif wire != ZERO:
                    make.drive(wire, Kind.BUF, ZERO)

    def show(port: _Port, place: int, wire: int, value: int) -> None:
        if port.clock is None:
            make.drive(wire, Kind.BUF, value)
            return
        if port.mode == "WRITETHROUGH" and port.data:
            value = make.choose(value, port.data[place], make.both(port.write, port.masks[place]))
        value = make.choose(value, wire, port.write) if port.mode == "NORMAL" else value
        value = make.choose(make.choose(wire, value, port.enable), ZERO, ZERO if port.at_once else port.reset)
        make.flop(wire, value, port.clock, clear=port.reset if port.at_once else ZERO, init=0)

    make.wires.deferred.append(finish)


def _split(value: int, width: int, count: int) -> list[int]:
    return [value >> width * index & (1 << width) - 1 for index in range(count)]


def _ice40(cell: Instance) -> None:
    def port(side: str, mode: int) -> tuple[_Port, list[int]]:
        count, address = 1 << mode, cell.word(f"{side}ADDR", 11)
        falling = f"N{side}" in cell.type
        clock = cell.make.invert(cell.pin(f"{side}CLK" + "N" * falling), falling)
        enable = cell.make.both(cell.pin(f"{side}E"), cell.pin(f"{side}CLKE", ONE))
        lanes = [range(lane, 16, count) for lane in range(count)]
        return _Port(address[:8], address[8 : 8 + mode], lanes, clock, enable), cell.word(f"{side}DATA", 16)

    first_pin = (0, 0, 1, 3)  # of the data pins that each mode uses
    read_mode, write_mode = cell.number("READ_MODE") & 3, cell.number("WRITE_MODE") & 3
    (reader, outputs), (writer, data) = port("R", read_mode), port("W", write_mode)
    used = outputs[first_pin[read_mode] :: 1 << read_mode]
    masks = [] if write_mode else [cell.make.choose(ONE, ZERO, wire) for wire in cell.word("MASK", 16)]
    if cell.text("INIT_FILE", ""):
        raise cell.unsupported("takes its contents from INIT_FILE, which is not read")
    rows = [row for block in range(16) for row in _split(cell.number(f"INIT_{block:X}"), 16, 16)]
    reader = reader._replace(outputs=used + [wire for wire in outputs if wire not in used])
    writer = writer._replace(write=ONE, data=data[first_pin[write_mode] :: 1 << write_mode], masks=masks)
    _build(cell, 16, rows, [reader, writer])


def _wide_port(
    cell: Instance, row_width: int, width: int, address: Sequence[int], clock: int, enable: int
) -> _Port:
    """ECP5 and Gowin: 512 rows of four bytes. The address counts bits, and its lowest ones enable the bytes."""
    byte = row_width // 4
    if width not in (1, 2, 4, byte, 2 * byte, 4 * byte):
        raise cell.unsupported(f"has a port of {width} bits")
    bits = [bit for bit in range(row_width) if width >= byte or bit % byte != 8]
    lanes = [bits[start : start + width] for start in range(0, len(bits), width)]
    masks = [address[bit // byte] if width > byte else ONE for bit in range(width)]
    lane = address[6 - len(lanes).bit_length() : 5]
    at_once = cell.text("RESETMODE", cell.text("RESET_MODE", "SYNC")) == "ASYNC"
    return _Port(address[5:], lane, lanes, clock, enable, masks=masks, at_once=at_once)


def _ecp5(cell: Instance) -> None:
    ports, widths = [], [cell.number(f"DATA_WIDTH_{side}", 18) for side in "AB"]
    for side, width in zip("AB", widths, strict=True):
        if cell.text(f"REGMODE_{side}", "NOREG") != "NOREG":
            raise cell.unsupported("uses its output register, which is not simulated")
        selected = cell.make.equals(cell.word(f"CS{side}", 3), cell.number(f"CSDECODE_{side}"))
        clock, enable, write, reset = (
            cell.through_mux(pin + side, pin + side) for pin in ("CLK", "CE", "WE", "RST")
        )
        port = _wide_port(
            cell, 36, width, cell.word(f"AD{side}", 14), clock, cell.make.both(enable, selected)
        )
        data, outputs = cell.word(f"DI{side}", 18), cell.word(f"DO{side}", 18)
        mode = cell.text(f"WRITEMODE_{side}", "NORMAL")
        ports.append(port._replace(outputs=outputs, write=write, data=data, mode=mode, reset=reset))
    if 36 in widths:  # A only writes and B only reads, each on the data pins of both
        a, b = ports
        outputs = [*a.outputs, *b.outputs] if widths[1] == 36 else b.outputs
        ports = [
            a._replace(data=[*a.data, *b.data], outputs=()),
            b._replace(outputs=outputs, write=ZERO, data=()),
        ]
    halves = [
        half & 0x3FFFF for block in range(64) for half in _split(cell.number(f"INITVAL_{block:02X}"), 20, 16)
    ]
    _build(cell, 36, [low | high << 18 for low, high in zip(halves[::2], halves[1::2], strict=True)], ports)


def _gowin(cell: Instance) -> None:
    row_width, ports = 36 if "X9" in cell.type else 32, []
    simple, single = cell.type.startswith("SDP"), cell.type.startswith("SP")
    for side, number in [("", "")] if single else [("A", "0"), ("B", "1")]:
        own, suffix = "" if simple else side, f"_{number}" * (not single)
        if cell.number("READ_MODE" + number * (not simple)):
            raise cell.unsupported("uses its output register, which is not simulated")
        block = cell.word("BLKSEL" if "BLKSEL" in cell.pins else f"BLKSEL{side}", 3)
        selected = cell.make.equals(block, cell.number(f"BLK_SEL{suffix}", cell.number("BLK_SEL")))
        width = cell.number(f"BIT_WIDTH{suffix}", row_width if simple or single else row_width // 2)
        enable = cell.make.both(cell.pin(f"CE{side}", ONE), selected)
        port = _wide_port(cell, row_width, width, cell.word(f"AD{side}", 14), cell.pin(f"CLK{side}"), enable)
        if not simple or side == "A":
            write = cell.pin(f"WRE{side}", ONE if simple else ZERO)
            port = port._replace(write=write, data=cell.word(f"DI{own}", row_width))
        if not simple or side == "B":
            mode = _WRITE_MODES[cell.number(f"WRITE_MODE{number}") % 3]
            port = port._replace(
                outputs=cell.word(f"DO{own}", row_width), mode=mode, reset=cell.pin(f"RESET{side}")
            )
        ports.append(port)
    rows = [row for block in range(64) for row in _split(cell.number(f"INIT_RAM_{block:02X}"), row_width, 8)]
    _build(cell, row_width, rows, ports)


def lut_ram(
    cell: Instance,
    contents: int,
    reads: Sequence[tuple[Sequence[int], Sequence[int]]],
    write_at: Sequence[int],
    data: Sequence[int],
    clock: int,
    write: int,
) -> None:
    """Read without a clock, by each address and output word of ``reads``. ``contents`` has the first word lowest."""
    lanes = [range(len(data))]
    ports = [_Port(address, (), lanes, None, outputs=outputs) for address, outputs in reads]
    ports.append(_Port(write_at, (), lanes, clock, write=write, data=data))
    _build(cell, len(data), _split(contents, len(data), 1 << len(write_at)), ports)


def _ecp5_lut_ram(cell: Instance) -> None:
    clock, write = cell.through_mux("WCK", "WCK"), cell.through_mux("WRE", "WRE")
    reads = [(cell.word("RAD", 4), cell.word("DO", 4))]
    lut_ram(cell, cell.number("INITVAL"), reads, cell.word("WAD", 4), cell.word("DI", 4), clock, write)


def _gowin_lut_ram(cell: Instance) -> None:
    width = int(cell.type[-1])
    columns = [cell.number(f"INIT_{bit}") for bit in range(width)]
    contents = sum(
        (columns[bit] >> row & 1) << row * width + bit for bit in range(width) for row in range(16)
    )
    read_at, write_at = (cell.word(pin if "DP" in cell.type else "AD", 4) for pin in ("RAD", "WAD"))
    reads = [(read_at, cell.word("DO", width))]
    lut_ram(cell, contents, reads, write_at, cell.word("DI", width), cell.pin("CLK"), cell.pin("WRE"))


def _types() -> list[CellType]:
    digit = "{0,1,2,3,4,5,6,7,8,9,A,B,C,D,E,F}"
    ice40_pins = "{R,W}{CLK,CLKN,CLKE,E,ADDR:11} MASK:16 WDATA:16 > RDATA:16"
    ecp5_pins = "DI{A,B}{0..17} AD{A,B}{0..13} CS{A,B}{0..2} {CE,OCE,CLK,WE,RST}{A,B} > DO{A,B}{0..17}"
    ecp5_parameters = f"""INITVAL_{{0..3}}{digit} {{CE,OCE,CLK,WE,RST}}{{A,B}}MUX ASYNC_RESET_RELEASE GSR INIT_DATA
        {{CSDECODE,DATA_WIDTH,REGMODE,WRITEMODE}}_{{A,B}} RESETMODE WID"""
    gowin_parameters = (
        f"INIT_RAM_{{0..3}}{digit} {{BIT_WIDTH,BLK_SEL}}{{,_0,_1}} {{READ,WRITE}}_MODE{{,0,1}} RESET_MODE"
    )
    two_ports = "AD{A,B}:14 BLKSEL{,A,B}:3 {WRE,CLK,CE,RESET}{A,B}"
    types = [
        *cell_types(
            "iCE40",
            "SB_RAM40_4K{,NR}{,NW}",
            _ice40,
            ice40_pins,
            f"INIT_{digit} INIT_FILE {{READ,WRITE}}_MODE",
        ),
        *cell_types("ECP5", "DP16KD", _ecp5, ecp5_pins, ecp5_parameters),
        *cell_types(
            "ECP5", "TRELLIS_DPR16X4", _ecp5_lut_ram, "{DI,WAD,RAD}:4 WRE WCK > DO:4", "INITVAL {WCK,WRE}MUX"
        ),
    ]
    for nine, width in ("", 32), ("X9", 36):
        for names, pins in (
            (f"SP{nine}", f"AD:14 BLKSEL:3 WRE CLK CE OCE RESET DI:{width} > DO:{width}"),
            (f"SDP{nine}{{,B}}", f"{two_ports} OCE DI:{width} > DO:{width}"),
            (f"DP{nine}{{,B}}", f"{two_ports} OCE{{A,B}} DI{{A,B}}:{width // 2} > DO{{A,B}}:{width // 2}"),
        ):
            types += cell_types("Gowin", names, _gowin, pins, gowin_parameters)
    for width in 1, 2, 4:
        for name, addresses in (f"RAM16S{width}", "AD:4"), (f"RAM16SDP{width}", "WAD:4 RAD:4"):
            pins = f"{addresses} WRE CLK DI:{width} > DO:{width}"
            types += cell_types("Gowin", name, _gowin_lut_ram, pins, "INIT_{0..3}")
    return types


RAMS = _types()
