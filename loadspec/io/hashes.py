"""The SHA-256 by which a file is known again."""

import hashlib
import os
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

_BLOCK = 2**23  # bytes; after each, a thread must wait its turn for Python's lock
_begun: dict[tuple[str, int, int, int], Future[str]] = {}


def sha256(path: Path) -> str:
    """The hash of a file's content."""
    begun = _begun.pop(_state(path), None)
    return begun.result() if begun else _hashed(path)


def hash_ahead(paths: Iterable[str]) -> None:
    """Begin on the long ones among these files, while the program is still loading and the other cores are idle."""
    waiting: list[tuple[Path, Future[str]]] = []
    for path in map(Path, paths):
        with suppress(OSError):  # the reader will say what is wrong
            if path.is_file() and path.stat().st_size > _BLOCK:
                waiting.append((path, _begun.setdefault(_state(path), Future())))

    def work() -> None:
        for path, result in (pair for pair in waiting if not pair[1].done()):
            try:
                result.set_result(_hashed(path))
            except Exception as error:
                result.set_exception(error)

    if waiting:
        threading.Thread(target=work, daemon=True).start()


def _state(path: Path) -> tuple[str, int, int, int]:
    """What differs between two files, and after any change to one."""
    status = os.stat(path)
    return os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _hashed(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:
        block = memoryview(bytearray(min(os.fstat(file.fileno()).st_size + 1, _BLOCK)))
        while size := file.readinto(block):
            digest.update(block[:size])
    return digest.hexdigest()
