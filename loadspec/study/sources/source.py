"""Preparing the channels of one recording for a study. They are read, mended, converted and derived, in that order.

To mend a channel is to replace its false samples, such as spikes and markers of missing values, by interpolation.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from loadspec.base import units
from loadspec.base.errors import ReadError, UnitError, located
from loadspec.base.kernels import in_parallel
from loadspec.conditioning.cleaning import clean
from loadspec.conditioning.formulas.evaluation import Derivation
from loadspec.io.clock_rules import AGREEMENT
from loadspec.io.limits import free_memory
from loadspec.io.names import fold
from loadspec.io.recording import Recording
from loadspec.signal.alignment import join
from loadspec.signal.channel import Channel, Finding, altered, as_channel
from loadspec.study.settings.study import Study
from loadspec.study.sources.chunks import aligned
from loadspec.study.sources.common_units import require_one_unit, stated
from loadspec.study.sources.dropouts import Dropouts, early_end, until
from loadspec.study.sources.mending import Mender
from loadspec.study.sources.names import Names, by_pattern
from loadspec.study.sources.sums import Sums
from loadspec.study.summary import ClockSpan

STREAM_ABOVE = 20_000_000  # By default, a recording with more samples is read in chunks.
CHUNK = 2**19
# With more channels than the first number, a chunk has fewer samples of each, but at least the second number.
_FULL_CHUNKS, _SMALLEST_CHUNK = 2, 2**17
# Reading a record whole takes _HELD bytes per sample for each channel, and _WORKED bytes for the work on one channel.
# Both come from the peak address space of `compile --no-stream` on 60 million rows of CSV, the costliest format.
_HELD, _WORKED = 24, 50
Batch = dict[str, Channel]
# This holds each channel twice, under the keys ("raw", name) and ("mended", name).
Paired = dict[tuple[str, str], Channel]


def bytes_to_read(sizes: list[float]) -> float:
    """Return the bytes of memory that it takes to read and check whole channels with these numbers of samples."""
    return _HELD * sum(sizes) + _WORKED * max(sizes, default=0)


def fits_in_memory(need: float) -> bool:
    """Return whether so many bytes of memory are free. A small need is not checked."""
    return need < 2**28 or need < free_memory()


@dataclass(frozen=True)
class Chunk:
    """The channels of a recording over one stretch of time.

    Attributes
    ----------
    raw, mended
        The channels before and after false samples were replaced, under every name that the study uses for them.
    loads
        The fully cleaned loads. A text channel that a pattern has matched is left out.
    cores
        For each channel, the slice of the samples that belong to this chunk. The other samples are margins, which the chunk
        shares with its neighbours.
    """

    raw: dict[str, Channel]
    mended: dict[str, Channel]
    loads: dict[str, Channel]
    cores: dict[str, slice]


class Source:
    """One recording that is opened for a study, and that delivers its channels in chunks.

    Creating a source reads no samples, so that a wrong name or formula is reported at once.

    Attributes
    ----------
    file
        The name of the recording in the study.
    only
        If this is not empty, the source has only the loads with these names. The names must be in the form that `fold` returns.
    asked, loads
        For each load, the name or pattern that asked for it, and its settings.
    written
        The unit of each channel that is needed from the file, as the file gives it.
    streamed
        True if the recording is read in several chunks.
    memory_share
        The memory that each channel may use while it is read in chunks, as a share of what a single channel may use.
    converted
        The names of the channels that were converted to another unit.
    replaced
        Loads that a notebook has cleaned, and that are used in place of the source's loads. This needs `whole=True`.
    """

    def __init__(
        self,
        study: Study,
        recording: Recording,
        label: str,
        file: str = "",
        whole: bool = False,
        only: Collection[str] = (),
    ) -> None:
        self.study, self.recording, self.label, self.file = study, recording, label, file
        self.path = recording.path
        with located(label), recording.explaining():
            self._names = names = Names(study, recording.entries)
            modes, measures = study.companions(file)
            self._companions = {spelling: names(spelling) for spelling in (*modes, *measures)}
            self._all_asked = names.loads(self._companions.values())
        # A channel is mended by the settings of all loads, also of those that `only` leaves out.
        self._all_loads = {name: study.for_channel(asked) for name, asked in self._all_asked.items()}
        self.only = only
        self.asked = {
            name: asked for name, asked in self._all_asked.items() if not only or fold(name) in only
        }
        self.loads = {name: self._all_loads[name] for name in self.asked}
        self._needed = names.behind([*self.loads, *self._companions.values()])
        self._only_modes = {names(m) for m in modes} - {*names.behind(self._all_loads), *map(names, measures)}
        self.written = {entry.name: entry.unit for entry in recording.entries if entry.name in self._needed}
        self.size = max(recording.size(name) or 0 for name in self.written)
        self.streamed = self._must_stream(whole)
        share = max(_FULL_CHUNKS / (len(self._needed) + len(study.sums)), _SMALLEST_CHUNK / CHUNK)
        self.memory_share = min(share, 1.0)
        self.replaced: dict[str, Channel] = {}
        self.converted: set[str] = set()
        self._menders = {name: self._mender(name) for name in self._needed}
        self._read: dict[str, dict[str, Finding]] = {name: {} for name in self._needed}
        self._dropouts: dict[str, dict[str, Dropouts]] = {}
        self._cut: list[Finding] = []
        self.clock: ClockSpan | None = None  # It is complete when all chunks have been read.
        self._derivations: list[Derivation] = []
        self._sums = Sums(study, names, self.loads)
        self.asked |= {name: name for name in study.sums}
        self.loads |= {name: study.for_channel(name) for name in study.sums}

    def _must_stream(self, whole: bool) -> bool:
        """Return whether to read in chunks. Refuse a recording that must be read whole but does not fit in memory."""
        study = self.study
        need = bytes_to_read([self.size] * (len(self._needed) + len(study.sums)))
        fits = fits_in_memory(need)
        needs_whole = "the edits to its cleaning or counting" if whole else study.needs_whole_records
        if study.stream and not needs_whole:
            return study.stream is True or self.size > STREAM_ABOVE or not fits
        if not fits:
            remedy = f"without {needs_whole}, " if needs_whole else ""
            raise ReadError(
                f"{self.label}: reading it whole takes about {need / 1e9:.1f} GB of memory, and {free_memory() / 1e9:.1f} "
                f"GB are free. Read it in chunks ({remedy}--stream), or ask for fewer channels."
            )
        return False

    def _mender(self, name: str) -> Mender:
        """Return the `Mender` that replaces a channel's false samples, such as spikes.

        The input of a formula gets the cleaning settings of the loads that use it. The `invalid` values apply only to the
        file's channels, because a derived channel is computed from inputs that are already corrected.
        """
        if name in self._all_loads:
            users = [self._all_loads[name]]
        else:
            users = [settings for load, settings in self._all_loads.items() if name in self.behind(load)]
        from_file = name in self.written
        despike = all(settings.clean.despike for settings in users) and (from_file or name in self._all_loads)
        invalid = [value for settings in users for value in settings.clean.invalid if from_file]
        return Mender(despike, invalid, users[0].slope if users else None, self.streamed)

    def behind(self, load: str) -> list[str]:
        """Return the names of a load and of every channel that it is derived from."""
        return [load] if load in self.study.sums else self._names.behind([load])

    def files_behind(self, load: str) -> list[str]:
        """Return the names of the file's channels on which a load's results depend, with any modes and speeds."""
        if load in self.study.sums:  # The findings on those channels are reported for the loads in the sum.
            return []
        return [
            name for name in self._names.behind([load, *self._companions.values()]) if name in self.written
        ]

    def chunks(self, common: Mapping[str, str]) -> Iterator[Chunk]:
        """Yield the recording chunk by chunk, with the channels converted to their `common` units.

        A recording that is not streamed is a single chunk.
        """
        for mender in self._menders.values():
            mender.restart()
        self.clock = None
        self._dropouts = {
            load: {name: Dropouts(name in self._only_modes) for name in self.files_behind(load)}
            for load in self.loads
        }
        derived: dict[str, Derivation] = {}
        for formula in (self._names.formulas[name] for name in self._needed if name not in self.written):
            earlier = {s: derived[self._names(s)] for s in formula.inputs if self._names(s) in derived}
            derived[formula.name] = Derivation(formula, earlier)
        self._derivations = list(derived.values())
        size = int(CHUNK * self.memory_share) if self.streamed else None
        streams = self.recording.streams(list(self.written), size)
        for channels, parts in aligned([self._mended(stream, common) for stream in streams]):
            if self.study.read.rate:
                self._check_one_rate(channels)
            if ended := self._early_end(channels, parts):
                channels = {key: until(channel, ended[0]) for key, channel in channels.items()}
                parts = {
                    key: slice(part.start, min(part.stop, len(channels[key]))) for key, part in parts.items()
                }
                self._cut = [ended[1]]
            raw, mended = (
                {name: channels[kind, name] for name in self.written} for kind in ("raw", "mended")
            )
            cores = {name: parts["raw", name] for name in self.written}
            self._note_times(raw)
            with located(self.label):
                self._add_derived(raw, mended, cores, common)
                plain_loads = (name for name in self.loads if name not in self.study.sums)
                numeric = {name: mended[name] for name in plain_loads if not mended[name].labels}
                loads = dict(zip(numeric, in_parallel(self._filtered, numeric.values()), strict=True))
            for load in loads:
                for name, dropouts in self._dropouts[load].items():
                    dropouts.add(mended[name], mended[load], cores[load])
            if self.study.sums:
                with located(self.label):
                    sums, clock = self._sums(loads)
                raw, mended, loads = raw | sums, mended | sums, loads | sums
                cores |= dict.fromkeys(sums, cores[clock])
            for table in (raw, mended):
                table |= {spelling: table[name] for spelling, name in self._companions.items()}
            yield Chunk(raw, mended, loads, cores if self.streamed else dict.fromkeys(cores, slice(0, None)))
            if ended:
                break

    def _add_derived(
        self, raw: Batch, mended: Batch, cores: dict[str, slice], common: Mapping[str, str]
    ) -> None:
        """Compute the derived channels of one chunk, and add them to `raw`, `mended` and `cores`."""
        for derive in self._derivations:
            name, uses = derive.formula.name, {s: self._names(s) for s in derive.formula.inputs}
            raw[name] = derive(
                {s: mended[n] for s, n in uses.items()}, {s: cores[n] for s, n in uses.items()}
            )
            mended[name], cores[name] = self._mend(raw[name]), cores[uses[derive.clock]]
            for bare in derive.bare:
                if bare.follows:
                    what = f"in the formula of {name!r}, {bare.what}"
                    require_one_unit(self.study, self._names(bare.follows), common, what)

    def _note_times(self, raw: Batch) -> None:
        """Update `clock`, the first and last time of the recording, to include this chunk."""
        timed = {
            name: channel.time for name, channel in raw.items() if channel.time is not None and len(channel)
        }
        if not timed:
            return
        last = max(float(time[-1]) for time in timed.values())
        if self.clock is None:
            fastest = max(timed, key=lambda name: timed[name].size)
            first = min(float(time[0]) for time in timed.values())
            step = raw[fastest].part(slice(1000)).step or 0.0
            self.clock = ClockSpan(self.recording._epoch(fastest), first, last, step)
        self.clock = self.clock._replace(last=last)

    def _check_one_rate(self, channels: Paired) -> None:
        """Refuse a given sample rate if the channels behind one load have different numbers of samples.

        One rate for all of them would squeeze the slower channel into the start of the load.
        """
        for load in self.asked:
            timed = [
                n
                for n in self.files_behind(load)
                if "rate" in self._read[n] and "cut-file" not in self._read[n]
            ]
            sizes = {name: self.recording.size(name) or len(channels["raw", name]) for name in timed}
            if sizes and min(sizes.values()) < (1 - AGREEMENT) * max(sizes.values()):
                fewest, most = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
                raise ReadError(
                    f"{self.label}: {fewest!r} has fewer samples than {most!r}, so one sample rate cannot be right for both. "
                    "The file gives their times, so leave out --rate."
                )

    def _early_end(
        self, channels: Paired, cores: Mapping[tuple[str, str], slice]
    ) -> tuple[float, Finding] | None:
        """Return the time and a warning if a file is cut short, and a channel that the loads need ends early."""
        if not any("cut-file" in found for found in self._read.values()):
            return None
        derived = [name for name in self._needed if name not in self.written]
        needed = (
            self._needed if self.study.sums else self._names.behind([*derived, *self._companions.values()])
        )
        loads = [("raw", name) for name in self._names.behind(self.asked) if name in self.written]
        times = [time[cores[key]] for key in loads if (time := channels[key].time) is not None]
        end = max((time[-1] for time in times if time.size), default=-np.inf)
        return early_end({n: channels["raw", n] for n in needed if n in self.written}, end, self._only_modes)

    def revise(self) -> bool:
        """Decide again which samples are false, now from the whole record. Return True if the record must then be read again."""
        changed = [mender.revise() for mender in self._menders.values()]  # Every mender must be revised.
        return any(changed)

    def _mended(self, stream: Iterator[Batch], common: Mapping[str, str]) -> Iterator[Paired]:
        """Yield each batch of a stream with its channels before and after false samples were replaced.

        The keys are ("raw", name) and ("mended", name).
        """
        for batch, following in self._full_batches(stream):
            pairs = in_parallel(partial(self._made_ready, following, common), batch.items())
            yield {key: channel for pair in pairs for key, channel in pair.items()}

    def _made_ready(self, following: Batch, common: Mapping[str, str], named: tuple[str, Channel]) -> Paired:
        """Return one channel before ("raw") and after ("mended") its false samples were replaced, both in the study's unit."""
        name, raw = named
        self._read[name] |= {finding.kind: finding for finding in raw.findings}
        wanted = common.get(fold(name))
        unit = (raw.unit or wanted) if wanted else stated(self.study, name) or raw.unit
        raw = altered(raw, name=name, unit=unit, findings=())
        if wanted and not units.same(unit, wanted):
            self.converted.add(name)
        with located(self.label):
            both = {("raw", name): raw, ("mended", name): self._mend(raw, following.get(name))}
            return {key: _converted(channel, wanted) if wanted else channel for key, channel in both.items()}

    def _full_batches(self, stream: Iterator[Batch]) -> Iterator[tuple[Batch, Batch]]:
        """Yield each batch of a stream together with the batch that follows it.

        A short batch is joined to the one before it. A first batch without any valid sample is joined to the next.
        """
        batch = next(stream, {})
        for later in stream:
            if any(
                finding.kind == "newest-first" for channel in batch.values() for finding in channel.findings
            ):
                raise ReadError(
                    f"{self.label} lists the newest row first, so it cannot be read in chunks. Reverse it, or give --no-stream."
                )
            ready = all(
                self._menders[name].is_ready_for(raw) for name, raw in batch.items() if self._is_mended(raw)
            )
            if ready and max(map(len, later.values())) >= CHUNK * self.memory_share / 2:
                yield batch, later
                batch = later
            else:
                batch = {name: join([raw, later[name]]) for name, raw in batch.items()}
        yield batch, {}

    def _is_mended(self, raw: Channel) -> bool:
        """Return whether a channel's false samples, such as spikes, are to be replaced by interpolation.

        A mode, such as the gear, is left alone. It may last for only one sample, or have a value far from the others.
        """
        if raw.labels and by_pattern(raw.name, self._all_asked.get(raw.name, "")):
            return False
        return raw.name in self._all_loads or not (raw.held or raw.name in self._only_modes)

    def _mend(self, raw: Channel, following: Channel | None = None) -> Channel:
        return self._menders[raw.name](as_channel(raw), following) if self._is_mended(raw) else raw

    def _filtered(self, load: Channel) -> Channel:
        """Return a load after the filters that its settings ask for. If a notebook has cleaned it, return that signal."""
        settings = self.loads[load.name]
        if load.name in self.replaced:
            return self.replaced[load.name]
        if not settings.clean.options:
            return load
        return clean(load, despike=False, slope=settings.slope, **settings.clean.options)

    def findings(self, load: str) -> tuple[list[Finding], list[Finding]]:
        """Return two lists of findings for a load: what the reader noticed, and what was changed.

        Both lists also cover the channels that the load depends on.
        """
        if load in self.study.sums:
            return self._sums.clock.findings, []
        read = dict.fromkeys(finding for name in self.behind(load) for finding in self._read[name].values())
        others = [name for name in self._names.behind([load, *self._companions.values()]) if name != load]
        for name in others:
            warnings = (f for f in self._read[name].values() if f.severity == "warning" and f not in read)
            read |= dict.fromkeys(f.about(f"In {name!r}") for f in warnings)
        if by_pattern(load, self.asked[load]):  # The pattern might have matched the unread channels too.
            read = dict.fromkeys(
                replace(f, severity="warning") if f.kind == "unread-channels" else f for f in read
            )
        changes = [f.about(f"In {name!r}") for name in others for f in self._menders[name].findings]
        changes += [f for name, dropouts in self._dropouts[load].items() for f in dropouts.findings(name)]
        changes += [f for d in self._derivations if d.formula.name in (load, *others) for f in d.findings()]
        mended_elsewhere = load in self.replaced and load not in self.converted
        return [*read, *self._cut], [*changes, *([] if mended_elsewhere else self._menders[load].findings)]

    def only_smooths(self, mended: Channel) -> bool:
        """Return whether cleaning smooths this load's peaks (like a low-pass) without shifting its level (like a high-pass)."""
        if (load := self.replaced.get(mended.name)) is None:
            return self.loads[mended.name].clean.only_smooths
        kinds = {finding.kind for finding in load.findings}
        smooths = kinds & {"lowpass", "upsample", "resample"} and not kinds & {"highpass", "detrend"}
        tolerance = 0.01 * np.ptp(mended.values)
        keeps_level = load.unit == mended.unit and abs(load.mean() - mended.mean()) <= tolerance
        return bool(smooths and keeps_level)


def _converted(channel: Channel, unit: str) -> Channel:
    try:
        return replace(channel, unit=unit, values=units.convert(channel.values, channel.unit, unit))
    except UnitError as error:
        raise UnitError(
            f"channel {channel.name!r} has different units in the recordings, and {error}."
        ) from None
