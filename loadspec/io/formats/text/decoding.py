"""From bytes to lines: compression, encoding and line endings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from loadspec.base.errors import ReadError, SettingError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short
from loadspec.io.formats.text import code_pages
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

BLOCK = 8 * 2**20  # characters
_CUT = "its compressed data end too early"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _Unpacked(io.RawIOBase):
    """Compressed data that end quietly where they are cut, so that what came before is not lost."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file, self.cut = file, False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self.cut else self._file.readinto1(buffer)
        except EOFError:
            self.cut = True
            return 0

    def close(self) -> None:
        self._file.close()
        super().close()


def open_bytes(path: Path) -> io.BufferedReader:
    """The file's bytes, unpacked if its first bytes say so."""
    with open(path, "rb") as file:
        start = file.read(10)
    if start.startswith(b"\x1f\x8b"):
        return io.BufferedReader(_Unpacked(gzip.open(path)), 2**18)
    if start.startswith(b"BZh") and start[4:] == b"1AY&SY":
        return io.BufferedReader(_Unpacked(bz2.open(path)), 2**18)
    if start.startswith(b"\xfd7zXZ\0"):
        return io.BufferedReader(_Unpacked(lzma.open(path)), 2**18)
    return open(path, "rb")


def unpacked_size(path: Path, encoding: str | None) -> float:
    """About how many characters a long file holds. Packed text is taken to swell four times."""
    with open_bytes(path) as file:
        head, packed = file.read(2**18), isinstance(file.raw, _Unpacked)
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
    return code_pages.likeliest(head[: head.rfind(b"\n") + 1] or head)


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def guessed_encoding(path: Path, options: ReadOptions) -> list[Finding]:
    """A note that names the code page, if one was guessed."""
    with open_bytes(path) as file:
        guess = options.encoding or guess_encoding(file.read(2**18))
    if options.encoding or guess.startswith("utf"):
        return []
    message = f"The text is not Unicode, and was read as {guess}. If names look wrong, give --encoding."
    return [Finding("encoding", message)]


def whole_blocks(path: Path, options: ReadOptions, findings: list[Finding]) -> Iterator[str]:
    """`text_blocks` under the options. Where compressed data are cut short, `findings` gets the warning."""

    def cut() -> None:
        if (finding := cut_short(options, _CUT)) not in findings:
            findings.append(finding)

    return text_blocks(path, options.encoding, on_cut=cut)


def text_blocks(
    path: Path, encoding: str | None = None, size: int = BLOCK, on_cut: Callable[[], None] | None = None
) -> Iterator[str]:
    """The file's text in blocks of whole lines, every line ending turned into a newline.

    Compressed data that are cut short give their whole lines, and then an error unless `on_cut` lets it pass.
    """
    if encoding is None:
        with open_bytes(path) as file:
            encoding = guess_encoding(file.read(2**18))
    try:
        "".encode(encoding)
    except LookupError:
        raise SettingError(
            f"unknown encoding {encoding!r}; try utf-8, cp1252, cp1251, cp932 or gb18030."
        ) from None
    packed, unpacked = path.stat().st_size, 0
    with open_bytes(path) as raw, io.TextIOWrapper(raw, encoding, errors="replace") as file:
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
            yield block[: block.rfind("\n") + 1] if getattr(raw.raw, "cut", False) else block
        if getattr(raw.raw, "cut", False):
            if on_cut is None:
                raise ReadError(f"{_CUT}: the file is cut short.")
            on_cut()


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
