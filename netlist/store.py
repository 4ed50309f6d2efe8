"""A netlist as bytes, for run folders and caches."""

import gzip
import json
import zlib
from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import Any

from .core import NETS_AT_ONCE, Memory, Net, Netlist, Port, ReadPort, WritePort
from .errors import InputError, from_newer_release
from .gates import Kind
from .kept import KeptInstance

FORMAT = 2

_GZIP = 31
_KINDS = {kind: kind.value for kind in Kind}
_text = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def to_bytes(netlist: Netlist) -> bytes:
    packer = zlib.compressobj(level=1, wbits=_GZIP)
    pieces = _pieces(netlist, {"format": FORMAT})
    return b"".join([*(packer.compress(piece.encode()) for piece in pieces), packer.flush()])


def from_bytes(data: bytes, place: str) -> Netlist:
    try:
        stored = json.loads(gzip.decompress(data))
        if stored["format"] <= FORMAT:
            return _from_json(stored)
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        raise InputError(f"{place} is damaged. Repeat the run that wrote it.") from None
    raise from_newer_release(place)


def _pieces(netlist: Netlist, opening: dict[str, Any]) -> Iterator[str]:
    """Its JSON, a little at a time: all at once, a large netlist would take twice its memory."""
    yield _text(opening | {"name": netlist.name})[:-1] + ',"nets":['
    for start in range(0, len(netlist.nets), NETS_AT_ONCE):
        some = netlist.nets[start : start + NETS_AT_ONCE]
        rows = [(_KINDS[net.kind], *net[1 : -1 if net.latch else -2]) for net in some]
        yield "," * bool(start) + _text(rows)[1:-1]
    middle = {
        "inputs": [astuple(port) for port in netlist.inputs],
        "outputs": [astuple(port) for port in netlist.outputs],
        "notes": netlist.notes,
        "origin": netlist.origin,
    }
    yield f'],{_text(middle)[1:-1]},"variants":['
    for number, variant in enumerate(netlist.variants):
        yield "," * bool(number)
        yield from _pieces(variant, {})
    end = {"memories": [astuple(memory) for memory in netlist.memories], "parameters": netlist.parameters}
    yield "]," + _text(end | ({"kept": netlist.kept} if netlist.kept else {}))[1:]


def _from_json(stored: dict[str, Any]) -> Netlist:
    kinds = {kind.value: kind for kind in Kind}
    nets = [Net(kinds[kind], tuple(inputs), *rest) for kind, inputs, *rest in stored["nets"]]
    inputs, outputs = (
        [Port(*map(_frozen, fields)) for fields in stored[side]] for side in ("inputs", "outputs")
    )
    variants = [_from_json(variant) for variant in stored["variants"]]
    memories = [_memory(*map(_frozen, fields)) for fields in stored["memories"]]
    return Netlist(
        stored["name"],
        nets,
        inputs,
        outputs,
        stored["notes"],
        stored["origin"],
        variants,
        memories,
        stored["parameters"],
        kept=[KeptInstance(*_frozen(fields)) for fields in stored.get("kept", ())],
    )


def _frozen(item: Any) -> Any:
    return tuple(map(_frozen, item)) if isinstance(item, list) else item


def _memory(*fields: Any) -> Memory:
    memory = Memory(*fields)
    reads, writes = (ReadPort(*port) for port in memory.reads), (WritePort(*port) for port in memory.writes)
    return replace(memory, reads=tuple(reads), writes=tuple(writes))
