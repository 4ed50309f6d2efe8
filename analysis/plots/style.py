"""The look that all figures share."""

import re

WIDTH = 7.6  # inches: the report's column
POINTS = 72  # to the inch
FONTS, FONT_SIZE = ("Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"), 9
INK, MUTED, AXIS, RULE, PAPER = "#1d2733", "#5d6875", "#aab2bb", "#e3e7eb", "#f3f5f7"
BLUE, RED, AMBER, GREEN, VIOLET = "#1f63a8", "#c23b2e", "#dd8a16", "#1d8773", "#8a63b5"
SERIES = BLUE, AMBER, GREEN, VIOLET, "#c2477f", "#7a6a1c", "#2aa3c9"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def shortened(name: str, most: int = 34) -> str:
    name = " ".join(_NOT_IN_XML.sub("?", name).split())
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"
