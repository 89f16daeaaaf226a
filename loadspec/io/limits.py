"""Limits on what is read and written, far above real use. They stop a bad file early."""

import zipfile
from pathlib import Path

from loadspec.base.errors import ReadError

MAX_CHANNELS = 100_000
MAX_VALUES = 500_000_000  # held in memory at once: 4 GB
MAX_LINE = 4_000_000  # characters
MAX_PACKING = 250  # unpacked over packed size, once the unpacked size passes the next limit
FREELY_UNPACKED = 256 * 2**20


def check_size(channels: int = 0, values: float = 0) -> None:
    """Refuse a size before any memory is taken for it."""
    if channels > MAX_CHANNELS:
        raise ReadError(f"it claims {channels:,} channels; the limit is {MAX_CHANNELS:,}.")
    if values > MAX_VALUES:
        raise ReadError(
            f"it would put {values:,.0f} values in memory; the limit is {MAX_VALUES:,}. "
            "Ask for fewer channels, or split the file."
        )


def free_memory() -> int:
    """The bytes that this process can still take, also under a limit on its address space."""
    import psutil

    free, process = psutil.virtual_memory().available + psutil.swap_memory().free, psutil.Process()
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free = min(free, limit - process.memory_info().vms)
    return max(free, 0)


def most_unpacked(packed: int) -> int:
    """The bytes to which so many may unpack."""
    return max(FREELY_UNPACKED, MAX_PACKING * packed)


def check_packing(packed: int, unpacked: int) -> None:
    """Refuse an archive that swells as no recording does."""
    if unpacked > most_unpacked(packed):
        raise ReadError(
            f"it unpacks to more than {MAX_PACKING} times its size and {FREELY_UNPACKED // 2**20} MB, which "
            "is the limit. If it is a real recording, unpack it first."
        )


def check_claim(claimed: int, size: int) -> None:
    """Refuse a header that promises more bytes than there are."""
    if claimed > size:
        raise ReadError(
            f"its header claims {claimed:,} bytes, but there are {size:,}: the file is cut short."
        )


def checked_archive(path: Path) -> list[str]:
    """The members of a zip archive that does not swell beyond the limit."""
    with zipfile.ZipFile(path) as archive:
        check_packing(path.stat().st_size, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()
