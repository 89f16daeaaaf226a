"""Compute the SHA-256 hash of a file, so that the same file can be recognised later."""

import hashlib
import os
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

# A block has this many bytes. It is large because a thread must wait for Python's lock after each block.
_BLOCK = 2**23
_pending: dict[tuple[str, int, int, int], Future[str]] = {}


def sha256(path: Path) -> str:
    """Return the SHA-256 hash of a file's content, in hexadecimal digits."""
    pending = _pending.pop(_file_key(path), None)
    return pending.result() if pending else _compute_hash(path)


def hash_ahead(paths: Iterable[str]) -> None:
    """Start to hash the large files among `paths` in a background thread.

    The other cores are idle while the program is still loading. `sha256` collects the result later.
    """
    waiting: list[tuple[Path, Future[str]]] = []
    for path in map(Path, paths):
        with suppress(OSError):  # The reader reports this error later.
            if path.is_file() and path.stat().st_size > _BLOCK:
                waiting.append((path, _pending.setdefault(_file_key(path), Future())))

    def work() -> None:
        for path, result in (pair for pair in waiting if not pair[1].done()):
            try:
                result.set_result(_compute_hash(path))
            except Exception as error:
                result.set_exception(error)

    if waiting:
        threading.Thread(target=work, daemon=True).start()


def _file_key(path: Path) -> tuple[str, int, int, int]:
    """Return a file's path, size and times of last change. This tuple changes whenever the file changes."""
    status = os.stat(path)
    return os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _compute_hash(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:
        block = memoryview(bytearray(min(os.fstat(file.fileno()).st_size + 1, _BLOCK)))
        while size := file.readinto(block):
            digest.update(block[:size])
    return digest.hexdigest()
