"""Time histories into which the reader of the HTML report can zoom. The page holds their points, and `zoom.js` draws them."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import counted, labelled
from loadspec.counting.turning import turning_positions
from loadspec.draw.curves import peaks
from loadspec.notebook.pages import page, story
from loadspec.signal.channel import GAP_STEPS, Channel
from loadspec.study.result import StudyResult
from loadspec.study.sources.fleet import read_again
from loadspec.study.steps.measure import Measured
from loadspec.study.summary import Summary

# All histories of a report share this many points. A point takes up to 5 bytes, and the rest of a report about 6 MB.
POINTS = 1_000_000
# A time step has this many ticks. That places a sample to within a pixel or two at the closest zoom.
_TICKS = 32


def _thinned(channel: Channel, most: int) -> tuple[Floats, Floats, str]:
    """Return the times and values of at most about `most` points of a channel, and words that say which points they are.

    A value of NaN marks a break in the line. Without a time base, the times are sample numbers.
    """
    place = np.arange(len(channel), dtype=float) if channel.time is None else channel.time
    good = np.flatnonzero(np.isfinite(channel.values))
    at, kept = good, "every sample"
    if at.size > most:
        at, kept = good[turning_positions(channel.values[good])], "every peak and valley"
    if at.size > most:
        at = good[peaks(channel.values[good], most // 2)]
        kept = f"the highest and lowest sample in each of {counted(at.size // 2, 'stretch', 'stretches')}"
    is_hole = np.diff(good) > 1
    if channel.step and not channel.held:
        is_hole |= np.diff(place[good]) > GAP_STEPS * channel.step
    breaks = np.unique(np.searchsorted(at, good[:-1][is_hole], "right"))
    breaks = breaks[(breaks > 0) & (breaks < at.size)]
    if breaks.size > at.size // 20:  # With so many breaks, little of the line would be left.
        breaks = breaks[:0]
    return (
        np.insert(place[at], breaks, place[at[breaks]]),
        np.insert(channel.values[at], breaks, np.nan),
        kept,
    )


def _packed(place: Floats, values: Floats, step: float) -> dict[str, Any]:
    """Return the points of a history in the compressed form that `zoom.js` reads.

    Times are stored as steps in whole ticks. Values are stored relative to their median, as float32 without the lowest byte.
    That keeps four digits, even beside an error marker of any size. Bytes of the same significance are stored together,
    because they then compress better.
    """
    # A clock may restart, but the axis must rise.
    place = place[0] + np.append(0, np.cumsum(np.abs(np.diff(place))))
    tick, centre = max(float(place[-1] - place[0]) / 2**31, step / _TICKS), float(np.nanmedian(values))
    steps = np.diff(np.round((place - place[0]) / tick), prepend=0).astype("<u4")
    bits = np.clip(values - centre, -3e38, 3e38).astype("<f4").view("<u4") + 128
    planes = np.vstack([steps.view(np.uint8).reshape(-1, 4).T, bits.view(np.uint8).reshape(-1, 4).T[1:]])
    data = base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
    return {"start": float(place[0]), "tick": tick, "centre": centre, "data": data}


def _points_per_history(run: StudyResult) -> int:
    """Return how many points the plot of each time history may have. A recording that cleaning changed counts as three plots."""
    histories = sum(1 if record.cleaning_ratio is None else 3 for load in run.loads for record in load.shown)
    return max(POINTS // histories, 3000)


def history(run: StudyResult, load: Measured, record: Summary, cleaned: bool = False) -> None:
    """Show a recording as it was read, in a figure into which the reader of the HTML report can zoom.

    Parameters
    ----------
    run : StudyResult
        The whole study. All its histories share a limited number of points in the report.
    load : Measured
        The load of that study to show.
    record : Summary
        The recording of that load to show.
    cleaned : bool
        If True, also show the recording after cleaning. Circles mark the changed samples if there are few.
    """
    from loadspec.plots import signals

    record = read_again(run.study, run.inputs, load.name, record)
    if cleaned:
        panels = {"As read": record.raw, "Cleaned": record.cleaned}
        figure = signals.cleaning(record.raw, record.cleaned)
        changed = signals.changed_samples(record.raw, record.cleaned)
        caption = "Before and after, each on its own scale."
        if changed[0].size:
            caption += " Circles mark the changed samples."
    else:
        panels, figure = {record.label: record.raw}, signals.histories({record.label: record.raw})
        changed, caption = (np.empty(0), np.empty(0)), f"The record as read. {story.recording(record)}"
    series = []
    for title, channel in panels.items():
        place, values, kept = _thinned(channel, _points_per_history(run))
        if len(record.raw) < record.samples:
            kept = f"the highest and lowest sample in each of {counted(values.size // 2, 'stretch', 'stretches')}"
        if values.size < 2:
            return page.figure(figure, caption)
        step = min(channel.step or 1.0, 1 / (record.rate or 1.0))
        series.append(
            {"title": title, "label": labelled(channel.name, channel.unit), **_packed(place, values, step)}
        )
    series[0]["marks"] = np.column_stack(changed).tolist()
    axis = "Sample" if record.raw.time is None else "Time [s]"
    content = json.dumps({"axis": axis, "holds": kept, "series": series}).replace("<", "\\u003c")
    page.figure(
        figure, caption, attached=f'<script type="application/json" class="ls-history">{content}</script>'
    )
