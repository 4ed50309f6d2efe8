"""Take the README's picture: the top of the report that its own command writes. `make picture` runs this file."""

import contextlib
import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from manual_pages import followed
from support import ROOT, tool

PICTURE = ROOT / "docs/images/report.png"
WIDTH = 1000
MARGIN = 16
COLOURS = 128  # a palette keeps the file small


def top_of(report):
    """The page down to the end of its second chart."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"))
        page = browser.new_page(
            viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5, offline=True
        )
        page.goto(report.resolve().as_uri())
        chart = page.locator("figure").nth(1).bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": chart["y"] + chart["height"] + MARGIN}
        return Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        followed((ROOT / "README.md").read_text(encoding="utf-8"))
        picture = top_of(Path("counter/report.html"))
    picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)
    print(f"{PICTURE.name}: {PICTURE.stat().st_size // 1000} kB")
