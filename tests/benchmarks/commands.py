"""Whole commands on a simulated CSV of a million rows, start-up included."""

import tempfile
from pathlib import Path

from timing import python, write_csv

with tempfile.TemporaryDirectory() as scratch:
    data, out = Path(scratch, "load.csv"), Path(scratch, "out")
    write_csv(data, 1_000_000)
    for command in ("compile", "report"):
        seconds = min(
            python("-m", "loadspec", command, data, "--factor", 1000, "-o", out)[0] for _ in range(2)
        )
        size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
        print(f"{command}: {seconds:.1f} s, {size / 1e6:.1f} MB")
