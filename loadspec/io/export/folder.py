"""Put results into a folder without harming the files that are already there.

All results are first built in another place. A hidden file in the folder, the manifest, lists the files that loadspec
wrote. Only those files are ever replaced or removed. A lock ensures that only one run changes the folder at a time.
"""

import errno
import json
import os
import shutil
import signal
import tempfile
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from loadspec.base.errors import OutputError, cannot_write
from loadspec.io.hashes import sha256

MANIFEST = ".loadspec-files.json"
_LOCK = ".loadspec-lock"
# A run waits this many seconds for the lock. Another run normally holds it only for a moment.
_LOCK_TIMEOUT = 120


@contextmanager
def scratch() -> Iterator[Path]:
    """Create a temporary folder, and remove it afterwards.

    A file in the folder stays locked for as long as this process runs. A later run can therefore recognise and remove a
    folder that a killed process left behind.
    """
    try:
        for mark in Path(tempfile.gettempdir()).glob("loadspec-*/in-use"):
            with suppress(OSError):  # This includes the Timeout of a lock that is still held.
                with FileLock(mark.with_name(_LOCK), timeout=0):
                    pass
                shutil.rmtree(mark.parent)
        temporary = tempfile.TemporaryDirectory(prefix="loadspec-", ignore_cleanup_errors=True)
        with temporary as folder, FileLock(Path(folder, _LOCK)):
            Path(folder, "in-use").mkdir()
            yield Path(folder, "in-use")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise cannot_write(f"The temporary folder {tempfile.gettempdir()} (TMPDIR)", error) from None


def _written_before(folder: Path) -> dict[str, set[str]]:
    """Return a dict from the name of each file that loadspec wrote into the folder earlier to its possible SHA-256 hashes.

    The hashes come from loadspec's list of written files. A file can have more than one hash, because a run that was killed
    while it moved files leaves a second list.
    """
    written: dict[str, set[str]] = {}
    for manifest in (folder / MANIFEST, *folder.glob(f".loadspec-*/new/{MANIFEST}")):
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            for name, digest in json.loads(manifest.read_text(encoding="utf-8"))["files"].items():
                if (folder / name).resolve().is_relative_to(folder.resolve()):
                    written.setdefault(name, set()).add(digest)
    return written


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Raise an error if files with these `names` cannot be written to a folder, or would replace someone else's files."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise OutputError(f"{nearest} is a file, not a folder. Choose another folder with -o.")
    if not os.access(nearest, os.W_OK):
        raise OutputError(f"{nearest} cannot be written to. Choose another folder with -o.")
    ours = _written_before(folder)
    for name in names:
        path = folder / name
        blocked = [folder / parent for parent in Path(name).parents if (folder / parent).is_file()]
        if blocked or path.is_dir() or (os.path.lexists(path) and name not in ours):
            raise OutputError(
                f"{(blocked or [path])[0]} is in the way of a result. loadspec did not write it, and will not replace it. "
                "Move it, or choose another folder with -o."
            )


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl+C and other requests to stop during the few milliseconds in which files are moved. Such a request is lost."""
    main = threading.current_thread() is threading.main_thread()
    before = {s: signal.signal(s, signal.SIG_IGN) for s in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def publish(built: Path, folder: Path) -> list[Path]:
    """Move the files of `built` into `folder`, in place of those of the previous run. Either all are moved or none.

    If the user edited a file of the previous run and it would be replaced, it is kept under a new name. Return these new
    paths.
    """
    new = {p.relative_to(built).as_posix(): sha256(p) for p in sorted(built.rglob("*")) if p.is_file()}
    check_folder(folder, ())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / _LOCK, timeout=_LOCK_TIMEOUT):
            try:
                return _replace(built, new, folder)
            finally:
                with suppress(OSError):  # Windows removes the file when the lock is released.
                    (folder / _LOCK).unlink()
    except Timeout:
        raise OutputError(
            f"Another run is still writing to {folder}. Choose another folder with -o."
        ) from None
    except OSError as error:
        raise cannot_write(folder, error) from None


def _replace(built: Path, new: dict[str, str], folder: Path) -> list[Path]:
    """Copy the files from `built` into `folder`, and remove those of the previous run. `new` maps their names to hashes.

    Return the new paths of the files that the user had edited, which are kept.
    """
    check_folder(folder, new)
    old = {name: digests for name, digests in _written_before(folder).items() if (folder / name).is_file()}
    edited = {name for name, digests in old.items() if sha256(folder / name) not in digests}
    # The staging folder is on the same disk, so each later move is only a rename. Files that are created there inherit
    # the permissions of the results folder. Files from a temporary folder would not.
    staging = folder / f".loadspec-{uuid.uuid4().hex}"
    incoming, outgoing = staging / "new", staging / "old"
    try:
        for name in new:
            (incoming / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(built / name, incoming / name)
        (incoming / MANIFEST).write_text(json.dumps({"format_version": 1, "files": new}), encoding="utf-8")
        kept = {name: _spare_name(folder / name) for name in sorted(edited & set(new))}
        moves = [(folder / name, spare) for name, spare in kept.items()]
        moves += [(folder / name, outgoing / name) for name in old if name not in edited]
        moves += [(incoming / name, folder / name) for name in (*new, MANIFEST)]
        with _uninterrupted():
            _move_all(moves)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for leftover in folder.glob(".loadspec-*/new"):
        shutil.rmtree(leftover.parent, ignore_errors=True)
    for parent in sorted({up for name in old for up in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
    return list(kept.values())


def _spare_name(path: Path) -> Path:
    """Return an unused name for an edited file, such as 'report.edited.pdf'."""
    names = (path.with_name(f"{path.stem}.edited{n if n > 1 else ''}{path.suffix}") for n in range(1, 10**6))
    return next(name for name in names if not name.exists())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Move each file to its target. If one move fails, undo the earlier ones."""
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
