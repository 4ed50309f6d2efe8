"""Fault rates as users have them: for a module, a bit or a gate, or as a cross-section and a flux."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...analysis import ModelError
from ...analysis.units import parse_rate
from ...netlist import InputError, Netlist
from ...netlist.errors import listing, unknown
from ...netlist.transform.synchronous import synchronous
from ..options import CampaignOptions, Usual
from ..records.lifetimes import KindRate
from .kinds import KINDS
from .space import mixture

MODULE, BIT, GATE = "module", "bit", "gate"

_UNITS = {
    **dict.fromkeys(("bit", "bits", "b", "ff"), (BIT, 1.0)),
    **dict.fromkeys(("kbit", "kb"), (BIT, 1e3)),
    **dict.fromkeys(("mbit", "mb"), (BIT, 1e6)),
    **dict.fromkeys(("gbit", "gb"), (BIT, 1e9)),
    **dict.fromkeys(("gate", "gates", "net"), (GATE, 1.0)),
    "module": (MODULE, 1.0),
}
_UNIT_OF_KIND = {"seu": BIT, "mbu": BIT, "module": MODULE}  # the others strike gates
_SQUARE_CENTIMETRE = r"cm(?:\^?2|²)"


class Rate(NamedTuple):
    kind: str  # empty if it is for all faults
    per_hour: float
    unit: str
    text: str


def read_rates(rate: float | str | Sequence[float | str]) -> list[Rate]:
    """Of several for the same kind, or for none, the last holds."""
    texts = (
        [str(rate)] if isinstance(rate, str) or not isinstance(rate, Sequence) else [str(one) for one in rate]
    )
    rates = list({found.kind: found for found in map(_read_rate, texts)}.values())
    if not rates or (len(rates) > 1 and not all(found.kind for found in rates)):
        raise InputError(
            "Give one --rate for all faults, or one for each kind, as in --rate seu=1e-7/bit/d --rate stuck-at=50FIT."
        )
    return rates


def _read_rate(text: str) -> Rate:
    kind, _, value = (part.strip() for part in text.rpartition("="))
    if kind and kind.lower() not in (*KINDS, "config"):  # that of a bitstream
        raise unknown("fault kind", kind, KINDS, f"--rate {text}")
    number, *divisors = (part.strip() for part in value.split("/"))
    units = [_UNITS[divisor.lower()] for divisor in divisors if divisor.lower() in _UNITS]
    times = [divisor for divisor in divisors if divisor.lower() not in _UNITS]
    if {"B", "kB", "KB", "MB", "GB"} & set(divisors):
        raise InputError(f"In --rate {text}, a B may mean bits or bytes. Write /bit or /Mbit.")
    if (
        len(units) > 1
        or len(times) > 1
        or (units and not times and not number.lower().endswith(("fit", "fits")))
    ):
        raise InputError(
            f"Cannot read --rate {text}. Write it like 1e-4/h, 250FIT, 1e-7/bit/d, 500FIT/Mbit or 0.01FIT/gate."
        )
    unit, size = units[0] if units else (MODULE, 1.0)
    try:
        return Rate(kind.lower(), parse_rate("/".join([number, *times])) / size, unit, text)
    except ModelError as error:
        raise InputError(str(error)) from None


def particle_rate(cross_section: float | str | None, flux: float | str | None) -> Rate:
    if cross_section is None or flux is None:
        raise InputError(
            "--cross-section and --flux go together: cm^2 a bit, and particles a cm^2 and time. Give both."
        )
    try:
        area = float(
            re.sub(rf"\s*({_SQUARE_CENTIMETRE})?\s*(/\s*bit)?\s*$", "", str(cross_section).lower(), count=1)
        )
    except ValueError:
        area = math.nan
    if not 0 < area < 1:
        raise InputError(f"Cannot use --cross-section {cross_section}. Give cm^2 for one bit, such as 1e-14.")
    particles = re.sub(rf"/\s*{_SQUARE_CENTIMETRE}\s*", "", str(flux).lower())
    if isinstance(flux, str) and "/" not in particles:
        raise InputError(f"--flux {flux} has no unit of time. Write particles a cm^2 like 13/h or 1e5/s.")
    try:
        return Rate(
            "", area * parse_rate(particles, "flux"), BIT, f"--cross-section {cross_section} --flux {flux}"
        )
    except ModelError as error:
        raise InputError(str(error)) from None


def given_rates(options: CampaignOptions) -> list[Rate]:
    if options.cross_section is None and options.flux is None:
        return read_rates(options.rate)
    upsets = particle_rate(options.cross_section, options.flux)
    if isinstance(options.rate, Usual):
        return [upsets]
    others = read_rates(options.rate)
    if any(rate.kind in ("", "seu") for rate in others):
        raise InputError(
            "--cross-section and --flux give the rate of upsets. Leave out --rate, or name another kind, as in stuck-at=50FIT."
        )
    return [upsets._replace(kind="seu"), *others]


def faults_for(rates: Sequence[Rate]) -> str:
    """The kinds that the rates speak of, where --faults is not given."""
    if rates[0].kind:
        return "+".join(rate.kind for rate in rates)
    return "seu" if rates[0].unit == BIT else "stuck-at"


def count_units(module: Netlist) -> dict[str, int]:
    gates = synchronous(module)
    bits = len(set(gates.flops) - gates.cycle.bookkeeping)
    return {MODULE: 1, BIT: bits, GATE: sum(net.site for net in module.nets)}


def _name(kind: str) -> str:
    return kind.partition(":")[0].strip().lower()


def rates_by_kind(faults: str, rates: Sequence[Rate], units: Mapping[str, int]) -> tuple[str, list[KindRate]]:
    """The ``faults`` with the shares that the rates give them, and one module's rate of each kind."""
    kinds, shares = zip(*mixture(faults), strict=True)
    names = [_name(kind) for kind in kinds]
    for name in set(names) - KINDS.keys():
        raise unknown("fault kind", name, KINDS)
    if rates[0].kind:
        named = {rate.kind: rate for rate in rates}
        if sorted(names) != sorted(named):
            raise InputError(
                f"--faults {faults} has {listing(names)}, but the rates are for {listing(named)}. Give one rate for each kind."
            )
        if "share" in faults:
            raise InputError(f"A rate for each kind sets the shares. Take them out of --faults {faults}.")
        per_hour = [_for_module(name, named[name], units) for name in names]
        if len(kinds) > 1:
            faults = "+".join(
                f"{kind}{',' if ':' in kind else ':'}share={rate!r}"
                for kind, rate in zip(kinds, per_hour, strict=True)
            )
    else:
        per_hour = [
            share * _for_module(name, rates[0], units) for name, share in zip(names, shares, strict=True)
        ]
    spread_over = [_UNIT_OF_KIND.get(name, GATE) for name in names]
    return faults, [KindRate(*own, units[own[2]]) for own in zip(names, per_hour, spread_over, strict=True)]


def _for_module(kind: str, rate: Rate, units: Mapping[str, int]) -> float:
    own = _UNIT_OF_KIND.get(kind, GATE)
    if rate.unit not in (MODULE, own):
        raise InputError(
            f"The rate {rate.text} is for each {rate.unit}, but {kind} faults strike a {own}. "
            "Choose other --faults, or give each kind its own rate, as in --rate seu=1e-7/bit/d --rate stuck-at=50FIT."
        )
    if rate.unit not in units:
        raise InputError(f"This run does not say how many {rate.unit}s a module has. Give one module's rate.")
    if not units[rate.unit]:
        raise InputError(
            f"The design has no {rate.unit}s for the rate {rate.text}. Use --faults stuck-at or set, with another rate."
        )
    if rate.kind and not rate.per_hour:
        raise InputError(f"The rate {rate.text} is 0. Leave that kind out.")
    return rate.per_hour * units[rate.unit]


def require_same_mix(new: Sequence[KindRate], tried: Sequence[KindRate]) -> None:
    """Stored trials hold for other rates only where each kind keeps its share."""

    def shares(rates: Sequence[KindRate]) -> list[float]:
        return [own.per_hour / (sum(other.per_hour for other in rates) or 1) for own in rates]

    if not all(map(math.isclose, shares(new), shares(tried))):
        raise InputError(
            "These rates mix the kinds of fault in other shares than the trials did. Run it again with them."
        )
