"""What every result offers in a notebook: a plot, a table, a short repr and a summary with its warnings."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from loadspec import draw
from loadspec.base import markup, units
from loadspec.base.words import counted

if TYPE_CHECKING:
    import pandas as pd

_LISTED = 40  # A summary shows at most this many rows.


def _in_sentence(title: str) -> str:
    """Return a title with a small first letter, unless it starts with a person's name or with a symbol such as B10."""
    if title.startswith(("Miner", "Weibull", "Pareto")) or not title[1:2].islower():
        return title
    return title[0].lower() + title[1:]


class Result:
    """The base class of loadspec's results. On the last line of a notebook cell, a result shows its figures and warnings."""

    def _facts(self) -> dict[str, str]:
        """Return the main numbers of the result for its summary, as a dict from each label to its text."""
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """Return the columns of the table that `to_frame` builds, by name."""
        raise NotImplementedError

    def _listing(self) -> markup.Rows:
        """Return the rows that the summary shows below the main figures. Only a result that is a short table has any."""
        return []

    def to_frame(self) -> "pd.DataFrame":
        """Return the result as a pandas DataFrame. Loads are in the result's unit."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def plot(self, ax: draw.Axes | None = None, *, title: str | None = None, **options: Any) -> draw.Axes:
        """Draw the result on new axes, or add it to the axes `ax`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. A legend appears as soon as two curves have a label.
        title : str, optional
            The title above the axes.
        **options
            Keywords for matplotlib, such as `label` and `color`. If a result has several views, `kind` chooses one.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if "label" in options:
            options["label"] = draw.plain(str(options["label"]))
        if ax is None:  # New axes get the book's style, and a user's own axes keep theirs.
            ax = draw.styled(self._plot_alone)(options)
        else:
            draw.overlay.require_axes(ax)
            self._plot_over(ax, options)
        draw.overlay.add_title(ax, title)
        return ax

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        """Draw the result's curves. The `style` holds matplotlib's own keywords."""
        raise NotImplementedError(type(self).__name__)

    def _plot_alone(self, options: dict[str, Any], **shape: Any) -> draw.Axes:
        (axes,) = draw.overlay.new_panels(**shape)
        self._plot_over(axes, options)
        return axes

    def _plot_over(self, axes: draw.Axes, options: dict[str, Any]) -> None:
        """Draw the result in the unit that the axes already show, if it can be converted."""
        result = self
        unit = getattr(self, "unit", "") or getattr(getattr(self, "cycles", None), "unit", "")
        shown = draw.overlay.unit_shown(axes, unit)
        if unit and shown and unit != shown and hasattr(self, "to") and units.measures(unit, shown):
            result, unit = self.to(shown), shown
        result._draw(axes, **options)
        draw.overlay.check_titles(axes, unit)
        draw.overlay.add_legend(axes)

    def _found(self, severity: str) -> list[Any]:
        return [finding for finding in getattr(self, "findings", ()) if finding.severity == severity]

    def __repr__(self) -> str:
        parts = [f"{_in_sentence(name)} {value}" for name, value in self._facts().items()]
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


class ChannelGroup(Result):
    """A result that consists of channels. Its plot has one panel for each."""

    def _drawn_channels(self) -> Sequence[Any]:
        raise NotImplementedError

    def _plot_alone(self, options: dict[str, Any], **shape: Any) -> draw.Axes:
        channels = self._drawn_channels()
        panels = draw.overlay.new_panels(len(channels), 0.8 + 1.4 * len(channels))
        for channel, panel in zip(channels, panels, strict=True):
            channel._draw(panel, **options)
            panel.set_title(panel.get_ylabel(), loc="left")
            panel.set(ylabel="", xlabel=panel.get_xlabel() if panel is panels[-1] else "")
        return panels[0]

    def _plot_over(self, axes: draw.Axes, options: dict[str, Any]) -> None:
        for channel in self._drawn_channels():
            channel._draw(axes, **options | {"label": draw.label(channel.name, channel.unit)})
        axes.set_ylabel("")
        draw.overlay.add_legend(axes)


class Curve(Result):
    """A result that consists of two arrays. It can be unpacked, as in `x, y = result`."""

    def __iter__(self) -> Iterator[Any]:
        return iter(self._columns().values())

    def __getitem__(self, which: int) -> Any:
        return list(self)[which]


def columns_of(rows: markup.Rows) -> dict[str, Any]:
    """Turn rows with the same keys into a dictionary of columns."""
    return {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
