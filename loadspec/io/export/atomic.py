"""Write a file either completely or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from loadspec.base.errors import OutputError, cannot_write


@contextmanager
def writing(path: Any, expected_bytes: float = 0) -> Iterator[IO[bytes]]:
    """Open a temporary file that replaces `path` only when it is complete.

    Refuse to start if `expected_bytes` would nearly fill the disk.
    """
    target = Path(path).expanduser()
    partial = target.with_name(f".loadspec-{uuid.uuid4().hex}.part")
    try:
        free = shutil.disk_usage(target.absolute().parent).free
        if expected_bytes > 0.9 * free:
            raise OutputError(
                f"{target} needs about {expected_bytes / 1e6:,.0f} MB, but only {free / 1e6:,.0f} MB are free. Free some space."
            )
        try:
            with open(partial, "xb") as file:
                yield file
            os.replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(target, error) from None
