"""Size limits that stop a bad file early. They are far above the size of real recordings."""

import zipfile
from pathlib import Path

from loadspec.base.errors import ReadError

MAX_CHANNELS = 100_000
MAX_VALUES = 500_000_000  # This many values take 4 GB of memory.
MAX_LINE = 4_000_000  # A line of text may have this many characters.
# This is the highest ratio of unpacked to packed size. It applies only above FREELY_UNPACKED bytes.
MAX_PACKING = 250
FREELY_UNPACKED = 256 * 2**20


def check_size(channels: int = 0, values: float = 0) -> None:
    """Refuse too many channels or values, before any memory is allocated for them."""
    if channels > MAX_CHANNELS:
        raise ReadError(
            f"the file says that it has {channels:,} channels, but the limit is {MAX_CHANNELS:,}. Export fewer channels."
        )
    if values > MAX_VALUES:
        raise ReadError(
            f"reading the file would put {values:,.0f} values in memory, but the limit is {MAX_VALUES:,}. "
            "Ask for fewer channels, or split the file."
        )


def free_memory() -> int:
    """Return the number of bytes that this process can still allocate, within any memory limit that the system sets for it."""
    import psutil

    free, process = psutil.virtual_memory().available + psutil.swap_memory().free, psutil.Process()
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free = min(free, limit - process.memory_info().vms)
    return max(free, 0)


def most_unpacked(packed: int) -> int:
    """Return the largest unpacked size that is allowed for `packed` bytes of compressed data."""
    return max(FREELY_UNPACKED, MAX_PACKING * packed)


def check_packing(packed: int, unpacked: int) -> None:
    """Refuse compressed data that unpack to far more bytes than a real recording would."""
    if unpacked > most_unpacked(packed):
        raise ReadError(
            f"the file unpacks to more than {MAX_PACKING} times its size and to more than {FREELY_UNPACKED // 2**20} MB, so it "
            "could fill the memory. If it is a real recording, unpack it first."
        )


def check_claim(claimed: int, size: int) -> None:
    """Refuse a header that claims more bytes than the file has."""
    if claimed > size:
        raise ReadError(
            f"its header claims {claimed:,} bytes, but there are only {size:,}: the file is cut short. Export it again."
        )


def checked_archive(path: Path) -> list[str]:
    """Return the names of the files in a zip archive. Refuse an archive that unpacks to more than the limit."""
    with zipfile.ZipFile(path) as archive:
        check_packing(path.stat().st_size, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()
