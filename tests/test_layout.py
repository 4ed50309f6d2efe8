"""Folders import only what they may, and nothing is left out of the wheel."""

import ast
import importlib
import tomllib

import pytest

from support import ROOT

MAY_IMPORT = {"hdl": [], "analysis": [], "netlist": [], "sim": ["hdl", "analysis", "netlist"]}
MAY_IMPORT["boards"] = [*MAY_IMPORT["sim"], "sim"]
MAY_IMPORT["cli"] = [*MAY_IMPORT["boards"], "boards"]


def our_imports(source, package):
    """The folders that a module of `package` (a tuple of names) imports; "outvote" for an absolute import."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) - node.level + 1], *filter(None, (node.module or "").split("."))]
            yield from base[:1] or (alias.name for alias in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            )
            yield from (top for name in names if (top := name.partition(".")[0]) in ("outvote", *MAY_IMPORT))


def test_the_scan_sees_every_form_of_import():
    source = "from ...cli.entry import main\nfrom ... import boards\nfrom ..faults import Faults\nimport outvote.hdl"
    assert list(our_imports(source, ("sim", "proofs"))) == ["cli", "boards", "sim", "outvote"]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_follow_the_layers(folder):
    for path in (ROOT / folder).rglob("*.py"):
        used = set(our_imports(path.read_text(), path.relative_to(ROOT).parts[:-1]))
        assert used <= {folder, *MAY_IMPORT[folder]}, path


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_public_names_exist_and_are_documented(folder):
    package = importlib.import_module(f"outvote.{folder}")
    public = [getattr(package, name) for name in package.__all__]
    assert public and all(item.__doc__ for item in public if callable(item))


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = (path.parent.relative_to(ROOT) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py"))
    assert set(listed) == {"outvote", *(".".join(["outvote", *folder.parts]) for folder in found)}
