"""Reader for imc FAMOS files (.raw, .dat). It builds time histories from the descriptions that `famos_keys` has read.

In FAMOS, a "data field" is one measured quantity. Its "components" are its series of y values and, if stored, of x values.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import Scaled, Stored
from loadspec.io.formats.famos_keys import EXPORT, Buffer, Component, DataField, Name, Packing, read_keys
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, even_clock, seconds_per
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

# These are kinds of data field. The other kinds hold complex values.
_EQUIDISTANT, _TIME_STAMPED, _XY = 1, 2, 3
_Y, _X = 1, 2  # These are the values of a component's index.
# The key CP gives the number format. 11 is a digital word and 13 is a 6-byte count. Formats 9 (reduced data) and 10
# (texts) are not read.
_TYPES = {
    **{1: "u1", 2: "i1", 3: "u2", 4: "i2", 5: "u4", 6: "i4", 7: "f4", 8: "f8"},
    **{11: "u2", 12: "u8", 13: "u6", 14: "i8"},
}
_TEXTS = 10
_BATCH = 2**16  # Scattered samples are gathered in batches of this size.
_ONE_RECORDING = 86400.0  # Triggers that are more than this many seconds apart belong to separate recordings.


@dataclass(frozen=True)
class _RawSamples:
    """A reader for one series of unscaled x or y values. Their storage area (buffer) begins at byte `start` of the file."""

    path: Path
    start: int
    packing: Packing
    buffer: Buffer

    def count(self, filled: int) -> int:
        """Return the number of samples in the first `filled` bytes of their storage area in the file."""
        packing = self.packing
        runs, rest = divmod(max(filled - packing.offset, 0), packing.run * packing.width + packing.gap)
        return runs * packing.run + min(rest // packing.width, packing.run)

    def count_in_file(self, file_size: int) -> int:
        """Return the number of samples before the first one that is missing from the file."""
        buffer, present = self.buffer, file_size - self.start
        if min(buffer.first + buffer.filled, buffer.length) <= present:
            return self.count(buffer.filled)
        return self.count(present - buffer.first)

    def __call__(self, first: int, last: int) -> Any:
        packing, buffer, code = self.packing, self.buffer, _TYPES[self.packing.number_format]
        wraps = buffer.first + buffer.filled > buffer.length
        if code != "u6" and not wraps and (packing.run == 1 or not packing.gap):
            start = self.start + buffer.first + packing.offset
            return Stored(self.path, start, "<" + code, packing.width + packing.gap)(first, last)
        # The samples are not evenly spaced or have 6 bytes, so they are gathered byte by byte. A 6-byte count is widened
        # to 8 bytes.
        dtype = np.dtype("<u8" if code == "u6" else "<" + code)
        raw = np.zeros((last - first, dtype.itemsize), np.uint8)
        mapped = np.memmap(self.path, np.uint8, "r", self.start)
        for begin in range(first, last, _BATCH):
            runs, within = np.divmod(np.arange(begin, min(begin + _BATCH, last)), packing.run)
            places = runs * (packing.run * packing.width + packing.gap) + within * packing.width
            places = places[:, None] + np.arange(packing.width) + packing.offset + buffer.first
            raw[begin - first : begin - first + len(places), : packing.width] = mapped[places % buffer.length]
        return raw.view(dtype).ravel()


def _bit_values(integers: Samples, bit: int, first: int, last: int) -> Any:
    """Read an on/off signal that is stored as one bit of a series of integers. The lowest bit has the number 1."""
    return (integers(first, last) >> (bit - 1)) & 1


class _FamosReader:
    """A reader that builds time histories from the descriptions and the samples in one FAMOS file."""

    def __init__(self, path: Path) -> None:
        self._path, self._size = path, path.stat().st_size
        self.keys = read_keys(path)
        self.left_out, self.cut = LeftOut(), self.keys.cut
        triggers = [self._trigger(part) for data in self.keys.fields for part in data.components]
        known = [trigger for trigger in triggers if trigger is not None]
        self._earliest = min(known, default=0.0)
        self.separate_triggers = max(known, default=0.0) - self._earliest > _ONE_RECORDING

    def _buffers(self, component: Component) -> list[Buffer]:
        """Return the areas of the file (buffers) that contain the samples of one series of x or y values (a component).

        Buffers have reference numbers, which may repeat. Those listed in the description of this series are preferred. If
        none is listed there, all buffers of the file with the right number are returned.
        """
        reference = component.packing.buffer if component.packing else -1
        matching = [buffer for buffer in component.buffers if buffer.reference == reference]
        return matching or self.keys.buffers.get(reference, [])

    def _trigger(self, component: Component) -> float | None:
        buffers = self._buffers(component)
        return None if component.trigger is None or not buffers else component.trigger + buffers[0].added_time

    def _delay(self, component: Component) -> float:
        """Return by how many seconds this series of values starts later than the earliest series in the file."""
        trigger = self._trigger(component)
        # A float of seconds since 1980 resolves only a quarter of a microsecond, so the delay is rounded.
        return 0.0 if trigger is None or self.separate_triggers else round(trigger - self._earliest, 6)

    def histories(self, data: DataField) -> Iterator[History]:
        """Yield the time histories of one measured quantity (a FAMOS "data field"). List in `left_out` what cannot be read."""
        ys = [part for part in data.components if part.index == _Y]
        xs = [part for part in data.components if part.index == _X]
        for y in ys:
            # If there is only one y component, its name may follow either component.
            names = y.names or [name for x in xs for name in x.names if len(ys) == 1] or [Name(0, 0, "")]
            title = self._title(names[0])
            parts = [y] if data.kind == _EQUIDISTANT else [y, *xs]
            unit = self._x_unit(data, parts)
            if reason := _why_no_history(data, parts, unit):
                self.left_out.skip(title, reason)
            elif reason := self._why_undecoded(parts, names):
                self.left_out.refuse(title, reason)
            elif history := self._history(title, parts, seconds_per(unit)):
                for name in names if y.digital else names[:1]:
                    group = self.keys.groups.get(name.group, "") if name.text else ""
                    named = replace(history, title=self._title(name), group=group)
                    if y.digital:
                        named = replace(named, values=partial(_bit_values, named.values, name.bit), held=True)
                    yield named

    def _title(self, name: Name) -> str:
        return name.text or self.keys.groups.get(name.group) or self._path.stem

    @staticmethod
    def _x_unit(data: DataField, parts: list[Component]) -> str:
        x = parts[-1]
        if data.kind != _EQUIDISTANT and x.calibration and (x.calibration.unit or data.kind == _XY):
            return x.calibration.unit
        return x.axis.unit if x.axis else ""

    def _why_undecoded(self, parts: list[Component], names: list[Name]) -> str:
        """Return the reason why loadspec cannot decode these series of x and y values, or "" if it can."""
        for part in parts:
            packing, buffers = part.packing, self._buffers(part)
            if packing is None or not buffers or not (part.calibration or part.digital):
                if self.cut:
                    return "described in the missing end of the file"
                return "its description in the header is incomplete. Export the file again"
            if part.events or len(buffers) > 1 or (part.axis and part.axis.events):
                return f"recorded in several pieces, each started by a trigger. {EXPORT}"
            if packing.number_format not in _TYPES or (part.axis and part.axis.reduced):
                return f"stored with imc's data reduction, or in an unknown number format. {EXPORT}"
            if packing.mask:
                return f"stored with a bit mask, which loadspec cannot apply. {EXPORT}"
            bits_are_named = all(1 <= name.bit <= 8 * packing.width for name in names)
            if part.digital and not (_TYPES[packing.number_format][0] == "u" and bits_are_named):
                return f"on/off signals whose bits have no names. {EXPORT}"
        return ""

    def _history(self, title: str, parts: list[Component], seconds: float | None) -> History | None:
        """Return the time history made of a series of y values and an optional series of x values, or None if it has no samples.

        `seconds` is the length of the unit of x in seconds.
        """
        y, raws = parts[0], [self._raw(title, part) for part in parts]
        packed = [raw for raw in raws if raw is not None]
        if len({raw.count(raw.buffer.filled) for raw in packed}) > 1:
            raise damaged(f"{title!r} has different numbers of times and values")
        size = 0 if None in raws else min(raw.count_in_file(self._size) for raw in packed)
        if not size:
            if self.cut:
                self.left_out.refuse(title, "stored in the missing end of the file")
            else:
                self.left_out.skip(title, "no samples")
            return None
        clock: Samples | None = None
        if seconds and len(parts) == 2:
            clock = Scaled(_calibrated(packed[1], parts[1]), seconds, self._delay(y))
        elif seconds and y.axis:
            x0 = packed[0].buffer.x0 if y.axis.x0 is None else y.axis.x0
            clock = even_clock(title, y.axis.dx * seconds, x0 * seconds + self._delay(y))
        unit = y.calibration.unit if y.calibration and not y.digital else ""
        return History(title, unit, size, _calibrated(packed[0], y), clock)

    def _raw(self, title: str, component: Component) -> _RawSamples | None:
        """Return a reader for one series of unscaled x or y values, or None if the block with its samples is missing."""
        packing, buffer = component.packing, self._buffers(component)[0]
        if packing is None or (block := self.keys.blocks.get(buffer.block)) is None:
            self.cut = self.cut or f"its data block {buffer.block} is missing"
            return None
        # A recording that was never closed may lack its block's final length.
        room = block.length if self.keys.closed else buffer.offset + buffer.length
        if (
            packing.width != int(_TYPES[packing.number_format][1])
            or not 1 <= packing.run < 2**31
            or packing.gap >= 2**31
            or max(buffer.first, buffer.filled) > buffer.length
            or buffer.offset + buffer.length > room
        ):
            raise damaged(f"the header entries CP and Cb of {title!r} do not match its stored samples")
        return _RawSamples(self._path, block.start + buffer.offset, packing, buffer)


def _why_no_history(data: DataField, parts: list[Component], x_unit: str) -> str:
    """Return the reason why these series of x and y values are not a time history, or "" if they are one."""
    if data.kind not in (_EQUIDISTANT, _TIME_STAMPED, _XY):
        return "complex values"
    if data.kind != _EQUIDISTANT and len(parts) != 2:
        return "XY data that do not have exactly one series of x values"
    if parts[0].segmented:
        return "a matrix"
    if parts[0].packing and parts[0].packing.number_format == _TEXTS:
        return "texts with time stamps"
    if seconds_per(x_unit) is None and (x_unit or data.kind == _XY):
        return f"its x axis is not time, but has {f'the unit {x_unit}' if x_unit else 'no unit'}"
    return ""


def _calibrated(raw: _RawSamples, component: Component) -> Samples:
    if component.digital or component.calibration is None:
        return raw
    return Scaled(raw, component.calibration.factor, component.calibration.offset)


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """Open the channels of a FAMOS file. Time counts from the first trigger in the file.

    If several on/off signals are stored as the bits of one integer, each named bit becomes a separate channel.
    """
    famos = _FamosReader(path)
    histories = [history for data in famos.keys.fields for history in famos.histories(data)]
    evidence = famos.cut or ("" if histories or famos.keys.blocks else "it has no data block")
    findings = cut_findings(options, evidence, histories)
    if famos.separate_triggers:
        note = "The channels were started more than a day apart, so the time of each channel counts from its own start."
        findings.append(Finding("trigger-times", note))
    return HistorySource(histories, findings, famos.left_out)
