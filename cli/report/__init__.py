"""The HTML report: one file that works offline. Its figures are also saved beside it."""

import shlex
import sys
from pathlib import Path

import jinja2

from ...sim.campaign.run_folder import REPORT
from ...sim.cross_check.repeated_trials import cross_check_sentence
from ...sim.records.campaigns import Campaign, Subject, subjects, summary_of
from ...sim.records.lifetimes import RunRecord
from ...sim.records.single_faults import InjectRecord
from ...sim.results import formatting
from ...sim.results.figures import Painters, as_svg, figures_of, overall_figures
from ...sim.storage.in_use import using
from ..wording import lifetimes, safety, setting, single_faults
from . import answer, tables
from .compiled_templates import CompiledTemplates

FIGURES = "figures"


def write_report(folder: Path, result: Campaign) -> Path:
    return save_report(folder, draw_report(folder, result))


def draw_report(folder: Path, result: Campaign) -> dict[str, str]:
    """The content of each file, by its path within the folder."""
    files, systems = dict[str, str](), subjects(result)

    def drawn(painters: Painters, suffix: str = "") -> dict[str, str | None]:
        svgs = {name: svg_of(name, painters) for name in painters}
        files.update({f"{FIGURES}/{name}{suffix}.svg": svg for name, svg in svgs.items() if svg})
        return svgs

    def replay(trial: int, system: Subject) -> str:
        run = result.restated.run_folder if result.restated else str(folder)
        scheme = ["--scheme", system.scheme] * (isinstance(result, RunRecord) and len(result.systems) > 1)
        return shlex.join(["outvote", "replay", "./" * run.startswith("-") + run, str(trial), *scheme])

    text = page(
        REPORT,
        result=result,
        overall=drawn(overall_figures(result)),
        sections=[
            (system, summary_of(system), drawn(figures_of(result, system), f"-{number}" * (len(systems) > 1)))
            for number, system in enumerate(systems, 1)
        ],
        replay=replay,
        cross_check=cross_check_sentence,
        is_run=isinstance(result, RunRecord),
        build_command=result.build.get("command_line") if isinstance(result, InjectRecord) else None,
        safety=safety,
        setting=setting,
        lifetimes=lifetimes,
        single_faults=single_faults,
        answer=answer,
        tables=tables,
        numbers=formatting,
    )
    return files | {REPORT: text}


def page(template: str, **values: object) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        bytecode_cache=CompiledTemplates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = templates.get_template(template).render(**values)
    return text.encode(errors="replace").decode()  # a file's name need not be Unicode


def save_report(folder: Path, files: dict[str, str]) -> Path:
    """The page holds its figures too, so one whose name is taken is only left out of the folder."""
    with using(folder) as stored:
        stored.write(REPORT, files[REPORT])
        stored.remove(*stored.own_files(f"{FIGURES}/"))
        taken = [name for name in files if name != REPORT and not stored.is_free(name)]
        for name in sorted(files.keys() - {REPORT, *taken}):
            stored.write(name, files[name])
    if taken:
        print(
            f"outvote: warning: {', '.join(taken)} in {folder} could not be saved without replacing a file of yours. "
            "The report has every figure.",
            file=sys.stderr,
        )
    return folder / REPORT


def svg_of(name: str, painters: Painters) -> str | None:
    try:
        return as_svg(painters[name]())
    except Exception as error:  # no picture is worth the rest of the report, or a campaign's exit status
        print(f"outvote: warning: the figure '{name}' could not be drawn: {error!r}", file=sys.stderr)
        return None
