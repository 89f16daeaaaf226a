"""File formats that loadspec recognises but cannot read, each with advice on how to get a readable file."""

import re
from dataclasses import dataclass

from loadspec.base.errors import ReadError


class UnsupportedFormatError(ReadError):
    """The file has a format that loadspec recognises but cannot read."""


@dataclass(frozen=True)
class Foreign:
    """A file format that loadspec cannot read. `remedy` tells the user what to do.

    `signature` is a regular expression for the first bytes of a file. `extensions` lists file extensions, separated by
    spaces. They are checked only for a file that is not text.
    """

    title: str
    remedy: str
    extensions: str = ""
    signature: bytes = b""

    def error(self, by_signature: bool) -> UnsupportedFormatError:
        """Return the error for such a file. `by_signature` is false if only the file's extension suggests the format."""
        verb = "is" if by_signature else "has the extension of"
        return UnsupportedFormatError(f"it {verb} {self.title}, which loadspec does not read. {self.remedy}.")


_UNPACK = "Unpack it first"
_TOPIC = "Export the topic as CSV, with PlotJuggler for example"
_NO_SAMPLES = "Give the logger's own file, or its export as CSV"
_BINARY = rb"(?=.*\0)"  # This requires a zero byte after a signature that could also begin a line of text.

# The signatures come from the MIME database of freedesktop.org, and from files and readers of pyarrow, pickle, npTDMS,
# python-can, IMCtermite, tdmread, ROS and MCAP.
FOREIGN = (
    Foreign("a MoTeC log", "Export it as CSV from MoTeC i2", ".ld"),
    Foreign("an AiM log", "Export it as CSV from AiM Race Studio", ".xrk .xrz .drk"),
    Foreign("an HBM SoMat file", "Export it as text or RPC III from InField or GlyphWorks", ".sie .sif"),
    Foreign("an nCode time series", "Export it as RPC III, DAC or CSV from nCode GlyphWorks", ".s3t"),
    Foreign("a Siemens LMS recording", "Export it as UFF or MATLAB from Simcenter Testlab", ".ldsf"),
    Foreign(
        "a DIAdem TDM file",
        "Save it as TDMS or CSV in DIAdem",
        ".tdm .tdx",
        rb"[^<]{0,3}<.*<usi:tdm |<usi:tdm ",
    ),
    Foreign("the index of a TDMS file", "Give the .tdms file beside it", ".tdms_index", rb"TDSh" + _BINARY),
    Foreign("a Yokogawa waveform", "Export it as CSV from Yokogawa Xviewer", ".wdf .wvf"),
    Foreign("a Graphtec recording", "Convert it to CSV with Graphtec's software for the logger", ".gbd"),
    Foreign("a Hioki recording", "Convert it to CSV with Hioki's software for the recorder", ".mem"),
    Foreign("a Tektronix waveform", "Save it as CSV on the oscilloscope", ".wfm .isf"),
    Foreign("an imc file of format 3", "Save it in format 2 or as text in imc FAMOS", "", rb"\|imc3,1;"),
    Foreign(
        "a PEAK CAN trace",
        "Convert it to ASC or BLF with python-can's can_logconvert",
        ".trc",
        rb";\$FILEVERSION",
    ),
    Foreign("a WAV sound file", "Export it as CSV in physical units", ".wav", rb"RIFF....WAVE"),
    Foreign("a ROS bag", _TOPIC, ".bag", rb"#ROSBAG V"),
    Foreign("an MCAP recording", _TOPIC, ".mcap", rb"\x89MCAP"),
    Foreign("an SQLite database", "Export a table as CSV with sqlite3", "", rb"SQLite format 3\0"),
    Foreign(
        "a Feather or Arrow file",
        "Convert it to Parquet with pandas",
        ".feather .arrow",
        rb"(?:ARROW1|FEA1)" + _BINARY,
    ),
    Foreign(
        "a Python pickle",
        "Opening a pickle can run any code, so save Parquet or CSV from the program that wrote it",
        ".pkl .pickle",
        rb"\x80[\x04\x05]\x95",
    ),
    Foreign("HDF version 4", "Convert it to HDF5 with the program h4toh5", "", rb"\x0e\x03\x13\x01"),
    Foreign("a 7z archive", _UNPACK, ".7z", rb"7z\xbc\xaf\x27\x1c"),
    Foreign("a RAR archive", _UNPACK, ".rar", rb"Rar!" + _BINARY),
    Foreign("packed with Zstandard", _UNPACK, "", rb"\x28\xb5\x2f\xfd"),
    Foreign("packed with LZ4", _UNPACK, "", rb"\x04\x22\x4d\x18"),
    Foreign("a PDF document", _NO_SAMPLES, ".pdf", rb"%PDF-"),
    Foreign(
        "an image",
        _NO_SAMPLES,
        ".png .jpg .jpeg .gif .tif .tiff .bmp",
        rb"\x89PNG|\xff\xd8\xff|MM\0\*|II\*\0|GIF8" + _BINARY,
    ),
)


def by_signature(start: bytes) -> Foreign | None:
    """Return the unsupported format whose typical first bytes match the start of a file, or None."""
    with_signature = (known for known in FOREIGN if known.signature)
    return next((known for known in with_signature if re.match(known.signature, start, re.DOTALL)), None)


def by_extension(suffix: str) -> Foreign | None:
    """Return the unsupported format that uses this file extension, or None."""
    return next((known for known in FOREIGN if suffix in known.extensions.split()), None)
