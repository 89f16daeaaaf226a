"""report on a simulated CSV of a million rows, and on 32 such channels. Give another checkout's folder to time it too."""

import sys
import tempfile
from pathlib import Path

from timing import interleaved, python, write_csv, write_parquet


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


with tempfile.TemporaryDirectory() as scratch:
    data, wide = Path(scratch, "load.csv"), Path(scratch, "loads.parquet")
    write_csv(data, 10**6)
    outs = {checkout: Path(scratch, f"out{n}") for n, checkout in enumerate([None, *sys.argv[1:]])}
    job = ("-m", "loadspec", "report", "--factor", 1000, "-o")
    commands = {own: lambda own=own: python(*job, outs[own], data, checkout=own) for own in outs}
    for checkout, (seconds, _) in interleaved(commands, 3).items():
        print(f"{checkout or 'one channel'}: {seconds:.1f} s, {size(outs[checkout]):.1f} MB", flush=True)
    write_parquet(wide, 10**6, 32)
    seconds, _ = python(*job, Path(scratch, "wide"), wide, "--channel", "*")
    print(f"32 channels: {seconds:.0f} s, {size(Path(scratch, 'wide')):.1f} MB")
