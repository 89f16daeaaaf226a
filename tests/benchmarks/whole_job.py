"""compile on a simulated CSV of 1e7 rows beside pandas and pyLife; start-up; and drawing a long record."""

import tempfile
from pathlib import Path

from timing import best, python, smooth_noise, write_csv

PEER = (
    "import sys, pandas; from pylife.stress import rainflow as r;"
    "r.FourPointDetector(recorder=r.LoopValueRecorder()).process(pandas.read_csv(sys.argv[1]).iloc[:, 1].to_numpy())"
)
with tempfile.TemporaryDirectory() as scratch:
    data = Path(scratch, "load.csv")
    write_csv(data, 10**7)
    commands = {
        "loadspec compile": ("-m", "loadspec", "compile", data, "--factor", 1000, "-o", Path(scratch, "out")),
        "pandas and pyLife": ("-c", PEER, data),
        "import loadspec": ("-c", "import loadspec"),
        "loadspec --help": ("-m", "loadspec", "--help"),
    }
    runs = [{name: python(*command)[0] for name, command in commands.items()} for _ in range(4)]
    for name in commands:
        print(f"{name}: {min(run[name] for run in runs):.2f} s")

import loadspec as ls  # noqa: E402
from loadspec.plots import signals, style  # noqa: E402

channel = ls.Channel("force", "N", smooth_noise(10**7))
print(f"drawing 1e7 samples: {best(lambda: style.to_png(signals.histories({'': channel}))):.2f} s")
