"""A map of an FPGA's tiles: whose they are, and where the critical bits lie."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .sketch import Box, Disc, Label, Sketch, round_numbers
from .style import AMBER, BLUE, GREEN, INK, MUTED, PAPER, RED, VIOLET, WIDTH

_REPLICAS = "#cfe0f2", "#d3ebdc", "#f5e6c4", "#e3d9f0", "#f4d9e4"
_SEVERAL = "#b4bcc6"
_CLASSES = RED, BLUE, AMBER, VIOLET, GREEN, INK, MUTED
_LEFT, _TOP, _TALLEST, _LEGEND_ROOM, _LEGEND_PITCH = 0.6, 0.1, 4.2, 2.6, 0.2  # inches


class MapTile(NamedTuple):
    x: int
    y: int
    replicas: Sequence[int]
    fatal: Mapping[str, int]  # by class


def chip_map(tiles: Sequence[MapTile], classes: Sequence[str]) -> Sketch:
    """A disc grows with a tile's count of critical bits, and has the colour of their main class."""
    columns, rows = max(tile.x for tile in tiles) + 1, max(tile.y for tile in tiles) + 1
    most, colours = (
        max(sum(tile.fatal.values()) for tile in tiles),
        dict(zip(classes, _CLASSES, strict=False)),
    )
    side = min((WIDTH - _LEGEND_ROOM - _LEFT) / columns, _TALLEST / rows)
    right, bottom = _LEFT + side * columns, _TOP + side * rows
    sketch = Sketch(bottom + 0.55)
    for tile in tiles:
        x, y = _LEFT + side * (tile.x + 0.5), bottom - side * (tile.y + 0.5)
        sketch.add(Box(x - 0.46 * side, y - 0.46 * side, 0.92 * side, 0.92 * side, _fill(tile.replicas)))
        if tile.fatal:
            radius = side * (0.1 + 0.34 * (sum(tile.fatal.values()) / most) ** 0.5)
            sketch.add(Disc(x, y, radius, colours[max(tile.fatal, key=tile.fatal.__getitem__)]))
    marks = {_LEFT + side * (x + 0.5): str(x) for x in round_numbers(0, columns - 1)}
    sketch.ruler(_LEFT, right, bottom + 0.04, marks, "tile x")
    for y in round_numbers(0, rows - 1):
        sketch.write(Label(_LEFT - 0.06, bottom - side * (y + 0.5), str(y), MUTED, "right"))
    sketch.write(Label(_LEFT - 0.4, (_TOP + bottom) / 2, "y", MUTED))
    _legend(sketch, right + 0.3, tiles, colours, most)
    return sketch


def _fill(replicas: Sequence[int]) -> str:
    if len(replicas) > 1:
        return _SEVERAL
    return _REPLICAS[replicas[0] % len(_REPLICAS)] if replicas else PAPER


def _legend(
    sketch: Sketch, x: float, tiles: Sequence[MapTile], colours: Mapping[str, str], most: int
) -> None:
    present = sorted({replica for tile in tiles for replica in tile.replicas})
    fills = {f"replica {replica}": _fill([replica]) for replica in present}
    if any(len(tile.replicas) > 1 for tile in tiles):
        fills["several replicas"] = _SEVERAL
    y = _TOP + 0.1
    for name, colour in (fills | dict(colours)).items():
        sketch.add(Box(x, y - 0.07, 0.14, 0.14, colour) if name in fills else Disc(x + 0.07, y, 0.06, colour))
        sketch.write(Label(x + 0.24, y, name, align="left"))
        y += _LEGEND_PITCH
    if most:
        sketch.write(Label(x, y + 0.1, f"largest disc: {most:,} bit{'s' * (most > 1)}", MUTED, "left"))
    sketch.height = max(sketch.height, y + 0.3)
