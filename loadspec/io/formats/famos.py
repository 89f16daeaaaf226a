"""imc FAMOS (.raw, .dat): from the keys' data fields, components and buffers to time histories."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.io.cut_files import cut_findings, damaged
from loadspec.io.formats.binary import Scaled, Stored
from loadspec.io.formats.famos_keys import EXPORT, Buffer, Component, DataField, Name, Packing, read_keys
from loadspec.io.formats.histories import History, HistorySource, LeftOut, Samples, even_clock, seconds_per
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

_EQUIDISTANT, _OWN_TIME, _XY = 1, 2, 3  # kinds of data field; the others are complex
_Y, _X = 1, 2  # a component's index
# By CP's number format. 11 is a digital word and 13 a 6-byte count; 9 (reduced data) and 10 (texts) are not read.
_TYPES = {
    **{1: "u1", 2: "i1", 3: "u2", 4: "i2", 5: "u4", 6: "i4", 7: "f4", 8: "f8"},
    **{11: "u2", 12: "u8", 13: "u6", 14: "i8"},
}
_TEXTS = 10
_GATHERED = 2**16  # samples at a time
_ONE_RECORDING = 86400.0  # seconds: triggers that lie further apart are taken to be of separate recordings


@dataclass(frozen=True)
class _Packed:
    """A component's raw samples in a buffer that begins at byte `start` of the file."""

    path: Path
    start: int
    packing: Packing
    buffer: Buffer

    def count(self, filled: int) -> int:
        """The samples in so many bytes."""
        packing = self.packing
        runs, rest = divmod(max(filled - packing.offset, 0), packing.run * packing.width + packing.gap)
        return runs * packing.run + min(rest // packing.width, packing.run)

    def whole(self, file_size: int) -> int:
        """The samples before the first one that the file lacks."""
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
        # Byte by byte; a 6-byte count is widened to 8.
        dtype = np.dtype("<u8" if code == "u6" else "<" + code)
        raw = np.zeros((last - first, dtype.itemsize), np.uint8)
        mapped = np.memmap(self.path, np.uint8, "r", self.start)
        for begin in range(first, last, _GATHERED):
            runs, within = np.divmod(np.arange(begin, min(begin + _GATHERED, last)), packing.run)
            places = runs * (packing.run * packing.width + packing.gap) + within * packing.width
            places = places[:, None] + np.arange(packing.width) + packing.offset + buffer.first
            raw[begin - first : begin - first + len(places), : packing.width] = mapped[places % buffer.length]
        return raw.view(dtype).ravel()


@dataclass(frozen=True)
class _Bit:
    words: Samples
    bit: int

    def __call__(self, first: int, last: int) -> Any:
        return (self.words(first, last) >> (self.bit - 1)) & 1


class _Famos:
    """A file's keys on their way to histories."""

    def __init__(self, path: Path) -> None:
        self._path, self._size = path, path.stat().st_size
        self.keys = read_keys(path)
        self.left_out, self.cut = LeftOut(), self.keys.cut
        triggers = [self._trigger(own) for data in self.keys.fields for own in data.components]
        known = [trigger for trigger in triggers if trigger is not None]
        self._earliest = min(known, default=0.0)
        self.apart = max(known, default=0.0) - self._earliest > _ONE_RECORDING

    def _buffers(self, component: Component) -> list[Buffer]:
        reference = component.packing.buffer if component.packing else -1
        own = [buffer for buffer in component.buffers if buffer.reference == reference]
        return own or self.keys.buffers.get(reference, [])

    def _trigger(self, component: Component) -> float | None:
        buffers = self._buffers(component)
        return None if component.trigger is None or not buffers else component.trigger + buffers[0].added_time

    def _delay(self, component: Component) -> float:
        """Seconds from the file's first trigger to this component's."""
        trigger = self._trigger(component)
        # Seconds since 1980 resolve a quarter of a microsecond.
        return 0.0 if trigger is None or self.apart else round(trigger - self._earliest, 6)

    def histories(self, data: DataField) -> Iterator[History]:
        ys = [own for own in data.components if own.index == _Y]
        xs = [own for own in data.components if own.index == _X]
        for y in ys:
            # With one y, the name may follow either component.
            given = y.names or [name for x in xs for name in x.names if len(ys) == 1] or [Name(0, 0, "")]
            title = self._title(given[0])
            parts = [y] if data.kind == _EQUIDISTANT else [y, *xs]
            unit = self._x_unit(data, parts)
            if reason := _why_no_history(data, parts, unit):
                self.left_out.pass_over(title, reason)
            elif reason := self._why_undecoded(parts, given):
                self.left_out.refuse(title, reason)
            elif history := self._history(title, parts, seconds_per(unit)):
                for name in given if y.digital else given[:1]:
                    group = self.keys.groups.get(name.group, "") if name.text else ""
                    named = replace(history, title=self._title(name), group=group)
                    yield (
                        replace(named, values=_Bit(named.values, name.bit), held=True) if y.digital else named
                    )

    def _title(self, name: Name) -> str:
        return name.text or self.keys.groups.get(name.group) or self._path.stem

    @staticmethod
    def _x_unit(data: DataField, parts: list[Component]) -> str:
        x = parts[-1]
        if data.kind != _EQUIDISTANT and x.calibration and (x.calibration.unit or data.kind == _XY):
            return x.calibration.unit
        return x.axis.unit if x.axis else ""

    def _why_undecoded(self, parts: list[Component], given: list[Name]) -> str:
        for part in parts:
            packing, buffers = part.packing, self._buffers(part)
            if packing is None or not buffers or not (part.calibration or part.digital):
                if self.cut:
                    return "described after the cut"
                return "its keys are incomplete: export it again"
            if part.events or len(buffers) > 1 or (part.axis and part.axis.events):
                return f"recorded as several triggered events; {EXPORT}"
            if packing.number_format not in _TYPES or (part.axis and part.axis.reduced):
                return f"reduced data, or of an unknown number format; {EXPORT}"
            if packing.mask:
                return f"some of its bits are masked; {EXPORT}"
            if part.digital and (
                _TYPES[packing.number_format][0] != "u"
                or not all(1 <= name.bit <= 8 * packing.width for name in given)
            ):
                return f"a digital word whose bits are not named; {EXPORT}"
        return ""

    def _history(self, title: str, parts: list[Component], seconds: float | None) -> History | None:
        y, raws = parts[0], [self._raw(title, part) for part in parts]
        if missing := [part for part, raw in zip(parts, raws, strict=True) if raw is None]:
            block = self._buffers(missing[0])[0].block
            self.cut = self.cut or f"its data block {block} is missing"
        packed = [raw for raw in raws if raw is not None]
        if len({raw.count(raw.buffer.filled) for raw in packed}) > 1:
            raise damaged(f"{title!r} has not as many times as values")
        size = 0 if missing else min(raw.whole(self._size) for raw in packed)
        if not size:
            if self.cut:
                self.left_out.refuse(title, "stored after the cut")
            else:
                self.left_out.pass_over(title, "no samples")
            return None
        clock: Samples | None = None
        if seconds and len(parts) == 2:
            clock = Scaled(_calibrated(packed[1], parts[1]), seconds, self._delay(y))
        elif seconds and y.axis:
            x0 = packed[0].buffer.x0 if y.axis.x0 is None else y.axis.x0
            clock = even_clock(title, y.axis.dx * seconds, x0 * seconds + self._delay(y))
        unit = y.calibration.unit if y.calibration and not y.digital else ""
        return History(title, unit, size, _calibrated(packed[0], y), clock)

    def _raw(self, title: str, component: Component) -> _Packed | None:
        """None if the data block is missing."""
        packing, buffer = component.packing, self._buffers(component)[0]
        if packing is None or (block := self.keys.blocks.get(buffer.block)) is None:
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
            raise damaged(f"the keys CP and Cb of {title!r} do not fit its data")
        return _Packed(self._path, block.start + buffer.offset, packing, buffer)


def _why_no_history(data: DataField, parts: list[Component], x_unit: str) -> str:
    if data.kind not in (_EQUIDISTANT, _OWN_TIME, _XY):
        return "complex values"
    if data.kind != _EQUIDISTANT and len(parts) != 2:
        return "XY data without one x"
    if parts[0].segmented:
        return "a matrix"
    if parts[0].packing and parts[0].packing.number_format == _TEXTS:
        return "texts with time stamps"
    if seconds_per(x_unit) is None and (x_unit or data.kind == _XY):
        return f"values against {x_unit or 'an x without a unit'}, not time"
    return ""


def _calibrated(raw: _Packed, component: Component) -> Samples:
    if component.digital or component.calibration is None:
        return raw
    return Scaled(raw, component.calibration.factor, component.calibration.offset)


def open_source(path: Path, options: ReadOptions) -> HistorySource:
    """The channels, with time from the file's first trigger. Each named bit of a digital word is one."""
    famos = _Famos(path)
    histories = [history for data in famos.keys.fields for history in famos.histories(data)]
    evidence = famos.cut or ("" if histories or famos.keys.blocks else "it has no data block")
    findings = cut_findings(options, evidence, histories)
    if famos.apart:
        note = "The channels were triggered more than a day apart, so each counts time from its own trigger."
        findings.append(Finding("trigger-times", note))
    return HistorySource(histories, findings, famos.left_out)
