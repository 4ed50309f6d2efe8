"""The terminal summary of ``outvote prove``."""

from pathlib import Path

from ...sim.proofs.pairs import PAIR_TABLE
from ...sim.proofs.table import TABLE
from ...sim.records.stored_form import Json
from ..wording import proofs
from ..wording.setting import size_line
from .console import say, say_basis, table
from .source_summary import print_source_check

_SHOWN = 3


def print_proof(result: Json, folder: Path) -> None:
    say(proofs.verdict_sentence(result), "bold")
    if healing := proofs.healing_sentence(result):
        say(healing)
    for ranking in proofs.ranking_tables(result, _SHOWN):
        table(*ranking)
    if shown := proofs.counterexample(result, folder):
        say(f"\n{shown[0]}\n  {shown[1]}")
    if "pairs" in result:
        _print_pairs(result, folder)
    say()
    print_source_check(result["design"])
    say_basis([size_line(result["design"]), proofs.redundancy_line(result["redundancy"])], result["notes"])
    say(f"Every site: {folder / TABLE}")


def _print_pairs(result: Json, folder: Path) -> None:
    say(f"\n{proofs.pair_sentence(result)}", "bold")
    if defeating := result["defeating_pairs"][:_SHOWN]:
        columns = "site", "kind", "cycle", "second_site", "second_kind", "second_cycle", "counterexample"
        rows = [[str(row[column]) for column in columns] for row in defeating]
        table([column.replace("_", " ") for column in columns], rows, [2, 5])
    say(f"Every pair: {folder / PAIR_TABLE}")
