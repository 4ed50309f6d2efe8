"""The places of a board that a pin file can name: its resources, its connectors' pins and the package's pins."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..netlist.errors import InputError, unknown
from .catalogue import Board

LOW, HIGH, OPEN = "low", "high", "open"


class Place(NamedTuple):
    pin: str  # of the package; or LOW, HIGH or OPEN
    inverted: bool = False
    direction: str = "io"
    attributes: Mapping[str, Any] = {}
    hertz: float | None = None


class Places:
    def __init__(self, board: Board) -> None:
        platform, self._board = board.platform(), board
        self._named = {level: [Place(level)] for level in (LOW, HIGH, OPEN)}
        self._connected = {name: pin for connector in platform.connectors.values() for name, pin in connector}
        for (name, number), resource in platform.resources.items():
            hertz = resource.clock and resource.clock.frequency
            self._named |= self._parts(resource, f"{name}.{number}".lower(), {}, hertz)
        for (name, number), connector in platform.connectors.items():
            for label, pin in connector.mapping.items():
                self._named[f"{name}.{number}.{label}".lower()] = [self._plain(self._connected.get(pin, pin))]
        # An oscillator inside the chip has no pin.
        self.clock_pins = {place.pin for place in self._named.get(f"{platform.default_clk}.0".lower(), ())}

    def _parts(
        self, signal: Any, name: str, attributes: Mapping[str, Any], hertz: float | None
    ) -> Iterator[tuple[str, list[Place]]]:
        attributes = {**attributes, **signal.attrs}
        for part in signal.ios:
            if hasattr(part, "ios"):  # a subsignal
                yield from self._parts(part, f"{name}.{part.name}".lower(), attributes, hertz)
            elif hasattr(part, "names"):  # pins, and not a differential pair
                pins, direction = part.map_names(self._connected, signal), part.dir.removesuffix("e")
                yield name, [Place(pin, part.invert, direction, attributes, hertz) for pin in reversed(pins)]

    def _plain(self, pin: str) -> Place:
        return Place(pin, attributes=self._board.family.pin_attributes)

    def find(self, word: str) -> list[Place]:
        """Most significant first. A resource's number may be left out if it is 0, and ``~`` inverts."""
        name = word.removeprefix("~").lower()
        first, dot, rest = name.partition(".")
        if re.fullmatch(r"pin\.[a-z]{0,2}[0-9]{1,4}", name):
            found = [self._plain(rest.upper())]
        elif not (found := self._named.get(name) or self._named.get(f"{first}.0{dot}{rest}")):
            if re.fullmatch(r"[a-z]?[0-9]+", name):
                raise InputError(
                    f"{word!r} is no place. Write pin.{word} for a pin, or low or high for a level."
                )
            alike = [each for each in self._named if each.partition(".")[0] == first]
            raise unknown("place", word, alike or self._named, self._board.name)
        return [place._replace(inverted=place.inverted ^ word.startswith("~")) for place in found]
