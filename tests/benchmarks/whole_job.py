"""compile on simulated files, beside a script that only reads with pandas and counts with pyLife.

Give the folder of another checkout to time its compile too. With --scaling: more rows, and more channels.
"""

import sys
import tempfile
from pathlib import Path

from timing import interleaved, python, write_csv, write_parquet

PEER = """
import sys, pandas
from pylife.stress import rainflow
table = (pandas.read_csv if sys.argv[1].endswith(".csv") else pandas.read_parquet)(sys.argv[1])
for name in table.columns[1:]:
    rainflow.FourPointDetector(recorder=rainflow.LoopValueRecorder()).process(table[name].to_numpy())
"""
others = [argument for argument in sys.argv[1:] if argument != "--scaling"]
files = [(10**4, 1), (10**7, 1), (10**6, 32)]
if "--scaling" in sys.argv:
    files = [(10**7, 1), (10**8, 1), (10**6, 32), (10**6, 160)]
for rows, channels in files:
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "load.csv" if channels == 1 else "loads.parquet")
        write_csv(data, rows) if channels == 1 else write_parquet(data, rows, channels)
        job = ("-m", "loadspec", "compile", data, "--factor", 1000, "-o", Path(scratch, "out"))
        job += tuple(
            word for n in range(channels) for word in ("--channel", f"force {n}" if channels > 1 else "force")
        )
        commands = {"loadspec": lambda job=job: python(*job)}
        if "--scaling" not in sys.argv:
            commands["pandas and pyLife"] = lambda data=data: python("-c", PEER, data)
        commands |= {other: lambda job=job, other=other: python(*job, checkout=other) for other in others}
        found = interleaved(commands, 2 if "--scaling" in sys.argv else 7)
    print(f"{data.suffix}, {rows:.0e} rows, {channels} channels")
    for name, (seconds, memory) in found.items():
        print(
            f"  {name}: {seconds:.2f} s, {memory:.0f} MB; loadspec takes {found['loadspec'][0] / seconds:.2f} times as long"
        )
