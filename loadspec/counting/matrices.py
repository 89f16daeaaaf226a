"""Rainflow matrices: cycles binned by start and end, or by range and mean."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import SettingError
from loadspec.base.words import labelled, number
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.signal.result import Result

if TYPE_CHECKING:
    import pandas as pd

MAX_BINS = 4096
Span = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Matrix(Result):
    """A rainflow matrix: cycle counts on a grid of bins.

    The first word of `kind` names the rows, and the second word names the columns.
    """

    kind: Literal["from-to", "range-mean"]
    counts: Floats
    row_edges: Floats
    column_edges: Floats
    unit: str = ""

    def to_cycles(self) -> Cycles:
        """Return the matrix as cycles, one row at the centre of each occupied cell. Binning has changed their damage."""
        i, j = np.nonzero(self.counts)
        row, column = centres(self.row_edges)[i], centres(self.column_edges)[j]
        if self.kind == "from-to":
            return Cycles(row, column, self.counts[i, j], unit=self.unit)
        return Cycles.from_amplitudes(row / 2, column, self.counts[i, j], self.unit)

    def to_frame(self) -> "pd.DataFrame":
        """Return the counts as a pandas DataFrame whose rows and columns are labelled with the bin centres."""
        import pandas as pd

        rows, columns = self.kind.split("-")
        return pd.DataFrame(
            self.counts,
            index=pd.Index(centres(self.row_edges), name=rows),
            columns=pd.Index(centres(self.column_edges), name=columns),
        )

    def _facts(self) -> dict[str, str]:
        bins = " × ".join(map(str, self.counts.shape))
        return {"Kind": labelled(self.kind, self.unit), "Bins": bins, "Cycles": number(self.counts.sum())}

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        draw.curves.matrix(axes, self.column_edges, self.row_edges, self.counts, **style)
        down, across = (draw.label(word.capitalize(), self.unit) for word in self.kind.split("-"))
        axes.set(xlabel=across, ylabel=down)


def variable_mean(matrix: Matrix) -> Cycles:
    """Reduce a range-mean matrix to one row for each occupied range, at the average mean of its cycles (Ma, Eq. 9).

    >>> variable_mean(Matrix("range-mean", np.array([[3.0, 1.0]]), np.array([0.0, 4]), np.array([0.0, 2, 4]))).mean
    array([1.5])
    """
    if matrix.kind != "range-mean":
        raise SettingError("The variable mean needs a range-mean matrix. Build one with range_mean_matrix.")
    count = matrix.counts.sum(1)
    used = count > 0
    mean = matrix.counts[used] @ centres(matrix.column_edges) / count[used]
    return Cycles.from_amplitudes(centres(matrix.row_edges)[used] / 2, mean, count[used], matrix.unit)


def centres(edges: Floats) -> Floats:
    """Return the centre of each bin, given the bin edges."""
    return (edges[:-1] + edges[1:]) / 2


def bin_edges(values: Floats, bins: int, span: Span | None = None) -> Floats:
    """Return the edges of exactly `bins` equal bins that hold all `values`, the extremes included."""
    bins = checks.whole("bins", bins, most=MAX_BINS)
    low, high = (float(values.min()), float(values.max())) if values.size else span or (0.0, 0.0)
    if span is not None:
        if not span[0] <= low <= high <= span[1]:
            raise SettingError(
                f"The span {span} would lose values, because the data run from {low:g} to {high:g}. Widen it, or leave it out."
            )
        low, high = span
    if high - low <= 4 * bins * np.spacing(max(abs(low), abs(high))):
        margin = max(0.5, abs(low) * 1e-6)
        low, high = low - margin, high + margin
    return np.linspace(low, high, bins + 1)


def bin_of(values: Floats, edges: Floats) -> Ints:
    """Return the index of the bin that holds each value. The bins must be equally wide.

    A bin includes its lower edge. Values beyond the edges go to the outer bins.
    """
    last = edges.size - 2
    # A division may round a value on an edge to either side. So it aims half a bin low, and a comparison with the edge
    # decides.
    # This is still several times as fast as a search.
    width = (edges[-1] - edges[0]) / (last + 1)
    at = ((values - (edges[0] + width / 2)) * (1 / width)).clip(0, last).astype(np.int64)
    at += values >= np.append(edges[1:-1], np.inf).take(at)
    return at


def _binned(down: Floats, across: Floats, count: Floats, rows: Floats, columns: Floats) -> Floats:
    shape = rows.size - 1, columns.size - 1
    cells = bin_of(down, rows) * shape[1] + bin_of(across, columns)
    return np.bincount(cells, count, shape[0] * shape[1]).reshape(shape).astype(float)


def from_to_matrix(cycles: Cycles, bins: int = 64, span: Span | None = None) -> Matrix:
    """Bin cycles by the load at which they start (rows) and end (columns): the from-to rainflow matrix.

    Parameters
    ----------
    cycles : Cycles
        The counted or extrapolated cycles.
    bins : int
        The number of bins on each axis. Both axes have the same edges.
    span : (float, float), optional
        The outer edges, in the load's unit. They must hold every cycle.

    Returns
    -------
    Matrix
        The number of cycles in each cell.

    References
    ----------
    Ni et al.; :doc:`/notebooks/papers/ni`

    Examples
    --------
    >>> from_to_matrix(Cycles([0, 4], [4, 1], [1, 3]), bins=2).counts.tolist()
    [[0.0, 1.0], [3.0, 0.0]]
    """
    edges = bin_edges(np.append(require_cycles(cycles).start, cycles.end), bins, span)
    counts = _binned(cycles.start, cycles.end, cycles.count, edges, edges)
    return Matrix("from-to", counts, edges, edges, cycles.unit)


def range_mean_matrix(cycles: Cycles, bins: int = 64) -> Matrix:
    """Bin cycles by range (rows, from zero) and mean (columns): the range-mean rainflow matrix.

    Parameters
    ----------
    cycles : Cycles
        The counted or extrapolated cycles.
    bins : int
        The number of bins on each axis.

    Returns
    -------
    Matrix
        The number of cycles in each cell. The edges are in the load's unit, and a range is twice an amplitude.

    References
    ----------
    Ma et al. (2022); :doc:`/notebooks/papers/ma2022`

    Examples
    --------
    >>> range_mean_matrix(Cycles([0, 4], [4, 3], [1, 3]), bins=2).counts.tolist()
    [[0.0, 3.0], [1.0, 0.0]]
    """
    ranges = require_cycles(cycles).range
    rows = bin_edges(ranges, bins, (0.0, float(ranges.max(initial=0.0)) or 1.0))
    columns = bin_edges(cycles.mean, bins)
    counts = _binned(ranges, cycles.mean, cycles.count, rows, columns)
    return Matrix("range-mean", counts, rows, columns, cycles.unit)
