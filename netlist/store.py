"""A netlist as bytes, for run folders and caches."""

import gzip
import json
import zlib
from dataclasses import astuple

from .core import Net, Netlist, Port
from .errors import InputError
from .gates import Kind

FORMAT = 1


def to_bytes(netlist: Netlist) -> bytes:
    stored = {
        "format": FORMAT,
        "name": netlist.name,
        "nets": [(net.kind.value, *net[1:]) for net in netlist.nets],
        "inputs": [astuple(port) for port in netlist.inputs],
        "outputs": [astuple(port) for port in netlist.outputs],
        "notes": netlist.notes,
        "origin": netlist.origin,
    }
    return gzip.compress(json.dumps(stored, separators=(",", ":")).encode(), compresslevel=1, mtime=0)


def from_bytes(data: bytes, place: str) -> Netlist:
    kinds = {kind.value: kind for kind in Kind}
    try:
        stored = json.loads(gzip.decompress(data))
        if stored["format"] > FORMAT:
            raise InputError(f"{place} was written by a newer outvote. Upgrade to open it.")
        nets = [Net(kinds[kind], tuple(inputs), *rest) for kind, inputs, *rest in stored["nets"]]
        inputs, outputs = (
            [Port(name, tuple(word), *rest) for name, word, *rest in stored[side]]
            for side in ("inputs", "outputs")
        )
        return Netlist(stored["name"], nets, inputs, outputs, stored["notes"], stored["origin"])
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        raise InputError(f"{place} is damaged. Repeat the run that wrote it.") from None
