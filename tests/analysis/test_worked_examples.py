import runpy

from support import ROOT


def test_the_page_is_what_the_code_gives():
    page = runpy.run_path(str(ROOT / "examples/models/worked_examples.py"))["page"]()
    assert page == (ROOT / "docs/worked-examples.md").read_text(encoding="utf-8"), (
        "see the page's first paragraph"
    )
