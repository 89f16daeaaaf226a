"""Building pages with jupyter-book, in a process of its own."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from loadspec.base.errors import OutputError

Render = Callable[[Path, str], Path]


@contextmanager
def renderer() -> Iterator[Render]:
    """`render`, for one use. Jupyter-book takes longer to load than to build, and loads meanwhile."""
    command = [sys.executable, "-P", "-c", "from loadspec.report.warm_up import for_pages; for_pages()"]
    environment = {**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **pipes) as process:  # type: ignore[call-overload]
        try:
            yield partial(_build, process)
        finally:
            process.kill()


def _build(process: "subprocess.Popen[bytes]", book: Path, builder: str) -> Path:
    said = process.communicate(f"{builder} {book.absolute()}".encode(errors="surrogateescape"))[1]
    pages = book / "_build" / builder
    if process.returncode or not (pages / "index.html").exists():
        lines = [line for line in said.decode(errors="replace").splitlines() if "rror" in line]
        raise OutputError(
            f"jupyter-book could not render the report: {(lines or ['it gave no reason'])[0][:300]}"
        )
    return pages


def render(book: Path, builder: str = "html") -> Path:
    """Build a jupyter-book folder, and give the folder of its pages."""
    with renderer() as build:
        return build(book, builder)
