"""Running notebooks with papermill."""

import logging
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill

from loadspec.base.errors import LoadspecError, OutputError
from loadspec.base.kernels import thread_pool
from loadspec.report.kernel import OwnKernel, started_kernel
from loadspec.study.sources.reduce import Progress

Notebooks = dict[str, nbformat.NotebookNode]  # The executed notebooks, by name.
Parameters = Mapping[str, Any] | Callable[[str], Mapping[str, Any]]


def _is_kind_of(name: str, error: type[Exception]) -> bool:
    """Return whether the class of this name is `error`, or is derived from it. A kernel reports only the name."""
    return name == error.__name__ or any(_is_kind_of(name, derived) for derived in error.__subclasses__())


def _run(name: str, source: Path, parameters: Mapping[str, Any], kernel: OwnKernel, last: bool) -> Any:
    # The notebooks share a kernel, which holds the study. So each first clears the variables of the previous notebook.
    before, after = "%reset -f", f"from loadspec.notebook.handover import close; close({last})"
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
        if _is_kind_of(error.ename, LoadspecError):  # These errors already explain themselves.
            raise OutputError(f"{cause} (in the notebook {name!r})") from error
        begins = error.source.strip().partition("\n")[0][:60]
        raise OutputError(
            f"The step {name!r} failed with {error.ename}: {cause} (in {source}, in the cell that begins {begins!r})"
        ) from error
    except (RuntimeError, ValueError, nbformat.ValidationError) as error:
        raise OutputError(f"The step {name!r} could not be run: {str(error).splitlines()[0]}") from None
    done.metadata.papermill.input_path = source.name  # Papermill puts a copy of the whole notebook here.
    done.cells = [cell for cell in done.cells if cell.source not in (before, after)]
    for cell in done.cells:
        if cell.get("outputs"):
            cell.outputs = _joined_prints(cell.outputs)
    return done


def _joined_prints(outputs: list[Any]) -> list[Any]:
    """Join consecutive pieces of printed text. The kernel sends them on a timer, which may cut a line in two."""
    joined = outputs[:1]
    for output in outputs[1:]:
        if output.output_type == joined[-1].output_type == "stream" and output.name == joined[-1].name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def execute(
    notebooks: Mapping[str, Path],
    parameters: Parameters,
    environment: Mapping[str, str],
    scratch: Path,
    progress: Progress,
) -> Notebooks:
    """Run the notebooks one after another in a new kernel, and return the executed notebooks by name.

    `parameters` is either the same for all notebooks, or a function of a notebook's name.
    """
    with started_kernel(next(iter(notebooks.values())).parent, scratch, environment) as kernel:
        return execute_in(kernel, notebooks, parameters, progress)


def execute_in(
    kernel: OwnKernel, notebooks: Mapping[str, Path], parameters: Parameters, progress: Progress
) -> Notebooks:
    """Run the notebooks as `execute` does, but in a kernel that is already running. The kernel is stopped afterwards."""
    for logger in ("papermill", "traitlets"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    done: Notebooks = {}
    # Papermill runs in another thread, because in the main thread it would catch Ctrl-C itself.
    with thread_pool(1) as pool:
        try:
            for number, (name, path) in enumerate(notebooks.items(), 1):
                values = parameters(name) if callable(parameters) else parameters
                done[name] = pool.submit(_run, name, path, values, kernel, number == len(notebooks)).result()
                progress(f"ran notebook {number} of {len(notebooks)}: {name}")
        finally:
            kernel.stop()
    return done
