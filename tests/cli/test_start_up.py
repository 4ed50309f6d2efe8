"""A small campaign waits only for what it uses."""

import subprocess
import sys

import jinja2

from outvote.cli.report.compiled_templates import CompiledTemplates

COUNTER = "module cnt(input clk, rst, en, output reg [7:0] q); always @(posedge clk) q <= rst ? 0 : q + en; endmodule"
HEAVY = {"amaranth", "cocotb", "dask", "matplotlib", "pyarrow", "scipy", "sympy"}


def test_single_faults_of_a_plain_design_import_nothing_heavy(tmp_path):
    (tmp_path / "cnt.v").write_text(COUNTER)
    script = "import sys; from outvote.cli import main; assert not main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "inject", "cnt.v", "--out", "o"]
    imported = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()[-1].split()
    assert "numpy" in imported and not HEAVY.intersection(imported)


def test_a_template_is_compiled_once_and_again_when_it_changes(monkeypatch, tmp_path):
    monkeypatch.setenv("OUTVOTE_CACHE", str(tmp_path))

    def rendered(text):
        loader = jinja2.DictLoader({"page": text})
        return (
            jinja2.Environment(loader=loader, bytecode_cache=CompiledTemplates())
            .get_template("page")
            .render()
        )

    assert (rendered("{{ 1 + 1 }}"), rendered("{{ 1 + 2 }}")) == ("2", "3")
    monkeypatch.delattr(jinja2.Environment, "compile")
    assert rendered("{{ 1 + 1 }}") == "2"
