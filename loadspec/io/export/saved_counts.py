"""Save counted cycles, rainflow matrices and `Counter` objects exactly, as NumPy .npz files that state their format version."""

import os
from dataclasses import fields, replace
from typing import Any

import numpy as np

from loadspec.base.errors import OutputError
from loadspec.counting.counter import Counter
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import Matrix
from loadspec.io.export.atomic import writing

FORMAT_VERSION = 1


def save_counts(path: str | os.PathLike[str], counts: Any) -> None:
    """Write counted cycles, a rainflow matrix or a `Counter` (a rainflow count that can be continued) to a file."""
    if not isinstance(counts, Cycles | Matrix | Counter):
        raise OutputError(
            f"Only cycles, matrices, counters and the steps of a study can be saved, not {type(counts).__name__}."
        )
    content: dict[str, Any] = {"kind": "cycles"}
    if isinstance(counts, Counter):
        content = {"kind": "counter", "samples": counts.samples, "rows": counts.rows or 0}
        content["slope"] = counts.slope
        counts = replace(counts.closed, residue=counts.open_points)
    content |= {f.name: value for f in fields(counts) if (value := getattr(counts, f.name)) is not None}
    with writing(path, sum(getattr(value, "nbytes", 0) for value in content.values())) as file:
        np.savez(file, format_version=FORMAT_VERSION, **content)


def restore_counts(archive: Any) -> Cycles | Matrix | Counter:
    """Return the cycles, rainflow matrix or `Counter` that `save_counts` wrote. `archive` is the opened .npz file."""
    kind, unit = archive["kind"].item(), str(archive["unit"])
    if kind not in ("cycles", "counter"):
        return Matrix(kind, archive["counts"], archive["row_edges"], archive["column_edges"], unit)
    start, end, count, residue = (archive[name] for name in ("start", "end", "count", "residue"))
    cycles = Cycles(start, end, count, residue, unit, archive.get("_measured"))
    if kind == "cycles":
        return cycles
    samples, rows = int(archive["samples"]), int(archive["rows"]) or None
    return Counter.resumed(cycles[:], cycles.residue, samples, rows, float(archive["slope"]))
