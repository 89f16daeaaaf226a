"""Building a report: planning it, running its notebooks, and rendering them as pages."""

import base64
import copy
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import nbformat
import yaml

import loadspec
from loadspec.base.errors import OutputError
from loadspec.notebook import handover
from loadspec.notebook.paper_settings import for_paper
from loadspec.report import cover, files
from loadspec.report.edits import Edits, gather, is_edited, parameters_for, read_notebook, takes_a_step
from loadspec.report.execute import Notebooks, execute, execute_in
from loadspec.report.kernel import OwnKernel, started_kernel
from loadspec.report.notebooks import APPENDIX, CHAIN, DIRECTIONS, choose, task_notebook
from loadspec.report.pdf import HISTORY, find_browser, print_page
from loadspec.study.result import StudyResult
from loadspec.study.saving import load, save
from loadspec.study.settings.study import Cover, Study
from loadspec.study.sources.reduce import Progress
from loadspec.study.tasks.task import MEASURED, OUTPUT

_PICTURES = (".png", ".jpg", ".jpeg", ".svg")
# The executed notebooks keep their figures up to this many bytes in all. That is enough for about five loads.
_MOST_EMBEDDED = 2 * 10**6
# This matches a link from a notebook to a page of the book, which a report does not hold.
_LINK_TO_THE_BOOK = re.compile(r"(?<!!)\[([^][]*)\]\(\.\./[^)]*\)")
_MEASURED, _FINISHED = "measured.npz", "finished.npz"  # These files are in the scratch folder.

# A renderer takes the folder of a book and the name of a Sphinx builder, and returns the folder of the pages.
Render = Callable[[Path, str], Path]


@dataclass(frozen=True)
class Plan:
    """Everything that a report needs apart from the data. It is gathered first, so that errors show before the long work.

    `study` includes what the notebooks' parameters cells ask for. `sources` are the paths of the notebooks, and `head` is the
    HTML of the cover. `finishes` is False for a paper's notebook that never calls `hand_on`, and so never finishes the study.
    """

    study: Study
    sources: dict[str, Path]
    edits: Edits
    head: str
    browser: str | None
    finishes: bool


def plan_report(
    study: Study,
    paper: str | None = None,
    notebooks: Path | None = None,
    pdf: bool = False,
    given: Mapping[str, Any] | None = None,
) -> Plan:
    """Return the plan of a report on loadspec's usual steps, or on the method of a `paper`.

    `notebooks` is the folder of the user's own notebooks.

    The settings that the user has `given` override the notebooks' parameters. By default, these are all that the study sets.
    """
    directions = study.directions is not None and not paper
    sources, edits = choose(notebooks, paper, directions), Edits()
    finishes = not paper or takes_a_step(read_notebook(sources[paper]))
    if notebooks:
        given = study.model_dump(exclude_unset=True) if given is None else given
        if paper and finishes:
            study = for_paper(paper, study)
        study, edits = gather(study, given, sources, choose(None, paper, directions))
    if paper:
        study = for_paper(paper, study) if finishes else study.model_copy(update={"stream": False})
    head = cover.head(study.report, edits.sentences())
    return Plan(study, sources, edits, head, find_browser() if pdf else None, finishes)


def plan_task(study: Study, name: str, notebooks: Path | None, pdf: bool) -> Plan:
    """Return the plan of the report of a task such as `loadspec edit`, which has one notebook."""
    sources, shipped = ({name: task_notebook(folder, name)} for folder in (notebooks, None))
    study, edits = gather(study, study.model_dump(exclude_unset=True), sources, shipped)
    head = cover.head(study.report, edits.sentences())
    return Plan(study, sources, edits, head, find_browser() if pdf else None, finishes=True)


def plan_page(name: str, head: Cover, notebooks: Path | None, pdf: bool, is_signed: bool = True) -> Plan:
    """Return the plan of a report whose one notebook works on earlier results, and not on a study.

    If `is_signed`, the page begins with the places to sign.
    """
    study, (source, shipped) = Study(report=head), (task_notebook(own, name) for own in (notebooks, None))
    edits = Edits({"edited": [name]} if is_edited(read_notebook(source), read_notebook(shipped)) else {})
    top = cover.head(head, edits.sentences()) if is_signed else ""
    return Plan(study, {name: source}, edits, top, find_browser() if pdf else None, finishes=True)


def run_task(
    plan: Plan,
    scratch: Path,
    built: Path,
    progress: Progress,
    parameters: Mapping[str, Any] | None = None,
    measured: StudyResult | None = None,
) -> Notebooks:
    """Run the one notebook of a task, which writes its files into `built`. Return it, executed, under its name.

    By default, its `parameters` are the settings of the plan's study. `measured` holds any recordings that are read already.
    """
    (name,) = plan.sources
    parameters = parameters_for(name, plan.study, plan.edits) if parameters is None else parameters
    environment = {OUTPUT: str(built)}
    if measured is not None:
        save(scratch / _MEASURED, measured)
        environment[MEASURED] = str(scratch / _MEASURED)
    executed = execute(plan.sources, parameters, environment, scratch, progress)
    if not any(built.glob("*.json")):
        raise OutputError(
            f"{plan.sources[name]} gave no result to loadspec, so there is nothing to write. End it with hand_on(...)."
        )
    return executed


@contextmanager
def kernel_for(plan: Plan, scratch: Path) -> Iterator[OwnKernel]:
    """Start the Jupyter kernel for `run_notebooks`. Call this early, so that the kernel loads while the recordings are read."""
    environment = {handover.VARIABLE: str(scratch / _MEASURED)}
    if plan.finishes:
        environment[handover.FINISH] = str(scratch / _FINISHED)
    with started_kernel(next(iter(_in_order(plan).values())).parent, scratch, environment) as kernel:
        yield kernel


def _in_order(plan: Plan) -> dict[str, Path]:
    """Return the notebooks in the order in which they run. The summary is the first page, but it runs last."""
    return dict(sorted(plan.sources.items(), key=lambda pair: pair[0] == "summary"))


def run_notebooks(
    measured: StudyResult, plan: Plan, scratch: Path, kernel: OwnKernel, progress: Progress
) -> tuple[StudyResult, Notebooks]:
    """Run the notebooks. Return the study as they leave it, and the executed notebooks in the order of their pages."""
    measured = replace(measured, notebooks=plan.edits.changes)
    save(scratch / _MEASURED, measured)
    parameters = partial(parameters_for, study=plan.study, edits=plan.edits)
    executed = execute_in(kernel, _in_order(plan), parameters, progress)
    result = load(scratch / _FINISHED) if plan.finishes else measured
    return result, {name: executed[name] for name in plan.sources}


@contextmanager
def renderers(plan: Plan) -> Iterator[list[Render]]:
    """Start the renderers for `build_report`: one for the pages, and one for any PDF. They load while the notebooks run."""
    with ExitStack() as stack:
        yield [stack.enter_context(_renderer()) for _ in range(2 if plan.browser else 1)]


@contextmanager
def _renderer() -> Iterator[Render]:
    """Start jupyter-book in its own process, and yield a function that builds one book with it.

    Jupyter-book takes longer to load than to build, so it loads while other work goes on.
    """
    command = [sys.executable, "-P", "-c", "from loadspec.report.warm_up import for_pages; for_pages()"]
    environment = {**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **pipes) as process:  # type: ignore[call-overload]
        try:
            yield partial(_render, process)
        finally:
            process.kill()


def _render(process: "subprocess.Popen[bytes]", book: Path, builder: str) -> Path:
    errors = process.communicate(f"{builder} {book.absolute()}".encode(errors="surrogateescape"))[1]
    pages = book / "_build" / builder
    if process.returncode or not (pages / "index.html").exists():
        lines = [line for line in errors.decode(errors="replace").splitlines() if "rror" in line]
        raise OutputError(
            f"jupyter-book could not render the report: {(lines or ['it gave no reason'])[0][:300]}"
        )
    return pages


def build_report(
    executed: Notebooks, plan: Plan, scratch: Path, built: Path, render: Sequence[Render], progress: Progress
) -> str | None:
    """Add the pages, the executed notebooks and any PDF to the folder `built`.

    Return None, or the reason if only the PDF has failed.
    """
    book = scratch / "book"
    names = sorted(path.relative_to(built) for path in built.rglob("*") if path.is_file())
    names += [Path("notebooks", f"{name}.ipynb") for name in executed]
    for cell in (cell for notebook in executed.values() for cell in notebook.cells):
        if cell.cell_type == "markdown":
            cell.source = _LINK_TO_THE_BOOK.sub(r"\1", cell.source)
    for folder in (book, built / "notebooks"):
        folder.mkdir()
    for picture in next(iter(plan.sources.values())).parent.iterdir():
        if picture.suffix.lower() in _PICTURES:
            shutil.copyfile(picture, book / picture.name)
    # A user's name for a notebook may be one that Sphinx keeps for itself, or cannot link to.
    pages = [
        name if name in (*CHAIN, DIRECTIONS, APPENDIX) else f"page{n}" for n, name in enumerate(executed, 1)
    ]
    pages[0] = "index"
    for page, (name, notebook) in zip(pages, executed.items(), strict=True):
        shown = _without_code(notebook)
        cover.entitle(shown, name)
        if page == "index":
            cover.put_on(shown, plan.study.report.title, plan.head + files.PLACE)
        nbformat.write(shown, book / f"{page}.ipynb")
    contents: dict[str, Any] = {"root": "index"}
    if pages[1:]:
        contents |= {"format": "jb-article", "sections": [{"file": page} for page in pages[1:]]}
    (book / "_toc.yml").write_text(yaml.safe_dump(contents), encoding="utf-8")
    (book / "_config.yml").write_text(yaml.safe_dump(_config(plan.study)), encoding="utf-8")
    progress("rendering the pages")
    unused = shutil.ignore_patterns("_sources", "*.map", "locales", ".buildinfo", "objects.inv", "*.ttf")
    shutil.copytree(render[0](book, "html"), built, ignore=unused, dirs_exist_ok=True)
    _keep_notebooks(executed, built)
    failure = None
    if plan.browser:
        progress("printing the PDF")
        try:
            whole = render[1](book, "singlehtml") / "index.html"
            report = plan.study.report
            print_page(plan.browser, whole, built / "report.pdf", report.title, cover.footer(report))
            names.append(Path("report.pdf"))
        except OutputError as error:
            (built / "report.pdf").unlink(missing_ok=True)
            failure = str(error)
    first = built / "index.html"
    first.write_text(first.read_text("utf-8").replace(files.PLACE, files.listing(names)), "utf-8")
    return failure


def _keep_notebooks(executed: Notebooks, built: Path) -> None:
    """Write the executed notebooks, without the data that would double the size of the report.

    The points of each time history are removed, because only a page can zoom into them. If there are many figures, the
    notebooks link to the pages' image files instead of holding copies.
    """
    light = copy.deepcopy(executed)
    cells = (cell for notebook in light.values() for cell in notebook.cells)
    shown = [output.data for cell in cells for output in cell.get("outputs", ()) if "data" in output]
    for data in shown:
        if "text/html" in data:
            data["text/html"] = HISTORY.sub("", data["text/html"])
    figures = [data for data in shown if "image/png" in data and "text/html" not in data]
    if sum(len(data["image/png"]) for data in figures) > _MOST_EMBEDDED:
        images = {path.read_bytes(): path.name for path in (built / "_images").glob("*.png")}
        for data in figures:
            if file := images.get(base64.b64decode(data["image/png"])):
                data["text/html"] = f'<img src="../_images/{escape(file)}" alt="figure" width="740">'
                del data["image/png"]
    for name, notebook in light.items():
        nbformat.write(notebook, built / "notebooks" / f"{name}.ipynb")


def _without_code(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    page = copy.deepcopy(notebook)
    page.cells = [cell for cell in page.cells if "book-only" not in cell.metadata.get("tags", [])]
    for cell in page.cells:
        if cell.cell_type == "code":
            cell.metadata["tags"] = ["remove-input"]
    return page


def _config(study: Study) -> dict[str, object]:
    title = "Load spectrum report" if study.example is None else "Load spectrum report (simulated data)"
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
                # A slider needs a kernel, so the page shows its first figure.
                "nb_mime_priority_overrides": [["html", "application/vnd.jupyter.widget-view+json", None]],
                "nb_ipywidgets_js": {},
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
