"""From a run to the pages of its report."""

import copy
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import nbformat
import yaml

import loadspec
from loadspec.errors import OutputError
from loadspec.report.execute import execute
from loadspec.study.run import Run

CHAIN = ("summary", "inspect", "clean", "count", "extrapolate", "validate", "programme", "life")


def notebook_folder() -> Path:
    """Where the notebooks are: inside the installed package, or beside it in a checkout."""
    package = Path(loadspec.__file__).parent
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def build_report(
    run: Run, scratch: Path, built: Path, progress: Callable[[str], None], paper: str | None = None
) -> None:
    """Add the pages and the executed notebooks to the folder `built`."""
    sources = {name: notebook_folder() / "chain" / f"{name}.ipynb" for name in CHAIN}
    if paper:
        sources = {paper: notebook_folder() / "papers" / f"{paper}.ipynb"}
    parameters = {"settings": run.study.model_dump(mode="json", exclude_unset=True)}
    executed = execute(sources, parameters, run.hand_over(scratch / "run.pickle"), scratch, progress)

    book = scratch / "book"
    for folder in (book, built / "notebooks"):
        folder.mkdir()
    pages = ["index", *list(executed)[1:]]
    for page, (name, notebook) in zip(pages, executed.items(), strict=True):
        nbformat.write(notebook, built / "notebooks" / f"{name}.ipynb")
        nbformat.write(_without_code(notebook), book / f"{page}.ipynb")
    contents = {"format": "jb-article", "root": "index", "sections": [{"file": page} for page in pages[1:]]}
    for name, content in (
        ("_toc.yml", contents if pages[1:] else {"root": "index"}),
        ("_config.yml", _config(run)),
    ):
        (book / name).write_text(yaml.safe_dump(content), encoding="utf-8")
    progress("rendering the pages")
    unused = shutil.ignore_patterns("_sources", "*.map", "locales", ".buildinfo", "objects.inv", "*.ttf")
    shutil.copytree(render(book), built, ignore=unused, dirs_exist_ok=True)


def _without_code(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    page = copy.deepcopy(notebook)
    page.cells = [cell for cell in page.cells if "book-only" not in cell.metadata.get("tags", [])]
    for cell in page.cells:
        if cell.cell_type == "code":
            cell.metadata["tags"] = ["remove-input"]
    return page


def _config(run: Run) -> dict[str, object]:
    title = "Load spectrum report" + " (simulated data)" * run.simulated
    return {
        "title": title,
        "author": "",
        "copyright": "",
        "only_build_toc_files": True,
        "execute": {"execute_notebooks": "off"},
        "parse": {"myst_enable_extensions": ["dollarmath", "amsmath", "colon_fence"]},
        "sphinx": {
            "extra_extensions": ["loadspec.report.offline"],
            "config": {
                "nb_output_stderr": "remove",
                "html_show_copyright": False,
                "html_copy_source": False,
                "html_theme_options": {
                    "use_download_button": False,
                    "use_fullscreen_button": False,
                    "home_page_in_toc": True,
                    "footer_content_items": ["extra-footer.html"],
                    "extra_footer": f"Made with loadspec {loadspec.__version__}.",
                },
            },
        },
    }


def render(book: Path, builder: str = "html") -> Path:
    """Build a jupyter-book folder, and give the folder of its pages."""
    command = [
        sys.executable,
        "-P",
        "-c",
        "from jupyter_book.cli.main import main; main()",
        "build",
        str(book),
    ]
    environment = {**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1"}
    done = subprocess.run(
        [*command, "--builder", builder, "-q"], capture_output=True, env=environment, stdin=subprocess.DEVNULL
    )
    pages = book / "_build" / builder
    if done.returncode or not (pages / "index.html").exists():
        lines = [line for line in done.stderr.decode(errors="replace").splitlines() if "rror" in line]
        raise OutputError(
            f"jupyter-book could not render the report: {(lines or ['it gave no reason'])[0][:300]}"
        )
    return pages
