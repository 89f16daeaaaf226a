"""Cycles, matrices and counters, saved without loss as NumPy archives with a format version."""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.counting.counter import Counter
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import Matrix
from loadspec.errors import OutputError, ReadError
from loadspec.io import limits
from loadspec.io.export import archive as steps
from loadspec.io.export.atomic import writing
from loadspec.io.recording import reading

FORMAT_VERSION = 1


def save(path: str | os.PathLike[str], counts: Any) -> None:
    """Save cycles, a matrix, a counter or a study's step, exactly.

    Parameters
    ----------
    path : str or path
        Used as it is; `.npz` is usual.
    counts : Cycles, Matrix, Counter or StudyResult
        Counts open in every later release; a study's step only in this one.

    References
    ----------
    :doc:`/book/manual/large`

    Examples
    --------
    >>> import tempfile
    >>> import loadspec as ls
    >>> folder = tempfile.TemporaryDirectory()
    >>> save(f"{folder.name}/count.npz", ls.rainflow([0, 4, 1, 3, 0]))
    >>> load(f"{folder.name}/count.npz").total
    2.0
    >>> folder.cleanup()
    """
    if hasattr(counts, "loads"):
        return steps.dump(path, counts)
    if not isinstance(counts, Cycles | Matrix | Counter):
        raise OutputError(
            f"Only cycles, matrices, counters and the steps of a study can be saved, not {type(counts).__name__}."
        )
    content: dict[str, Any] = {"kind": "cycles"}
    if isinstance(counts, Counter):
        content = {"kind": "counter", "samples": counts.samples, "rows": counts.rows or 0}
        content["slope"] = counts.slope
        counts = replace(counts.closed, residue=counts.open_points)
    content |= {own.name: value for own in fields(counts) if (value := getattr(counts, own.name)) is not None}
    with writing(path, sum(getattr(value, "nbytes", 0) for value in content.values())) as file:
        np.savez(file, format_version=FORMAT_VERSION, **content)


def load(path: str | os.PathLike[str]) -> Any:
    """Open what `save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Cycles, Matrix, Counter or StudyResult
        As it was saved.

    References
    ----------
    :doc:`/book/manual/large`

    Examples
    --------
    >>> import tempfile
    >>> import loadspec as ls
    >>> folder = tempfile.TemporaryDirectory()
    >>> save(f"{folder.name}/count.npz", ls.rainflow([0, 4, 1, 3, 0]))
    >>> load(f"{folder.name}/count.npz").total
    2.0
    >>> folder.cleanup()
    """
    with reading(str(path)):
        members = limits.checked_archive(Path(path))
        if not {"format_version.npy", "kind.npy"} <= set(members):
            raise ReadError("it holds no saved counts. A recording is opened with loadspec.read.")
        with np.load(path, allow_pickle=False) as archive:
            if (version := int(archive["format_version"])) > FORMAT_VERSION:
                raise ReadError(
                    f"it has format version {version}, and this loadspec reads up to {FORMAT_VERSION}. Upgrade loadspec."
                )
            kind: Any = str(archive["kind"])
            if kind == steps.KIND:
                return steps.restore(archive)
            unit = str(archive["unit"])
            if kind not in ("cycles", "counter"):
                return Matrix(kind, archive["counts"], archive["row_edges"], archive["column_edges"], unit)
            start, end, count, residue = (archive[name] for name in ("start", "end", "count", "residue"))
            cycles = Cycles(start, end, count, residue, unit, archive.get("_measured"))
            if kind == "cycles":
                return cycles
            samples, rows = int(archive["samples"]), int(archive["rows"]) or None
            return Counter.resumed(cycles[:], cycles.residue, samples, rows, float(archive["slope"]))
