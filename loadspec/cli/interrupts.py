"""Ending a command quickly and cleanly at Ctrl-C or SIGTERM, whatever a library is doing at that moment."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

MESSAGE = "loadspec: interrupted. Earlier results are unchanged."
INTERRUPTED = 130  # This is the usual exit code after Ctrl-C.
_GRACE_SECONDS, _RETRY_SECONDS = 3, 0.01


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt in a `with` block at Ctrl-C or SIGTERM.

    Python handles no signal while a library's compiled code runs. So a thread ends the process if a signal is not handled
    within a few seconds.
    """
    receiver, sender = socket.socketpair()
    answered, ended = threading.Event(), threading.Event()

    class Interrupt(KeyboardInterrupt):
        def __del__(self) -> None:
            """Send the signal again if the exception was dropped before it ended the command.

            A finaliser may drop it, and so may a library. Arrow does so while it imports pandas.
            """
            if not ended.is_set():
                threading.Timer(_RETRY_SECONDS, send_again).start()

    def send_again() -> None:
        if not ended.is_set() and os.name == "posix":  # On Windows, this would end the process at once.
            os.kill(os.getpid(), signal.SIGINT)

    def interrupt(*_: Any) -> None:
        answered.set()
        raise Interrupt

    def unraisable(event: Any) -> None:
        if event.exc_type is not Interrupt:
            old_hook(event)

    def watch() -> None:
        while number := receiver.recv(1):
            if number[0] in old_handlers and not answered.wait(_GRACE_SECONDS):
                os.write(2, f"{MESSAGE}\n".encode())
                os._exit(INTERRUPTED)

    sender.setblocking(False)
    old_handlers = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    old_wakeup = signal.set_wakeup_fd(sender.fileno())
    watcher = threading.Thread(target=watch, daemon=True)
    old_hook, sys.unraisablehook = sys.unraisablehook, unraisable
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        answered.set()
        sys.unraisablehook = old_hook
        signal.set_wakeup_fd(old_wakeup)
        for number, handler in old_handlers.items():
            signal.signal(number, handler)
        sender.close()
        watcher.join()
        receiver.close()
