"""The first lines of every file of Verilog or SDC that outvote writes, by which it knows its own files again."""

import importlib.metadata
import re

_SECOND_LINE = "Generated: run outvote again rather than edit it."


def banner(what: str, comment: str = "//") -> str:
    title = re.sub(r"[^ -~]", "?", what)
    version = importlib.metadata.version("outvote")
    return f"{comment} Module {title} by outvote {version}.\n{comment} {_SECOND_LINE}\n"


def is_generated(start: bytes, comment: str = "//") -> bool:
    return start.splitlines()[1:2] == [f"{comment} {_SECOND_LINE}".encode()]


def hardened_with(start: bytes) -> str | None:
    """The scheme of a file that `harden` wrote."""
    named = re.match(rb"// Module .*, hardened with ([!-~]+) by outvote ", start)
    return named[1].decode() if named else None
