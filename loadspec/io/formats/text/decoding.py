"""From bytes to lines: compression, encoding and line endings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

from loadspec.errors import ReadError, SettingError
from loadspec.io import limits

BLOCK = 8 * 2**20  # characters
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_bytes(path: Path) -> IO[bytes]:
    """The file's bytes, unpacked if its first bytes say so."""
    with open(path, "rb") as file:
        start = file.read(10)
    if start.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.open(path))
    if start.startswith(b"BZh") and start[4:] == b"1AY&SY":
        return bz2.open(path)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.open(path)
    return open(path, "rb")


def unpacked_size(path: Path, encoding: str | None) -> float:
    """About how many characters a long file holds. Packed text is taken to swell four times."""
    with open_bytes(path) as file:
        head, packed = file.read(2**18), not isinstance(file, io.BufferedReader)
    wide = (encoding or guess_encoding(head)).lower().replace("-", "").startswith("utf16")
    return path.stat().st_size * (4 if packed else 1) / (2 if wide else 1)


def guess_encoding(head: bytes) -> str:
    """The encoding that a mark declares, or else the one in which `head` makes sense."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4000]
    odd, even = start[1::2].count(0), start[::2].count(0)
    if max(odd, even) > 0.2 * len(start) and min(odd, even) < 0.02 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\0-\x08\x0e-\x19\x1c-\x1f]", start.rstrip(b"\0"))) > 0.02 * len(start) or not any(
        start
    ):
        raise ReadError("it is not text, nor any binary format that loadspec knows.")
    # One stray byte does not make UTF-8 something else.
    as_utf8 = head.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    if _decodes(head, "utf-8") or len(re.findall(r"[^\0-\x7f]", as_utf8)) >= 3 * stray:
        return "utf-8"
    # Chinese comes as pairs of high bytes; a western accent or sign stands alone among letters.
    high = re.findall(rb"[\x80-\xff]+", head)
    paired = sum(len(run) for run in high if len(run) % 2 == 0)
    paired -= 2 * len(re.findall(rb"[A-Za-z][\x80-\xff]{2}(?=[a-z])", head))  # as in 'Größe'
    if _decodes(head, "gb18030") and (
        2 * paired > sum(map(len, high)) or re.search(rb"\x81[0-9][\x81-\xfe]\d", head)
    ):
        return "gb18030"
    return "cp1252"


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def text_blocks(path: Path, encoding: str | None = None, size: int = BLOCK) -> Iterator[str]:
    """The file's text in blocks of whole lines, every line ending turned into a newline."""
    if encoding is None:
        with open_bytes(path) as file:
            encoding = guess_encoding(file.read(2**18))
    try:
        "".encode(encoding)
    except LookupError:
        raise SettingError(f"unknown encoding {encoding!r}; try utf-8, utf-16, cp1252 or gb18030.") from None
    packed, unpacked = path.stat().st_size, 0
    with io.TextIOWrapper(open_bytes(path), encoding, errors="replace") as file:
        while block := file.read(size):
            block += _rest_of_line(file)
            # A quoted cell may hold line breaks.
            for _ in range(100 if '"' in block and block.count('"') % 2 else 0):
                block += (line := _rest_of_line(file))
                if line.count('"') % 2 or not line:
                    break
            block = block if unpacked else block.lstrip("\ufeff")
            unpacked += len(block)
            limits.check_packing(packed, unpacked)
            yield block


def _rest_of_line(file: IO[str]) -> str:
    line = file.readline(limits.MAX_LINE)
    if len(line) == limits.MAX_LINE:
        raise ReadError(f"a line is longer than the limit of {limits.MAX_LINE:,} characters. Is it a table?")
    return line


def decode_field(field: bytes) -> str:
    """The text in a binary header's field."""
    field = field.split(b"\0")[0].strip()
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("cp1252", "replace")


def encode_field(text: str, most: int) -> bytes:
    """Text for a binary header: Latin-1 where that serves, as older programs expect; else UTF-8."""
    text = " ".join(text.replace("\0", " ").split())
    with suppress(UnicodeEncodeError):
        if decode_field(short := text.encode("latin-1")[:most]) == text[:most].strip():
            return short
    return text.encode(errors="replace")[:most].decode(errors="ignore").encode()
