"""Turn the bytes of a file into lines of text. This handles compression, the encoding and line endings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from loadspec.base.errors import ReadError, SettingError
from loadspec.io import limits
from loadspec.io.cut_files import cut_short
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding

BLOCK = 8 * 2**20  # A block of text has about this many characters.
_CUT = "its compressed data end too early"
# Each pattern matches the first bytes of a compressed file, and maps to the function that opens such a file.
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh.1AY&SY": bz2.open, b"\xfd7zXZ\0": lzma.open}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_WESTERN = "cp1252"
# These words are common in the headers of loggers: time, load, force, torque, speed, strain, displacement, channel.
_HEADER_WORDS = {
    "gb18030": "时间 载荷 扭矩 转矩 速度 转速 应变 位移 通道 力 秒 温度",
    "cp932": "時間 時刻 荷重 トルク 速度 回転 ひずみ 変位 チャンネル 力 秒 温度",
    "cp949": "시간 하중 힘 토크 속도 회전 변형 변위 채널 초 온도 응력 압력",
    "cp1250": "obciąż siła odkształ prędko naprę čas síla zatíž zaťaž napět otáčk přetvo točiv idő erő forţ viteză",
    "cp1251": "время нагрузк сила усили момент скорост деформац перемещ канал темпер",
}
# These byte ranges hold the common letters of each script: level 1 of GB 2312, kana and level 1 of JIS X 0208, and Hangul
# of KS X 1001.
_COMMON_LETTERS = {
    "gb18030": ((b"\xa1\xa1", b"\xa1\xfe"), (b"\xa3\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xf9")),
    "cp932": ((b"\x81\x40", b"\x83\xd6"), (b"\x88\x9f", b"\x98\x72")),
    "cp949": ((b"\xa1\xa1", b"\xa1\xfe"), (b"\xa7\xa1", b"\xa7\xef"), (b"\xb0\xa1", b"\xc8\xfe")),
}
# Chinese text with this many different letters almost always has one outside the byte range of Hangul.
_MANY_LETTERS = 12


class _Unpacked(io.RawIOBase):
    """A reader for a compressed file. If the file's end is missing, it stops without an error, so that earlier data are kept."""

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
    """Open a file for reading bytes. A gzip, bzip2 or xz file is recognised by its first bytes, and is unpacked."""
    with open(path, "rb") as file:
        start = file.read(10)
    for signature, unpack in _COMPRESSIONS.items():
        if re.match(signature, start, re.DOTALL):
            return io.BufferedReader(_Unpacked(unpack(path)), 2**18)
    return open(path, "rb")


def unpacked_size(path: Path, encoding: str | None) -> float:
    """Estimate the number of characters in a long file. Compressed text is assumed to unpack to four times its size."""
    with open_bytes(path) as file:
        packed = isinstance(file.raw, _Unpacked)
    wide = (encoding or _guess_encoding(path)).lower().replace("-", "").startswith("utf16")
    return path.stat().st_size * (4 if packed else 1) / (2 if wide else 1)


def _guess_encoding(path: Path) -> str:
    """Return the text encoding that a marker in the file's first bytes declares, or else the likeliest encoding."""
    with open_bytes(path) as file:
        head = file.read(2**18)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4000]
    odd, even = start[1::2].count(0), start[::2].count(0)
    if max(odd, even) > 0.2 * len(start) and min(odd, even) < 0.02 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    control_bytes = re.findall(rb"[\0-\x08\x0e-\x19\x1c-\x1f]", start.rstrip(b"\0"))
    if len(control_bytes) > 0.02 * len(start) or not any(start):
        raise ReadError("the file is not text, nor any binary format that loadspec knows. Export it as CSV.")
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(head)  # The last character may be incomplete.
        return "utf-8"
    # A text with a few invalid bytes still counts as UTF-8.
    as_utf8 = head.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", as_utf8)) >= 3 * stray:
        return "utf-8"
    return _guess_code_page(head[: head.rfind(b"\n") + 1] or head)


def guessed_encoding(path: Path, options: ReadOptions) -> list[Finding]:
    """Return a list with a note that names the text encoding if it is not Unicode and had to be guessed, or else []."""
    if options.encoding or (guess := _guess_encoding(path)).startswith("utf"):
        return []
    message = f"The text is not Unicode, and was read as {guess}. If names look wrong, give --encoding."
    return [Finding("encoding", message)]


def whole_blocks(path: Path, options: ReadOptions, findings: list[Finding]) -> Iterator[str]:
    """Return an iterator over the text of a file, in blocks of complete lines and in the encoding that the user chose.

    If the end of a compressed file is missing, a warning is appended to `findings`. Without the option `partial`, that is
    an error.
    """

    def cut() -> None:
        if (finding := cut_short(options, _CUT)) not in findings:
            findings.append(finding)

    return text_blocks(path, options.encoding, on_cut=cut)


def text_blocks(
    path: Path, encoding: str | None = None, size: int = BLOCK, on_cut: Callable[[], None] | None = None
) -> Iterator[str]:
    """Yield the text of a file in blocks of complete lines. Every line ending becomes a newline.

    If compressed data are cut short, their complete lines are yielded first. Then `on_cut` is called, or an error is
    raised if there is no `on_cut`.
    """
    if encoding is None:
        encoding = _guess_encoding(path)
    try:
        "".encode(encoding)
    except LookupError:
        raise SettingError(
            f"unknown encoding {encoding!r}. Try utf-8, cp1252, cp1251, cp932 or gb18030."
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
        raise ReadError(
            f"a line is longer than the limit of {limits.MAX_LINE:,} characters, so the file is probably not a table."
        )
    return line


def decode_field(field: bytes) -> str:
    """Decode a text field of a binary header, as UTF-8 if possible and otherwise as cp1252."""
    field = field.split(b"\0")[0].strip()
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("cp1252", "replace")


def encode_field(text: str, most: int) -> bytes:
    """Encode a text for a binary header, in at most `most` bytes.

    Older programs expect Latin-1, so it is used if the text can be read back from it. Otherwise UTF-8 is used.
    """
    text = " ".join(text.replace("\0", " ").split())
    with suppress(UnicodeEncodeError):
        if decode_field(short := text.encode("latin-1")[:most]) == text[:most].strip():
            return short
    return text.encode(errors="replace")[:most].decode(errors="ignore").encode()


def _guess_code_page(head: bytes) -> str:
    """Return the name of the likeliest older text encoding (code page), such as "cp1252", for bytes that are not UTF-8.

    Nothing in a file declares this encoding. The one whose text looks most like a real language is chosen.
    """
    not_ascii = [line for line in head.split(b"\n")[:2000] if not line.isascii()]
    lines = b"\n".join(not_ascii[:200]) or head[: 2**16]
    if re.search(rb"\x81[0-9][\x81-\xfe]\d", lines):  # Only GB 18030 has such four-byte characters.
        return "gb18030"
    scores = {_WESTERN: _western_score(lines.decode(_WESTERN, "replace"))}
    for page, words in _HEADER_WORDS.items():
        with suppress(UnicodeDecodeError):
            text = lines.decode(page)
            known = [word for word in words.split() if word in text.lower()]
            judge = {"cp1250": _central_score, "cp1251": _cyrillic_score}.get(
                page, partial(_eastern_score, page=page)
            )
            scores[page] = judge(text) + sum(map(len, known)) / 4
    return max(scores, key=scores.__getitem__)


def _western_score(text: str) -> float:
    """Return a score from 0 to 1 for how Western European a text looks.

    In such a text, accented letters and signs occur singly or in a pair, as in 'Größe'.
    """
    runs = re.findall(r"[^\0-\x7f]+", text)
    alone = r"(?<![^\0-\x7f])[\xa0-\xff‰–—‘’“”€](?![^\0-\x7f])"
    # No Western word has one of these signs inside it. In cp1250 they are letters.
    usual = re.findall(
        rf"(?!.?[¹³¿¼¾¥£¯][a-z]{{2}}|[¹³¿][a-z]\b)(?:{alone}|(?<=[A-Za-z])[\xb0-\xff]{{2}}(?=[a-z]))", text
    )
    return sum(map(len, usual)) / sum(map(len, runs)) if runs else 1.0


def _central_score(text: str) -> float:
    """Return a score from 0 to 1 for how Central European a text looks.

    In such a text, a few accented letters occur inside Latin words, as in 'Obciążenie'. Signs such as ° must not be next to
    such a letter.
    """
    usual = re.findall(
        r"(?<=[A-Za-z])[À-ž]{1,3}(?![^\0-\x7f])|(?<![^\0-\x7f])(?:[À-ž](?=[a-z]{2})|[°µ±](?=[ -~]))", text
    )
    return 0.98 * sum(map(len, usual)) / max(sum(not letter.isascii() for letter in text), 1)


def _cyrillic_score(text: str) -> float:
    """Return a score from 0 to 1 for how Cyrillic a text looks. In such a text, entire words are made of Cyrillic letters.

    A capital may come after a small letter only in a unit such as 'кН'.
    """
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
    usual = [word for word in words if re.fullmatch(r"[А-ЯЁ]?[а-яёіїє]+|[А-ЯЁ]+|[кмМ][А-Я][а-я]?", word)]
    return 0.99 * sum(map(len, usual)) / max(sum(map(len, words)), 1)


def _eastern_score(text: str, page: str) -> float:
    """Return a score from 0 to 1 for how Chinese, Japanese or Korean a text looks.

    It is based on the share of the non-ASCII letters that are common in the language of the encoding `page`.
    """
    letters = [letter.encode(page) for letter in text if not letter.isascii()]
    pairs = [code for code in letters if len(code) == 2 and (code[1] > 0xA0 or page == "cp932")]
    common = sum(any(low <= code <= high for low, high in _COMMON_LETTERS[page]) for code in pairs)
    share = common / max(len(letters), 1)
    if page == "cp949":  # The bytes of every Hangul letter are also those of a common Chinese letter.
        return share * (1 if len(set(letters)) >= _MANY_LETTERS else 0.98)
    return share * 0.995
