"""What every result offers in a notebook: a plot, a table, a short repr and a summary with its warnings."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from loadspec import markup
from loadspec.words import counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LISTED = 40  # rows; a summary shows no more


class Result:
    """The base of all that loadspec returns. As a cell's last line, it shows its figures and its warnings."""

    def _facts(self) -> dict[str, str]:
        """The headline figures in words, by name."""
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """The columns of `to_frame`."""
        raise NotImplementedError

    def _listing(self) -> markup.Rows:
        """Rows that the summary shows below the figures, for a result that is a short table."""
        return []

    def to_frame(self) -> "pd.DataFrame":
        """The result as a pandas DataFrame. Loads are in the result's unit."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None, **options: Any) -> "Axes":
        """Draw the result, on new axes or over what `ax` holds.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. There is a legend as soon as two curves have a label.
        title : str, optional
            Stands above the axes.
        **options
            matplotlib's own, such as `label` and `color`; and `kind`, where a result has several views.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from loadspec.plots.results import plot

        return plot(self, ax, title, options)

    def _found(self, severity: str) -> list[Any]:
        return [finding for finding in getattr(self, "findings", ()) if finding.severity == severity]

    def __repr__(self) -> str:
        parts = [f"{name[0].lower()}{name[1:]} {value}" for name, value in self._facts().items()]
        if warnings := self._found("warning"):
            parts.append(counted(len(warnings), "warning"))
        return f"{type(self).__name__}({'; '.join(parts)})"

    def _repr_html_(self) -> str:
        parts = [markup.facts(type(self).__name__, self._facts())]
        if rows := self._listing():
            parts.append(markup.table(rows[:_LISTED])[0])
        if len(rows) > _LISTED:
            parts.append(f"<p>The first {_LISTED} of {len(rows):,} rows.</p>")
        parts += [markup.finding("warning", finding.message) for finding in self._found("warning")]
        if notes := [markup.finding("note", finding.message) for finding in self._found("note")]:
            parts.append(markup.folded(counted(len(notes), "note"), "".join(notes)))
        return f"<div>{''.join(parts)}</div>"


class Curve(Result):
    """A result of two arrays, which unpacks into them."""

    def __iter__(self) -> Iterator[Any]:
        return iter(self._columns().values())

    def __getitem__(self, which: int) -> Any:
        return list(self)[which]


def columns_of(rows: markup.Rows) -> dict[str, Any]:
    """Rows with the same keys, as columns."""
    return {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
