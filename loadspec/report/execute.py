"""Running notebooks with papermill."""

import logging
import os
import re
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

from loadspec.errors import OutputError


class OwnKernel(KernelManager):
    """Starts this interpreter, whatever "python3" kernel the user has installed."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quiet = ["--log-level=ERROR", "--HistoryManager.hist_file=:memory:"]
        return KernelSpec(argv=launch + quiet, language="python", display_name="Python 3")

    def listen_at(self, sockets: Path) -> None:
        """Use sockets in a private folder: no port to clash on, and none open to other users."""
        if os.name == "posix" and len(os.fsencode(sockets)) < 90:
            self.transport, self.ip = "ipc", str(sockets)


def _start_kernel(folder: Path, sockets: Path, environment: Mapping[str, str]) -> KernelManager:
    kernel = OwnKernel(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    kernel.listen_at(sockets)
    kernel.start_kernel(cwd=str(folder), env={**os.environ, **environment})
    return kernel


def _run(name: str, source: Path, parameters: Mapping[str, Any], kernel: KernelManager) -> Any:
    try:
        notebook = nbformat.read(source, as_version=4)
        if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
            notebook.cells.insert(0, nbformat.v4.new_code_cell(metadata={"tags": ["parameters"]}))
        # Kernels are shared to save their start-up, so each notebook first clears the last one's names.
        notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
        notebook.nbformat_minor = max(notebook.nbformat_minor, 5)
        done = papermill.execute_notebook(
            notebook,
            None,
            dict(parameters),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            km=kernel,
        )
    except papermill.PapermillExecutionError as error:
        cause = " ".join(re.sub(r"\x1b\[[\d;]*m", "", error.evalue).split())[:600]
        begins = error.source.strip().partition("\n")[0][:60]
        raise OutputError(
            f"The step {name!r} failed with {error.ename}: {cause} (in {source}, in the cell that begins {begins!r})"
        ) from None
    except (RuntimeError, ValueError, nbformat.ValidationError) as error:
        raise OutputError(f"The step {name!r} could not be run: {str(error).splitlines()[0]}") from None
    done.cells = [cell for cell in done.cells if cell.source != "%reset -f"]
    return done


def execute(
    notebooks: Mapping[str, Path],
    parameters: Mapping[str, Any],
    environment: Mapping[str, str],
    scratch: Path,
    progress: Callable[[str], None],
) -> dict[str, nbformat.NotebookNode]:
    """The executed notebooks by name. The first failure stops them all."""
    for logger in ("papermill", "traitlets"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    folder = next(iter(notebooks.values())).parent
    idle: SimpleQueue[KernelManager] = SimpleQueue()
    kernels: list[KernelManager] = []

    def run(name: str) -> nbformat.NotebookNode:
        kernel = idle.get()
        try:
            return _run(name, notebooks[name], parameters, kernel)
        finally:
            idle.put(kernel)

    workers = min(os.cpu_count() or 1, len(notebooks), 2)
    pool = ThreadPoolExecutor(workers)
    try:
        for number in range(workers):
            kernels.append(_start_kernel(folder, scratch / f"kernel{number}", environment))
            idle.put(kernels[-1])
        futures = {pool.submit(run, name): name for name in notebooks}
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            progress(f"ran notebook {done} of {len(futures)}: {futures[future]}")
        return {name: future.result() for future, name in futures.items()}
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for kernel in kernels:
            with suppress(Exception):
                kernel.shutdown_kernel(now=True)
        pool.shutdown()
