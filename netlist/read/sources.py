"""Copy a design's files to a scratch folder, as plain UTF-8 under plain names, and note every file that is read."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

from ..errors import InputError
from ..text import read_bytes, read_text
from .verilog_text import SWITCHED_OFF, as_synthesis_reads, blank_comments, for_the_parsers, without_comments

_NAMED_FILE = re.compile(r'(`include\s*|\$readmem[hb]\s*\(\s*)"([^"\n]*)"')
_COMPUTED_NAME = re.compile(r'`include\s*[^"\s]|\$readmem[hb]\s*\(\s*(?!"[^"\n]*"\s*,)')
LEVELS_UP = 8  # how far a computed name may climb with ".." and stay in the scratch folder


def check_memory_data(file: Path, *, binary: bool) -> None:
    """Yosys makes numbers of anything, so a file of another kind would fill the memory with nonsense."""
    text = blank_comments(read_text(file))
    digits = "01" if binary else "0-9a-f"
    if wrong := re.search(rf"(?<!\S)(?!(?:@[0-9a-f_]+|[{digits}xz_]+)(?!\S))\S+", text, re.IGNORECASE):
        line = text.count("\n", 0, wrong.start()) + 1
        raise InputError(
            f"{file}:{line}: {wrong[0][:40]!r} is not a {'binary' if binary else 'hexadecimal'} word. "
            "Write bare digits with spaces between the words, as $readmemh and $readmemb expect."
        )


class Sources:
    """Included files and ``$readmemh`` data come along, where the source names them outright.

    ``complete`` tells whether that was so everywhere. If not, `supply` fetches a file once it is missed.
    """

    def __init__(self, scratch: Path, includes: Sequence[Path] = ()) -> None:
        self.folder = scratch.joinpath(*"_" * LEVELS_UP)
        self.folder.mkdir(parents=True)
        self.hashes: dict[str, str] = {}
        self.texts: dict[str, str] = {}  # by the name of the copy
        self.included: set[str] = set()
        self.complete = True
        self._scratch, self._includes = scratch, includes
        self._copies: dict[Path, str] = {}
        self._originals: dict[str, Path] = {}

    def add(self, file: Path, *, verilog: bool = False) -> str:
        """The name of the copy, relative to `folder`."""
        if (known := self._copies.get(file.resolve())) is not None:
            return known
        self._copies[file.resolve()] = name = (
            f"file{len(self._copies)}/{quote(file.name, safe='', errors='replace')}"
        )
        self._originals[name] = file
        text = self._read(file)
        self.write(name, self._with_copies(text, file) if verilog else text)
        return name

    def write(self, name: str, text: str) -> str:
        self.texts[name] = text
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text + "\n", "utf-8", errors="replace", newline="\n")
        return name

    def supply(self, name: str, *, memory_data: bool = False) -> bool:
        """Put a missing file where the design looks for it. False if there is none, or it was there already."""
        file = self._find(name, [Path(), *(file.parent for file in self._originals.values())])
        if (
            file is None
            or name in self.texts
            or not (self.folder / name).resolve().is_relative_to(self._scratch.resolve())
        ):
            return False
        if memory_data:
            check_memory_data(file, binary=False)
        self.write(name, self._with_copies(self._read(file), file))
        return True

    def note_absolute(self, strings: Iterable[str]) -> None:
        """Yosys opens a computed name that is absolute by itself, so those among the strings count as read."""
        for name in strings:
            if Path(name).is_absolute() and (file := self._find(name, [Path()])):
                self.hashes[name] = hashlib.sha256(read_bytes(file)).hexdigest()

    def place_of_include(self, name: str) -> str:
        """``file:line: `` of the first line that includes this file, if there is one."""
        for copy, file in self._originals.items():
            if found := re.search(rf'`include\s*"{re.escape(name)}"', self.texts[copy]):
                line = self.texts[copy].count("\n", 0, found.start()) + 1
                return f"{file}:{line}: "
        return ""

    def restore_names(self, message: str) -> str:
        return re.sub(
            r"file\d+/[\w%.~-]+", lambda found: str(self._originals.get(found[0], unquote(found[0]))), message
        )

    def _read(self, file: Path) -> str:
        self.hashes[str(file)] = hashlib.sha256(read_bytes(file)).hexdigest()
        return read_text(file)

    def _with_copies(self, text: str, file: Path) -> str:
        def present(found: re.Match[str]) -> str:
            return found[0] if found[1][0] == "$" or self._find(found[2], [file.parent, Path()]) else ""

        # Macros count even where translation is off, but a file that only a simulator needs may be absent.
        text = SWITCHED_OFF.sub(
            lambda part: _NAMED_FILE.sub(present, part[0]), for_the_parsers(as_synthesis_reads(text))
        )
        code = without_comments(text)
        self.complete &= not _COMPUTED_NAME.search(code)
        wanted = {found[0] for found in _NAMED_FILE.finditer(code)}

        def redirected(found: re.Match[str]) -> str:
            is_include = found[1].startswith("`")
            named = self._find(found[2], [file.parent, Path()] if is_include else [Path(), file.parent])
            if found[0] not in wanted or named is None:
                return found[0]
            if not is_include:
                check_memory_data(named, binary="readmemb" in found[1])
            copy = self.add(named, verilog=is_include)
            self.included.add(copy)
            return f'{found[1]}"{copy}"'

        return _NAMED_FILE.sub(redirected, text)

    def _find(self, name: str, folders: Iterable[Path]) -> Path | None:
        try:
            return next(
                (file for folder in (*folders, *self._includes) if (file := folder / name).is_file()), None
            )
        except OSError:
            return None
