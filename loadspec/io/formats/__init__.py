"""Telling a file's format from its content, and holding its name against that."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.io.formats import foreign
from loadspec.io.formats.text.decoding import open_bytes, text_blocks


@dataclass(frozen=True)
class Format:
    """`reader` is a module of this package. Its `open_source`, or the function after a colon, takes a path and the options.

    `loose` extensions are also used for other content, so they only explain a file that cannot be told.
    """

    title: str
    reader: str
    extensions: tuple[str, ...]
    starts: tuple[bytes, ...] = ()
    loose: tuple[str, ...] = ()


FORMATS = {
    "text": Format("delimited text", "text.delimited", (".csv", ".tsv", ".txt")),
    "lvm": Format("LabVIEW text", "lvm", (".lvm",)),
    "asc": Format("a CAN log in ASC form", "can_logs:open_asc", ()),
    "candump": Format("a candump log", "can_logs:open_candump", ()),
    "blf": Format("a BLF log", "can_logs:open_blf", (".blf",), (b"LOGG\x90", b"LOGG\x48\0")),
    "excel": Format(
        "a workbook", "excel", (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), (b"\xd0\xcf\x11\xe0",)
    ),
    "parquet": Format("Parquet", "parquet", (".parquet", ".pq"), (b"PAR1\x15",)),
    "numpy": Format("NumPy data", "numpy_files", (".npy", ".npz"), (b"\x93NUMPY",)),
    "matlab": Format(
        "a MATLAB file", "matlab", (".mat",), (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"MATLAB 7.0 MAT")
    ),
    "mdf": Format("ASAM MDF", "mdf", (".mf4", ".mdf", ".mf3"), (b"MDF     ", b"UnFinMF ")),
    "tdms": Format("TDMS", "tdms", (".tdms",), (b"TDSm",)),
    "rpc3": Format("RPC III", "rpc3", (".rsp", ".rpc", ".drv", ".tim", ".rpc3")),
    "dac": Format("nCode DAC", "dac", (".dac",)),
    "catman": Format("catman binary", "catman", ()),
    "famos": Format("imc FAMOS", "famos", (), (b"|CF,",)),
    "uff": Format("a Universal File", "uff", (), loose=(".uff", ".unv", ".uff58")),
    "hdf5": Format("HDF5", "hdf5", (), loose=(".h5", ".hdf5", ".hdf")),
    "outb": Format("OpenFAST output", "outb", (), loose=(".outb",)),
    "dewesoft": Format(
        "a Dewesoft file", "dewesoft", (".d7d", ".dxd", ".d7z", ".dxz"), (b"MULTI_STREAM_FILE_VER",)
    ),
}
# These readers look for the clock among their columns, and take the user's choice of it. The others bring their own.
FIND_THEIR_CLOCK = ("text", "excel", "parquet", "numpy", "matlab", "tdms", "catman", "hdf5")
_ORDINARY = (".csv", ".tsv", ".txt", ".gz")
_TEXTS = ("text", "lvm", "asc", "candump", "uff")


class _Untold(ReadError):
    """The content is neither text nor of any format that has a mark."""


def identify(path: Path, encoding: str | None = None) -> str:
    """The format's key. An extension that belongs to another format is an error, not a hint."""
    suffix = path.suffix.lower()
    named = next((key for key, known in FORMATS.items() if suffix in known.extensions), None)
    try:
        found = _by_content(path, encoding)
    except foreign.ForeignError:
        raise
    except ReadError as error:
        if named in ("matlab", "dewesoft"):  # MATLAB 4 has no mark, and Dewesoft's are not published
            return named
        if isinstance(error, _Untold) and named is None:
            if known := foreign.by_extension(suffix):
                raise known.error(by_mark=False) from None
            named = next((key for key, own in FORMATS.items() if suffix in own.loose), None)
        if named in (None, "text", "lvm"):
            raise
        raise ReadError(
            f"it is named like {FORMATS[str(named)].title}, but is damaged, cut short or of another format."
        ) from None
    if named not in (None, found) and not (named == "text" and found in _TEXTS):
        raise ReadError(
            f"its extension {suffix} says {FORMATS[str(named)].title}, but it holds {FORMATS[found].title}. "
            f"Rename it, or give --format {found}."
        )
    return found


def _by_content(path: Path, encoding: str | None) -> str:
    with open_bytes(path) as file, open(path, "rb") as raw:
        start = file.read(512)
        packed = raw.read(512) != start
    binary = next((key for key, known in FORMATS.items() if start.startswith(known.starts)), None)
    if start.startswith(b"FORMAT") and start[128:].startswith(b"NUM_HEADER_BLOCKS"):
        binary = "rpc3"
    elif start.startswith(b"PK\x03\x04"):
        binary = _archive(path)
    elif binary is None:
        if known := foreign.by_mark(start):
            raise known.error(by_mark=True)
        binary = _without_mark(path, start, packed)
    if binary and packed:
        raise ReadError(
            f"it is {FORMATS[binary].title}, compressed. Only text is read that way: unpack it first."
        )
    if binary:
        return binary
    try:
        head = next(text_blocks(path, encoding, 2**12), "").lstrip()
    except ReadError as error:
        raise _Untold(str(error)) from None
    if head.startswith("LabVIEW Measurement"):
        return "lvm"
    if re.search(r"(?im)^\s*(\(\d|base\s)|\s[RT]x\s", head):
        from loadspec.io.formats.can_logs import log_format

        if log := log_format(head):
            return log
    if head.startswith("VERSION") and re.search(r"(?m)^(NS_|BU_)\s*:", head):
        raise ReadError("it is a CAN database. Give the log as the input, and this file with --dbc.")
    return "text"


def _without_mark(path: Path, start: bytes, packed: bool) -> str | None:
    """The formats that are told by more than their first bytes. An ordinary text need not wait for their modules."""
    is_text = re.fullmatch(rb"[^\0-\x08]+", start) and not re.match(rb"\W*-1\s", start)
    if is_text and path.suffix.lower() in _ORDINARY:
        return None
    from loadspec.io.formats.catman import is_catman
    from loadspec.io.formats.dac import byte_order
    from loadspec.io.formats.hdf5 import SIGNATURE, superblock
    from loadspec.io.formats.outb import is_outb
    from loadspec.io.formats.uff import is_uff

    if start.startswith(SIGNATURE) or (not packed and superblock(path) is not None):
        return "hdf5"
    # A DAC header has only three telling bytes, which the others can have by chance.
    if path.suffix.lower() != ".dac":
        if is_uff(start):
            return "uff"
        if is_catman(start):
            return "catman"
        if not packed and is_outb(path, start):
            return "outb"
    return "dac" if byte_order(start) else None


def _archive(path: Path) -> str:
    from loadspec.io.formats import cut_archives

    if cut_archives.is_cut(path):
        members = [name for name, _ in cut_archives.members(path)] or [""]
        if members[0].endswith(".npy"):
            return "numpy"
        if any(name.startswith(("xl/", "docProps/", "[Content_Types].xml", "mimetype")) for name in members):
            return "excel"
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        raise ReadError("it is a zip archive that is damaged or cut short.") from None
    if any(name.startswith("xl/") or name == "content.xml" for name in members):
        return "excel"
    if members and all(name.endswith(".npy") for name in members):
        return "numpy"
    if "SETUP" in members and "EVENTS" in members:
        return "dewesoft"
    raise ReadError("it is a zip archive. Unpack it first.")
