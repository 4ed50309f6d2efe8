"""Report pages in a browser, and what must hold of any of them."""

import html
import json
import re
from pathlib import Path

import pypdf

# Each gives the texts that break a rule.
_BOXES = """const texts = [...document.querySelectorAll("svg text")].map(text => [text, text.getBoundingClientRect()]);
    const inside = (box, x, y) => x > box.left + 1 && x < box.right - 1 && y > box.top + 2 && y < box.bottom - 2;"""
CLIPPED_TEXT = f"""() => {{ {_BOXES}
    return texts.filter(([text, inner]) => {{
        const outer = text.closest("svg").getBoundingClientRect();
        return inner.left < outer.left || inner.right > outer.right || inner.top < outer.top || inner.bottom > outer.bottom;
    }}).map(([text]) => text.textContent);
}}"""
CROSSED_TEXT = f"""() => {{ {_BOXES}
    const crossed = new Set();
    for (const line of document.querySelectorAll("svg :is(path, polyline):not(defs *)")) {{
        if (getComputedStyle(line).stroke == "none") continue;
        const svg = line.closest("svg"), own = texts.filter(([text]) => text.closest("svg") == svg);
        const toScreen = line.getScreenCTM(), length = line.getTotalLength();
        const clip = line.getAttribute("clip-path");
        const within = clip && svg.getElementById(clip.slice(5, -1)).firstElementChild;
        const [x, y, width, height] = ["x", "y", "width", "height"].map(name => within && +within.getAttribute(name));
        for (let along = 0; along <= length; along += Math.max(3, length / 300)) {{
            const point = line.getPointAtLength(along), shown = point.matrixTransform(toScreen);
            if (within && (point.x < x || point.x > x + width || point.y < y || point.y > y + height)) continue;
            for (const [text, box] of own) if (inside(box, shown.x, shown.y)) crossed.add(text.textContent);
        }}
    }}
    return [...crossed];
}}"""
OVERPRINTED_TEXT = f"""() => {{ {_BOXES}
    const overlap = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 4 && b.top < a.bottom - 4;
    return texts.filter(([text, box]) => texts.some(([other, own]) => other != text && overlap(box, own)))
        .map(([text]) => text.textContent);
}}"""
_SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("svg text")].map(text =>
    parseFloat(getComputedStyle(text).fontSize) * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b)), 99)"""
_OFF_THE_PAPER = """() => [...document.querySelectorAll("td, pre, svg, dd")]
    .filter(part => part.getBoundingClientRect().right > innerWidth + 1).map(part => part.textContent)"""
_A4_COLUMN = 665  # pixels, between the margins


def opened(browser, folder, width=1000):
    """Offline, and away from the other files of the run."""
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    alone = Path("alone.html").resolve()
    alone.write_bytes((folder / "report.html").read_bytes())
    page.goto(alone.as_uri())
    assert trouble == []
    return page


def assert_reads_well(page):
    """On a narrow screen, on a wide one, and on paper."""
    for width in (380, 1000):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate(_SMALLEST_TEXT) > 7.5
    assert [page.evaluate(rule) for rule in (CLIPPED_TEXT, CROSSED_TEXT, OVERPRINTED_TEXT)] == [[], [], []]
    text = page.inner_text("body")
    assert not re.search(r"\bNone\b(?! of)|\bnan\b|\binf\b|could not be drawn", text)
    assert long_numbers(text.partition("To repeat this")[0]) == []

    page.emulate_media(media="print")
    page.set_viewport_size({"width": _A4_COLUMN, "height": 800})
    assert page.evaluate(_OFF_THE_PAPER) == []
    page.pdf(path="report.pdf", format="A4")
    sheets = ["".join(sheet.extract_text().split()) for sheet in pypdf.PdfReader("report.pdf").pages]
    assert (
        "".join(page.inner_text(".lead").split()[:2]) in sheets[0]
        and "sha256" in sheets[-1] + sheets[-2 % len(sheets)]
    )


def long_numbers(text):
    """Those with more than three digits. Leading nines count as zeros do."""
    decimals = re.findall(r"(?<![\w.])\d+\.\d+(?![\d.]\d)", text)
    return [own for own in decimals if len(re.sub("^0*(99+)?", "", own.replace(".", ""))) > 3]


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def page_text(folder):
    text = re.sub(r"</?(span|wbr)[^>]*>", "", (folder / "report.html").read_text())
    return re.sub(r"\s+", " ", html.unescape(re.sub(r"<[^>]*>", " ", text)))
