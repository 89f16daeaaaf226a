"""Opening a file with the reader that its content calls for."""

import os
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from loadspec import checks
from loadspec.errors import ReadError
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Ready, Recording, reading
from loadspec.io.table import TableSource
from loadspec.io.text.delimited import DelimitedText


def read(source: Any, channels: Iterable[str] | str | None = None, **options: Any) -> Recording:
    """Open a logger's file. A channel is loaded when it is first asked for, or now if in `channels`.

    The options are those of `loadspec.io.options.ReadOptions`, and are needed only where an
    error asks for one.
    """
    for name in options:
        checks.one_of("option", name, [field.name for field in fields(ReadOptions)])
    settled = ReadOptions(**{name: value for name, value in options.items() if value is not None})
    if isinstance(source, list):
        return Recording(Ready(source), None, settled.rate)
    path = Path(os.fspath(source)).expanduser()
    with reading(str(path)):
        if path.stat().st_size == 0:
            raise ReadError("the file is empty.")
        recording = Recording(TableSource(DelimitedText(path, settled), settled), path, settled.rate)
    if channels is not None:
        recording.restrict([channels] if isinstance(channels, str) else channels)
    return recording
