"""Everything that can stand for a design."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...netlist import InputError, Netlist, load_design
from ...netlist.errors import listing, unknown
from ..source_check import vouch_for

_EXAMPLE = "example:"


def as_netlist(design: object, **options: Any) -> Netlist:
    """Whatever `load_design` takes, a netlist, or ``example:NAME``; once its gates have had a second opinion."""
    module = _loaded(design, **options)
    kept_whole = bool(module.memories) or any(port.pin for port in module.outputs)
    flat = partial(_loaded, design, **options | {"_for_synthesis": False}) if kept_whole else lambda: module
    vouch_for(design, module, flat)
    return module


def _loaded(design: object, **options: Any) -> Netlist:
    if isinstance(design, Netlist):
        return design
    only = design[0] if isinstance(design, list) and len(design) == 1 else design
    if not (isinstance(only, str) and only.startswith(_EXAMPLE)):
        return load_design(design, **options)

    from ...hdl.examples import BY_NAME  # brings in Amaranth

    name, parameters = only.removeprefix(_EXAMPLE).lower(), options.pop("parameters", None) or {}
    if name not in BY_NAME:
        raise unknown("example", name, BY_NAME)
    try:
        component = BY_NAME[name](**parameters)
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot build {only}: {error}. Check --param.") from None
    netlist = load_design(component, **options)
    netlist.name = name
    netlist.origin |= {"example": name, "parameters": dict(parameters)}
    return netlist


def with_variants(module: Netlist, designs: Sequence[object]) -> Netlist:
    """The module, with other implementations of its ports for the other replicas."""
    if not designs:
        return module
    variants = [as_netlist(design).copy() for design in designs]
    for variant in variants:
        for side in ("inputs", "outputs"):
            theirs = {port.name: port for port in getattr(variant, side)}
            shapes = [
                {port.name: (len(port.nets), port.role) for port in getattr(n, side)}
                for n in (module, variant)
            ]
            if odd := sorted({name for name, _ in shapes[0].items() ^ shapes[1].items()}):
                raise InputError(
                    f"{variant.name} and {module.name} differ in their {side}: {listing(odd)}. Give them the same ports."
                )
            setattr(variant, side, [theirs[port.name] for port in getattr(module, side)])
    origin = module.origin | {"diverse": [{"name": variant.name, **variant.origin} for variant in variants]}
    return replace(module, variants=variants, origin=origin)
