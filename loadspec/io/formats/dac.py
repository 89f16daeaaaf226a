"""Reader and writer for nCode DAC files, which hold one channel of float32 values after a 512-byte header.

The layout is based on the open-source FEDEM reader, not a description by the vendor.
"""

import struct
from pathlib import Path
from typing import IO

import numpy as np

from loadspec.base.errors import ReadError
from loadspec.io import limits
from loadspec.io.cut_files import cut_findings
from loadspec.io.formats.text.decoding import decode_field, encode_field
from loadspec.io.options import ReadOptions
from loadspec.io.recording import Ready
from loadspec.signal.channel import Channel

_HEADER = 512
_ORDER_MARKS = {b"\x03\0": "<", b"\0\x0c": ">"}


def byte_order(header: bytes) -> str | None:
    """Return '<' if a DAC file stores the lowest byte of a number first, '>' if the highest, or None if this is no DAC header."""
    return _ORDER_MARKS.get(header[130:132]) if len(header) >= _HEADER and 0 in header[128:130] else None


def open_source(path: Path, options: ReadOptions) -> Ready:
    """Read the single channel of a DAC file."""
    with open(path, "rb") as file:
        header = file.read(_HEADER)
    if (order := byte_order(header)) is None:
        raise ReadError("it does not start with a DAC header. The file is cut short, or has another format.")

    def field(code: str, position: int) -> float:
        return struct.unpack_from(order + code, header, position)[0]

    claimed = field("i", 124) if field("i", 124) > 0 and field("h", 190) > 1 else field("f", 0)
    if not 0 < claimed < 2**40:
        raise ReadError(f"its header states an impossible number of samples, {claimed:g}. Export it again.")
    size = round(claimed)
    stored = (path.stat().st_size - _HEADER) // 4
    evidence = f"its header claims {size:,} samples, but there are {stored:,}" if size > stored else ""
    size, findings = min(size, stored), cut_findings(options, evidence, stored)
    limits.check_size(values=2 * size)
    with np.errstate(invalid="ignore"):
        values = np.fromfile(path, order + "f4", size, offset=_HEADER).astype(float)
    step, origin = 1 / field("f", 4) if field("f", 4) > 0 else field("f", 12), field("f", 8)
    time = origin + step * np.arange(size) if 0 < step < 1e9 and abs(origin) < 1e12 else None
    unit = header[432:448] + (header[136:148] if field("h", 134) == -2 else b"")
    name = decode_field(header[356:380]) or path.stem
    return Ready([Channel(name, decode_field(unit), values, time)], findings)


def write(file: IO[bytes], channel: Channel, step: float) -> None:
    """Write one channel as a DAC file. Numbers have their highest byte first, because only that byte order has been checked."""
    values = channel.values.astype(">f4")
    exact = channel.values
    extreme_samples = [int(exact.argmax()) + 1, int(exact.argmin()) + 1, int(np.abs(exact).argmax()) + 1]
    unit = encode_field(channel.unit, 28).ljust(28)
    header = bytearray(_HEADER)
    for position, layout, content in (
        (0, "6f", (values.size, 1 / step, 0, step, exact.mean(), exact.std(ddof=1))),
        (32, "2f", (exact.max(), exact.min())),
        (68, "f", (np.sqrt(np.mean(exact**2)),)),
        (112, "4i2h", (*extreme_samples, values.size, 1, 12)),
        (134, "h12sh12s", (-2, unit[16:], -2, b" " * 12)),
        (180, "h", (1,)),
        (190, "h", (2,)),
        (356, "24s24s", (encode_field(channel.name, 24).ljust(24), b"Time".ljust(24))),
        (432, "16s16s", (unit[:16], b"seconds".ljust(16))),
        (500, "3f", extreme_samples),
    ):
        struct.pack_into(">" + layout, header, position, *content)
    file.write(header)
    file.write(values.data)
    file.write(bytes(-values.nbytes % _HEADER))
