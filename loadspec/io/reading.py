"""Open a file with the reader that fits its content."""

import os
from collections.abc import Iterable
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loadspec.base import checks
from loadspec.base.errors import ReadError
from loadspec.io.formats import FIND_THEIR_CLOCK, FORMATS, identify
from loadspec.io.options import ReadOptions
from loadspec.io.recording import ChannelReader, Ready, Recording, reading
from loadspec.signal.channel import Channel

if TYPE_CHECKING:
    import pandas as pd


def read(
    source: "str | os.PathLike[str] | pd.DataFrame | list[Channel]",
    channels: Iterable[str] | str | None = None,
    **options: Any,
) -> Recording:
    """Open a logger's file, a DataFrame or a list of Channels.

    Parameters
    ----------
    source : str, path, DataFrame or list of Channel
        The file or the data to read. The format of a file is detected from its content.
    channels : str or list of str, optional
        The names of the channels to load now. The recording then offers no other channels.
        By default, all channels are offered, and each one is loaded when it is first used.
    **options
        A CAN log needs `dbc`, the path of its database or a list of such paths.
        The other options are needed only if an error message asks for one of them:
        `rate` (Hz), `time`, `sheet`, `format`, `separator`, `decimal`, `encoding`, `header_line`,
        `first_line`, `last_line` and `missing`. With `partial=True`, a file that is cut short is read
        up to the cut, with a warning.

    Returns
    -------
    Recording
        The channels of the source. Select one by its name, as in ``recording["Force"]``.
        Each Channel has the unit that the file states, and its time in seconds.

    References
    ----------
    :doc:`/book/manual/formats`

    Examples
    --------
    >>> import pandas as pd
    >>> read(pd.DataFrame({"time [s]": [0, 0.1, 0.2], "Force [kN]": [1, 4, 2]}))["Force"]
    Channel('Force', unit='kN', 3 samples)
    """
    for name in options:
        checks.one_of("option", name, [field.name for field in fields(ReadOptions)])
    read_options = ReadOptions(**{name: value for name, value in options.items() if value is not None})
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    with reading(str(path or "the table")):
        opened = _open_file(path, read_options) if path else _open_object(source, read_options)
        recording = Recording(opened, path, read_options.rate)
    if channels is not None:
        recording.restrict([channels] if isinstance(channels, str) else channels)
    return recording


def _open_file(path: Path, options: ReadOptions) -> ChannelReader:
    if path.exists() and not path.is_file():
        raise ReadError("this path is a folder or a device, not a file. Give the path of a file.")
    if path.stat().st_size == 0:
        raise ReadError("the file is empty.")
    kind = checks.one_of("format", options.format or identify(path, options.encoding), FORMATS)
    module, _, function = FORMATS[kind].reader.partition(":")
    source = getattr(import_module(f"loadspec.io.formats.{module}"), function or "open_source")(path, options)
    return source if kind in FIND_THEIR_CLOCK else _with_named_clock(source, options)


def _with_named_clock(source: ChannelReader, options: ReadOptions) -> ChannelReader:
    if not options.time:
        return source
    from loadspec.io.named_clock import timed_by

    return timed_by(options.time, source)


def _open_object(source: Any, options: ReadOptions) -> ChannelReader:
    if isinstance(source, list) and source and all(isinstance(item, Channel) for item in source):
        return _with_named_clock(Ready(source), options)
    if hasattr(source, "iloc"):
        from loadspec.io.formats.frames import open_frame

        return open_frame(source, options)
    raise ReadError(f"a {type(source).__name__} is not a path, DataFrame or list of Channels.")
