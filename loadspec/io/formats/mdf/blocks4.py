"""Find the blocks of an MDF 4 file, and detect those that are lost because the end of the file is missing.

The file consists of blocks, each with a two-letter kind such as CN for a channel. A block refers to other blocks by
"links", which are their addresses (positions in bytes) in the file.
"""

import html
import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from loadspec.io.formats.mdf.layout import Lost
from loadspec.io.formats.mdf.storage import CODECS, Extent, Store, damaged
from loadspec.io.formats.text.decoding import decode_field

HEADER_ADDRESS = 64
ALIGNMENT = 8  # The address of every block is a multiple of this number.
_HEAD = struct.Struct("<4s4xQQ")  # The fields are the mark, the length and the number of links.
# The fields are the zip type, the number of columns, and the unpacked and packed lengths.
_ZIP = struct.Struct("<2xBxIQQ")
_PLAIN_DATA = ("DT", "DV", "DI", "SD", "RD")
_LINKED = ("HD", "DG", "CG", "CN", "CC", "CA", "DL", "HL", "LD")  # These kinds of block always have links.
# No real file is this long. A link beyond this address is therefore damage, and not the sign of a cut.
_HIGHEST_ADDRESS = 2**44
# These flags of an unfinalised file say what the logger has not written yet.
COUNTS_UNSET, LENGTH_UNSET, LIST_UNSET, OFFSETS_UNSET = 0x01, 0x04, 0x10, 0x40


@dataclass(frozen=True, slots=True)
class MdfBlock:
    """One block of an MDF 4 file. It starts with links, which are the positions of other blocks.

    `body` is the position in bytes just after these links. `end` is the position at which the block says that it ends.
    """

    kind: str
    address: int
    links: tuple[int, ...]
    body: int
    end: int


@dataclass
class Data:
    """The byte ranges (`extents`) of an MDF file that together contain one set of stored values.

    `cut` says that some lie beyond the end of the file. `open_ended` says that the file states no length for the last
    range.
    """

    extents: list[Extent]
    invalid: list[Extent] | None = None
    cut: bool = False
    open_ended: bool = False


class Blocks:
    """All blocks of an MDF 4 file that its header refers to, directly or through other blocks.

    If some of them lie beyond the end of the file, `cut` is a text that says how this was noticed.
    """

    def __init__(self, file: IO[bytes], store: Store, unset: int) -> None:
        self._file, self._store, self._unset = file, store, unset
        self._blocks: dict[int, MdfBlock] = {}
        self._written = store.written_end(0, store.size)
        self.cut = ""
        waiting, seen = [HEADER_ADDRESS], {0}
        while waiting:
            if (address := waiting.pop()) not in seen:
                seen.add(address)
                if block := self._head(address):
                    self._blocks[address] = block
                    waiting += block.links
                elif self._is_lost(address):
                    self.cut = f"it ends at byte {self._written:,}, but refers to data after that position"
        self._starts = sorted(self._blocks)
        last = self._blocks[self._starts[-1]] if self._starts else None
        # If zeros begin inside the last block and continue after it, that part of the file may never have been written.
        self._is_padded = last is not None and store.size > last.end + ALIGNMENT > self._written
        blank = last is not None and last.kind in _LINKED and self._written <= last.body
        if last and blank and last.kind in ("CG", "CN") and any(last.links):
            self._is_padded = True  # The numbers in these blocks are never all zero.
        if blank and self._is_padded:
            self.cut = f"all its bytes after byte {self._written:,} are zero"
        for block in self._blocks.values():
            if block.end > store.size and not (block.kind == "DT" and unset & LENGTH_UNSET):
                if block.address != self._starts[-1]:
                    raise damaged(f"the block at byte {block.address:,} claims to be longer than the file")
                self.cut = f"its last block should end at byte {block.end:,}, but it ends at {store.size:,}"

    def _head(self, address: int) -> MdfBlock | None:
        """Read the kind and length of the block at this byte position, and its links to other blocks.

        Return None if no valid block starts there.
        """
        if address + _HEAD.size > self._store.size:
            return None
        mark, length, count = _HEAD.unpack(self._read(address, _HEAD.size))
        if not re.fullmatch(rb"##[A-Z]{2}", mark):
            return None
        kind = mark[2:].decode()
        if not count and kind in _LINKED:
            return None
        body = address + _HEAD.size + 8 * count
        if count and body > address + length:
            return None
        # If a list is cut short, its remaining links still lead to data.
        count = min(count, (self._store.size - address - _HEAD.size) // 8)
        links = struct.unpack(f"<{count}Q", self._file.read(8 * count))
        return MdfBlock(kind, address, links, body, max(address + length, body))

    def _is_lost(self, address: int) -> bool:
        return self._written < address + _HEAD.size and address < _HIGHEST_ADDRESS

    def _read(self, address: int, length: int) -> bytes:
        self._file.seek(address)
        return self._file.read(length)

    def _found(self, address: int, kinds: tuple[str, ...]) -> MdfBlock:
        """Return the block at this byte position, even if its end is missing.

        It must be one of the `kinds`, such as "DT" (data).
        """
        block = self._blocks.get(address)
        if block is None and self._is_lost(address):
            raise Lost
        if block is None or block.kind not in kinds:
            raise damaged(f"a block of type {kinds[0]} should start at byte {address:,}, but none does")
        return block

    def get(self, address: int, *kinds: str) -> MdfBlock:
        """Return the block at this byte position. It must be one of the `kinds`, such as "CN" (channel).

        Raise `Lost` if the file ends before the block does.
        """
        block = self._found(address, kinds)
        if block.end > (self._written if self.cut and self._is_padded else self._store.size):
            raise Lost
        return block

    def chain(self, address: int, kind: str) -> Iterator[MdfBlock]:
        """Yield the blocks of a linked list. The first link of each block leads to the next block."""
        seen = set()
        while address:
            if address in seen:
                raise damaged(f"its blocks of type {kind} refer to each other in an endless loop")
            seen.add(address)
            block = self.get(address, kind)
            yield block
            address = block.links[0]

    def values(self, block: MdfBlock, form: str) -> tuple[Any, ...]:
        """Return the numbers in a block that come after its links to other blocks. `form` is a format of the `struct` module."""
        length = struct.calcsize(f"<{form}")
        if block.body + length > block.end:
            raise damaged(f"the block of type {block.kind} at byte {block.address:,} is too short")
        return struct.unpack(f"<{form}", self._read(block.body, length))

    def text(self, address: int) -> str:
        """Return the text in the block at this byte position.

        From an XML block (MD), only the text inside the tag <TX> is returned.
        """
        if not address:
            return ""
        block = self.get(address, "TX", "MD")
        text = decode_field(self._read(block.body, block.end - block.body))
        if block.kind == "MD" and text.startswith("<"):
            inner = re.search(r"<TX(?:\s[^>]*)?>(?:\s*<!\[CDATA\[)?(.*?)(?:\]\]>\s*)?</TX>", text, re.DOTALL)
            return html.unescape(inner[1]).strip() if inner else ""
        return text

    def data(self, address: int, width: int = 0, invalid_width: int = 0, alone: bool = False) -> Data:
        """Return the byte ranges of the values that the block at `address` contains or lists, up to the first missing block.

        `alone` says that the file has only one data group, so that data blocks which no list mentions must also belong to
        it.
        """
        found, pairs = Data([]), []
        try:
            for pair in self._listed(address):
                pairs.append(pair)
        except Lost:
            found.cut = True
        if self._unset & LIST_UNSET and alone and address and not found.cut:
            last_listed = max(address, *(listed for listed, _ in pairs), 0)
            pairs += [(unlisted, None) for unlisted in self._unlisted(last_listed)]
        for position, (values, invalid) in enumerate(pairs, 1):
            if not self._add(found, found.extents, values, position == len(pairs)):
                break
            if invalid is not None:
                found.invalid = found.invalid or []
                if not invalid:  # All records of this block are valid.
                    records = found.extents[-1].length // max(width, 1)
                    found.invalid.append(Extent(None, 0, records * invalid_width))
                elif not self._add(found, found.invalid, invalid, False):
                    break
        if found.invalid is None and any(invalid is not None for _, invalid in pairs):
            found.invalid = []
        return found

    def _listed(self, address: int) -> Iterator[tuple[int, int | None]]:
        """Yield a pair of byte positions for each data block: that of its values, and that of the bits that mark invalid values.

        The second is None if these bits are not stored separately, and 0 if all values are valid.
        """
        seen = set()
        while address:
            if address in seen:
                raise damaged("its lists of data blocks refer to each other in an endless loop")
            seen.add(address)
            block = self._found(address, (*_PLAIN_DATA, "DZ", "DL", "HL", "LD"))
            if block.kind in (*_PLAIN_DATA, "DZ"):
                yield address, 0 if block.kind == "DV" else None
                return
            if block.kind == "LD":
                (count,) = self.values(self.get(address, "LD"), "4xI")
                invalid = block.links[1 + count : 1 + 2 * count] or (0,) * count
                yield from zip(block.links[1 : 1 + count], invalid, strict=True)
            elif block.kind == "DL":
                yield from ((link, None) for link in block.links[1:] if link)
            address = self.get(address, block.kind).links[0]

    def _unlisted(self, address: int) -> Iterator[int]:
        """Yield the byte positions of data blocks that the logger wrote at the end, but did not add to its list of blocks."""
        last = self._blocks.get(address)
        while last and (following := last.end + -last.end % ALIGNMENT) not in self._blocks:
            last = self._head(following)
            if last is None or last.kind not in ("DT", "DZ"):
                return
            self._blocks[following] = last
            yield following

    def _add(self, found: Data, extents: list[Extent], address: int, is_last: bool) -> bool:
        """Append the byte range of a data block's values to `extents`, and return whether the block is complete."""
        size = self._store.size
        try:
            block = self._found(address, (*_PLAIN_DATA, "DZ"))
            if block.kind == "DZ":
                extents.append(self._packed(self.get(address, "DZ")))
                return True
        except Lost:
            found.cut = True
            return False
        end = block.end
        if is_last and block.kind == "DT" and self._unset & LENGTH_UNSET:
            following = bisect_right(self._starts, address)
            room = self._starts[following] if following < len(self._starts) else size
            if room == size or not (block.body < end <= room < end + ALIGNMENT):
                end, found.open_ended = room, True
        elif self.cut and self._is_padded and end > self._written:
            size = self._written
        extents.append(Extent(self._store, block.body, max(min(end, size) - block.body, 0)))
        found.cut |= end > size
        return end <= size

    def _packed(self, block: MdfBlock) -> Extent:
        """Return where the data of a compressed block (kind DZ) are in the file, their sizes in bytes, and how to unpack them."""
        zip_type, columns, length, packed = self.values(block, _ZIP.format[1:])
        start = block.body + _ZIP.size
        if zip_type // 2 >= len(CODECS) or start + packed > block.end:
            raise damaged(f"the block at byte {block.address:,} uses an unknown kind of compression")
        codec, is_transposed = CODECS[zip_type // 2], zip_type % 2
        return Extent(self._store, start, length, codec, packed, columns if is_transposed else 0)
