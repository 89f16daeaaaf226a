"""The linked blocks of MDF 4, and which of them a cut has taken."""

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
ALIGNMENT = 8  # of every block's address
_HEAD = struct.Struct("<4s4xQQ")  # mark, length, number of links
_ZIP = struct.Struct("<2xBxIQQ")  # zip type, columns, unpacked and packed length
_PLAIN_DATA = ("DT", "DV", "DI", "SD", "RD")
_LINKED = ("HD", "DG", "CG", "CN", "CC", "CA", "DL", "HL", "LD")  # these always have links
_FARTHEST = 2**44  # no file was ever this long: a link beyond it is rubbish, and not the sign of a cut
# What a logger has left to do, among the flags of an unfinalised file.
COUNTS_UNSET, LENGTH_UNSET, LIST_UNSET, OFFSETS_UNSET = 0x01, 0x04, 0x10, 0x40


@dataclass(frozen=True, slots=True)
class Block:
    """`body` and `end` are the addresses of what follows the links, and of the block's stated end."""

    kind: str
    address: int
    links: tuple[int, ...]
    body: int
    end: int


@dataclass
class Data:
    """The extents behind a link to data. See `DataGroup` for the flags."""

    extents: list[Extent]
    invalid: list[Extent] | None = None
    cut: bool = False
    open_ended: bool = False


class Blocks:
    """Every block that a link leads to. `cut` is the evidence that some lie beyond the file's end."""

    def __init__(self, file: IO[bytes], store: Store, unset: int) -> None:
        self._file, self._store, self._unset = file, store, unset
        self._blocks: dict[int, Block] = {}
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
                    self.cut = f"it ends at byte {self._written:,}, but links to a block beyond that"
        self._starts = sorted(self._blocks)
        last = self._blocks[self._starts[-1]] if self._starts else None
        # Zeros that begin within the last block and run on behind it: the disk may never have been written there.
        self._is_padded = last is not None and store.size > last.end + ALIGNMENT > self._written
        blank = last is not None and last.kind in _LINKED and self._written <= last.body
        if last and blank and last.kind in ("CG", "CN") and any(last.links):
            self._is_padded = True  # their numbers are never all zero
        if blank and self._is_padded:
            self.cut = f"it holds only zeros from byte {self._written:,} on"
        for block in self._blocks.values():
            if block.end > store.size and not (block.kind == "DT" and unset & LENGTH_UNSET):
                if block.address != self._starts[-1]:
                    raise damaged(f"the block at byte {block.address:,} claims more bytes than it has")
                self.cut = f"its last block claims to end at byte {block.end:,}, but there are {store.size:,}"

    def _head(self, address: int) -> Block | None:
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
        # The links that are left of a cut list still lead to data.
        count = min(count, (self._store.size - address - _HEAD.size) // 8)
        links = struct.unpack(f"<{count}Q", self._file.read(8 * count))
        return Block(kind, address, links, body, max(address + length, body))

    def _is_lost(self, address: int) -> bool:
        return self._written < address + _HEAD.size and address < _FARTHEST

    def _read(self, address: int, length: int) -> bytes:
        self._file.seek(address)
        return self._file.read(length)

    def _found(self, address: int, kinds: tuple[str, ...]) -> Block:
        block = self._blocks.get(address)
        if block is None and self._is_lost(address):
            raise Lost
        if block is None or block.kind not in kinds:
            raise damaged(f"there is no {kinds[0]} block at byte {address:,}")
        return block

    def get(self, address: int, *kinds: str) -> Block:
        """The whole block of one of these kinds."""
        block = self._found(address, kinds)
        if block.end > (self._written if self.cut and self._is_padded else self._store.size):
            raise Lost
        return block

    def chain(self, address: int, kind: str) -> Iterator[Block]:
        """A block and those that follow it, each by its first link."""
        seen = set()
        while address:
            if address in seen:
                raise damaged(f"its {kind} blocks link in a circle")
            seen.add(address)
            block = self.get(address, kind)
            yield block
            address = block.links[0]

    def values(self, block: Block, form: str) -> tuple[Any, ...]:
        """The numbers that follow a block's links."""
        length = struct.calcsize(f"<{form}")
        if block.body + length > block.end:
            raise damaged(f"the {block.kind} block at byte {block.address:,} is too short")
        return struct.unpack(f"<{form}", self._read(block.body, length))

    def text(self, address: int) -> str:
        """Plain text, or the TX element of XML."""
        if not address:
            return ""
        block = self.get(address, "TX", "MD")
        text = decode_field(self._read(block.body, block.end - block.body))
        if block.kind == "MD" and text.startswith("<"):
            inner = re.search(r"<TX(?:\s[^>]*)?>(?:\s*<!\[CDATA\[)?(.*?)(?:\]\]>\s*)?</TX>", text, re.DOTALL)
            return html.unescape(inner[1]).strip() if inner else ""
        return text

    def data(self, address: int, width: int = 0, invalid_width: int = 0, alone: bool = False) -> Data:
        """The data behind a link, up to the first that are lost. `alone` says that no other group has data."""
        found, pairs = Data([]), []
        try:
            for pair in self._listed(address):
                pairs.append(pair)
        except Lost:
            found.cut = True
        if self._unset & LIST_UNSET and alone and address and not found.cut:
            pairs += [(own, None) for own in self._unlisted(max(address, *(own for own, _ in pairs), 0))]
        for position, (values, invalid) in enumerate(pairs, 1):
            if not self._add(found, found.extents, values, position == len(pairs)):
                break
            if invalid is not None:
                found.invalid = found.invalid or []
                if not invalid:  # all of the block's records are valid
                    found.invalid.append(
                        Extent(None, 0, found.extents[-1].length // max(width, 1) * invalid_width)
                    )
                elif not self._add(found, found.invalid, invalid, False):
                    break
        if found.invalid is None and any(invalid is not None for _, invalid in pairs):
            found.invalid = []
        return found

    def _listed(self, address: int) -> Iterator[tuple[int, int | None]]:
        """Each data block's address, and that of its invalidation bits if a list keeps them apart."""
        seen = set()
        while address:
            if address in seen:
                raise damaged("its lists of data link in a circle")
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
                yield from ((own, None) for own in block.links[1:] if own)
            address = self.get(address, block.kind).links[0]

    def _unlisted(self, address: int) -> Iterator[int]:
        """Data blocks that the logger wrote behind the last one listed, but did not enter in the list any more."""
        last = self._blocks.get(address)
        while last and (following := last.end + -last.end % ALIGNMENT) not in self._blocks:
            last = self._head(following)
            if last is None or last.kind not in ("DT", "DZ"):
                return
            self._blocks[following] = last
            yield following

    def _add(self, found: Data, extents: list[Extent], address: int, is_last: bool) -> bool:
        """Add a data block's extent, and say whether it is whole."""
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

    def _packed(self, block: Block) -> Extent:
        zip_type, columns, length, packed = self.values(block, _ZIP.format[1:])
        start = block.body + _ZIP.size
        if zip_type // 2 >= len(CODECS) or start + packed > block.end:
            raise damaged(f"the block at byte {block.address:,} is compressed in no known way")
        return Extent(
            self._store, start, length, CODECS[zip_type // 2], packed, columns if zip_type % 2 else 0
        )
