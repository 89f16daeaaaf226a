"""Computing the cycles, statistics and findings of each load in a recording, chunk by chunk, as a `Summary`.

A record that is read whole is a single chunk.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.errors import LoadspecError, located
from loadspec.base.kernels import each_in_parallel, in_parallel, side_by_side
from loadspec.base.words import counted, number, percent
from loadspec.conditioning import inspection
from loadspec.conditioning.band_power import BandPower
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
from loadspec.study.sources.counted import CountedSource
from loadspec.study.sources.mending import merged
from loadspec.study.sources.source import Chunk, Source
from loadspec.study.summary import STAGES, Input, Share, Summary
from loadspec.vibration.counter import ResponseCounter, require_acceleration

ROWS = 150_000  # A streamed count is binned to this many rows of cycles whenever it has twice as many.
_DRAWN = 1500  # An outline with this many columns is enough for one picture.
# The outlines of a recording's loads share this many columns, so that the reader can zoom in.
_ZOOMED = 30_000
# A further pass may be needed for markers and for spikes, and again for both in a derived channel.
REVISIONS = 4
_SHAKEN = 2**20  # The response spectra of so many samples take a few seconds, and then the progress is shown.
Progress = Callable[[str], None]


def summarise(
    source: Source | CountedSource, common: Mapping[str, str], progress: Progress, rows: int | None = None
) -> Input:
    """Read, clean and count a recording. Return it as an `Input`, with the cycles and statistics of each load.

    The samples are kept too, unless the recording is read in chunks or `rows` is given. `rows` asks for a small result, whose
    cycles are binned to about that many rows.
    """
    if isinstance(source, CountedSource):
        return source.summarised(common)
    reducers = _one_pass(source, common, progress, rows)
    for _ in range(REVISIONS):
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
        converted=tuple(name for name in source.written if name in source.converted),
        clock=source.clock,
    )


def _one_pass(
    source: Source, common: Mapping[str, str], progress: Progress, rows: int | None
) -> dict[str, "_Reducer"]:
    """Read all chunks of a recording once. Return, for each load, the `_Reducer` that has collected its cycles and statistics."""
    divisions = {
        key: Division(conditions)
        for key, (files, conditions) in enumerate(source.study.groups.items())
        if source.file in files or not files
    }
    staging = {
        str(s.staged.stages): Division([s.staged.condition]) for s in source.loads.values() if s.staged
    }
    reducers, reported = {}, 0.0
    for name, settings in source.loads.items():
        stages = {STAGES: staging[str(settings.staged.stages)]} if settings.staged else {}
        reducers[name] = _Reducer(source, name, divisions | stages, rows)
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
                    chunk, {division: by_load[name] for division, by_load in cells.items()}, timings[name]
                )
                return name

            for done, name in enumerate(each_in_parallel(add, loads), 1):
                if len(loads) > 3 and not source.streamed:
                    progress(f"{source.label}: counted {name} ({done} of {len(loads)})")
            for name in loads:  # The oscillators of one load keep all cores busy.
                reducers[name].shake(chunk, {own: by_load[name] for own, by_load in cells.items()}, progress)
        samples = max(reducer.counter.samples for reducer in reducers.values())
        if source.streamed and samples - reported >= source.size / 20:
            reported = samples
            progress(
                f"{source.label}: {counted(samples, 'sample')} of about {number(max(source.size, samples), 2)}"
            )
    return reducers


def _timings(chunk: Chunk, names: Iterable[str]) -> dict[str, inspection.Timing | None]:
    """Return the duration, time step and gaps of each load in this chunk, from the last sample before the chunk onwards.

    It is computed only once for loads that share a time base.
    """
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
    """A collector of one load's rainflow count and totals, such as seconds, within a set of operating conditions.

    The result becomes a `Share`. If one condition covers the whole record, the load's main counter is used, so that nothing
    is counted twice.
    """

    def __init__(self, division: Division, counter: Counter) -> None:
        self.division, self.sums = division, dict[str, Floats]()
        self.counter = counter if division.is_whole else Counter(counter.rows, counter.slope)
        self.spans = Spans(*np.zeros((2, int(division.is_whole)), np.int64))

    def add(self, values: Floats, first: int, cells: Ints, per_sample: Mapping[str, Floats | None]) -> None:
        """Rainflow-count the samples of a chunk that lie in any condition.

        Also add up the quantities in `per_sample`, such as seconds and kilometres, for each condition or segment.
        """
        self.spans = self.spans.then(cells, first)
        if (inside := cells >= 0).any():
            self.counter.locate(values, first, None if inside.all() else np.flatnonzero(inside), self._groups)
        self.total(
            {k: np.bincount(cells + 1, v, len(self.division.cells) + 1)[1:] for k, v in per_sample.items()}
        )

    def total(self, sums: Mapping[str, Any]) -> None:
        """Add the totals of one chunk to those of the earlier chunks."""
        self.sums = {
            key: self.sums.get(key, 0) + np.atleast_1d(value).astype(float) for key, value in sums.items()
        }

    def _groups(self, count: Located) -> Ints:
        """Return a group number for each cycle, so that binning never merges cycles of different conditions or segments."""
        part, ends = self.division.classify(self.spans, count)
        size = len(self.division.conditions)
        return (part * size + ends[:, 0]) * size + ends[:, 1]


class _Reducer:
    """A collector of one load's cycles and statistics, chunk by chunk. Its totals do not depend on where the chunks are cut."""

    def __init__(
        self, source: Source, name: str, divisions: Mapping[int, Division], rows: int | None
    ) -> None:
        self.source, self.name, self.settings = source, name, source.loads[name]
        self.rows, self.keeps_samples = rows, not (source.streamed or rows)
        self.columns = _DRAWN if rows else max(_ZOOMED // len(source.loads), _DRAWN)
        # The method `pot` needs the order of the turning points, which binning would lose.
        exact = self.keeps_samples or self.settings.method == "pot"
        self.counter = Counter(
            rows or (None if exact else int(ROWS * source.memory_share)), self.settings.slope
        )
        self.sharers = {key: _Sharer(division, self.counter) for key, division in divisions.items()}
        # A search for the worst direction counts hundreds of weighted sums, and needs no PSD of them.
        with_psd = {} if name in source.study.sums else divisions
        self.powers = {key: BandPower(len(own.conditions)) for key, own in with_psd.items() if key != STAGES}
        shaking = source.study.shaking
        self.responses = {
            key: ResponseCounter(shaking.cases(self.settings.slope), name, len(divisions[key].conditions))
            for key in self.powers
            if shaking
        }
        self.timing: inspection.Timing | None = None
        self.extremes: dict[str, Extremes] = {}
        self.samples, self.peak, self.valley = 0, (np.inf, 0), (np.inf, 0)
        self.rate: float | None = None
        self.parts: list[Floats] = []
        self.wrapped: list[tuple[float, list[Finding]]] = []
        self.drawn: list[tuple[Channel, Channel]] = []
        self.start: Channel | None = None
        # The start of a record shows whether its sample rate suffices. That is not asked of the sums of a search.
        self.start_samples = 0 if rows and name in source.study.sums else inspection.SPECTRUM_SAMPLES

    def add(self, chunk: Chunk, cells: Mapping[Division, Ints], timing: inspection.Timing | None) -> None:
        """Count and inspect one chunk of the load."""
        padded, core, first = chunk.loads[self.name], chunk.cores[self.name], self.counter.samples
        raw, load = chunk.raw[self.name].part(core), padded.part(core)
        _, (reach, extremes, parts) = side_by_side(
            lambda: self.counter.locate(load.values, first), lambda: self._figures(load, cells, core)
        )
        self.timing = self.timing.then(timing) if self.timing and timing else self.timing or timing
        self._share(chunk, first, cells, timing.seconds if timing else 0.0)
        for name in self.source.behind(self.name):
            channel = load if name == self.name else chunk.mended[name].part(chunk.cores[name])
            if len(channel) and (channel is load or not channel.held):
                in_chunk = extremes if channel is load else Extremes.of(channel.values)
                self.extremes[name] = (
                    self.extremes[name].then(in_chunk) if name in self.extremes else in_chunk
                )
        self.peak = min(self.peak, (-reach.high, first + reach.high_at))
        self.valley = min(self.valley, (reach.low, first + reach.low_at))
        self.parts.append(parts)
        self.wrapped.append((reach.span, list(inspection.wrapping(load, reach))))
        columns = max(int(self.columns * len(raw) / max(self.source.size, len(raw), 1)), 300)
        self.drawn.append(
            (raw, load) if self.keeps_samples else (_outline(raw, columns), _outline(load, columns))
        )
        if self.start is None:
            self.start = load
        elif len(self.start) < self.start_samples:
            # The times are dropped, because they would take as much memory again.
            values = np.append(self.start.values, load.values[: self.start_samples - len(self.start)])
            self.start = Channel(load.name, load.unit, values)
        self.samples, self.rate, self.last = self.samples + len(raw), self.rate or raw.rate, chunk

    def shake(self, chunk: Chunk, cells: Mapping[Division, Ints], progress: Progress) -> None:
        """Add one chunk of the load to its response spectra, if the study is for a shaker test."""
        for key, counter in self.responses.items():
            load, division = (
                chunk.loads[self.name].part(core := chunk.cores[self.name]),
                self.sharers[key].division,
            )
            require_acceleration(self.name, load.unit)
            for first in range(0, len(load), _SHAKEN):
                part = slice(first, first + _SHAKEN)
                counter.add(
                    load.part(part),
                    None if division.is_whole else division.owners[cells[division][core][part]],
                )
                if len(load) > _SHAKEN and not self.source.streamed:
                    done = percent(round(min(part.stop / len(load), 1), 2))
                    progress(f"{self.source.label}: {done} of the response spectra of {self.name}")

    def _figures(
        self, load: Channel, cells: Mapping[Division, Ints], core: slice
    ) -> tuple[Reach, Extremes, Floats]:
        """Return the range, the extremes and the statistics of the load in one chunk, and add the chunk to the PSDs."""
        for key, power in self.powers.items():
            if load.time is not None:
                division = self.sharers[key].division
                codes = None if division.is_whole else division.owners[cells[division][core]]
                power.add(load.values, load.time, codes)
        reach = Reach.of(load.values)
        extremes = Extremes.of(load.values, reach)
        return reach, extremes, parts_of(load.values, each=10 if self.source.streamed else 1)

    def _share(self, chunk: Chunk, first: int, cells: Mapping[Division, Ints], seconds: float) -> None:
        """Add the cycles, samples, seconds and kilometres of one chunk to the conditions and stages in which they lie."""
        padded, core = chunk.loads[self.name], chunk.cores[self.name]
        study, values, driven = self.source.study, padded.values[core], {}
        if study.road_speed in chunk.mended and (study.needs_distance or self.name not in study.sums):
            try:
                driven["kilometres"] = sample_kilometres(chunk.mended[study.road_speed], padded)[core]
            except (
                LoadspecError
            ):  # Where the life does not depend on the distance, the distance may stay unknown.
                if study.needs_distance:
                    raise
        timed = {"seconds": sample_seconds(padded)[core]} if cells and self.timing else {}
        for sharer in self.sharers.values():
            if sharer.division.is_whole:
                sums = {"samples": values.size, **{key: amounts.sum() for key, amounts in driven.items()}}
                sharer.total(sums | ({"seconds": seconds} if self.timing else {}))
            else:
                per_sample = {"samples": None, "load": values, **timed, **driven}
                sharer.add(values, first, cells[sharer.division][core], per_sample)

    def finish(self) -> Summary:
        """Finish the rainflow counts after the last chunk, inspect the whole record, and return the results as a `Summary`."""
        source, slope = self.source, self.settings.slope
        extremes, saturation, stops = self.extremes[self.name], self.extremes[self.name], FREE
        if source.only_smooths(self.last.mended[self.name]):  # A filtered record is always a single chunk.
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
        elif not self.last.loads[self.name].held:
            observations += self._distortion(saturation, cleaned.unit)
            observations += inspection.steadiness(stretches, extremes, cleaned.unit)
            step = self.timing.step if self.timing else None
            observations += inspection.sampling(self.start, slope, step)
        if source.streamed:
            message = f"The record was read in {counted(len(self.drawn), 'chunk')}."
            if self.counter.binned:
                message += f" Its smaller cycles are binned, keeping their number and their damage at slope {slope:g}."
            observations.append(Finding("streamed", message, damage_ratio=1.0))
        powers = {key: power.finish() for key, power in self.powers.items()}
        with located(source.label):
            responses = {key: counter.finish() for key, counter in self.responses.items()}
        observations += dict.fromkeys(finding for own in responses.values() for finding in own["findings"])
        return Summary(
            source.label,
            raw,
            cleaned,
            tuple(observations),
            (*changes, *self.last.loads[self.name].findings),
            count,
            self.counter.binned,
            {
                key: Share(counts[s.counter], s.spans, s.sums, powers.get(key), responses.get(key))
                for key, s in self.sharers.items()
            },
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

    def _distortion(self, extremes: Extremes, unit: str) -> list[Finding]:
        """Return the findings on clipping and wrap-around of the load.

        The inputs of a formula are checked for clipping too, because the formula may hide it. An input that rests at zero
        does not count as clipped.
        """
        found = list(inspection.clipping(extremes, self.settings.limits or (None, None), unit))
        if not found and not self.settings.limits:
            for name in (name for name in self.extremes if name != self.name):
                clipped = inspection.clipping(self.extremes[name], (0, None), self.last.mended[name].unit)
                found += [f.about(f"In {name!r}") for f in clipped]
        span = float(np.ptp(extremes.levels))
        # A signal can only have wrapped around in a chunk that covers nearly its whole range.
        found += merged([(wraps if reach > 0.9 * span else [], 0.0) for reach, wraps in self.wrapped])
        return found


def _outline(channel: Channel, columns: int) -> Channel:
    """Return the few samples of a long signal that a drawing of it shows."""
    at = peaks(channel.values, columns)
    return Channel(
        channel.name, channel.unit, channel.values[at], None if channel.time is None else channel.time[at]
    )
