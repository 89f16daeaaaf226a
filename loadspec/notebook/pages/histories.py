"""Time histories that zoom in the HTML report. Their points go into the page, and `zoom.js` draws them."""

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

# For a whole report. A point takes up to 5 bytes of a page, and the rest of a report about 6 MB.
POINTS = 1_000_000
_TICKS = 32  # to a time step, which places a sample to within a pixel or two at the closest zoom


def _chosen(channel: Channel, most: int) -> tuple[Floats, Floats, str]:
    """The places and values of at most about so many points, with NaN where the line breaks; and what they are."""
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
    if breaks.size > at.size // 20:  # the line would be all holes
        breaks = breaks[:0]
    return (
        np.insert(place[at], breaks, place[at[breaks]]),
        np.insert(channel.values[at], breaks, np.nan),
        kept,
    )


def _packed(place: Floats, values: Floats, step: float) -> dict[str, Any]:
    """Steps of time in ticks, and values about their median as float32 without its last byte. That keeps four digits
    beside a marker of any size. Like bytes stand together, so that they compress.
    """
    place = place[0] + np.append(0, np.cumsum(np.abs(np.diff(place))))  # a clock that restarts runs on
    tick, centre = max(float(place[-1] - place[0]) / 2**31, step / _TICKS), float(np.nanmedian(values))
    steps = np.diff(np.round((place - place[0]) / tick), prepend=0).astype("<u4")
    bits = np.clip(values - centre, -3e38, 3e38).astype("<f4").view("<u4") + 128
    planes = np.vstack([steps.view(np.uint8).reshape(-1, 4).T, bits.view(np.uint8).reshape(-1, 4).T[1:]])
    data = base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
    return {"start": float(place[0]), "tick": tick, "centre": centre, "data": data}


def _share(run: StudyResult) -> int:
    """The points for each history. One that was cleaned is shown three times."""
    histories = sum(
        1 + 2 * (record.cleaning_ratio is not None) for load in run.loads for record in load.shown
    )
    return max(POINTS // histories, 3000)


def history(run: StudyResult, load: Measured, record: Summary, cleaned: bool = False) -> None:
    """A recording as read, as a figure that zooms in the HTML report.

    Parameters
    ----------
    run : StudyResult
        Its histories share the room in the report.
    load : Measured
        One of its loads.
    record : Summary
        One of that load's recordings.
    cleaned : bool
        Show it after cleaning too, with circles on the changed samples if they are few.
    """
    from loadspec.plots import signals

    record = read_again(run.study, run.inputs, load.name, record)
    if cleaned:
        panels, figure = (
            {"As read": record.raw, "Cleaned": record.cleaned},
            signals.cleaning(record.raw, record.cleaned),
        )
        changed = signals.changed_samples(record.raw, record.cleaned)
        caption = "Before and after, each on its own scale." + " Circles mark the changed samples." * bool(
            changed[0].size
        )
    else:
        panels, figure = {record.label: record.raw}, signals.histories({record.label: record.raw})
        changed, caption = (np.empty(0), np.empty(0)), f"The record as read. {story.recording(record)}"
    series = []
    for title, channel in panels.items():
        place, values, kept = _chosen(channel, _share(run))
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
