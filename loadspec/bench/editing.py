"""Damage editing: a shorter multi-channel history that does nearly the same damage in every direction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import counted, duration, number, percent, span
from loadspec.bench import joins, selection
from loadspec.bench.drive import Drive, with_leads
from loadspec.counting.directions import together
from loadspec.counting.projections import Projections, projections
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.result import Result

WINDOW = 0.1  # seconds; a cycle of wheel hop, and the ringing after a blow to a stiff part
_FEWEST, _UNTIMED = 5, 10  # samples in a window: at least, and where there is no time


@dataclass(frozen=True, eq=False, repr=False)
class EditedHistory(Result):
    """The shortened `channels`, made of the `kept` ranges (start, stop) of the samples of the `original` ones.

    Each range begins at its sample in `placed`; the samples between are joins. `before` and `after` are the damage
    by direction, on the same scales. `to_frame` has a row for each range. `plot` shades them in the first `channel`.
    """

    channels: list[Channel]
    kept: list[tuple[int, int]]
    placed: list[int]
    original: list[Channel]
    before: Projections
    after: Projections
    findings: tuple[Finding, ...] = ()

    @property
    def length_ratio(self) -> float:
        """The edited length, joins included, over the original."""
        return len(self.channels[0]) / len(self.original[0])

    @property
    def damage_ratios(self) -> Floats:
        """The damage after over that before, in each direction; NaN where there was none."""
        return self.after.ratios(self.before)

    def repeats_for(self, factor: float) -> int:
        """How often to play it, so that every direction gets the damage of the original played `factor` times."""
        return math.ceil(round(checks.positive("factor", factor) / np.nanmin(self.damage_ratios), 9))

    def drives(self, repeats: int = 1) -> list[Drive]:
        """A drive signal for each channel, with its leads, for `write`. A last join leads back to the start."""
        columns, step = np.array([channel.values for channel in self.channels]), self.channels[0].step
        if step is None:
            raise SettingError(
                "A drive signal needs the record's time. Give its sample rate (--rate, or `rate` in `read`)."
            )
        steepest = joins.steepest_steps(np.array([channel.values for channel in self.original]))
        closed, _ = joins.joined([columns, columns[:, :1]], steepest)
        laps = _as_channels(closed, self.channels, step)
        ratio = float(np.nanmin(self.damage_ratios))
        return with_leads([Drive(lap, checks.whole("repeats", repeats), ratio).in_frames() for lap in laps])

    def _facts(self) -> dict[str, str]:
        first, ratios = self.channels[0], self.damage_ratios
        length = duration(len(first) * first.step) if first.step else counted(len(first), "sample")
        return {
            "Length": f"{length}, {percent(self.length_ratio)} of the original",
            "Kept": counted(len(self.kept), "stretch", "stretches"),
            "Damage": f"{span(100 * ratios[np.isfinite(ratios)])}% in {counted(len(ratios), 'direction')}",
        }

    def _columns(self) -> dict[str, Any]:
        start, stop = np.array(self.kept).T
        columns: dict[str, Any] = {"start": start, "stop": stop, "placed": self.placed}
        if (time := self.original[0].time) is not None:
            columns |= {"from [s]": time[start], "to [s]": time[stop - 1]}
        return columns

    def _draw(self, axes: draw.Axes, channel: str | None = None, **style: Any) -> None:
        """Draw one channel as it was measured, with the samples that were kept in colour."""
        by_name = {signal.name: signal for signal in self.original}
        original = (
            self.original[0] if channel is None else by_name[checks.one_of("channel", channel, by_name)]
        )
        kept = np.full(len(original), np.nan)
        for start, stop in self.kept:
            kept[start:stop] = original.values[start:stop]
        original._draw_line(axes, color="#c4c4c4", label="Removed")
        replace(original, values=kept)._draw_line(
            axes, **draw.unless_given(style, color=draw.BLUE, label="Kept")
        )


def _as_channels(columns: Floats, like: list[Channel], step: float | None) -> list[Channel]:
    time = None if step is None else step * np.arange(columns.shape[1], dtype=float)
    return [Channel(own.name, own.unit, values, time) for own, values in zip(like, columns, strict=True)]


def edit_history(
    channels: Any,
    keep_damage: float = 0.95,
    slope: float = 5,
    *,
    window: float | None = None,
    scales: Any = None,
) -> EditedHistory:
    """Remove the stretches that do next to no damage, the same samples from every channel, so that phase is kept.

    Every direction that `projections` counts keeps its share, as recounted after joining: with the residue closed, and with
    half cycles too. Every channel keeps its extremes, and kept samples are untouched. Joins are half cosines, no
    steeper than the record. They add no cycle, so no direction gains damage.

    Parameters
    ----------
    channels : list of Channel, Series or array_like
        Simultaneous histories. Those on different time bases are brought to that of the fastest, with a finding.
    keep_damage : float
        The share to keep, above 0 and up to 1.
    slope : float
        Of the S-N curve. A part with a lower one keeps less of its damage.
    window : float, optional
        The shortest stretch to keep, in seconds; without a time base, in samples. By default 0.1 s, and at least
        five samples. A longer one keeps more of the frequency content.
    scales : list of float or dict, optional
        As for `projections`.

    Returns
    -------
    EditedHistory
        Its `channels` have even time steps, at the usual rate of the record.

    References
    ----------
    :doc:`/book/manual/editing`, :doc:`/notebooks/primer/editing`

    Examples
    --------
    >>> load = np.sin(np.arange(3000) / 2) * np.repeat([1, 10, 1], 1000)
    >>> edited = edit_history([load, np.roll(load, 3)], keep_damage=0.99)
    >>> round(edited.length_ratio, 1), bool(edited.damage_ratios.min() >= 0.99)
    (0.3, True)
    """
    if not 0 < checks.finite("keep_damage", keep_damage) <= 1:
        raise SettingError(
            f"keep_damage must be a share above 0 and up to 1, such as 0.95, not {keep_damage!r}."
        )
    own = together(channels)
    first, columns = own.channels[0], np.array([channel.values for channel in own.channels])
    if window is not None:
        shortest = max(round(checks.positive("window", window) / (first.step or 1)), 1)
    else:
        shortest = max(round(WINDOW / first.step), _FEWEST) if first.step else _UNTIMED
    before, steepest = projections(own.channels, slope, scales), joins.steepest_steps(columns)
    kept = np.array([[0, len(first)]])
    if keep_damage < 1 and shortest < len(first):
        weights = before.weights[before.damage > 0] / before.max_amplitude.max()
        kept = selection.choose(columns, weights, before.slope, keep_damage, shortest, steepest)
    short, placed = joins.joined([columns[:, start:stop] for start, stop in kept], steepest)
    edited = _as_channels(short, own.channels, first.step)
    ranges = [(int(start), int(stop)) for start, stop in kept]
    result = EditedHistory(edited, ranges, placed, own.channels, before, before.of(edited))
    return replace(result, findings=(*_remarks(result), *own.findings, *before.findings))


def _remarks(edited: EditedHistory) -> Iterator[Finding]:
    first = edited.original[0]
    if edited.length_ratio < 1:
        message = (
            f"Editing changes the frequency content, at each of {counted(len(edited.kept) - 1, 'join')}. Resonances get no "
            "time to build up or die away, and the part heats more. Compare the PSDs, and do not use it for a part "
            "whose stress depends on its dynamics."
        )
        yield Finding("frequency-content", message, "warning")
    else:
        yield Finding(
            "not-shortened",
            "Nothing was removed: no shorter history was found that keeps this much damage.",
            "warning",
        )
    if first.time is not None and first.step:
        uneven = float(np.mean(np.abs(np.diff(first.time) / first.step - 1) > 0.5))
        if uneven:
            message = (
                f"Of the record's time steps, {percent(uneven)} are gaps or far from the usual one. The edited history "
                f"plays every sample at {number(1 / first.step)} Hz."
            )
            yield Finding("uneven-steps", message, "warning" if uneven > 0.05 else "note")
