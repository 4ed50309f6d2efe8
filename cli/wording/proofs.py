"""What `prove` decided."""

import shlex
from pathlib import Path

from ...sim.records.stored_form import Json
from .safety import Table
from .setting import kind_name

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


def redundancy_line(found: Json) -> str:
    sets = {int(copies): count for copies, count in found["flip_flops_by_copies"].items()}
    kinds = (
        (sum(count for copies, count in sets.items() if copies >= 3), "in sets of three or more copies"),
        (sets.get(2, 0), "in pairs"),
        (sets.get(1, 0), "with no copy"),
        (sets.get(0, 0), "constant"),
    )
    flops = ", ".join(f"{count:,} {words}" for count, words in kinds if count)
    return f"Voters found: {found['voters']:,}." + f" Flip-flops: {flops}." * bool(flops)


def verdict_sentence(result: Json) -> str:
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


def healing_sentence(result: Json) -> str:
    kinds = (
        (result["healing_proved"], "proved to heal"),
        (result["unhealed"], "shown to stay in the state"),
        (result["healing_undecided"], "healed in simulation but not proved to"),
    )
    parts = "; ".join(f"{count:,} {words}" for count, words in kinds if count)
    return parts and f"Of the safe ones: {parts}."


def pair_sentence(result: Json) -> str:
    pairs = f"{result['pairs']:,} pairs of the safe faults"
    if result["safe_pairs"] == result["pairs"]:
        return f"All {pairs} are proved safe too, whenever each strikes."
    return (
        f"Of {pairs}, {result['unsafe_pairs']:,} can give a wrong output, {result['safe_pairs']:,} are proved "
        f"safe and {result['unknown_pairs']:,} are unknown."
    )


def ranking_tables(result: Json, most: int) -> list[Table]:
    """The worst registers, and the worst source lines."""
    names = [name for name in ("unsafe", "unknown", "unhealed", "healing_undecided") if result[name]]
    header, tables = ["faults", *(name.replace("_", " ") for name in names)], list[Table]()
    for title, ranks in (("register", result["registers"]), ("source", result["lines"])):
        rows = [
            [rank[title] or "-", *(f"{rank[name]:,}" for name in ("faults", *names))] for rank in ranks[:most]
        ]
        tables += [([title, *header], rows, list(range(1, len(header) + 1)))] * bool(rows)
    return tables


def counterexample(result: Json, folder: Path) -> tuple[str, str] | None:
    """What a command shows, and that command."""
    example = next((rank["example"] for rank in result["lines"] if rank["example"]["counterexample"]), None)
    if example is None or "command_line" not in result:
        return None
    replay = ["--stimulus", str(folder / example["counterexample"]), "--at", str(example["cycle"])]
    return (
        f"To see {kind_name(example['kind'])} on {example['site']} {'fail' if example['verdict'] == 'unsafe' else 'stay'}:",
        shlex.join(["outvote", "inject", *_inject_words(result), *replay]),
    )


def _inject_words(result: Json) -> list[str]:
    """The same design and faults. They come from the result, because a project file may have given them."""
    kept, rest = [], iter(shlex.split(result["command_line"])[2:])
    for word in rest:
        if word in _NOT_FOR_INJECT:
            next(rest)
        elif word not in _SWITCHES and word.partition("=")[0] not in _NOT_FOR_INJECT:
            kept.append(word)
    pins = ["--sites", "pins"] * (result["sites"] == "pins")
    scheme = ["--scheme", result["scheme"]] * (result["scheme"] != "simplex")
    return [*kept, *scheme, "--faults", result["fault_kind"], *pins]
