"""Telling a file's format from its content, and holding its name against that."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from loadspec.errors import ReadError
from loadspec.io.formats.can_logs import log_format
from loadspec.io.formats.dac import byte_order
from loadspec.io.formats.text.decoding import open_bytes, text_blocks


@dataclass(frozen=True)
class Format:
    """`reader` is a function in this package that takes a path and the options."""

    title: str
    reader: str
    extensions: tuple[str, ...]
    starts: tuple[bytes, ...] = ()


FORMATS = {
    "text": Format("delimited text", "text.delimited:open_source", (".csv", ".tsv", ".txt")),
    "lvm": Format("LabVIEW text", "lvm:open_source", (".lvm",)),
    "asc": Format("a CAN log in ASC form", "can_logs:open_asc", ()),
    "candump": Format("a candump log", "can_logs:open_candump", ()),
    "blf": Format("a BLF log", "can_logs:open_blf", (".blf",), (b"LOGG\x90", b"LOGG\x48\0")),
    "excel": Format(
        "a workbook", "excel:open_source", (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), (b"\xd0\xcf\x11\xe0",)
    ),
    "parquet": Format("Parquet", "parquet:open_source", (".parquet", ".pq"), (b"PAR1\x15",)),
    "numpy": Format("NumPy data", "numpy_files:open_source", (".npy", ".npz"), (b"\x93NUMPY",)),
    "matlab": Format(
        "a MATLAB file", "matlab:open_source", (".mat",), (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")
    ),
    "mdf": Format("ASAM MDF", "mdf:open_source", (".mf4", ".mdf", ".mf3"), (b"MDF     ", b"UnFinMF ")),
    "tdms": Format("TDMS", "tdms:open_source", (".tdms",), (b"TDSm",)),
    "rpc3": Format("RPC III", "rpc3:open_source", (".rsp", ".rpc", ".drv", ".tim", ".rpc3")),
    "dac": Format("nCode DAC", "dac:open_source", (".dac",)),
}
_TEXTS = ("text", "lvm", "asc", "candump")


def identify(path: Path, encoding: str | None = None) -> str:
    """The format's key. An extension that belongs to another format is an error, not a hint."""
    suffix = path.suffix.lower()
    named = next((key for key, known in FORMATS.items() if suffix in known.extensions), None)
    try:
        found = _by_content(path, encoding)
    except ReadError:
        if named == "matlab":  # version 4 has no mark
            return named
        if named in (None, *_TEXTS):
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
    elif binary is None and byte_order(start):
        binary = "dac"
    if binary and packed:
        raise ReadError(
            f"it is {FORMATS[binary].title}, compressed. Only text is read that way: unpack it first."
        )
    if binary:
        return binary
    head = next(text_blocks(path, encoding, 2**12), "").lstrip()
    if head.startswith("LabVIEW Measurement"):
        return "lvm"
    if log := log_format(head):
        return log
    if head.startswith("VERSION") and re.search(r"(?m)^(NS_|BU_)\s*:", head):
        raise ReadError("it is a CAN database. Give the log as the input, and this file with --dbc.")
    return "text"


def _archive(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        raise ReadError("it is a zip archive that is damaged or cut short.") from None
    if any(name.startswith("xl/") or name == "content.xml" for name in members):
        return "excel"
    if members and all(name.endswith(".npy") for name in members):
        return "numpy"
    raise ReadError("it is a zip archive. Unpack it first.")
