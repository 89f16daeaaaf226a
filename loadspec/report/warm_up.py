"""Making a report's processes start quickly. They import their modules while they wait for work, and skip an unused one."""

import gc
import sys
from importlib import import_module


def spare_grammars() -> None:
    """Block the import of a parser for web addresses. It takes jsonschema over a second, and nbformat never uses it."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def _preload(*modules: str) -> None:
    """Import these modules, and keep their objects away from the garbage collector."""
    gc.disable()
    try:
        for module in modules:
            import_module(module)
    finally:
        # Each notebook starts with a garbage collection. That is quicker if it can skip the objects of these modules.
        gc.freeze()
        gc.enable()


def for_notebooks() -> None:
    """Import, in the kernel, the modules that the notebooks will need."""
    own = ("loadspec.notebook.step", "loadspec.show", "loadspec.plots")
    _preload(*own, "matplotlib.pyplot", "pandas", "scipy.special")


def for_pages() -> None:
    """Load jupyter-book, and then build the book whose folder and builder come on standard input."""
    spare_grammars()
    of_sphinx = ("jupyter_book.sphinx", "myst_nb.sphinx_ext", "sphinx_book_theme", "sphinx.builders.html")
    _preload(*of_sphinx, "jupyter_book.cli.main")
    from jupyter_book.cli.main import main

    builder, _, book = sys.stdin.buffer.read().decode(errors="surrogateescape").partition(" ")
    if book:  # There is no input if the report was cancelled.
        main(["build", book, "--builder", builder, "-q"])
