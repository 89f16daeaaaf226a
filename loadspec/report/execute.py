"""Running notebooks with papermill."""

import logging
import os
import re
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from loadspec import errors
from loadspec.errors import OutputError


def _kernel_class(folder: Path, scratch: Path, environment: Mapping[str, str], live: list[Any]) -> type:
    class ThisPython(AsyncKernelManager):
        """Starts this interpreter, whatever "python3" kernel the user has installed."""

        @property
        def kernel_spec(self) -> KernelSpec:
            launch = [
                sys.executable,
                "-m",
                "ipykernel_launcher",
                "-f",
                "{connection_file}",
                "--log-level=ERROR",
            ]
            return KernelSpec(argv=launch, language="python", display_name="Python 3")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            live.append(self)
            # Sockets in a private folder: no port to clash on, and none open to other users.
            if os.name == "posix" and len(str(scratch)) < 70:
                self.transport, self.ip = "ipc", str(scratch / f"{id(self):x}")
            await super().start_kernel(
                **{**options, "cwd": str(folder), "env": {**os.environ, **environment}}
            )

    return ThisPython


def execute(
    notebooks: Mapping[str, Path],
    parameters: Mapping[str, Any],
    environment: Mapping[str, str],
    scratch: Path,
    progress: Callable[[str], None],
) -> dict[str, nbformat.NotebookNode]:
    """The executed notebooks by name. The first failure stops them all."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    live: list[Any] = []

    def run(name: str) -> nbformat.NotebookNode:
        source = notebooks[name]
        try:
            return papermill.execute_notebook(
                nbformat.read(source, as_version=4),
                None,
                dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                kernel_manager_class=_kernel_class(source.parent, scratch, environment, live),
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            cause = " ".join(re.sub(r"\x1b\[[\d;]*m", "", error.evalue).split())[:600]
            ours = hasattr(errors, error.ename) or error.ename == "TooFewCycles"
            raise OutputError(
                f"The step {name!r} failed: {cause if ours else f'{error.ename}: {cause}'}"
            ) from None
        except (RuntimeError, ValueError) as error:
            raise OutputError(f"The step {name!r} could not be run: {str(error).splitlines()[0]}") from None

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        futures = {pool.submit(run, name): name for name in notebooks}
        try:
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                progress(f"ran notebook {done} of {len(futures)}: {futures[future]}")
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            logging.getLogger("traitlets").setLevel(logging.CRITICAL)
            for manager in live:
                with suppress(AttributeError, OSError):
                    manager.provisioner.process.kill()
            raise
    return {name: future.result() for future, name in futures.items()}
