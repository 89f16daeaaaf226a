"""The Jupyter kernel that runs all notebooks of a report."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

# The kernel runs this while the recordings are still being read.
_WARM_UP = "from loadspec.report.warm_up import for_notebooks; for_notebooks()"


class _Client(AsyncKernelClient):
    """A client that connects only once. Papermill would connect for each notebook, and wait a fifth of a second each time."""

    _started = _ready = False

    def start_channels(self, *given: Any, **options: Any) -> None:
        if not self._started:
            super().start_channels(*given, **options)
        self._started = True

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        if not self._ready:
            await super().wait_for_ready(timeout)
        self._ready = True


class OwnKernel(KernelManager):
    """A kernel manager that starts this Python interpreter, whichever "python3" kernel the user has installed."""

    _own_client: Any = None

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quiet = [
            "--log-level=ERROR",
            "--HistoryManager.hist_file=:memory:",
            f"--IPKernelApp.exec_lines={_WARM_UP}",
        ]
        return KernelSpec(argv=launch + quiet, language="python", display_name="Python 3")

    def listen_at(self, sockets: Path) -> None:
        """Use sockets in a private folder where possible. Unlike ports, they cannot clash and are closed to other users."""
        if os.name == "posix" and len(os.fsencode(sockets)) < 90:
            self.transport, self.ip = "ipc", str(sockets)

    def client(self, **options: Any) -> Any:
        if self._own_client is None:
            self.client_factory = _Client
            self._own_client = super().client(**options)
        return self._own_client

    def stop(self) -> None:
        """Stop the kernel at once, whatever it is doing."""
        process = getattr(self.provisioner, "pid", None)
        with suppress(Exception):
            self.shutdown_kernel(now=True)
        # On Linux, the locks of the processes that drew the kernel's figures would stay until the next restart.
        for lock in Path("/dev/shm").glob(f"sem.loky-{process}-*"):
            lock.unlink(missing_ok=True)


@contextmanager
def started_kernel(folder: Path, scratch: Path, environment: Mapping[str, str]) -> Iterator[OwnKernel]:
    """Start a kernel with `folder` as its working directory, and stop it at the end of the `with` block."""
    kernel = OwnKernel(connection_file=str(scratch / "kernel.json"))
    kernel.listen_at(scratch / "kernel")
    try:
        kernel.start_kernel(cwd=str(folder), env={**os.environ, **environment})
        yield kernel
    finally:
        kernel.stop()
