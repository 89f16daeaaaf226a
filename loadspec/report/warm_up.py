"""What a report's processes load while they wait for their work, and what they need not load."""

import gc
import sys
from importlib import import_module


def spare_grammars() -> None:
    """nbformat's jsonschema would spend over a second building a parser for web addresses, which no notebook's check uses."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def for_notebooks() -> None:
    """In the kernel."""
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
        # Each notebook begins by collecting the last one's garbage, and need not search the modules for it.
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
    if book:  # else the report was given up
        main(["build", book, "--builder", builder, "-q"])
