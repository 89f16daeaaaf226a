"""Digesting a recording chunk by chunk, so that its length does not matter."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.checks import Floats, Ints
from loadspec.conditioning import inspection, spikes
from loadspec.conditioning.cleaning import NOTABLE, clean
from loadspec.conditioning.outline import peaks
from loadspec.conditioning.segments import sample_kilometres
from loadspec.conditioning.stationarity import stretches_of_parts
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import rainflow_with_residue
from loadspec.counting.thinning import thin_placed
from loadspec.errors import ReadError, SignalError
from loadspec.extrapolation.backtest import LONGEST
from loadspec.fatigue.damage import pseudo_damage
from loadspec.study.records import Record
from loadspec.study.settings import LoadSettings
from loadspec.words import counted

ROWS = 2400  # of cycles that are kept of each chunk
_PARTS = 16  # of each chunk, for the statistics of the record's stretches


def outline(channel: Channel, columns: int) -> Channel:
    """Only the samples that a drawing shows."""
    at = peaks(channel.values, columns)
    return Channel(
        channel.name, channel.unit, channel.values[at], None if channel.time is None else channel.time[at]
    )


def compact(record: Record, slope: float) -> Record:
    """A record that is in memory, made as small as a digest."""
    small = {name: outline(getattr(record, name), 300) for name in ("raw", "cleaned")}
    count = thin_placed(*record.counted, 3 * ROWS, slope)
    return replace(record, **small, counted=count, excerpt=np.empty(0), others=None, _companions={})  # type: ignore[arg-type]


def _joined(parts: list[Channel]) -> Channel:
    times = (
        None
        if any(part.time is None for part in parts)
        else np.concatenate([np.asarray(part.time) for part in parts])
    )
    return outline(
        replace(parts[0], values=np.concatenate([part.values for part in parts]), time=times), 1500
    )


def _merged(found: list[tuple[Finding, float]], total: float) -> tuple[Finding, ...]:
    """One finding of each kind, from the chunks' findings and each chunk's damage."""
    merged = []
    for kind in dict.fromkeys(finding.kind for finding, _ in found):
        own = [(finding, damage) for finding, damage in found if finding.kind == kind]
        first, more = own[0][0], len(own) - 1
        severity, ratio = max(finding.severity for finding, _ in own), None
        if first.damage_ratio is not None and total:
            ratio = total / (
                total + sum(damage * (1 / max(f.damage_ratio or 0, 1e-300) - 1) for f, damage in own)
            )
            severity = "warning" if abs(ratio - 1) > NOTABLE else "note"
        message = (
            f"In one chunk of the record: {first}"
            + f" The same in {counted(more, 'more chunk')}." * bool(more)
        )
        count = sum(finding.count or 0 for finding, _ in own) or None
        merged.append(Finding(kind, message, severity, count, ratio))
    return tuple(merged)


class _Digest:
    """The state between chunks. The open turning points are carried on, so the count is that of one pass."""

    def __init__(self, settings: LoadSettings) -> None:
        self.settings, self.markers = settings, list(settings.clean.invalid)
        self.samples = self.empty = 0
        self.seconds: float | None = 0.0
        self.end: float | None = None
        self.open_points: Floats = np.empty(0)
        self.open_at: Ints = np.empty(0, np.int64)
        self.counts: list[tuple[Cycles, Ints, Ints]] = []
        self.outlines: list[tuple[Channel, Channel]] = []
        self.parts: list[tuple[float, float, float]] = []
        self.read: dict[str, Finding] = {}
        self.seen: list[tuple[Finding, float]] = []
        self.done: list[tuple[Finding, float]] = []
        self.clipped: list[tuple[float, float, list[Finding]]] = []
        self.first: Channel | None = None

    def add(self, raw: Channel) -> None:
        if any(finding.kind == "newest-first" for finding in raw.findings):
            raise ReadError(
                "it lists the newest row first, so it cannot be read in chunks. Reverse it, or give --no-stream."
            )
        self.read |= {finding.kind: finding for finding in raw.findings}
        raw, slope = self._in_sequence(replace(raw, findings=())), self.settings.slope
        despike, top = self.settings.clean.despike, raw.values.max()
        if not np.any(np.isfinite(raw.values) & ~np.isin(raw.values, self.markers)) or (
            despike and top == raw.values.min() and spikes.is_code(top)
        ):
            self.empty += len(raw)
            return
        cleaned = clean(raw, despike=despike, invalid=self.markers, slope=slope)
        if any(finding.kind == "markers" for finding in cleaned.findings):
            # A marker that is known stays one, also in a chunk that has little else.
            self.markers += np.unique(raw.values[spikes.find_markers(raw.values)]).tolist()[:8]
        damage = self._count(cleaned.values, "discard")
        self.done += [(finding, damage) for finding in cleaned.findings]
        self.seen += [(finding, damage) for finding in inspection.timing(cleaned)]
        low, high = cleaned.values.min(), cleaned.values.max()
        if low < high:
            self.clipped.append(
                (low, high, list(inspection.distortion(cleaned, self.settings.limits or (None, None))))
            )
        self.parts += [(p.size, p.mean(), p.std()) for p in np.array_split(cleaned.values, _PARTS) if p.size]
        self.outlines.append((outline(raw, 200), outline(cleaned, 200)))
        self.first = self.first or cleaned.part(slice(LONGEST))
        self.samples += len(raw)

    def _in_sequence(self, chunk: Channel) -> Channel:
        """The chunk on a time that follows on, and its time added up."""
        if chunk.time is None or self.seconds is None:
            self.seconds = None
            return chunk
        step = chunk.step or 0.0
        self.seconds += (inspection.measured_seconds(chunk) or 0.0) + (0 if self.end is None else step)
        # A reader of dates starts every chunk from zero.
        time = (
            chunk.time
            if self.end is None or chunk.time[0] > self.end
            else chunk.time + (self.end + step - chunk.time[0])
        )
        self.end = float(time[-1])
        return replace(chunk, time=time)

    def _count(self, values: Floats, residue: str) -> float:
        """Count on, and give the damage of all that is seen now."""
        points, carried = np.append(self.open_points, values), self.open_points.size
        cycles, first, second, left = rainflow_with_residue(points, residue)

        def in_record(at: Ints) -> Ints:
            places = at + (self.samples - carried)
            places[at < carried] = self.open_at[at[at < carried]]
            return places

        self.counts.append(
            thin_placed(cycles, in_record(first), in_record(second), ROWS, self.settings.slope)
        )
        self.open_points, self.open_at = cycles.residue, in_record(left)
        return pseudo_damage(self.counts[-1][0], self.settings.slope)

    def finish(self, label: str) -> Record:
        if self.first is None:
            raise SignalError(f"{label}: the channel has no valid sample.")
        residue, slope = self.open_points, self.settings.slope
        self._count(np.empty(0), "repeat")
        cycles = replace(
            superpose([count[0] for count in self.counts]), residue=residue, unit=self.first.unit
        )
        first, second = (np.concatenate([count[end] for count in self.counts]) for end in (1, 2))
        raw, cleaned = (_joined(list(side)) for side in zip(*self.outlines, strict=True))
        stretches = stretches_of_parts(np.array(self.parts), (cycles, first, second), slope)
        low, high, total = cleaned.values.min(), cleaned.values.max(), pseudo_damage(cycles, slope)
        # A chunk is only clipped if it is flat at an extreme of the whole record.
        top = [
            (f, 0.0) for _, b, found in self.clipped for f in found if "the top" in f.message and b == high
        ]
        bottom = [
            (f, 0.0) for a, _, found in self.clipped for f in found if "the top" not in f.message and a == low
        ]
        observations = [*self.read.values(), *_merged(self.seen + top, total), *_merged(bottom, total)]
        if low < high:
            observations += [
                *inspection.steadiness(stretches, high - low, cleaned.unit),
                *inspection.sampling(self.first, slope),
            ]
        if self.empty:
            message = f"Passed over {counted(self.empty, 'sample')} in chunks without any valid one. The load there is unknown."
            observations.append(Finding("missing", message, "warning", self.empty))
        message = (
            f"The record was read in {counted(len(self.outlines), 'chunk')}. The {ROWS // 6} largest cycles of each are exact; "
            f"the others are binned, keeping their number and their damage at slope {slope:g}."
        )
        observations.append(Finding("streamed", message, damage_ratio=1.0))
        count, changes = (cycles, first, second), _merged(self.done, total)
        return Record(
            label,
            raw,
            cleaned,
            tuple(observations),
            changes,
            count,
            self.samples,
            self.seconds,
            self.first.rate,
            stretches,
            self.first.values.copy(),
        )


def digest(
    label: str, chunks: Iterable[Channel], settings: LoadSettings, progress: Callable[[int], None]
) -> Record:
    """Clean, inspect and count chunk by chunk. `progress` hears how many samples are done."""
    state = _Digest(settings)
    for chunk in chunks:
        if len(chunk):
            state.add(chunk)
            progress(state.samples + state.empty)
    return state.finish(label)


def kilometres(speed: Iterable[Channel]) -> float:
    """The integral of a road speed that comes in chunks, on its own time base."""
    cleaned = (chunk if inspection.is_dead(chunk) else clean(chunk) for chunk in speed if len(chunk) > 1)
    return float(
        sum(sample_kilometres(chunk, chunk).sum() for chunk in cleaned if np.isfinite(chunk.values).all())
    )
