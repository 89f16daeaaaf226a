"""What a user can tell a reader."""

from dataclasses import dataclass

from loadspec import checks
from loadspec.errors import SettingError

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. Lines count from 1; `header_line=0` means no header."""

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
        for name in ("dbc", "missing"):
            given = getattr(self, name)
            object.__setattr__(
                self, name, tuple(map(str, given if isinstance(given, list | tuple) else [given]))
            )
