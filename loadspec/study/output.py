"""Putting results into a folder without harming what is there.

Everything is built elsewhere first. A list in the folder says which files loadspec wrote, and
only those are ever replaced or removed.
"""

import hashlib
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from loadspec.errors import OutputError

MANIFEST = ".loadspec-files.json"


def _digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _written_before(folder: Path) -> dict[str, str]:
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"].items()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    return {
        name: digest for name, digest in listed if (folder / name).resolve().is_relative_to(folder.resolve())
    }


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which writing `names` would fail, or would replace someone else's file."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise OutputError(f"{nearest} is a file, not a folder. Choose another folder with -o.")
    if not os.access(nearest, os.W_OK):
        raise OutputError(f"{nearest} cannot be written to. Choose another folder with -o.")
    ours = _written_before(folder)
    for name in names:
        path = folder / name
        blocked = [folder / up for up in Path(name).parents if (folder / up).is_file()]
        if blocked or path.is_dir() or (os.path.lexists(path) and name not in ours):
            raise OutputError(
                f"{(blocked or [path])[0]} is in the way, and loadspec did not write it. "
                "Move it, or choose another folder with -o."
            )


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Let a move of a few milliseconds finish; an interrupt that comes this late is dropped."""
    main = threading.current_thread() is threading.main_thread()
    before = {s: signal.signal(s, signal.SIG_IGN) for s in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def publish(built: Path, folder: Path) -> list[Path]:
    """Move the files of `built` into `folder`, in place of the previous run's: all of them or none.

    An earlier file that was edited since is kept under a new name; those are returned.
    """
    new = {p.relative_to(built).as_posix(): _digest(p) for p in sorted(built.rglob("*")) if p.is_file()}
    check_folder(folder, new)
    old = {name: digest for name, digest in _written_before(folder).items() if (folder / name).is_file()}
    edited = {name for name, digest in old.items() if _digest(folder / name) != digest}
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".loadspec-", dir=folder) as scratch:
        # On the same disk, each move that follows is a rename.
        incoming, outgoing = Path(shutil.copytree(built, Path(scratch, "new"))), Path(scratch, "old")
        (incoming / MANIFEST).write_text(json.dumps({"format_version": 1, "files": new}), encoding="utf-8")
        kept = {name: _spare_name(folder / name) for name in sorted(edited & set(new))}
        moves = [(folder / name, spare) for name, spare in kept.items()]
        moves += [(folder / name, outgoing / name) for name in old if name not in edited]
        moves += [(incoming / name, folder / name) for name in (*new, MANIFEST)]
        with _uninterrupted():
            _move_all(moves)
    for parent in sorted({up for name in old for up in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
    return list(kept.values())


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.edited{n if n > 1 else ''}{path.suffix}") for n in range(1, 10**6))
    return next(name for name in names if not name.exists())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except OSError as error:
        for source, target in reversed(done):
            os.replace(target, source)
        raise OutputError(
            f"{error.filename}: {error.strerror}. Is it open in another program? The previous results are unchanged."
        ) from None
