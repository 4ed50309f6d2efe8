"""Folders and their rooms import one way only, and nothing is left out of the wheel."""

import ast
import graphlib
import importlib
import tomllib

import pytest

from support import ROOT

MAY_IMPORT = {"hdl": [], "analysis": [], "netlist": [], "sim": ["hdl", "analysis", "netlist"]}
MAY_IMPORT["boards"] = [*MAY_IMPORT["sim"], "sim"]
MAY_IMPORT["cli"] = [*MAY_IMPORT["boards"], "boards"]

# From the top down. A room imports from itself and from the rows below it.
ROOMS = {
    "sim": [
        "__init__",
        "run_campaign inject_campaign",
        "results",
        "cross_check replaying",
        "lifetimes hardening safety",
        "settling",
        "proofs testbench",
        "single_faults",
        "campaign",
        "faults",
        "system",
        "source_check",
        "workload",
        "schemes",
        "engines storage",
        "records options",
    ],
    "netlist": [
        "__init__",
        "read",
        "lowering",
        "write",
        "transform",
        "store",
        "core",
        "columns cache text words kept",
        "gates errors banner",
    ],
    "cli": ["__init__", "entry", "commands", "report terminal", "options", "wording", "exit_status streams"],
}

MODULES = {
    path.relative_to(ROOT).with_suffix("").parts: path.read_text(encoding="utf-8")
    for folder in MAY_IMPORT
    for path in (ROOT / folder).rglob("*.py")
}


def imported(module, source):
    """The modules of ours that one imports, at the top or deferred; ("outvote",) for an absolute import."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            for alias in node.names:
                candidates = (*base, alias.name), (*base, alias.name, "__init__"), base, (*base, "__init__")
                yield next(name for name in candidates if name in MODULES)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            if any(name.partition(".")[0] in ("outvote", *MAY_IMPORT) for name in names):
                yield ("outvote",)


def misplaced(module, source):
    """The imports that go to a folder or a room that this module may not use."""
    folder, room = module[:2]
    row = {name: number for number, names in enumerate(ROOMS.get(folder, ())) for name in names.split()}
    assert room in row or not row, f"{room} has no row in ROOMS[{folder!r}]"
    for target in imported(module, source):
        if target[0] != folder:
            if target[0] not in MAY_IMPORT[folder]:
                yield target
        elif row and target[1] != room and row[target[1]] <= row[room]:
            yield target


def circle(sources):
    try:
        graphlib.TopologicalSorter(
            {name: set(imported(name, text)) for name, text in sources.items()}
        ).prepare()
    except graphlib.CycleError as error:
        return error.args[1]


@pytest.mark.parametrize(
    "source",
    [
        "from ...cli.entry import main",
        "from ... import boards",
        "import outvote.hdl",
        "from ..system import assembly",
        "def later():\n    from ..proofs.effort import Effort",
    ],
)
def test_a_planted_import_is_found(source):
    assert list(misplaced(("sim", "workload", "reference"), source))


def test_a_planted_circle_is_found():
    assert circle(MODULES | {("sim", "campaign", "pools"): "def later():\n    from .chunks import Runner"})


def test_imports_go_down_the_folders_and_rooms():
    wrong = {
        module: found for module, source in MODULES.items() if (found := list(misplaced(module, source)))
    }
    assert not wrong


def test_no_import_goes_in_a_circle():
    assert circle(MODULES) is None


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_public_names_exist_and_are_documented(folder):
    package = importlib.import_module(f"outvote.{folder}")
    public = [getattr(package, name) for name in package.__all__]
    assert public and all(item.__doc__ for item in public if callable(item))


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {"outvote", *(".".join(["outvote", *module[:-1]]) for module in MODULES)}
