"""The names of a test's drive files, and the table `sequence.csv`, which lists them in playing order."""

from collections.abc import Sequence
from typing import Any

from loadspec.bench.drive import Drive
from loadspec.bench.sequence import DriveSequence, playing_order
from loadspec.io.export.writing import EXTENSIONS

# These are the signals of a test in playing order. Each has its file's name without the extension, and its repeats.
Named = list[tuple[str, Drive, int]]


def named_signals(kind: str, stem: str, drive: Drive | DriveSequence) -> Named:
    """Return the signals of a test in playing order, with the names of their files.

    `kind` is the drive's key in the results, such as "drive", and `stem` stands for the channel.
    """
    lead_in, *blocks, lead_out = playing_order(drive)
    prefix = kind.removesuffix("drive")
    named = [
        (f"{kind}-{stem}-block-{name}" if name else f"{kind}-{stem}-x{repeats}", signal, repeats)
        for name, signal, repeats in blocks
    ]
    return [(f"{prefix}lead-in-{stem}", *lead_in[1:]), *named, (f"{prefix}lead-out-{stem}", *lead_out[1:])]


def drive_files(named: Named, formats: Sequence[str]) -> dict[str, list[str]]:
    """Return the file names of a test in each format, under the keys `files`, `lead_in` and `lead_out`."""
    first, *blocks, last = (name for name, _, _ in named)
    names = {"files": sorted(set(blocks)), "lead_in": [first], "lead_out": [last]}
    return {
        key: [f"{name}.{EXTENSIONS[form]}" for name in own for form in formats] for key, own in names.items()
    }


def sequence_rows(
    named: Sequence[tuple[str, Any, int]], formats: Sequence[str], every_format: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """Return the rows of sequence.csv for one test. The column `file` is for the first of its `formats`.

    If `every_format`, those of all tests in the table, has several, each gets a further column.
    """
    further = every_format if len(every_format) > 1 else ()
    return [
        {"file": f"{name}.{EXTENSIONS[formats[0]]}", "repeats": repeats}
        | {f"{form}_file": f"{name}.{EXTENSIONS[form]}" if form in formats else None for form in further}
        for name, _, repeats in named
    ]
