"""The table of file formats that loadspec reads, and the code that identifies a file's format from its content."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from loadspec.base.errors import ReadError
from loadspec.io.formats import foreign
from loadspec.io.formats.text.decoding import open_bytes, text_blocks


@dataclass(frozen=True)
class Format:
    """A file format that loadspec reads, and the signs by which a file of that format is recognised.

    `reader` names a module of this package. The module's function `open_source` opens a file, given its path and the
    options. Another function can be named after a colon, as in "can_logs:open_asc".

    `signatures` lists the byte strings with which such a file can begin. `shared_extensions` are also used for other
    content, so they only improve the error message for a file that cannot be identified.
    """

    title: str
    reader: str
    extensions: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    shared_extensions: tuple[str, ...] = ()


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
    "uff": Format("a Universal File", "uff", (), shared_extensions=(".uff", ".unv", ".uff58")),
    "hdf5": Format("HDF5", "hdf5", (), shared_extensions=(".h5", ".hdf5", ".hdf")),
    "outb": Format("OpenFAST output", "outb", (), shared_extensions=(".outb",)),
    "dewesoft": Format(
        "a Dewesoft file", "dewesoft", (".d7d", ".dxd", ".d7z", ".dxz"), (b"MULTI_STREAM_FILE_VER",)
    ),
}
# These readers search their columns for the time, and accept the user's choice of column. The other formats define their
# own time base.
FIND_THEIR_CLOCK = ("text", "excel", "parquet", "numpy", "matlab", "tdms", "catman", "hdf5")
_TEXT_EXTENSIONS = (".csv", ".tsv", ".txt", ".gz")
_TEXT_FORMATS = ("text", "lvm", "asc", "candump", "uff")


class _UnknownContent(ReadError):
    """The content of a file is not text, and it matches no binary format that loadspec knows."""


def identify(path: Path, encoding: str | None = None) -> str:
    """Return the short name of a file's format, such as "mdf", as found from its content. `FORMATS` lists these names.

    A file is refused if its extension belongs to a different format than its content.
    """
    suffix = path.suffix.lower()
    named = next((key for key, known in FORMATS.items() if suffix in known.extensions), None)
    try:
        found = _by_content(path, encoding)
    except foreign.UnsupportedFormatError:
        raise
    except ReadError as error:
        # MATLAB 4 files have no signature, and Dewesoft does not publish its signatures.
        if named in ("matlab", "dewesoft"):
            return named
        if isinstance(error, _UnknownContent) and named is None:
            if known := foreign.by_extension(suffix):
                raise known.error(by_signature=False) from None
            named = next((key for key, known in FORMATS.items() if suffix in known.shared_extensions), None)
        if named in (None, "text", "lvm"):
            raise
        raise ReadError(
            f"its extension suggests {FORMATS[str(named)].title}, but it is damaged, cut short or of another format."
        ) from None
    if named not in (None, found) and not (named == "text" and found in _TEXT_FORMATS):
        raise ReadError(
            f"its extension {suffix} suggests {FORMATS[str(named)].title}, but its content is {FORMATS[found].title}. "
            f"Rename it, or give --format {found}."
        )
    return found


def _by_content(path: Path, encoding: str | None) -> str:
    """Return the short name of a file's format, such as "mdf", as found from its first bytes. The extension is not checked."""
    with open_bytes(path) as file, open(path, "rb") as raw:
        start = file.read(512)
        compressed = raw.read(512) != start
    binary = next((key for key, known in FORMATS.items() if start.startswith(known.signatures)), None)
    if start.startswith(b"FORMAT") and start[128:].startswith(b"NUM_HEADER_BLOCKS"):
        binary = "rpc3"
    elif start.startswith(b"PK\x03\x04"):
        binary = _archive_format(path)
    elif binary is None:
        if known := foreign.by_signature(start):
            raise known.error(by_signature=True)
        binary = _without_signature(path, start, compressed)
    if binary and compressed:
        raise ReadError(
            f"it is {FORMATS[binary].title}, compressed. Only text files can be read while compressed: unpack it first."
        )
    if binary:
        return binary
    try:
        head = next(text_blocks(path, encoding, 2**12), "").lstrip()
    except ReadError as error:
        raise _UnknownContent(str(error)) from None
    if head.startswith("LabVIEW Measurement"):
        return "lvm"
    if re.search(r"(?im)^\s*(\(\d|base\s)|\s[RT]x\s", head):
        from loadspec.io.formats.can_logs import log_format

        if log := log_format(head):
            return log
    if head.startswith("VERSION") and re.search(r"(?m)^(NS_|BU_)\s*:", head):
        raise ReadError("it is a CAN database, not a log. Read the CAN log, and give this file with --dbc.")
    return "text"


def _without_signature(path: Path, start: bytes, compressed: bool) -> str | None:
    """Return "hdf5", "uff", "catman", "outb" or "dac" if the file has that format, or else None.

    These formats cannot be recognised by fixed first bytes alone. For an ordinary text file the answer is None at once,
    which saves the time to import their readers.
    """
    is_text = re.fullmatch(rb"[^\0-\x08]+", start) and not re.match(rb"\W*-1\s", start)
    if is_text and path.suffix.lower() in _TEXT_EXTENSIONS:
        return None
    from loadspec.io.formats import catman, dac, hdf5, outb, uff

    if start.startswith(hdf5.SIGNATURE) or (not compressed and hdf5.superblock(path) is not None):
        return "hdf5"
    # Only three bytes identify a DAC header. The other formats can have them by chance, so they are tested first.
    if path.suffix.lower() != ".dac":
        if uff.is_uff(start):
            return "uff"
        if catman.is_catman(start):
            return "catman"
        if not compressed and outb.is_outb(path, start):
            return "outb"
    return "dac" if dac.byte_order(start) else None


def _archive_format(path: Path) -> str:
    """Return "excel", "numpy" or "dewesoft" as the format of a zip archive, judged by the names of the files inside it."""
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
        raise ReadError("it is a zip archive that is damaged or cut short. Export it again.") from None
    if any(name.startswith("xl/") or name == "content.xml" for name in members):
        return "excel"
    if members and all(name.endswith(".npy") for name in members):
        return "numpy"
    if "SETUP" in members and "EVENTS" in members:
        return "dewesoft"
    raise ReadError("it is a zip archive. Unpack it first.")
