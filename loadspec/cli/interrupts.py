"""Ending a command promptly and cleanly at Ctrl-C or SIGTERM, whatever a library is doing."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

MESSAGE = "loadspec: interrupted. Earlier results are unchanged."
INTERRUPTED = 130  # the exit code
_GRACE, _AGAIN = 3, 0.01  # seconds


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C. Python hears neither while a library's own code runs, so a thread ends the process
    if one goes unanswered.
    """
    heard, answered, ended = socket.socketpair(), threading.Event(), threading.Event()

    class Interrupt(KeyboardInterrupt):
        def __del__(self) -> None:
            """A library may drop it, as Arrow does while it imports pandas, and so may a finaliser. Then it comes again."""
            if not ended.is_set():
                threading.Timer(_AGAIN, again).start()

    def again() -> None:
        if not ended.is_set() and os.name == "posix":  # elsewhere this would end the process at once
            os.kill(os.getpid(), signal.SIGINT)

    def interrupt(*_: Any) -> None:
        answered.set()
        raise Interrupt

    def unraisable(event: Any) -> None:
        if event.exc_type is not Interrupt:
            hook(event)

    def watch() -> None:
        while number := heard[0].recv(1):
            if number[0] in before and not answered.wait(_GRACE):
                os.write(2, f"{MESSAGE}\n".encode())
                os._exit(INTERRUPTED)

    heard[1].setblocking(False)
    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    earlier, watcher = signal.set_wakeup_fd(heard[1].fileno()), threading.Thread(target=watch, daemon=True)
    hook, sys.unraisablehook = sys.unraisablehook, unraisable
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        answered.set()
        sys.unraisablehook = hook
        signal.set_wakeup_fd(earlier)
        for number, handler in before.items():
            signal.signal(number, handler)
        heard[1].close()
        watcher.join()
        heard[0].close()
