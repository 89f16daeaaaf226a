"""Giving each channel group its own records, and settling how many of them are whole."""

from dataclasses import replace

from loadspec.io import limits
from loadspec.io.formats.mdf.blocks4 import ALIGNMENT
from loadspec.io.formats.mdf.layout import DataGroup, Group, Layout
from loadspec.io.formats.mdf.records import LENGTH_BYTES, with_signal_data
from loadspec.io.formats.mdf.storage import Extent, Scratch, Store, damaged, length_of, pieces


def settle(layout: Layout, store: Store) -> str:
    """Set each group's `data` and `count`. Gives the evidence that the file is cut short, if there is any."""
    groups = [group for own in layout.data_groups for group in own.groups]
    stored = [own.data for own in layout.data_groups] + [group.invalid_data or [] for group in groups]
    stored += [field.signal_data or [] for group in groups for field in group.fields]
    limits.check_packing(store.size, sum(map(length_of, stored)))
    cuts = [layout.cut]
    for own in layout.data_groups:
        if own.groups:
            cuts.append(_sort(own, store) if own.id_bytes else _count_sorted(own, store))
    cut = next(filter(None, cuts), "")
    for group in groups:
        if not group.damage and (cut or any(own.uncounted for own in layout.data_groups)):
            for field in group.fields:
                if field.signal_data is not None and (whole := with_signal_data(group, field)) < group.count:
                    group.count, cut = whole, cut or f"the last values of {field.name!r} are missing"
    for group in groups:
        if group.remote and group.remote.master is None and cut:
            group.fields = []
        elif group.remote and group.remote.count < group.count:
            if not cut:
                group.damage = f"it has {group.count:,} records, but its master only {group.remote.count:,}"
            group.count = group.remote.count
    return cut


def _ends_the_file(data: list[Extent], store: Store) -> bool:
    return bool(data) and data[-1].address + (data[-1].packed or data[-1].length) >= store.size


def _count_sorted(own: DataGroup, store: Store) -> str:
    group, at_the_end, cut = own.groups[0], _ends_the_file(own.data, store), ""
    for other in own.groups[1:]:
        other.damage = "several channel groups share data without record IDs"
    group.data += own.data
    if not group.stride or group.varying:  # only virtual channels
        return ""
    held, rest = divmod(length_of(own.data), group.stride)
    if (at_the_end or own.open_ended) and (unwritten := _unwritten(group, store)):
        if at_the_end or unwritten >= ALIGNMENT:
            cut = "its last records are only zeros"
        held = (length_of(own.data) - unwritten) // group.stride
    elif rest and at_the_end and (own.open_ended or own.uncounted):
        cut = "it ends within a record"
    if group.invalid_data is not None and group.invalid_width:
        held = min(held, length_of(group.invalid_data) // group.invalid_width)
    return _take(own, group, held, at_the_end or bool(cut)) or cut


def _unwritten(group: Group, store: Store) -> int:
    """The bytes of zeros at the end of the data, if they are space that the logger had taken but not filled.

    Only a stored master tells them from a load at rest: it cannot be zero in the last of several records.
    """
    last, master, total = group.data[-1], group.master, length_of(group.data)
    if last.codec or master is None or master.kind == "index" or total < 2 * group.stride:
        return 0
    end = last.address + last.length
    zeros = end - store.written_end(last.address, end)
    if zeros < group.stride + total % group.stride:
        return 0
    # Padding up to the next block leaves the record before it whole. Else that record may be half written.
    padding = group.stride + total % group.stride
    return padding if end < store.size and zeros < padding + group.stride and padding < ALIGNMENT else zeros


def _take(own: DataGroup, group: Group, held: int, at_the_end: bool) -> str:
    """Hold the number of records that a group claims against those that are there."""
    claimed = group.count
    if own.uncounted or (held < claimed and (own.cut or at_the_end)):
        group.count = held
    if held >= claimed:
        return ""
    evidence = f"its header claims {claimed:,} records, but there are {held:,}"
    if own.cut or at_the_end:
        return evidence
    if not own.uncounted:
        group.damage = f"{evidence}, as if they were cut short before the file was closed"
    return ""


def _sort(own: DataGroup, store: Store) -> str:
    """Copy each group's records together into a temporary file, so that reading one group is one pass."""
    at_the_end, data, zeros = _ends_the_file(own.data, store), own.data, 0
    if data and not data[-1].codec and (at_the_end or own.open_ended):
        last = data[-1]
        written = store.written_end(last.address, last.address + last.length) - last.address
        data, zeros = [*data[:-1], replace(last, length=written)], last.length - written
    sorter, rest = _Sorter(own), b""
    for piece in pieces(data):
        rest = sorter.take(rest + piece)
        if sorter.stuck:
            break
    wanting = own.uncounted or any(sorter.held[group.record_id] < group.count for group in own.groups)
    if sorter.stuck and wanting and not own.cut:
        raise damaged("a record has an ID that none of its channel groups has")
    # Zeros at the end may complete the last record. If more follow, they are space that the logger never filled.
    spare = 0 if at_the_end else ALIGNMENT - 1
    if rest and not sorter.stuck and 0 <= len(rest) + zeros - (length := sorter.length(rest, 0)) <= spare:
        rest, zeros = sorter.take(rest.ljust(length, b"\0")), 0
    sorter.scratch.file.close()
    cuts = [_take(own, g, sorter.held[g.record_id], at_the_end) for g in own.groups if not g.varying]
    if own.uncounted and (rest or zeros > spare):
        cuts.append("it ends within a record" if rest else "its last records are only zeros")
    return next(filter(None, cuts), "")


class _Sorter:
    """Deals mixed records out to their groups. `stuck` is set at an unknown ID, behind which nothing can be found."""

    def __init__(self, own: DataGroup) -> None:
        self._own = own
        self._sizes = {group.record_id: None if group.varying else group.stride for group in own.groups}
        self.held, self.scratch, self.stuck = dict.fromkeys(self._sizes, 0), Scratch(), False

    def length(self, content: bytes, start: int) -> int:
        """The bytes of the record that begins at `start`, with its IDs; 0 if its ID is unknown."""
        body = start + self._own.id_bytes
        size = self._sizes.get(int.from_bytes(content[start:body], "little"), -1)
        if size is None:
            size = LENGTH_BYTES + int.from_bytes(content[body : body + LENGTH_BYTES], "little")
        return 0 if size < 0 else self._own.id_bytes + size + self._own.id_after

    def take(self, content: bytes) -> bytes:
        """Store the whole records, and give back what is left."""
        before, after, start = self._own.id_bytes, self._own.id_after, 0
        records: dict[int, list[bytes]] = {record_id: [] for record_id in self._sizes}
        while start + before <= len(content):
            end = start + self.length(content, start)
            if end == start or end > len(content):
                self.stuck = end == start
                break
            record_id = int.from_bytes(content[start : start + before], "little")
            records[record_id].append(content[start + before : end - after])
            start = end
        for group in self._own.groups:
            if found := records[group.record_id]:
                group.data.append(self.scratch.add(b"".join(found)))
                self.held[group.record_id] += len(found)
        return content[start:]
