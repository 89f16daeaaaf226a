"""compile, streamed, on a simulated RPC III file of 1e7, 1e8 and 1e9 samples, and on 1e8 in other formats.

Needs 3 GB of free disk.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet
from timing import python, smooth_noise

PIECE = 10**7
BASE = (4000 * smooth_noise(PIECE + 1000)).round()


def pieces(samples):
    """Each is weighted and shifted differently, so that no cycle recurs."""
    for number in range(samples // PIECE):
        yield (BASE[number : number + PIECE] * (1 + 0.1 * np.sin(number))).astype("<i2")


def write_rpc3(path, samples):
    frame = 1000
    fields = {
        "FORMAT": "BINARY",
        "NUM_HEADER_BLOCKS": 4,
        "NUM_PARAMS": 13,
        "FILE_TYPE": "TIME_HISTORY",
        "DATA_TYPE": "SHORT_INTEGER",
        "DELTA_T": 0.001,
        "CHANNELS": 1,
        "PTS_PER_FRAME": frame,
        "PTS_PER_GROUP": frame,
        "FRAMES": samples // frame,
        "DESC.CHAN_1": "force",
        "UNITS.CHAN_1": "N",
        "SCALE.CHAN_1": 0.25,
    }
    header = b"".join(
        k.encode().ljust(32, b"\0") + str(v).encode().ljust(96, b"\0") for k, v in fields.items()
    )
    with path.open("wb") as file:
        file.write(header.ljust(2048, b"\0"))
        for piece in pieces(samples):
            piece.tofile(file)


def write_table(path, samples):
    kind = csv.CSVWriter if path.suffix == ".csv" else parquet.ParquetWriter
    with kind(path, pa.schema({"force": pa.int16()})) as writer:
        for piece in pieces(samples):
            writer.write_table(pa.table({"force": piece}))


for suffix, samples in [
    (".rsp", 10**7),
    (".rsp", 10**8),
    (".rsp", 10**9),
    (".csv", 10**8),
    (".parquet", 10**8),
]:
    with tempfile.TemporaryDirectory() as scratch:
        data, out = Path(scratch, f"load{suffix}"), Path(scratch, "out")
        (write_rpc3 if suffix == ".rsp" else write_table)(data, samples)
        seconds, memory = python("-m", "loadspec", "compile", data, "--stream", "--factor", 10, "-o", out)
        counted = json.loads((out / "results.json").read_text())["channels"]["force"]["measured"]["samples"]
        print(f"| {suffix} | {counted:.0e} | {seconds:.1f} s | {memory:.0f} MB |", flush=True)
