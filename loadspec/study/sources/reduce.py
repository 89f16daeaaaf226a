"""Chunks in, one frozen summary a load out. A whole record is one chunk."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import located
from loadspec.base.kernels import each_in_parallel, in_parallel, side_by_side
from loadspec.base.words import counted, number
from loadspec.conditioning import inspection
from loadspec.conditioning.reach import Reach
from loadspec.conditioning.saturation import FREE, Extremes, end_stops
from loadspec.conditioning.stationarity import parts_of, stretches_of_parts
from loadspec.counting.counter import Counter
from loadspec.counting.rainflow import Located, rainflow_positions
from loadspec.draw.curves import peaks
from loadspec.extrapolation.diagnostics.backtest import LONGEST
from loadspec.extrapolation.job import bounds
from loadspec.signal.alignment import join
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.segments import sample_kilometres, sample_seconds
from loadspec.study.division import Division, Spans
from loadspec.study.sources.mending import merged
from loadspec.study.sources.source import Chunk, Source
from loadspec.study.summary import STAGES, Input, Share, Summary

ROWS = 150_000  # of cycles, to which a streamed record is binned whenever it has twice as many
_DRAWN, _ZOOMED = (
    1500,
    30_000,
)  # stretches of an outline: for a picture, and for all loads of a record to zoom into
_REVISIONS = 4  # markers, then spikes; and the same of a derived channel
Progress = Callable[[str], None]


def summarise(
    source: Source, common: Mapping[str, str], progress: Progress, rows: int | None = None
) -> Input:
    """Every load of a source. Its samples are kept unless it is streamed, or `rows` asks for a small summary."""
    reducers = _one_pass(source, common, progress, rows)
    for _ in range(_REVISIONS):
        if not source.revise():
            break
        progress(f"{source.label} has outlying samples, and is read again to judge them by the whole record")
        reducers = _one_pass(source, common, progress, rows)
    filled = {name: reducer for name, reducer in reducers.items() if reducer.drawn}
    summaries = dict(zip(filled, in_parallel(_Reducer.finish, filled.values()), strict=True))
    return Input(
        source.label,
        summaries,
        source.asked,
        source.written,
        {},
        source.file,
        converted=tuple(source.converted),
        clock=source.clock,
    )


def _one_pass(
    source: Source, common: Mapping[str, str], progress: Progress, rows: int | None
) -> dict[str, "_Reducer"]:
    divisions = {
        key: Division(conditions)
        for key, (files, conditions) in enumerate(source.study.groups.items())
        if source.file in files or not files
    }
    staging = {
        str(s.staged.stages): Division([s.staged.condition]) for s in source.loads.values() if s.staged
    }
    reducers, told = {}, 0.0
    for name, settings in source.loads.items():
        own = {STAGES: staging[str(settings.staged.stages)]} if settings.staged else {}
        reducers[name] = _Reducer(source, name, divisions | own, rows)
    for chunk in source.chunks(common):
        with located(source.label):
            loads = {name: load for name, load in chunk.loads.items() if len(load.values[chunk.cores[name]])}
            cells = {
                division: division.assign(loads, chunk.raw, chunk.mended)
                for division in (*divisions.values(), *staging.values())
                if loads and not division.is_whole
            }
            timings = _timings(chunk, loads)

            def add(name: str, chunk: Chunk = chunk, cells: Any = cells, timings: Any = timings) -> str:
                reducers[name].add(
                    chunk, {division: own[name] for division, own in cells.items()}, timings[name]
                )
                return name

            for done, name in enumerate(each_in_parallel(add, loads), 1):
                if len(loads) > 3 and not source.streamed:
                    progress(f"{source.label}: counted {name} ({done} of {len(loads)})")
        samples = max(reducer.counter.samples for reducer in reducers.values())
        if source.streamed and samples - told >= source.size / 20:
            told = samples
            progress(
                f"{source.label}: {counted(samples, 'sample')} of about {number(max(source.size, samples), 2)}"
            )
    return reducers


def _timings(chunk: Chunk, names: Iterable[str]) -> dict[str, inspection.Timing | None]:
    """Of each load's own samples and the one before them. Loads that share a time base share this work."""
    found: dict[tuple[int, int, int | None], inspection.Timing | None] = {}
    timings = {}
    for name in names:
        load, core = chunk.loads[name], chunk.cores[name]
        key = id(load if load._holes is not None else load.time), core.start, core.stop
        if key not in found:
            found[key] = inspection.Timing.of(load.part(slice(max(core.start - 1, 0), core.stop)))
        timings[name] = found[key]
    return timings


class _Sharer:
    """The count and the sums of one division. One that leaves the record whole has no counter of its own."""

    def __init__(self, division: Division, counter: Counter) -> None:
        self.division, self.sums = division, dict[str, Floats]()
        self.counter = counter if division.is_whole else Counter(counter.rows, counter.slope)
        self.spans = Spans(*np.zeros((2, int(division.is_whole)), np.int64))

    def add(self, values: Floats, first: int, cells: Ints, per_sample: Mapping[str, Floats | None]) -> None:
        self.spans = self.spans.then(cells, first)
        if (inside := cells >= 0).any():
            self.counter.locate(values, first, None if inside.all() else np.flatnonzero(inside), self._groups)
        self.total(
            {k: np.bincount(cells + 1, v, len(self.division.cells) + 1)[1:] for k, v in per_sample.items()}
        )

    def total(self, sums: Mapping[str, Any]) -> None:
        self.sums = {
            key: self.sums.get(key, 0) + np.atleast_1d(value).astype(float) for key, value in sums.items()
        }

    def _groups(self, count: Located) -> Ints:
        part, ends = self.division.classify(self.spans, count)
        size = len(self.division.conditions)
        return (part * size + ends[:, 0]) * size + ends[:, 1]


class _Reducer:
    """One load's state between chunks. Whatever it keeps adds up to the same, wherever they are cut."""

    def __init__(
        self, source: Source, name: str, divisions: Mapping[int, Division], rows: int | None
    ) -> None:
        self.source, self.name, self.settings = source, name, source.loads[name]
        self.rows, self.keeps_samples = rows, not (source.streamed or rows)
        self.columns = _DRAWN if rows else max(_ZOOMED // len(source.loads), _DRAWN)
        # `pot` redraws the history itself, which binning would lose.
        exact = self.keeps_samples or self.settings.method == "pot"
        self.counter = Counter(rows or (None if exact else ROWS), self.settings.slope)
        self.sharers = {key: _Sharer(division, self.counter) for key, division in divisions.items()}
        self.timing: inspection.Timing | None = None
        self.extremes: dict[str, Extremes] = {}
        self.samples, self.peak, self.valley = 0, (np.inf, 0), (np.inf, 0)
        self.rate: float | None = None
        self.parts: list[Floats] = []
        self.wrapped: list[tuple[float, list[Finding]]] = []
        self.drawn: list[tuple[Channel, Channel]] = []
        self.start: Channel | None = None

    def add(self, chunk: Chunk, cells: Mapping[Division, Ints], timing: inspection.Timing | None) -> None:
        padded, core, first = chunk.loads[self.name], chunk.cores[self.name], self.counter.samples
        raw, load = chunk.raw[self.name].part(core), padded.part(core)
        _, (reach, extremes, parts) = side_by_side(
            lambda: self.counter.locate(load.values, first), lambda: self._figures(load)
        )
        self.timing = self.timing.then(timing) if self.timing and timing else self.timing or timing
        self._share(chunk, first, cells, timing.seconds if timing else 0.0)
        for name in self.source.behind(self.name):
            channel = load if name == self.name else chunk.mended[name].part(chunk.cores[name])
            if len(channel) and (channel is load or not channel.held):
                own = extremes if channel is load else Extremes.of(channel.values)
                self.extremes[name] = self.extremes[name].then(own) if name in self.extremes else own
        self.peak = min(self.peak, (-reach.high, first + reach.high_at))
        self.valley = min(self.valley, (reach.low, first + reach.low_at))
        self.parts.append(parts)
        self.wrapped.append((reach.span, list(inspection.wrapping(load, reach))))
        columns = max(int(self.columns * len(raw) / max(self.source.size, len(raw), 1)), 300)
        self.drawn.append(
            (raw, load) if self.keeps_samples else (_outline(raw, columns), _outline(load, columns))
        )
        if self.start is None or len(self.start) < inspection.SPECTRUM_SAMPLES:
            self.start = load if self.start is None else join([self.start, load])
        self.samples, self.rate, self.last = self.samples + len(raw), self.rate or raw.rate, chunk

    def _figures(self, load: Channel) -> tuple[Reach, Extremes, Floats]:
        reach = Reach.of(load.values)
        return (
            reach,
            Extremes.of(load.values, reach),
            parts_of(load.values, each=10 if self.source.streamed else 1),
        )

    def _share(self, chunk: Chunk, first: int, cells: Mapping[Division, Ints], seconds: float) -> None:
        padded, core = chunk.loads[self.name], chunk.cores[self.name]
        speed = self.source.study.integrated_speed
        values, driven = padded.values[core], {}
        if speed in chunk.mended:
            driven["kilometres"] = sample_kilometres(chunk.mended[speed], padded)[core]
        timed = {"seconds": sample_seconds(padded)[core]} if cells and self.timing else {}
        for sharer in self.sharers.values():
            if sharer.division.is_whole:
                sums = {"samples": values.size, **{key: own.sum() for key, own in driven.items()}}
                sharer.total(sums | ({"seconds": seconds} if self.timing else {}))
            else:
                per_sample = {"samples": None, "load": values, **timed, **driven}
                sharer.add(values, first, cells[sharer.division][core], per_sample)

    def finish(self) -> Summary:
        source, slope = self.source, self.settings.slope
        extremes, saturation, stops = self.extremes[self.name], self.extremes[self.name], FREE
        if source.only_smooths(self.last.mended[self.name]):  # such a record is one chunk
            before = self.last.mended[self.name]
            saturation = Extremes.of(before.values)
            cycles, *ends = rainflow_positions(before, "repeat")
            positions = np.column_stack(ends) / len(before)
            stops = end_stops(cycles, [saturation], positions, bounds(self.settings.limits))
        raw, cleaned = (
            join(side) if self.keeps_samples else _outline(join(side), self.columns)
            for side in zip(*self.drawn, strict=True)
        )
        counts = {}
        for counter in {self.counter, *(sharer.counter for sharer in self.sharers.values())}:
            count = counter.located("repeat")
            counts[counter] = count._replace(cycles=replace(count.cycles, unit=cleaned.unit))
        count = counts[self.counter]
        stretches = stretches_of_parts(np.concatenate(self.parts), count[:3], slope)
        observations, changes = source.findings(self.name)
        observations += self.timing.findings() if self.timing else ()
        assert self.start is not None
        if not np.ptp(extremes.levels):
            observations.append(inspection.dead(cleaned))
        elif not self.start.held:
            observations += self._distortion(saturation, cleaned.unit)
            observations += [
                *inspection.steadiness(stretches, extremes, cleaned.unit),
                *inspection.sampling(
                    self.start, slope, self.timing.step if self.timing and not source.streamed else None
                ),
            ]
        if source.streamed:
            message = f"The record was read in {counted(len(self.drawn), 'chunk')}."
            if self.counter.binned:
                message += f" Its smaller cycles are binned, keeping their number and their damage at slope {slope:g}."
            observations.append(Finding("streamed", message, damage_ratio=1.0))
        return Summary(
            source.label,
            raw,
            cleaned,
            tuple(observations),
            (*changes, *self.last.loads[self.name].findings),
            count,
            self.counter.binned,
            {key: Share(counts[s.counter], s.spans, s.sums) for key, s in self.sharers.items()},
            self.samples,
            self.timing.seconds if self.timing else None,
            self.rate,
            stretches,
            extremes,
            saturation,
            stops,
            (self.valley[1], self.peak[1]),
            np.array(self.start.values[: LONGEST if self.rows in (None, ROWS) else 0]),
            source.files_behind(self.name),
            others=self.last.mended if self.keeps_samples else None,
            modes=self.last.raw if self.keeps_samples else None,
        )

    def _distortion(self, own: Extremes, unit: str) -> list[Finding]:
        """Of the load; and of a formula's inputs, whose clipping the formula may hide. Resting at zero is none."""
        found = list(inspection.clipping(own, self.settings.limits or (None, None), unit))
        if not found and not self.settings.limits:
            for name in (name for name in self.extremes if name != self.name):
                clipped = inspection.clipping(self.extremes[name], (0, None), self.last.mended[name].unit)
                found += [replace(f, message=f"In {name!r}: {f}") for f in clipped]
        span = float(np.ptp(own.levels))
        return [
            *found,
            *merged([(wraps if reach > 0.9 * span else [], 0.0) for reach, wraps in self.wrapped]),
        ]


def _outline(channel: Channel, columns: int) -> Channel:
    """Return the few samples of a long signal that a drawing of it shows."""
    at = peaks(channel.values, columns)
    return Channel(
        channel.name, channel.unit, channel.values[at], None if channel.time is None else channel.time[at]
    )
