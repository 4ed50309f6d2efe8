"""Read Amaranth components. Amaranth is slow to import, so other designs do not wait for it."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import EnumType
from pathlib import Path
from typing import Any

from ..core import Netlist
from ..errors import InputError, unknown
from ..lowering.rtl import lower
from ..text import read_bytes
from .request import Parameters


def read_component(component: Any, *, for_synthesis: bool = False) -> Netlist:
    from amaranth.back import rtlil  # pyright: ignore[reportAttributeAccessIssue]
    from amaranth.lib import wiring

    name = type(component).__name__
    if not isinstance(getattr(component, "signature", None), wiring.Signature):
        raise InputError(f"{name} has no signature, so its ports are unknown. Make it a wiring.Component.")
    with _users_code(f"{name} does not elaborate"):
        text = rtlil.convert(component, name=name)
    netlist = lower(text, for_synthesis=for_synthesis)
    # Amaranth lists ports in the order of their use; users expect that of the signature.
    members = {
        "__".join(map(str, path)): member for path, member, _ in component.signature.flatten(component)
    }
    rank = {path: position for position, path in enumerate(members)}
    states = {path: _states(member.shape) for path, member in members.items()}
    for ports in (netlist.inputs, netlist.outputs):
        ports.sort(key=lambda port: rank.get(port.pin or port.name, -1))
    pins = sorted(netlist.inputs + netlist.outputs, key=lambda port: rank.get(port.pin or port.name, -1))
    position = {
        name: place for place, name in enumerate(dict.fromkeys(port.pin or port.name for port in pins))
    }
    for ports in (netlist.inputs, netlist.outputs):
        ports[:] = [
            replace(port, position=position[port.pin or port.name], states=states.get(port.name, ()))
            for port in ports
        ]
    return netlist


def _states(shape: object) -> tuple[tuple[str, int], ...]:
    from amaranth.hdl import Const

    members: dict[str, Any] = dict(shape.__members__) if isinstance(shape, EnumType) else {}
    return tuple((name, Const.cast(member.value).value) for name, member in members.items())


def build_component(file: Path, attribute: str, parameters: Parameters) -> Any:
    """Run the user's file, and call the class or function that it names."""
    read_bytes(file)
    spec = importlib.util.spec_from_file_location(f"outvote_design_{file.stem}", file)
    assert spec is not None and spec.loader is not None
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    sys.path.insert(0, folder := str(file.resolve().parent))
    try:
        with _users_code(f"{file} does not run"):
            spec.loader.exec_module(module)
        found = {name: item for name, item in vars(module).items() if _defined_in(item, spec.name)}
        if not hasattr(module, attribute):
            raise unknown("class", attribute, found, f"{file} (write {file}:Class)")
        with _users_code(f"Cannot build {attribute} (its arguments are set with --param)"):
            return getattr(module, attribute)(**parameters)
    finally:
        sys.path.remove(folder)


def _defined_in(item: object, module: str) -> bool:
    return callable(item) and getattr(item, "__module__", None) == module


@contextmanager
def _users_code(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)[2:]
            if "amaranth" not in Path(frame.filename).parts and not frame.filename.startswith("<")
        ]
        place = f" at {frames[-1].filename}:{frames[-1].lineno}" if frames else ""
        raise InputError(f"{what}: {type(error).__name__}{place}: {error}") from error
