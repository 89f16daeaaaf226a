"""What a user can tell a reader."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loadspec.base import checks
from loadspec.base.errors import SettingError

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}
_TIED = re.compile(r"\s*(\w[\w.-]*)\s*=\s*(\S.*)")


def split_database(given: str, folder: Path = Path()) -> tuple[str, str]:
    """The bus and the path in 'can1=body.dbc'. The bus is empty for a plain path, or a file in `folder` of that name."""
    tied = _TIED.fullmatch(given)
    if tied is None or os.path.exists(folder / given):
        return "", given
    return tied[1], tied[2]


def tied_database(bus: str, path: str) -> str:
    """The reverse of `split_database`."""
    return f"{bus}={path}" if bus else path


def listed_databases(given: Any) -> list[Any]:
    """A list from one database, from several, or from a mapping of buses to either."""
    if not isinstance(given, Mapping):
        return list(given) if isinstance(given, list | tuple) else [given]
    found = [
        tied_database(str(bus), str(path)) for bus, own in given.items() for path in listed_databases(own)
    ]
    if wrong := [own for own in found if not _TIED.fullmatch(own)]:
        raise SettingError(
            f"dbc: {wrong[0]!r} ties no file to a bus. Name a bus like can1, or give its number."
        )
    return found


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. Lines count from 1; `header_line=0` means no header.

    Each of `dbc` is a path, or a bus and a path as in 'can1=body.dbc'.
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
        if self.rate is not None:
            checks.positive("rate", self.rate)
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, (".", ","))
        if self.separator is not None:
            object.__setattr__(self, "separator", SEPARATOR_NAMES.get(self.separator, self.separator))
            if len(self.separator) > 1 or self.separator in ('"', "\n", "\r") or not self.separator.isascii():
                raise SettingError(
                    f"The separator must be one character, tab, space or none: {self.separator!r}."
                )
        for name, least in (("header_line", 0), ("first_line", 1), ("last_line", 1)):
            if getattr(self, name) is not None:
                checks.whole(name, getattr(self, name), least)
        missing = self.missing if isinstance(self.missing, list | tuple) else [self.missing]
        object.__setattr__(self, "missing", tuple(map(str, missing)))
        object.__setattr__(self, "dbc", tuple(map(str, listed_databases(self.dbc))))
