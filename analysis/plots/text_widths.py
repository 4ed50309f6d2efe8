"""Give each text of a figure one width, whichever font the reader's machine draws it in."""

import html
import re
import unicodedata

_TEXT = re.compile(r"<text ([^>]*)>([^<]+)</text>")
# Helvetica's letters by their width, in thousandths of an em.
_LETTERS = {
    222: "'`ijl",
    278: " !,./:;I[\\]ft|\N{NO-BREAK SPACE}\N{MIDDLE DOT}",
    333: '()-r{}"',
    389: "*",
    500: "Jcksvxyz^",
    556: "#$0123456789?L_abdeghnopqu",
    584: "+<=>~",
    611: "FTZ",
    667: "&ABEKPSVXY",
    722: "CDHNRUw",
    778: "GOQ",
    833: "Mm",
    889: "%",
    944: "W",
    1000: "@\N{HORIZONTAL ELLIPSIS}",
}
_EMS = {letter: width / 1000 for width, letters in _LETTERS.items() for letter in letters}
_OTHER_LETTER, _BOLDER = 0.6, 1.05


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """In the unit of ``size``."""

    def ems(letter: str) -> float:
        if unicodedata.combining(letter):
            return 0
        square = unicodedata.east_asian_width(letter) in "WF"
        return _EMS.get(letter, 1 if square else _OTHER_LETTER)

    return size * (_BOLDER if bold else 1) * sum(map(ems, text))


def with_fixed_widths(svg: str) -> str:
    """The reader then squeezes or stretches a fallback font to the room that the figure has for it."""

    def fixed(element: re.Match[str]) -> str:
        attributes, text = element.groups()
        size = re.search(r"([\d.]+)px", attributes)
        if size is None:
            return element[0]
        bold = re.search(r"font(-weight)?: (700|bold)", attributes) is not None
        width = text_width(html.unescape(text), float(size[1]), bold=bold)
        return f'<text {attributes} textLength="{width:.2f}" lengthAdjust="spacingAndGlyphs">{text}</text>'

    return _TEXT.sub(fixed, svg)
