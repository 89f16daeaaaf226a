"""Call a compiled library in a separate process, so that a damaged file cannot crash or freeze the main process."""

import faulthandler
import os
import pickle
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, cast

from loadspec.base.errors import ReadError, blamed

# Every call may take this many seconds, plus the time to read its bytes at the slowest rate.
BASE_TIMEOUT = 20.0
_SLOWEST_READING = 2**20  # This rate in bytes per second is that of a slow network drive.


class IsolatedLibrary:
    """The functions of one module, run in a child process.

    The process starts with the first call, and `folder` is its working folder. `library` names the library in error
    messages.
    """

    def __init__(self, module: str, library: str, folder: str | None = None) -> None:
        self._module, self._library, self._folder = module, library, folder
        self._child: subprocess.Popen[bytes] | None = None
        self._owner, self._lock = os.getpid(), threading.RLock()

    def call(self, size: int, function: str, *arguments: Any) -> Any:
        """Call a function of the module in the child process, and return its result.

        `size` is roughly the number of bytes that the function must read. It sets the time limit.
        """
        if self._owner != os.getpid():  # A forked process must not share the pipes of its parent.
            self._child, self._owner, self._lock = None, os.getpid(), threading.RLock()
        seconds = BASE_TIMEOUT + size / _SLOWEST_READING
        with self._lock:
            if self._child is None or self._child.poll() is not None:
                self._child = self._start()
            child, requests = self._child, cast(IO[bytes], self._child.stdin)
            try:
                pickle.dump((self._module, function, arguments, seconds), requests)
                requests.flush()
                failure, result = pickle.load(cast(IO[bytes], child.stdout))
            except (EOFError, OSError, pickle.UnpicklingError):
                self._stop()
                raise ReadError(
                    f"{self._library} crashed while reading it, or gave no answer in {seconds:,.0f} s. "
                    "The file is damaged or cut short. Export it again."
                ) from None
            except BaseException:
                # After an interrupt, the answer to this call would be mistaken for the answer to the next call.
                self._stop()
                raise
        if failure:
            raise failure
        return result

    def stop(self) -> None:
        """End the child process. The next call starts a new one."""
        if self._child is not None and self._owner == os.getpid():
            with self._lock:
                self._stop()

    def _start(self) -> "subprocess.Popen[bytes]":
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as isolated; isolated.serve()"],
            cwd=self._folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path)},
        )
        self._stop = weakref.finalize(self, _end, child, os.getpid())
        return child


def _end(child: "subprocess.Popen[bytes]", owner: int) -> None:
    if owner == os.getpid():
        child.kill()
        with suppress(OSError), child:  # Leaving this block closes the pipes and waits for the child.
            pass


def serve() -> None:
    """Run in the child process, and answer function calls until the main process closes the connection."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Anything that the library prints is discarded, so it cannot corrupt the answers.
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        module, name, arguments, seconds = pickle.load(sys.stdin.buffer)
        # This watchdog is a thread in C, so it also ends a library that never returns to Python.
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            answer: tuple[Any, Any] = None, getattr(import_module(module), name)(*arguments)
        except Exception as error:
            answer = error if isinstance(error, ReadError) else blamed(error, map(str, arguments[:1])), None
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        del answer
