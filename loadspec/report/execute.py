"""Running notebooks with papermill."""

import logging
import os
import re
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

from loadspec.errors import OutputError

_OURS = (
    "ReadError",
    "ChannelError",
    "SignalError",
    "SettingError",
    "UnitError",
    "TooFewCycles",
    "DeadChannelError",
)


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


def _run(name: str, source: Path, parameters: Mapping[str, Any], kernel: KernelManager, last: bool) -> Any:
    # The notebooks share a kernel, which holds the result that they pass along. Each first clears the last one's names.
    before, after = "%reset -f", f"from loadspec.chain.handover import close; close({last})"
    try:
        notebook = nbformat.read(source, as_version=4)
        if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
            notebook.cells.insert(0, nbformat.v4.new_code_cell(metadata={"tags": ["parameters"]}))
        notebook.cells = [
            nbformat.v4.new_code_cell(before),
            *notebook.cells,
            nbformat.v4.new_code_cell(after),
        ]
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
        if error.ename in _OURS:
            raise OutputError(f"{cause} (in the notebook {name!r})") from error
        begins = error.source.strip().partition("\n")[0][:60]
        raise OutputError(
            f"The step {name!r} failed with {error.ename}: {cause} (in {source}, in the cell that begins {begins!r})"
        ) from error
    except (RuntimeError, ValueError, nbformat.ValidationError) as error:
        raise OutputError(f"The step {name!r} could not be run: {str(error).splitlines()[0]}") from None
    done.cells = [cell for cell in done.cells if cell.source not in (before, after)]
    return done


def execute(
    notebooks: Mapping[str, Path],
    parameters: Mapping[str, Any] | Callable[[str], Mapping[str, Any]],
    environment: Mapping[str, str],
    scratch: Path,
    progress: Callable[[str], None],
) -> dict[str, nbformat.NotebookNode]:
    """The notebooks by name, executed one after another. `parameters` may be a function of that name."""
    for logger in ("papermill", "traitlets"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    kernel = _start_kernel(next(iter(notebooks.values())).parent, scratch / "kernel", environment)
    done: dict[str, nbformat.NotebookNode] = {}
    # In the main thread, papermill would take an interrupt for itself.
    with ThreadPoolExecutor(1) as pool:
        try:
            for number, (name, path) in enumerate(notebooks.items(), 1):
                own = parameters(name) if callable(parameters) else parameters
                done[name] = pool.submit(_run, name, path, own, kernel, number == len(notebooks)).result()
                progress(f"ran notebook {number} of {len(notebooks)}: {name}")
        finally:
            with suppress(Exception):
                kernel.shutdown_kernel(now=True)
    return done
