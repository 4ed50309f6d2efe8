"""The HTML report: one file that works offline. Its figures are also saved beside it."""

import re
import sys
from collections import Counter
from pathlib import Path

import jinja2
from markupsafe import Markup

from ...sim.campaign.run_folder import REPORT
from ...sim.records.stored_form import Json
from ...sim.results.figures import as_svg
from ...sim.storage.in_use import using
from .accounts import page_of
from .compiled_templates import CompiledTemplates
from .parts import Definitions, Page, Picture, Section
from .terms import terms_in

FIGURES = "figures"

_TEMPLATES = Path(__file__).parent / "templates"
_BETWEEN_OPTIONS = re.compile(r"(?<=,)(?=[a-z]+=)")  # of a scheme, where a line may end
_SHORT_NAME = 18
_UNBROKEN = re.compile(r"(\b[\d.]+e[-+]\d+|(?<!\S)--[a-z-]+|\bstuck-at(?:-[01])?)")


def write_report(folder: Path, result: Json) -> None:
    save_report(folder, files_of(page_of(folder, result)))


def write_report_if_free(folder: Path, result: Json) -> None:
    """For the commands that once wrote no page, so that a user's file of that name still does not stop them."""
    with using(folder) as stored:
        free = stored.is_free(REPORT)
    if free:
        write_report(folder, result)
    else:
        _warn(f"{folder / REPORT} is a file of yours, so no report was written. Use outvote report --out.")


def report_line(folder: Path) -> str:
    with using(folder) as stored:
        return f"Report: {folder / REPORT}" if stored.owns(REPORT) else "No report was written."


def files_of(page: Page) -> dict[str, str]:
    """The content of each file, by its path within the folder."""
    blocks = [*page.answer, *(block for section in page.sections for block in section.blocks)]
    namesakes = Counter(block.name for block in blocks if isinstance(block, Picture))
    files, seen = dict[str, str](), Counter[str]()

    def drawn(picture: Picture) -> str | None:
        seen[picture.name] += 1
        suffix = f"-{seen[picture.name]}" * (namesakes[picture.name] > 1)
        if svg := svg_of(picture):
            files[f"{FIGURES}/{picture.name}{suffix}.svg"] = svg
        return svg

    terms = terms_in(page.conditions, blocks)
    last = [Section("terms", "Terms", [Definitions(terms)])] * bool(terms)
    last.append(Section("repeat", "To repeat this", page.repeat))
    template = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        bytecode_cache=CompiledTemplates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    ).get_template("page.html")
    text = template.render(
        page=page._replace(sections=[*page.sections, *last]),
        style=(_TEMPLATES / "page.css").read_text("utf-8"),
        kind=lambda part: type(part).__name__,
        code=_code,
        prose=_prose,
        drawn=drawn,
    )
    files[REPORT] = text
    # A file's name need not be Unicode.
    return {name: content.encode(errors="replace").decode() for name, content in files.items()}


def _prose(text: str) -> Markup:
    """A line must not end within a number, where 4e-23 would read as 4e- and 23, nor within a flag."""
    pieces = _UNBROKEN.split(text.replace("3R^2 - 2R^3", "3R²\u00a0\N{MINUS SIGN}\u00a02R³"))
    whole = Markup('<span class="whole">{}</span>')
    return Markup().join(
        whole.format(piece) if place % 2 else Markup("<wbr>").join(_BETWEEN_OPTIONS.split(piece))
        for place, piece in enumerate(pieces)
    )


def _code(name: str) -> Markup:
    """A long name may go on in the next line, best after a dot or a slash."""
    if len(name) <= _SHORT_NAME:
        return Markup("<code>{}</code>").format(name)
    pieces = re.split(r"(?<=[./])(?=[^./]{4})", name)
    return Markup('<code class="long">{}</code>').format(Markup("<wbr>").join(pieces))


def save_report(folder: Path, files: dict[str, str]) -> Path:
    """The page holds its figures too, so one whose name is taken is only left out of the folder."""
    with using(folder) as stored:
        stored.write(REPORT, files[REPORT])
        stored.remove(*stored.own_files(f"{FIGURES}/"))
        taken = [name for name in files if name != REPORT and not stored.is_free(name)]
        for name in sorted(files.keys() - {REPORT, *taken}):
            stored.write(name, files[name])
    if taken:
        _warn(
            f"{', '.join(taken)} in {folder} could not be saved without replacing a file of yours. "
            "The report has every figure."
        )
    return folder / REPORT


def svg_of(picture: Picture) -> str | None:
    try:
        return as_svg(picture.paint())
    except Exception as error:  # no picture is worth the rest of the report, or a campaign's exit status
        _warn(f"the figure '{picture.name}' could not be drawn: {error!r}")
        return None


def _warn(text: str) -> None:
    print(f"outvote: warning: {text}", file=sys.stderr)
