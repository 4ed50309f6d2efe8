"""Load a bitstream, with the programmer that the board's platform names."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from amaranth.build.run import LocalBuildProducts

from ..netlist.errors import InputError
from .catalogue import Board


def program(board: Board, bitstream: Path) -> None:
    """The programmer talks to USB, so it is the one tool that comes from the system and not from pip."""
    kept = f"The bitstream is {bitstream}."
    try:
        with _printing_to_stderr():
            board.platform().toolchain_program(LocalBuildProducts(str(bitstream.parent)), bitstream.stem)
    except NotImplementedError:
        raise InputError(f"The platform {board.name} has no programmer. Load it yourself. {kept}") from None
    except OSError as error:
        raise InputError(
            f"Cannot run {error.filename}, which programs {board.name}: {error.strerror}. Install it on PATH. {kept}"
        ) from None
    except subprocess.CalledProcessError as error:
        raise InputError(
            f"{error.cmd[0]} could not program {board.name} (exit status {error.returncode}). "
            f"Check the cable and your permission to use the USB device. {kept}"
        ) from None


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """The platform lets the programmer inherit standard output, which is for the result alone."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
