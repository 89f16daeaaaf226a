"""The options that a user can give to a reader."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loadspec.base.errors import SettingError

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}
_BUS_AND_PATH = re.compile(r"\s*(\w[\w.-]*)\s*=\s*(\S.*)")


def split_database(given: str, folder: Path = Path()) -> tuple[str, str]:
    """Split a text such as 'can1=body.dbc' into the name of a CAN bus and the path of its database (DBC file).

    The bus is "" if the text is a plain path, or if `folder` holds a file whose name is the entire text.
    """
    tied = _BUS_AND_PATH.fullmatch(given)
    if tied is None or os.path.exists(folder / given):
        return "", given
    return tied[1], tied[2]


def tied_database(bus: str, path: str) -> str:
    """Join a bus and a path into a text such as 'can1=body.dbc'. This reverses `split_database`."""
    return f"{bus}={path}" if bus else path


def listed_databases(given: Any) -> list[Any]:
    """Return the CAN databases as a list. `given` is one database, several, or a dict from each bus to one or several."""
    if not isinstance(given, Mapping):
        return list(given) if isinstance(given, list | tuple) else [given]
    found = [tied_database(str(bus), str(path)) for bus in given for path in listed_databases(given[bus])]
    if wrong := [database for database in found if not _BUS_AND_PATH.fullmatch(database)]:
        raise SettingError(
            f"dbc: {wrong[0]!r} is not a bus and a file, as in can1=body.dbc. Give the bus as a name or as a number."
        )
    return found


@dataclass(frozen=True)
class ReadOptions:
    """The options that tell a reader what it cannot find out from the file itself.

    Line numbers start at 1, and `header_line=0` means that there is no header. Each item of `dbc` is a path, or a bus
    and a path as in 'can1=body.dbc'.
    """

    dbc: tuple[str, ...] = ()
    format: str | None = None
    sheet: str | None = None
    rate: float | None = None
    time: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    first_line: int | None = None
    last_line: int | None = None
    missing: tuple[str, ...] = ()
    partial: bool = False

    def __post_init__(self) -> None:
        # This import loads numpy, which must not happen when this module is imported.
        from loadspec.base import checks

        if self.rate is not None:
            checks.positive("rate", self.rate)
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, (".", ","))
        if self.separator is not None:
            object.__setattr__(self, "separator", SEPARATOR_NAMES.get(self.separator, self.separator))
            if len(self.separator) > 1 or self.separator in ('"', "\n", "\r") or not self.separator.isascii():
                raise SettingError(
                    f"The separator must be one character, or the word tab, space or none, but it is {self.separator!r}."
                )
        for name, least in (("header_line", 0), ("first_line", 1), ("last_line", 1)):
            if getattr(self, name) is not None:
                checks.whole(name, getattr(self, name), least)
        missing = self.missing if isinstance(self.missing, list | tuple) else [self.missing]
        object.__setattr__(self, "missing", tuple(map(str, missing)))
        object.__setattr__(self, "dbc", tuple(map(str, listed_databases(self.dbc))))
