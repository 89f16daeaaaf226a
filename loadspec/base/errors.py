"""The errors that loadspec raises, and helpers that build their messages."""

import difflib
import errno
import os
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

NO_MEMORY = "there is not enough memory. Read it in chunks (--stream), or ask for fewer channels."
# These error numbers of the operating system say nothing about the file that is being read.
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)
_RESOURCE_ERRORS = (errno.EMFILE, errno.ENFILE, errno.EAGAIN)
_QUIET, _QUIET_LOCK, _quiet_threads = ExitStack(), threading.Lock(), list[int]()


class LoadspecError(ValueError):
    """The base class of every error that loadspec raises on purpose."""


class ReadError(LoadspecError):
    """A file cannot be read as it is."""


class TableError(ReadError):
    """The rows of a table, such as a CSV file, cannot be read.

    `columns` names the columns that are at fault. It is empty if the fault is in the rows.
    """

    def __init__(self, message: str, columns: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.columns = tuple(columns)


class ChannelError(LoadspecError, KeyError):
    """A recording has no channel of the requested name."""

    def __str__(self) -> str:
        # KeyError would wrap the message in quotes.
        return str(self.args[0])


class SignalError(LoadspecError):
    """The samples of a signal do not allow the requested operation."""


class SettingError(LoadspecError):
    """An argument, an option or a setting in a study file has a wrong value."""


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
    """Put `place`, such as a file name, in front of the message of a loadspec error that is raised in this block.

    A `MachineError` keeps its message, because the computer is at fault and not the file.
    """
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
    """Suppress each `LoadspecWarning` inside the `with` block.

    Use it where the result already lists the same text among its notes and warnings (its findings).
    """
    if threading.current_thread() is threading.main_thread():
        with warnings.catch_warnings(action="ignore", category=LoadspecWarning):
            yield
        return
    # Warning filters belong to the whole process. So the first worker thread to enter sets the filter, and the last one to
    # leave removes it.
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
    """Return the loadspec error for an exception that another library raised while it read one of the `files`.

    The result is a `MachineError` if the computer or the installation is at fault, and a `ReadError` otherwise.
    """
    cause = " ".join(str(error).split())[:200] or type(error).__name__
    if isinstance(error, MemoryError):
        return ReadError(NO_MEMORY)
    if isinstance(error, ImportError):
        return MachineError(
            f"A package that loadspec needs cannot be imported ({cause}). Install loadspec again."
        )
    if isinstance(error, OSError) and error.errno:
        inputs = map(os.path.realpath, files)
        is_other_file = error.filename and os.path.realpath(str(error.filename)) not in inputs
        if is_other_file or error.errno in _DISK_ERRORS + _RESOURCE_ERRORS:
            return MachineError(f"The computer refused an operation that loadspec needs ({cause}).")
        if error.errno != errno.EINVAL:  # EINVAL comes from an impossible address in a damaged file.
            return ReadError(f"{error.strerror}.")
    return ReadError(f"the file is damaged or cut short ({cause}). Export it again.")


def cannot_write(target: object, error: OSError) -> OutputError:
    """Return the error for a file or folder that cannot be written, for example because the disk is full."""
    return OutputError(f"{target} cannot be written: {error.strerror or error}.")


def suggest(word: str, choices: Iterable[str], most: int = 12) -> str:
    """Return a sentence that names the choices most similar to a mistyped word.

    If no choice is similar, the sentence lists the first choices, up to the number `most`.
    """
    choices = list(choices)
    wanted = word.casefold()
    close = set(difflib.get_close_matches(wanted, [c.casefold() for c in choices], n=4))
    near = [c for c in choices if c.casefold() in close or (wanted and wanted in c.casefold())]
    shown = near or choices
    listed = ", ".join(map(repr, shown[:most]))
    if len(shown) > most:
        listed += f" and {len(shown) - most} more"
    return f"Did you mean {listed}?" if near else f"There are: {listed}."
