"""The one family of errors that bad input raises."""

import difflib
import errno
import os
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

NO_MEMORY = "there is not enough memory. Read it in chunks (--stream), or ask for fewer channels."
_OF_THE_MACHINE = (
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EROFS,
    errno.EMFILE,
    errno.ENFILE,
    errno.EFBIG,
    errno.EAGAIN,
)
_QUIET, _QUIET_LOCK, _quiet_threads = ExitStack(), threading.Lock(), list[int]()


class LoadspecError(ValueError):
    """Base of every error that loadspec raises on purpose."""


class ReadError(LoadspecError):
    """A file cannot be read as it is."""


class TableError(ReadError):
    """A pass over a table failed. `columns` names those that are at fault; none, if its rows are."""

    def __init__(self, message: str, columns: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.columns = tuple(columns)


class ChannelError(LoadspecError, KeyError):
    """A recording has no such channel."""

    def __str__(self) -> str:
        # KeyError would wrap the message in quotes.
        return str(self.args[0])


class SignalError(LoadspecError):
    """The samples do not allow what was asked."""


class SettingError(LoadspecError):
    """An argument, an option or a study key has a wrong value."""


class UnitError(SettingError):
    """A unit is unknown, or cannot be converted to the one that is needed."""


class OutputError(LoadspecError):
    """A result cannot be written, or a report cannot be built."""


class MachineError(LoadspecError):
    """The computer or the installation is at fault, and not the user's input."""


class LoadspecWarning(UserWarning):
    """A result was computed, but not quite as asked."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Begin the message of any error with the place, such as a file, where it arose."""
    try:
        yield
    except MachineError:
        raise
    except LoadspecError as error:
        placed = type(error)(f"{place}: {error}")
        placed.__dict__.update(error.__dict__)
        raise placed from None


@contextmanager
def quietly() -> Iterator[None]:
    """Without Python's warnings, where the same words come as findings."""
    if threading.current_thread() is threading.main_thread():
        with warnings.catch_warnings(action="ignore", category=LoadspecWarning):
            yield
        return
    # Python's filters belong to the process, so other threads share one spell: the first begins it, the last ends it.
    with _QUIET_LOCK:
        if not _quiet_threads:
            _QUIET.enter_context(warnings.catch_warnings(action="ignore", category=LoadspecWarning))
        _quiet_threads.append(threading.get_ident())
    try:
        yield
    finally:
        with _QUIET_LOCK:
            _quiet_threads.pop()
            if not _quiet_threads:
                _QUIET.close()


def blamed(error: Exception, files: Iterable[str]) -> LoadspecError:
    """Return the error for another library's failure while it read one of the `files`. It says whose fault that is."""
    cause = " ".join(str(error).split())[:200] or type(error).__name__
    if isinstance(error, MemoryError):
        return ReadError(NO_MEMORY)
    if isinstance(error, ImportError):
        return MachineError(
            f"A package that loadspec needs cannot be imported ({cause}). Install loadspec again."
        )
    if isinstance(error, OSError) and error.errno:
        is_other = error.filename and os.path.realpath(str(error.filename)) not in map(
            os.path.realpath, files
        )
        if is_other or error.errno in _OF_THE_MACHINE:
            return MachineError(f"The computer refused an operation that loadspec needs ({cause}).")
        if error.errno != errno.EINVAL:  # That one comes from a damaged file's impossible address.
            return ReadError(f"{error.strerror}.")
    return ReadError(f"the file is damaged or cut short ({cause}). Export it again.")


def cannot_write(target: object, error: OSError) -> OutputError:
    """The error for a file or folder that the system refuses, as when the disk is full."""
    return OutputError(f"{target} cannot be written: {error.strerror or error}.")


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
