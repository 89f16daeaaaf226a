"""Count the complete rows of samples ("records") that an MDF file has for each group of channels."""

from dataclasses import replace

from loadspec.io import limits
from loadspec.io.formats.mdf.blocks4 import ALIGNMENT
from loadspec.io.formats.mdf.layout import DataGroup, MdfLayout, RecordGroup
from loadspec.io.formats.mdf.records import LENGTH_BYTES, records_with_data
from loadspec.io.formats.mdf.storage import Extent, Scratch, Store, damaged, length_of, pieces


def count_records(layout: MdfLayout, store: Store) -> str:
    """Set the byte ranges (`data`) and the number of rows (`count`) of each channel group in an MDF file.

    Return a text that says why the end of the file seems to be missing, or "" for a complete file.
    """
    groups = [group for data_group in layout.data_groups for group in data_group.groups]
    stored = [data_group.data for data_group in layout.data_groups]
    stored += [group.invalid_data or [] for group in groups]
    stored += [field.signal_data or [] for group in groups for field in group.fields]
    limits.check_packing(store.size, sum(map(length_of, stored)))
    cuts = [layout.cut]
    for data_group in layout.data_groups:
        if data_group.groups:
            cuts.append(_sort(data_group, store) if data_group.id_bytes else _count_sorted(data_group, store))
    cut = next(filter(None, cuts), "")
    is_uncounted = any(data_group.uncounted for data_group in layout.data_groups)
    for group in groups:
        if not group.damage and (cut or is_uncounted):
            for field in group.fields:
                if field.signal_data is not None and (whole := records_with_data(group, field)) < group.count:
                    group.count, cut = whole, cut or f"the last values of {field.name!r} are missing"
    for group in groups:
        if group.remote and group.remote.master is None and cut:
            group.fields = []
        elif group.remote and group.remote.count < group.count:
            if not cut:
                group.damage = (
                    f"there are {group.count:,} samples, but the time channel has only {group.remote.count:,}"
                )
            group.count = group.remote.count
    return cut


def _ends_the_file(data: list[Extent], store: Store) -> bool:
    return bool(data) and data[-1].address + (data[-1].packed or data[-1].length) >= store.size


def _count_sorted(data_group: DataGroup, store: Store) -> str:
    """Count the rows of samples in stored data that belong to only one channel group.

    Return a text that says why the end of the file seems to be missing, or "" if nothing is missing.
    """
    group, at_the_end, cut = data_group.groups[0], _ends_the_file(data_group.data, store), ""
    for other in data_group.groups[1:]:
        other.damage = "the rows of samples are mixed with those of other groups, and have no group IDs"
    group.data += data_group.data
    if not group.stride or group.varying:  # There is nothing to count, as with only virtual channels.
        return ""
    held, rest = divmod(length_of(data_group.data), group.stride)
    if (at_the_end or data_group.open_ended) and (unwritten := _unwritten(group, store)):
        if at_the_end or unwritten >= ALIGNMENT:
            cut = "its last rows of samples are only zeros"
        held = (length_of(data_group.data) - unwritten) // group.stride
    elif rest and at_the_end and (data_group.open_ended or data_group.uncounted):
        cut = "it ends within a row of samples"
    if group.invalid_data is not None and group.invalid_width:
        held = min(held, length_of(group.invalid_data) // group.invalid_width)
    return _check_count(data_group, group, held, at_the_end or bool(cut)) or cut


def _unwritten(group: RecordGroup, store: Store) -> int:
    """Return the number of zero bytes at the end of the data, if the logger reserved that space but never filled it.

    A load can really be zero, but the time cannot be zero in the last of several rows. So the result is 0 unless the group
    stores its time (or another x axis) in each row.
    """
    last, master, total = group.data[-1], group.master, length_of(group.data)
    if last.codec or master is None or master.kind == "index" or total < 2 * group.stride:
        return 0
    end = last.address + last.length
    zeros = end - store.written_end(last.address, end)
    padding = group.stride + total % group.stride
    if zeros < padding:
        return 0
    # Padding before the next block leaves the last record complete. Otherwise that record may be only half written.
    return padding if end < store.size and zeros < padding + group.stride and padding < ALIGNMENT else zeros


def _check_count(data_group: DataGroup, group: RecordGroup, held: int, at_the_end: bool) -> str:
    """Compare the number of rows that a channel group's header states with `held`, the number that the file really contains.

    Correct the group's count, or mark the group as damaged. Return a text that says why the end of the file seems to be
    missing, or "" if it is not.
    """
    claimed = group.count
    if data_group.uncounted or (held < claimed and (data_group.cut or at_the_end)):
        group.count = held
    if held >= claimed:
        return ""
    evidence = f"its header claims {claimed:,} rows of samples, but there are {held:,}"
    if data_group.cut or at_the_end:
        return evidence
    if not data_group.uncounted:
        group.damage = f"{evidence}, so the data were probably cut short before the file was closed"
    return ""


def _sort(mixed: DataGroup, store: Store) -> str:
    """Copy stored data in which the rows of several channel groups are mixed into a temporary file, sorted by group.

    Each group can then be read without the others. Return a text that says why the end of the file seems to be missing, or
    "" if it is not.
    """
    at_the_end, data, zeros = _ends_the_file(mixed.data, store), mixed.data, 0
    if data and not data[-1].codec and (at_the_end or mixed.open_ended):
        last = data[-1]
        written = store.written_end(last.address, last.address + last.length) - last.address
        data, zeros = [*data[:-1], replace(last, length=written)], last.length - written
    sorter, rest = _Sorter(mixed), b""
    for piece in pieces(data):
        rest = sorter.take(rest + piece)
        if sorter.stuck:
            break
    lacks_records = any(sorter.held[group.record_id] < group.count for group in mixed.groups)
    if sorter.stuck and (mixed.uncounted or lacks_records) and not mixed.cut:
        raise damaged("a row of samples has an ID that belongs to no channel group")
    # Zeros at the end may complete the last record. If more follow, they are space that the logger never filled.
    spare = 0 if at_the_end else ALIGNMENT - 1
    if rest and not sorter.stuck and 0 <= len(rest) + zeros - (length := sorter.length(rest, 0)) <= spare:
        rest, zeros = sorter.take(rest.ljust(length, b"\0")), 0
    sorter.scratch.file.close()
    counted = (group for group in mixed.groups if not group.varying)
    cuts = [_check_count(mixed, group, sorter.held[group.record_id], at_the_end) for group in counted]
    if mixed.uncounted and (rest or zeros > spare):
        cuts.append("it ends within a row of samples" if rest else "its last rows of samples are only zeros")
    return next(filter(None, cuts), "")


class _Sorter:
    """A sorter for stored data in which the rows of several channel groups are mixed. Each row starts with the ID of its group.

    `held` counts the rows of each group. `stuck` becomes true at an unknown ID, because the start of the next row is then
    unknown.
    """

    def __init__(self, data_group: DataGroup) -> None:
        self._data_group = data_group
        self._sizes = {g.record_id: None if g.varying else g.stride for g in data_group.groups}
        self.held, self.scratch, self.stuck = dict.fromkeys(self._sizes, 0), Scratch(), False

    def length(self, content: bytes, start: int) -> int:
        """Return the size in bytes of the row at byte `start`, including the ID of its channel group.

        Return 0 if the ID is unknown.
        """
        body = start + self._data_group.id_bytes
        size = self._sizes.get(int.from_bytes(content[start:body], "little"), -1)
        if size is None:
            size = LENGTH_BYTES + int.from_bytes(content[body : body + LENGTH_BYTES], "little")
        return 0 if size < 0 else self._data_group.id_bytes + size + self._data_group.id_after

    def take(self, content: bytes) -> bytes:
        """Store each complete row in `content` with its channel group, and return the remaining bytes."""
        before, after, start = self._data_group.id_bytes, self._data_group.id_after, 0
        records: dict[int, list[bytes]] = {record_id: [] for record_id in self._sizes}
        while start + before <= len(content):
            end = start + self.length(content, start)
            if end == start or end > len(content):
                self.stuck = end == start
                break
            record_id = int.from_bytes(content[start : start + before], "little")
            records[record_id].append(content[start + before : end - after])
            start = end
        for group in self._data_group.groups:
            if found := records[group.record_id]:
                group.data.append(self.scratch.add(b"".join(found)))
                self.held[group.record_id] += len(found)
        return content[start:]
