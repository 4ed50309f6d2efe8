"""The terminal summary of ``outvote prove``."""

import argparse
import shlex
from pathlib import Path

from ...sim.proofs.pairs import PAIR_TABLE
from ...sim.proofs.table import TABLE
from ...sim.records.stored_form import Json
from ..wording.setting import kind_name
from .console import say, say_basis, table
from .source_summary import print_source_check

_SHOWN = 3
_NOT_FOR_INJECT = (
    "--effort",
    "--seed",
    "--out",
    "--require",
    "--scheme",
    "--faults",
    "--sites",
)
_SWITCHES = "--collapse", "--overwrite", "--pairs"


def print_proof(result: Json, folder: Path, arguments: argparse.Namespace) -> None:
    design = result["design"]
    say(_verdict_sentence(result), "bold")
    if healing := _healing_sentence(result):
        say(healing)
    names = [name for name in ("unsafe", "unknown", "unhealed", "healing_undecided") if result[name]]
    header = ["faults", *(name.replace("_", " ") for name in names)]
    for title, ranks in (("register", result["registers"]), ("source", result["lines"])):
        if ranks:
            rows = [
                (rank[title] or "-", *(f"{rank[name]:,}" for name in ("faults", *names)))
                for rank in ranks[:_SHOWN]
            ]
            table([title, *header], rows, range(1, len(header) + 1))
    if example := next(
        (rank["example"] for rank in result["lines"] if rank["example"]["counterexample"]), None
    ):
        say(
            f"\nTo see {example['kind']} on {example['site']} {'fail' if example['verdict'] == 'unsafe' else 'stay'}:"
        )
        replay = ["--stimulus", str(folder / example["counterexample"]), "--at", str(example["cycle"])]
        say("  " + shlex.join(["outvote", "inject", *_inject_words(arguments.words, result), *replay]))
    if "pairs" in result:
        _print_pairs(result, folder)
    say()
    size = f"{design['name']}: {design['gates']:,} gates, {design['flip_flops']:,} flip-flops"
    print_source_check(design)
    say_basis([size, _redundancy_line(result["redundancy"])], result["notes"])
    say(f"Every site: {folder / TABLE}")


def _print_pairs(result: Json, folder: Path) -> None:
    pairs = f"{result['pairs']:,} pairs of the safe faults"
    if result["safe_pairs"] == result["pairs"]:
        say(f"\nAll {pairs} are proved safe too, whenever each strikes.", "bold")
    else:
        say(
            f"\nOf {pairs}, {result['unsafe_pairs']:,} can give a wrong output, {result['safe_pairs']:,} are proved "
            f"safe and {result['unknown_pairs']:,} are unknown.",
            "bold",
        )
    if defeating := result["defeating_pairs"][:_SHOWN]:
        columns = "site", "kind", "cycle", "second_site", "second_kind", "second_cycle", "counterexample"
        rows = [[str(row[column]) for column in columns] for row in defeating]
        table([column.replace("_", " ") for column in columns], rows, [2, 5])
    say(f"Every pair: {folder / PAIR_TABLE}")


def _redundancy_line(found: Json) -> str:
    sets = {int(copies): count for copies, count in found["flip_flops_by_copies"].items()}
    kinds = (
        (sum(count for copies, count in sets.items() if copies >= 3), "in sets of three or more copies"),
        (sets.get(2, 0), "in pairs"),
        (sets.get(1, 0), "with no copy"),
        (sets.get(0, 0), "constant"),
    )
    flops = ", ".join(f"{count:,} {words}" for count, words in kinds if count)
    return f"Voters found: {found['voters']:,}." + f" Flip-flops: {flops}." * bool(flops)


def _verdict_sentence(result: Json) -> str:
    under = f" under {result['scheme']}" * (result["scheme"] != "simplex")
    faults = (
        f"{result['faults']:,} {kind_name(result['fault_kind'])} faults in {result['design']['name']}{under}"
    )
    if result["safe"] == result["faults"]:
        unless = "output without an alarm in time" if result.get("alarms") else "valid output"
        return f"All {faults} are proved safe: no single one can give a wrong {unless}."
    more = " A higher --effort may decide more." * bool(result["unknown"])
    return (
        f"Of {faults}, {result['unsafe']:,} can give a wrong output, {result['safe']:,} are proved safe "
        f"and {result['unknown']:,} are unknown.{more}"
    )


def _healing_sentence(result: Json) -> str:
    kinds = (
        (result["healing_proved"], "proved to heal"),
        (result["unhealed"], "shown to stay in the state"),
        (result["healing_undecided"], "healed in simulation but not proved to"),
    )
    parts = "; ".join(f"{count:,} {words}" for count, words in kinds if count)
    return parts and f"Of the safe ones: {parts}."


def _inject_words(words: list[str], result: Json) -> list[str]:
    """The same design and faults. They come from the result, because a project file may have given them."""
    kept, rest = [], iter(words[1:])
    for word in rest:
        if word in _NOT_FOR_INJECT:
            next(rest)
        elif word not in _SWITCHES and word.partition("=")[0] not in _NOT_FOR_INJECT:
            kept.append(word)
    pins = ["--sites", "pins"] * (result["sites"] == "pins")
    scheme = ["--scheme", result["scheme"]] * (result["scheme"] != "simplex")
    return [*kept, *scheme, "--faults", result["fault_kind"], *pins]
