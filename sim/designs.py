"""Everything that can stand for a design."""

from typing import Any

from ..hdl.examples import BY_NAME
from ..netlist import InputError, Netlist, load_design
from ..netlist.errors import unknown

_EXAMPLE = "example:"


def as_netlist(design: object, **options: Any) -> Netlist:
    """Whatever `load_design` takes, a netlist, or ``example:NAME``."""
    if isinstance(design, Netlist):
        return design
    only = design[0] if isinstance(design, list) and len(design) == 1 else design
    if not (isinstance(only, str) and only.startswith(_EXAMPLE)):
        return load_design(design, **options)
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
