"""A cache on disk for things that are slow to make. Losing it, or any file of it, costs only time."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

FOLDER_VARIABLE = "OUTVOTE_CACHE"
_MOST_BYTES = 1 << 30
_SEAL = hashlib.sha256().digest_size


def _path(kind: str, key: str) -> Path:
    return Path(
        os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_dir("outvote"), f"{key}.{kind}.cache"
    )


def recall(kind: str, key: str) -> bytes | None:
    """What was stored under this hash, unless it is missing or damaged."""
    with suppress(OSError):
        sealed = _path(kind, key).read_bytes()
        if hashlib.sha256(sealed[_SEAL:]).digest() == sealed[:_SEAL]:
            _path(kind, key).touch()
            return sealed[_SEAL:]
    return None


def remember(kind: str, key: str, data: bytes) -> None:
    path = _path(kind, key)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".cache", delete=False) as file:
            file.write(hashlib.sha256(data).digest() + data)
        Path(file.name).replace(path)
        entries = sorted(
            ((entry.stat(), entry) for entry in path.parent.glob("*.cache")), key=lambda e: -e[0].st_mtime
        )
        total = 0
        for status, entry in entries:
            total += status.st_size
            if total > _MOST_BYTES:
                entry.unlink()
