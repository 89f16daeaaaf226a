"""Making a report's processes start quickly. They import their modules while they wait for work, and skip an unused one."""

import gc
import sys
from importlib import import_module


def spare_grammars() -> None:
    """Block the import of a parser for web addresses. It takes jsonschema over a second, and nbformat never uses it."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def for_notebooks() -> None:
    """Import, in the kernel, the modules that the notebooks will need."""
    gc.disable()
    try:
        for module in (
            "loadspec.notebook.step",
            "loadspec.show",
            "loadspec.plots",
            "matplotlib.pyplot",
            "pandas",
            "scipy.special",
        ):
            import_module(module)
    finally:
        # Each notebook starts with a garbage collection. That is quicker if it can skip the objects of these modules.
        gc.freeze()
        gc.enable()


def for_pages() -> None:
    """Load jupyter-book, and then build the book whose folder and builder come on standard input."""
    gc.disable()
    spare_grammars()
    for module in ("jupyter_book.sphinx", "myst_nb.sphinx_ext", "sphinx_book_theme", "sphinx.builders.html"):
        import_module(module)
    from jupyter_book.cli.main import main

    gc.freeze()
    gc.enable()
    builder, _, book = sys.stdin.buffer.read().decode(errors="surrogateescape").partition(" ")
    if book:  # There is no input if the report was cancelled.
        main(["build", book, "--builder", builder, "-q"])
