"""The first lines of every file of Verilog that outvote writes, by which it knows its own files again."""

import importlib.metadata
import re

_SECOND_LINE = "// Generated: run outvote again rather than edit it."


def banner(what: str) -> str:
    title = re.sub(r"[^ -~]", "?", what)
    return f"// Module {title} by outvote {importlib.metadata.version('outvote')}.\n{_SECOND_LINE}\n"


def is_generated(start: bytes) -> bool:
    return start.splitlines()[1:2] == [_SECOND_LINE.encode()]
