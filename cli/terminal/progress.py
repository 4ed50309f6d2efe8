"""No silent wait: a heartbeat on standard error that names the step, and the library's notices.

It starts with every command, so it imports nothing heavy.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from types import FrameType
from typing import Any, TextIO, cast

from ..wording.steps import CUT_SHORT, rough_time, step_of

LONG = 600  # seconds; work that will take longer is announced
_QUIET, _BEAT = 2.0, 0.25
_LOG_GAP, _LATER_LOG_GAP, _LATER = 5.0, 30.0, 120.0
_EVIDENCE = 3.0  # seconds of counting before the time left is estimated
_PACKAGE = "outvote."


@dataclass
class _Count:
    """How far a step has got. Its pace is taken from ``base``, the time and count at which it had warmed up."""

    step: str
    label: str
    total: int
    done: int
    time: float
    base: tuple[float, int]
    warm: bool = False

    def advance(self, done: int, now: float) -> None:
        if not self.warm and self.done > self.base[1]:  # the first chunk paid for compiling
            self.base, self.warm = (self.time, self.done), True
        self.done, self.time = done, now

    def seconds_left(self, now: float) -> float | None:
        taken, finished = self.time - self.base[0], self.done - self.base[1]
        if not finished or taken < (_EVIDENCE if self.warm else _LATER_LOG_GAP):
            return None
        left = (self.total - self.done) * taken / finished - (now - self.time)
        return left if left >= 1 else None


class Heartbeat:
    """Decides what to say and when. On a terminal that is one line, drawn over and over; in a log, a line now and then."""

    def __init__(self, *, on_terminal: bool) -> None:
        self._on_terminal, self._count = on_terminal, None
        self._step, self._step_began, self._said, self._said_at = "", 0.0, "", None
        self._announced = False

    def count(self, step: str, label: str, done: int, total: int, now: float) -> None:
        count = self._count
        if done >= total or step in CUT_SHORT:
            self._count = None
        elif count and (count.label, count.total) == (label, total) and done >= count.done:
            count.advance(done, now)
        else:
            self._count = _Count(step, label, total, done, now, (now, done))

    def notice(self, now: float) -> str | None:
        """Once, as soon as the pace shows that the work is long."""
        count = self._count
        left = count.seconds_left(now) if count else None
        if self._announced or not count or left is None or left < LONG:
            return None
        self._announced = True
        return f"{count.step} will take about {rough_time(left)} more."

    def line(self, step: str, now: float) -> str | None:
        """``now`` is in seconds since the command began."""
        if step != self._step:
            self._step, self._step_began = step, now
        if now < _QUIET or not (self._on_terminal or self._is_due(now)):
            return None
        self._said, self._said_at = step, now
        count, text = self._count, f"[{now // 60:.0f}:{now % 60 // 1:02.0f}] {step}"
        if not count or count.step != step:
            return text
        scheme, left = count.label.partition(": ")[0] * (": " in count.label), count.seconds_left(now)
        text += f" ({scheme})" * (scheme not in ("", "simplex"))
        text += f", {100 * count.done // count.total}%" * (count.total > 1)
        return text if left is None else f"{text}, about {rough_time(left)} left"

    def _is_due(self, now: float) -> bool:
        if self._said_at is None or (self._step != self._said and now - self._step_began >= _QUIET - _BEAT):
            return True
        return now - self._said_at >= (_LOG_GAP if now < _LATER else _LATER_LOG_GAP)


class _Screen:
    """Keeps the heartbeat out of the way of all other output."""

    def __init__(self, error: TextIO) -> None:
        self._error, self._lock = error, threading.RLock()
        self._drawn, self._mid_line = 0, False
        self.on_terminal = error.isatty() and os.environ.get("TERM") != "dumb"

    def write(self, stream: TextIO, text: str) -> int:
        with self._lock:
            self.erase()
            self._mid_line = not text.endswith("\n") if text else self._mid_line
            return stream.write(text)

    def notice(self, text: str) -> None:
        self.write(self._error, f"outvote: {text}\n")

    def show(self, text: str) -> None:
        with self._lock:
            if self._mid_line:
                return
            if not self.on_terminal:
                self.notice(text)
            else:
                with suppress(OSError, ValueError):
                    text = text[: (os.get_terminal_size(self._error.fileno()).columns or 80) - 1]
                self._error.write(f"\r{text:{self._drawn}}")
                self._drawn = len(text)
            self._error.flush()

    def erase(self) -> None:
        with self._lock:
            if self._drawn:
                self._error.write(f"\r{'':{self._drawn}}\r")
                self._error.flush()
                self._drawn = 0


class _Shared:
    def __init__(self, stream: TextIO, screen: _Screen) -> None:
        self._stream, self._screen = stream, screen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._screen.write(self._stream, text)


class _Notices(logging.Handler):
    def __init__(self, screen: _Screen) -> None:
        super().__init__()
        self._screen = screen

    def emit(self, record: logging.LogRecord) -> None:
        self._screen.notice(record.getMessage())


def _step_in(frame: FrameType | None) -> str:
    calls = set[tuple[str, str]]()
    while frame:
        if (module := str(frame.f_globals.get("__name__"))).startswith(_PACKAGE):
            calls.add((module.removeprefix(_PACKAGE), frame.f_code.co_name))
        frame = frame.f_back
    return step_of(calls)


@contextmanager
def _showing_notices(screen: _Screen) -> Iterator[None]:
    logger, notices = logging.getLogger(_PACKAGE.rstrip(".")), _Notices(screen)
    level, propagate = logger.level, logger.propagate
    logger.addHandler(notices)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(notices)
        logger.setLevel(level)
        logger.propagate = propagate


@contextmanager
def showing_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Gives the ``progress`` function that campaigns take, from which come the percentage and the time left."""
    screen, began, watched = _Screen(sys.stderr), time.monotonic(), threading.get_ident()
    heartbeat, over = Heartbeat(on_terminal=screen.on_terminal), threading.Event()

    def count(label: str, done: int, total: int) -> None:
        heartbeat.count(_step_in(sys._getframe()), label, done, total, time.monotonic() - began)

    def beat() -> None:
        while not over.wait(_BEAT):
            now = time.monotonic() - began
            if notice := heartbeat.notice(now):
                screen.notice(notice)
            if line := heartbeat.line(_step_in(sys._current_frames().get(watched)), now):
                screen.show(line)

    thread = threading.Thread(target=beat, daemon=True)
    if wanted := os.environ.get("OUTVOTE_PROGRESS") != "0":
        thread.start()
    out, error = (cast(TextIO, _Shared(stream, screen)) for stream in (sys.stdout, sys.stderr))
    try:
        with redirect_stdout(out), redirect_stderr(error), _showing_notices(screen):
            yield count
    finally:
        over.set()
        if wanted:
            thread.join()
        screen.erase()
