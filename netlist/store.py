"""A netlist as bytes, for run folders and caches."""

import gzip
import json
import zlib
from dataclasses import astuple, replace
from typing import Any

from .core import Memory, Net, Netlist, Port, ReadPort, WritePort
from .errors import InputError, from_newer_release
from .gates import Kind
from .kept import KeptInstance

FORMAT = 2


def to_bytes(netlist: Netlist) -> bytes:
    text = json.dumps({"format": FORMAT, **_to_json(netlist)}, separators=(",", ":"))
    return gzip.compress(text.encode(), compresslevel=1, mtime=0)


def from_bytes(data: bytes, place: str) -> Netlist:
    try:
        stored = json.loads(gzip.decompress(data))
        if stored["format"] <= FORMAT:
            return _from_json(stored)
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        raise InputError(f"{place} is damaged. Repeat the run that wrote it.") from None
    raise from_newer_release(place)


def _to_json(netlist: Netlist) -> dict[str, Any]:
    return {
        "name": netlist.name,
        "nets": [(net.kind.value, *net[1 : -1 if net.latch else -2]) for net in netlist.nets],
        "inputs": [astuple(port) for port in netlist.inputs],
        "outputs": [astuple(port) for port in netlist.outputs],
        "notes": netlist.notes,
        "origin": netlist.origin,
        "variants": [_to_json(variant) for variant in netlist.variants],
        "memories": [astuple(memory) for memory in netlist.memories],
        "parameters": netlist.parameters,
    } | ({"kept": netlist.kept} if netlist.kept else {})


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
