"""Damage editing, which shortens a multi-channel history and keeps nearly all of its damage in every direction."""

import math
from collections.abc import Iterable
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
from loadspec.bench.recount import Recurring
from loadspec.counting.directions import together
from loadspec.counting.projections import Projections, projections
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.excerpts import Samples, blocks, extreme_places
from loadspec.signal.result import Result

WINDOW = 0.1  # This many seconds hold one cycle of wheel hop, or the ringing after a blow to a stiff part.
_FEWEST_SAMPLES = 5  # The default window is never shorter than this.
_SAMPLES_WITHOUT_TIME = 10  # This is the default window of a history without a time base.
_SAME_LENGTH = 0.002  # A smaller change of length does not show in three digits.


@dataclass(frozen=True, eq=False, repr=False)
class EditedHistory(Result):
    """A multi-channel history from which the stretches with almost no damage were removed.

    `to_frame` has one row for each kept stretch. `plot` shows one original `channel`, by default the first, with the
    kept stretches in colour.

    Attributes
    ----------
    channels : list of Channel
        The shortened channels.
    kept : list of (int, int)
        The first sample of each kept stretch and the sample after its end, as numbers in the original channels.
    placed : list of int
        The sample at which each kept stretch begins in the shortened channels. The samples between two stretches are a
        smooth transition, called a join.
    original : list of Channel
        The channels before editing.
    before, after : Projections
        The damage in each direction before and after editing. Both use the same scales.
    findings : tuple of Finding
        The notes and warnings about the editing.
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
        """The edited length, with the transitions between its stretches, divided by the original length."""
        return len(self.channels[0]) / len(self.original[0])

    @property
    def damage_ratios(self) -> Floats:
        """The damage after editing divided by the damage before, in each direction. It is NaN where there was no damage."""
        return self.after.ratios(self.before)

    def repeats_for(self, factor: float) -> int:
        """Return how often to play the edited history in place of `factor` repetitions of the original.

        Every direction then gets at least the damage of those repetitions.
        """
        return math.ceil(round(checks.positive("factor", factor) / np.nanmin(self.damage_ratios), 9))

    def drives(self, repeats: int = 1) -> list[Drive]:
        """Return a drive signal for each channel, with its ramps from and to zero load, ready for `write`.

        Each signal ends with a smooth transition that leads back to its start, so that the rig can repeat it.
        """
        columns, step = np.array([channel.values for channel in self.channels]), self.channels[0].step
        if step is None:
            raise SettingError(
                "A drive signal needs the record's time. Give its sample rate (--rate, or `rate` in `read`)."
            )
        steepest = joins.steepest_steps(np.array([channel.values for channel in self.original]))
        closed = joins.Joined(columns, np.array([[0, columns.shape[1]]]), steepest, after=columns[:, 0])
        loops = _as_channels(closed[:, :], self.channels, step)
        ratio = float(np.nanmin(self.damage_ratios))
        return with_leads(
            [Drive(loop, checks.whole("repeats", repeats), ratio).in_frames() for loop in loops]
        )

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
        original = self.original[0]
        if channel is not None:
            original = by_name[checks.one_of("channel", channel, by_name)]
        kept = np.full(len(original), np.nan)
        for start, stop in self.kept:
            kept[start:stop] = original.values[start:stop]
        original._draw_line(axes, color="#c4c4c4", label="Removed")
        style = draw.unless_given(style, color=draw.BLUE, label="Kept")
        replace(original, values=kept)._draw_line(axes, **style)


def _as_channels(columns: Floats, sources: list[Channel], step: float | None) -> list[Channel]:
    time = None if step is None else step * np.arange(columns.shape[1], dtype=float)
    return [
        Channel(source.name, source.unit, values, time)
        for source, values in zip(sources, columns, strict=True)
    ]


def checked_share(keep_damage: Any) -> float:
    """Return the share of the damage to keep. Refuse a value that is no such share."""
    if not 0 < checks.finite("keep_damage", keep_damage) <= 1:
        raise SettingError(
            f"keep_damage must be a share above 0 and up to 1, such as 0.95, not {keep_damage!r}."
        )
    return float(keep_damage)


def slopes_to_hold(slope: float, slopes: Any) -> Floats:
    """Return the S-N slopes at which the damage is checked, in rising order.

    These are `slope`, both ends of any range of `slopes`, and the whole numbers between them.

    >>> slopes_to_hold(5, (2.5, 6)).tolist()
    [2.5, 3.0, 4.0, 5.0, 6.0]
    """
    given = [checks.positive("slope", slope)]
    if slopes is not None:
        given += checks.rising_pair("slopes", slopes, "(3, 8)")
    return np.union1d(given, np.arange(math.ceil(min(given)), max(given)))


def shortest_stretch(window: float | None, step: float | None) -> int:
    """Return the number of samples in the shortest stretch to keep, for a history with this time step."""
    if window is not None:
        return max(round(checks.positive("window", window) / (step or 1)), 1)
    return max(round(WINDOW / step), _FEWEST_SAMPLES) if step else _SAMPLES_WITHOUT_TIME


def edit_history(
    channels: Any,
    keep_damage: float = 0.95,
    slope: float = 5,
    *,
    window: float | None = None,
    scales: Any = None,
    slopes: tuple[float, float] | None = None,
) -> EditedHistory:
    """Shorten a multi-channel history by removing the stretches that do almost no damage.

    The same samples are removed from every channel, so the phase between the channels is kept. Every channel keeps its
    extremes, and the kept samples are not changed.

    Every direction keeps at least the share `keep_damage` of its damage. This is checked by counting the joined history
    again, both with the residue closed and with the residue as half cycles. The check covers the directions of
    `projections`, and hundreds of directions between them.

    Half cosines join the kept stretches, and they are no steeper than the record. They add no cycle, so no direction
    gains damage.

    Parameters
    ----------
    channels : list of Channel, Series or array_like
        Histories that were measured at the same time. Channels with different time bases are resampled to the time base
        of the fastest channel, and a finding says so.
    keep_damage : float
        Share of the damage to keep, above 0 and up to 1.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k. A part with a lower slope keeps less of its damage.
    window : float, optional
        Length of the shortest stretch to keep, in seconds. Without a time base it is in samples. The default is 0.1 s
        and at least five samples, or ten samples without a time base. A longer window keeps more of the frequency
        content.
    scales : list of float or dict, optional
        Factor by which each channel is multiplied before the channels are combined. See `projections`.
    slopes : pair of float, optional
        The lowest and the highest S-N slope that the part may have. The share of the damage then holds over this range too.

    Returns
    -------
    EditedHistory
        The shortened history. Its `channels` have even time steps, at the usual sample rate of the record.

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
    share, held = checked_share(keep_damage), slopes_to_hold(slope, slopes)
    aligned = together(channels)
    first, columns = aligned.channels[0], np.array([channel.values for channel in aligned.channels])
    shortest = shortest_stretch(window, first.step)
    before, steepest = projections(aligned.channels, slope, scales), joins.steepest_steps(columns)
    history, listed = Recurring(columns, 1.0, extreme_places(columns)), before.directions[before.damage > 0]
    scaled = before.scales / before.max_amplitude.max()
    (kept,) = selection.choose([history], listed, scaled, held, share, shortest, steepest)
    short = joins.Joined(columns, kept, steepest)
    edited = _as_channels(short[:, :], aligned.channels, first.step)
    ranges = [(int(start), int(stop)) for start, stop in kept]
    result = EditedHistory(edited, ranges, short.placed.tolist(), aligned.channels, before, before.of(edited))
    findings = [editing_finding(len(kept) - 1, result.length_ratio < 1)]
    if first.time is not None and first.step:
        findings += uneven_steps([first.time[None]], first.step)
    return replace(result, findings=(*findings, *aligned.findings, *before.findings))


def editing_finding(joins: int, is_shortened: bool) -> Finding:
    """Return the warning that editing has changed the frequency content, or that it has removed nothing."""
    if not is_shortened:
        message = "Nothing was removed: no shorter history was found that keeps this much damage."
        return Finding("not-shortened", message, "warning")
    message = (
        f"The edited history has {counted(joins, 'join')}, so its frequency content has changed. Resonances "
        "get no time to build up or die away, and the part heats more. Compare the PSDs before and after editing. Do not "
        "use the edited history for a part whose stress depends on its dynamics."
    )
    return Finding("frequency-content", message, "warning")


def uneven_steps(clocks: Iterable[Samples], step: float) -> list[Finding]:
    """Return a finding if some time steps, or their mean, differ much from the `step` at which the samples are played."""
    steps = (np.diff(times[0]) / step for clock in clocks for _, times in blocks(clock))
    sums = [(np.sum(np.abs(own - 1) > 0.5), own.sum(), own.size) for own in steps]
    odd, length, total = np.sum(sums, axis=0)
    sentences = []
    if odd:
        sentences.append(
            f"In the record, {percent(odd / total)} of the time steps are much longer or shorter than usual."
        )
    if abs(change := total / length - 1) > _SAME_LENGTH:
        sentences.append(
            f"At even time steps, the record is {percent(abs(change))} {'longer' if change > 0 else 'shorter'}."
        )
    if not sentences:
        return []
    message = " ".join([*sentences, f"The edited history plays every sample at {number(1 / step)} Hz."])
    return [Finding("uneven-steps", message, "warning" if odd / total > 0.05 else "note")]
