"""Write signals and block programmes for a test bench to files. The extension of the file selects the format."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from loadspec.base import checks
from loadspec.base.errors import LoadspecWarning, OutputError
from loadspec.base.words import labelled, percent
from loadspec.bench.drive import Drive
from loadspec.bench.pacing import FRAME, MAX_SAMPLES
from loadspec.bench.programme import Programme, with_rhythm_last
from loadspec.bench.sequence import DriveSequence, playing_order
from loadspec.conditioning.filters import is_even
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import damage_ratio
from loadspec.io.export import csv_tables
from loadspec.io.export.atomic import writing
from loadspec.io.export.signals import Signals
from loadspec.io.formats import FORMATS, dac, rpc3
from loadspec.signal.channel import Channel, Signal, finite_channel
from loadspec.signal.excerpts import Rows, blocks
from loadspec.vibration.profile import Profile

_RPC = FORMATS["rpc3"].extensions
# Each format of a drive signal has this file extension.
EXTENSIONS = {"rpc3": "rsp", "dac": "dac", "csv": "csv"}
_SIZE = f"A file can hold from 2 to {4 * MAX_SAMPLES:,} values, not {{:,}}."


def write(
    path: str | os.PathLike[str],
    content: Programme | Profile | Drive | DriveSequence | Signal | Sequence[Channel | Drive],
    *,
    integers: bool = False,
) -> None:
    """Write a signal or a block programme to a file. The extension of the file selects the format.

    Parameters
    ----------
    path : str or path
        The file to write. A signal can be written as RPC III (.rsp, .drv), .dac or .csv.
        A programme can be written as .csv or .xlsx, and the breakpoints of a shaker test as .csv.
    content : Programme, ShakerTest, Drive, DriveSequence, Channel, or a list of Drives or Channels
        The programme or the signals to write. Signals in one file must share their time base.
        RPC III and DAC also need even time steps, which `drive_signal` produces.
        In RPC III, the last load of a Drive is repeated until the last frame is full.
        A DriveSequence gives one file for each signal, whose names begin like `path`, and the table `sequence.csv`.
    integers : bool
        If true, write RPC III with 16-bit integers, which older controllers need. The default is float32.

    References
    ----------
    :doc:`/book/manual/saving`; :doc:`/book/manual/drive_files`

    Examples
    --------
    >>> import tempfile
    >>> import loadspec as ls
    >>> folder = tempfile.TemporaryDirectory()
    >>> write(f"{folder.name}/drive.rsp", ls.drive_signal([0, 2, -2], frequency=1))
    >>> float(ls.read(f"{folder.name}/drive.rsp")["load"].max())
    2.0
    >>> folder.cleanup()
    """
    suffix = Path(path).suffix.lower()
    if isinstance(content, Programme):
        checks.one_of("extension for a programme", suffix, (".csv", ".xlsx"))
        return _write_programme(path, content, suffix)
    if isinstance(content, Profile):
        checks.one_of("extension for a shaker test", suffix, (".csv",))
        return csv_tables.write_rows(path, content.rows())
    checks.one_of("extension for a signal", suffix, (*_RPC, ".dac", ".csv"))
    if isinstance(content, DriveSequence):
        return _write_sequence(Path(path), content, integers)
    items: list[Any] = [content]
    if isinstance(content, list | tuple) and len(content) and isinstance(content[0], Channel | Drive):
        items = list(content)
    write_signals(path, _together(items, suffix), integers)


def _together(items: Sequence[Any], suffix: str) -> Signals:
    """Return drive signals or channels as the content of one file. Refuse them if they do not fit into one."""
    frame = FRAME
    if suffix in _RPC and all(isinstance(item, Drive) for item in items):
        items = [item.in_frames() for item in items]
        frame = min(item.frame for item in items)
    repeats = {item.repeats if isinstance(item, Drive) else 1 for item in items}
    channels = [finite_channel(item.channel if isinstance(item, Drive) else item) for item in items]
    first, time = channels[0], channels[0].seconds("Writing a signal")
    if first.step is None:
        raise OutputError(_SIZE.format(len(first) * len(channels)))
    if len(repeats) > 1 or any(not np.array_equal(c.seconds("Writing a signal"), time) for c in channels):
        raise OutputError(
            "Channels in one file need the same time base and the same number of repeats. Write them to separate files."
        )
    if suffix != ".csv" and not is_even(first):
        raise OutputError(
            f"A {suffix} file needs even time steps, but those of {first.name!r} are uneven. Convert it with drive_signal."
        )
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    step = float(time[-1] - time[0]) / (time.size - 1)
    return Signals(
        names, units, Rows([channel.values for channel in channels]), step, repeats.pop(), frame, time
    )


def write_signals(path: str | os.PathLike[str], signals: Signals, integers: bool, ranges: Any = 0.0) -> None:
    """Write the channels of one file, block by block. `ranges` gives each channel's range in the file's whole test."""
    suffix, (channels, size) = Path(path).suffix.lower(), signals.samples.shape
    if channels * size > 4 * MAX_SAMPLES:
        raise OutputError(_SIZE.format(channels * size))
    if suffix != ".csv":
        _check_binary(signals, suffix, integers, np.broadcast_to(ranges, channels))
    with writing(path, size * (channels + 1) * (20 if suffix == ".csv" else 4)) as file:
        if suffix == ".csv":
            _write_csv(file, signals)
        elif suffix == ".dac":
            dac.write(file, signals.channel(0), signals.step)
        else:
            rpc3.write(file, signals, integers)


def _write_sequence(path: Path, sequence: DriveSequence, integers: bool) -> None:
    played = [
        (path.with_stem(f"{path.stem}-{name}"), signal, n) for name, signal, n in playing_order(sequence)
    ]
    for file, signal in {file: signal for file, signal, _ in played}.items():
        write(file, signal, integers=integers)
    rows = [{"file": file.name, "repeats": repeats} for file, _, repeats in played]
    csv_tables.write_rows(path.with_name("sequence.csv"), rows)


def _write_programme(path: Any, programme: Programme, suffix: str) -> None:
    more = {"repeats": programme.repeats, "unit": programme.unit, "channel": "load"}
    levels, steps = (
        [with_rhythm_last(row, more) for row in rows] for rows in (programme.rows(), programme.step_rows())
    )
    if suffix == ".csv":
        return csv_tables.write_rows(path, levels)
    from loadspec.io.export.workbook import from_rows, write_workbook

    write_workbook(path, {"Programme": from_rows(levels), "Block": from_rows(steps)})


def _check_binary(signals: Signals, suffix: str, integers: bool, ranges: checks.Floats) -> None:
    """Raise an error if a binary format cannot store the channels, or if its rounding would change their damage by over 0.5%."""
    channels = len(signals.names)
    if suffix == ".dac" and channels > 1:
        raise OutputError("A DAC file holds one channel. Write one file for each channel, or use RPC III.")
    if channels > rpc3.MOST_CHANNELS:
        message = (
            f"RPC III allows {rpc3.MOST_CHANNELS} channels, and this file has {channels:,}. "
            "loadspec reads it, but a rig's software may not. Write several files."
        )
        warnings.warn(message, LoadspecWarning, stacklevel=4)
    for row, (name, peak, in_test) in enumerate(zip(signals.names, signals.peaks, ranges, strict=True)):
        resolution = peak / rpc3.FULL_SCALE if integers and suffix in _RPC else peak * 2.0**-23
        if peak > 3e38:
            raise OutputError(f"{name!r} reaches {peak:g}, which a {suffix} file cannot hold.")
        # Rounding matters only where a small cycle rides on a large mean, and the test has no far larger cycles.
        if 0.05 * in_test < np.ptp(signals.extremes[row]) < 5000 * resolution:
            values = signals.channel(row).values
            rounded = rainflow(np.round(values / resolution) * resolution, "repeat")
            if (change := abs(damage_ratio(rounded, rainflow(values, "repeat")) - 1)) > 0.005:
                raise OutputError(
                    f"Rounding {name!r} for {suffix} would change its damage by {percent(change)}. Write a .csv file."
                )


def _write_csv(file: IO[bytes], signals: Signals) -> None:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    file.write(csv_tables.csv_bytes([["time [s]", *map(labelled, signals.names, signals.units)]], "\n"))
    for start, block in blocks(signals.samples):
        places = np.arange(start, start + block.shape[1])
        time = signals.step * places if signals.time is None else signals.time[places]
        table = pa.table([time, *block], names=[str(i) for i in range(1 + len(block))])
        arrow_csv.write_csv(table, file, arrow_csv.WriteOptions(include_header=False))
