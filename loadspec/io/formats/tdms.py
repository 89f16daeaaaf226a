"""NI TDMS, through npTDMS."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nptdms import TdmsFile
from nptdms.log import log_manager

from loadspec.errors import ReadError
from loadspec.io.names import SECONDS, fold
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, ArraySource


def open_source(path: Path, options: ReadOptions) -> ArraySource:
    """Time comes from a time channel in the same group, or from the waveform's increment."""
    log_manager.set_level(logging.ERROR)
    groups: dict[str, list[Array]] = {}
    _check_segments(path)
    # Given an open file, npTDMS ignores an index file beside it, which may be stale.
    file = TdmsFile.open(open(path, "rb"))  # noqa: SIM115
    for group in file.groups():
        for channel in group.channels():
            if len(channel) and channel.dtype.kind in "biufMO":
                about = channel.properties
                unit = str(about.get("unit_string") or about.get("NI_UnitDescription") or "")
                scale = SECONDS.get(fold(str(about.get("wf_xunit_string") or "s")), 0.0)
                step, origin = (
                    scale * float(about.get(key, 0)) for key in ("wf_increment", "wf_start_offset")
                )
                array = Array(
                    channel.name,
                    len(channel),
                    partial(_fetch, channel),
                    unit,
                    step if step > 0 else None,
                    origin,
                )
                groups.setdefault(group.name, []).append(replace(array, stream=partial(_stream, channel)))
    return ArraySource(groups, options)


def _fetch(channel: Any, size: int) -> Any:
    return channel.read_data(0, size)


def _stream(channel: Any, size: int) -> Iterator[Any]:
    return (channel.read_data(first, size) for first in range(0, len(channel), size))


def _check_segments(path: Path) -> None:
    """npTDMS reads what there is of a cut file, and only logs it."""
    size, place = path.stat().st_size, 0
    with open(path, "rb") as file:
        while place < size:
            file.seek(place)
            lead = file.read(28)
            big = len(lead) == 28 and lead[4] & 0x40
            place += 28 + int.from_bytes(lead[12:20], "big" if big else "little")
            if place > size or not lead.startswith(b"TDSm"):
                raise ReadError("its last segment is incomplete: the file is cut short, or was never closed.")
