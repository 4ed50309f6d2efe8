"""Standard output and error that cannot stop a command half way, whoever reads them and in whatever locale."""

import os
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast


def leave_ascii_locale() -> None:
    """Start the program again in Python's UTF-8 mode, where a strict ASCII locale would garble names and arguments.

    What is printed stays in the locale's encoding.
    """
    if sys.getfilesystemencoding() != "ascii" or sys.flags.utf8_mode:
        return
    environment = {"PYTHONIOENCODING": "ascii", **os.environ, "PYTHONUTF8": "1"}
    os.execve(
        sys.executable, [sys.executable, "-P", "-X", "utf8", "-m", "outvote", *sys.argv[1:]], environment
    )


def as_typed(word: str) -> str:
    """A caller's word as a command line would bring it, so that an ASCII locale can pass it on to files and tools."""
    ascii_only = sys.getfilesystemencoding() == "ascii"
    return os.fsdecode(word.encode(errors="surrogateescape")) if ascii_only else word


class _Forgiving:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._reader_may_leave():
            try:
                self._stream.write(text)
            except UnicodeEncodeError:
                self._stream.write("".join(map(self._printable, text)))
        return len(text)

    def flush(self) -> None:
        with self._reader_may_leave():
            self._stream.flush()

    def _printable(self, character: str) -> str:
        plain = unicodedata.normalize("NFKC", character)
        for spelling in (character, plain):
            try:
                spelling.encode(self._stream.encoding, self._stream.errors or "strict")
            except UnicodeEncodeError:
                continue
            return spelling
        return character.encode("ascii", "backslashreplace").decode()

    @contextmanager
    def _reader_may_leave(self) -> Iterator[None]:
        """When `head` has seen enough, the rest goes nowhere, and the command ends with its true status."""
        try:
            yield
        except BrokenPipeError:
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, self._stream.fileno())
            os.close(nowhere)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Our own warnings are for the user, so they are shown as one line with no place in the code."""
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if category.__module__.startswith("outvote."):
                print(f"outvote: warning: {message}", file=sys.stderr)
            else:
                show_others(message, category, *place, **more)

        warnings.showwarning = cast(Any, show)
        warnings.filterwarnings("always", category=UserWarning, module=r"outvote\.")
        yield


@contextmanager
def forgiving_streams() -> Iterator[None]:
    out, error = (cast(TextIO, _Forgiving(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(error):
        try:
            yield
        finally:
            out.flush()
