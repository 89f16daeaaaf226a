"""Write the multi-channel drive files of a test, with the table `sequence.csv`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from loadspec.bench.multichannel.playlist import DriveFile, Playlist
from loadspec.io.export import csv_tables
from loadspec.io.export.signals import Signals
from loadspec.io.export.writing import EXTENSIONS, write_signals
from loadspec.study.output.drive_files import sequence_rows
from loadspec.study.output.results import file_stems


def file_names(playlist: Playlist, title: str) -> dict[DriveFile, str]:
    """Return the name of each file of a test, without its extension. `title` names the whole test, such as "edited"."""
    played, names = playlist.repeats, {}
    for (file, repeats), stem in zip(played.items(), file_stems([file.name for file in played]), strict=True):
        names[file] = f"drive-{stem}" if len(played) > 1 else f"drive-{title}-x{repeats}"
        names |= {ramp: f"ramp-{ramp.kind}-{stem}" for ramp in file.ramps}
    (lead_in, _), *_, (lead_out, _) = playlist.order
    return {lead_in: f"lead-in-{title}", **names, lead_out: f"lead-out-{title}"}


def write_playlist(
    folder: Path, playlist: Playlist, title: str, formats: Sequence[str], integers: bool
) -> dict[str, Any]:
    """Write the files of a test in each format, and return their section of results.json."""
    names, ranges = file_names(playlist, title), playlist.extremes @ [-1, 1]
    in_formats = {file: [f"{name}.{EXTENSIONS[form]}" for form in formats] for file, name in names.items()}
    for file, paths in in_formats.items():
        repeats = playlist.stated_repeats(file)
        signals = Signals(playlist.names, playlist.units, file.samples, playlist.step, repeats, file.frame)
        for path in paths:
            write_signals(folder / path, signals, integers, ranges)
    rows = sequence_rows([(names[file], file, repeats) for file, repeats in playlist.order], formats, formats)
    csv_tables.write_rows(folder / "sequence.csv", rows)
    lead_in, *between, lead_out = in_formats.values()
    return {
        "lead_in": lead_in,
        "files": [path for paths in between for path in paths],
        "lead_out": lead_out,
        "repeats": sum(playlist.repeats.values()),
        "rate": 1 / playlist.step,
        "hours": playlist.hours,
        "signals": [
            {
                "file": in_formats[file][0],
                "kind": file.kind,
                "name": file.name,
                "seconds": len(file) * playlist.step,
                "repeats": n,
            }
            for file, n in playlist.repeats.items()
        ],
        "sequence": [{"file": row["file"], "repeats": row["repeats"]} for row in rows],
    }
