"""The one family of errors that bad input raises."""

import difflib
from collections.abc import Iterable


class LoadspecError(ValueError):
    """Base of every error that loadspec raises on purpose."""


class ReadError(LoadspecError):
    """A file cannot be read as it is."""


class ChannelError(LoadspecError, KeyError):
    """A recording has no such channel."""

    def __str__(self) -> str:
        # KeyError would wrap the message in quotes.
        return str(self.args[0])


class SignalError(LoadspecError):
    """The samples do not allow what was asked."""


class SettingError(LoadspecError):
    """An argument, an option or a study key has a wrong value."""


class OutputError(LoadspecError):
    """A result cannot be written, or a report cannot be built."""


class LoadspecWarning(UserWarning):
    """A result was computed, but not quite as asked."""


def suggest(word: str, choices: Iterable[str], most: int = 12) -> str:
    """A sentence naming the choices nearest to a mistyped word, or else the first few."""
    choices = list(choices)
    wanted = word.casefold()
    close = set(difflib.get_close_matches(wanted, [c.casefold() for c in choices], n=4))
    near = [c for c in choices if c.casefold() in close or (wanted and wanted in c.casefold())]
    shown = near or choices
    listed = ", ".join(map(repr, shown[:most]))
    if len(shown) > most:
        listed += f" and {len(shown) - most} more"
    return f"Did you mean {listed}?" if near else f"There are: {listed}."
