"""From a run to the pages of its report."""

import base64
import copy
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

import nbformat
import yaml

import loadspec
from loadspec.base.errors import OutputError
from loadspec.notebook import handover
from loadspec.notebook.paper_settings import for_paper
from loadspec.report import cover
from loadspec.report.edits import Edits, gather, parameters_for, read_notebook, takes_a_step
from loadspec.report.execute import execute, execute_in
from loadspec.report.kernel import OwnKernel, started_kernel
from loadspec.report.notebooks import APPENDIX, CHAIN, DIRECTIONS, choose, multiaxial
from loadspec.report.pdf import HISTORY, find_browser, print_page
from loadspec.report.rendering import Render, renderer
from loadspec.study.result import StudyResult
from loadspec.study.saving import load, save
from loadspec.study.settings.study import Study
from loadspec.study.tasks.task import OUTPUT

_PICTURES = (".png", ".jpg", ".jpeg", ".svg")
_MOST_EMBEDDED = 2 * 10**6  # bytes of figures within the notebooks: about five loads'
_MEASURED, _FINISHED = "measured.npz", "finished.npz"  # in the scratch folder


@dataclass(frozen=True)
class Plan:
    """What a report needs besides its run, gathered first so that a lack shows before the long work.

    `study` includes what the notebooks' parameters cells ask for. A paper's notebook that hands nothing on
    never `finishes` it.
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
    """The chain or a `paper`, from the user's folder of `notebooks` if there is one.

    The settings that the user has `given` win over the notebooks' own; by default, all that the study sets.
    """
    directions = study.directions is not None and not paper
    sources, edits = choose(notebooks, paper, directions), Edits()
    finishes = not paper or takes_a_step(read_notebook(sources[paper]))
    if notebooks:
        given = study.model_dump(exclude_unset=True) if given is None else given
        study, edits = gather(
            for_paper(paper, study) if paper and finishes else study,
            given,
            sources,
            choose(None, paper, directions),
        )
    if paper:
        study = for_paper(paper, study) if finishes else study.model_copy(update={"stream": False})
    return Plan(
        study,
        sources,
        edits,
        cover.head(study.report, edits.sentences()),
        find_browser() if pdf else None,
        finishes,
    )


def plan_task(study: Study, name: str, notebooks: Path | None, pdf: bool) -> Plan:
    """The one notebook of `loadspec edit` or `loadspec schedule`."""
    own, shipped = ({name: multiaxial(folder, name)} for folder in (notebooks, None))
    study, edits = gather(study, study.model_dump(exclude_unset=True), own, shipped)
    return Plan(
        study, own, edits, cover.head(study.report, edits.sentences()), find_browser() if pdf else None, True
    )


def run_task(
    plan: Plan, scratch: Path, built: Path, progress: Callable[[str], None]
) -> dict[str, nbformat.NotebookNode]:
    """Run that notebook, which writes its files into `built`."""
    (name,) = plan.sources
    executed = execute(
        plan.sources, parameters_for(name, plan.study, plan.edits), {OUTPUT: str(built)}, scratch, progress
    )
    if not (built / "results.json").exists():
        raise OutputError(
            f"{plan.sources[name]} handed nothing on, so there is nothing to write. End it with hand_on(...)."
        )
    return executed


@contextmanager
def kernel_for(plan: Plan, scratch: Path) -> Iterator[OwnKernel]:
    """The kernel for `run_notebooks`. Started early, it is ready by the time that the recordings are read."""
    environment = {handover.VARIABLE: str(scratch / _MEASURED)}
    if plan.finishes:
        environment[handover.FINISH] = str(scratch / _FINISHED)
    with started_kernel(next(iter(_in_order(plan).values())).parent, scratch, environment) as kernel:
        yield kernel


def _in_order(plan: Plan) -> dict[str, Path]:
    """The summary comes first in the report, but needs all the others."""
    return dict(sorted(plan.sources.items(), key=lambda pair: pair[0] == "summary"))


def run_notebooks(
    measured: StudyResult, plan: Plan, scratch: Path, kernel: OwnKernel, progress: Callable[[str], None]
) -> tuple[StudyResult, dict[str, nbformat.NotebookNode]]:
    """The study as the notebooks leave it, and the executed notebooks in the order of their pages."""
    measured = replace(measured, notebooks=plan.edits.changes)
    save(scratch / _MEASURED, measured)
    executed = execute_in(
        kernel, _in_order(plan), lambda name: parameters_for(name, plan.study, plan.edits), progress
    )
    return load(scratch / _FINISHED) if plan.finishes else measured, {
        name: executed[name] for name in plan.sources
    }


@contextmanager
def renderers(plan: Plan) -> Iterator[list[Render]]:
    """Those of `build_report`: for the pages, and for any PDF. They load while the notebooks run."""
    with ExitStack() as stack:
        yield [stack.enter_context(renderer()) for _ in range(2 if plan.browser else 1)]


def build_report(
    executed: Mapping[str, nbformat.NotebookNode],
    plan: Plan,
    scratch: Path,
    built: Path,
    render: Sequence[Render],
    progress: Callable[[str], None],
) -> str | None:
    """Add the pages, the executed notebooks and any PDF to the folder `built`. If only the PDF fails, this says why."""
    book = scratch / "book"
    for folder in (book, built / "notebooks"):
        folder.mkdir()
    for picture in next(iter(plan.sources.values())).parent.iterdir():
        if picture.suffix.lower() in _PICTURES:
            shutil.copyfile(picture, book / picture.name)
    # A user's name for a notebook may be one that Sphinx keeps for itself, or cannot link to.
    pages = [
        "index",
        *(
            name if name in (*CHAIN, DIRECTIONS, APPENDIX) else f"page{n}"
            for n, name in enumerate(executed, 1)
            if n > 1
        ),
    ]
    for page, (name, notebook) in zip(pages, executed.items(), strict=True):
        shown = _without_code(notebook)
        cover.entitle(shown, name)
        if page == "index":
            cover.put_on(shown, plan.study.report.title, plan.head)
        nbformat.write(shown, book / f"{page}.ipynb")
    contents = {"format": "jb-article", "root": "index", "sections": [{"file": page} for page in pages[1:]]}
    for name, content in (
        ("_toc.yml", contents if pages[1:] else {"root": "index"}),
        ("_config.yml", _config(plan.study)),
    ):
        (book / name).write_text(yaml.safe_dump(content), encoding="utf-8")
    progress("rendering the pages")
    unused = shutil.ignore_patterns("_sources", "*.map", "locales", ".buildinfo", "objects.inv", "*.ttf")
    shutil.copytree(render[0](book, "html"), built, ignore=unused, dirs_exist_ok=True)
    _keep_notebooks(executed, built)
    if not plan.browser:
        return None
    progress("printing the PDF")
    try:
        whole = render[1](book, "singlehtml") / "index.html"
        print_page(
            plan.browser,
            whole,
            built / "report.pdf",
            plan.study.report.title,
            cover.footer(plan.study.report),
        )
    except OutputError as error:
        (built / "report.pdf").unlink(missing_ok=True)
        return str(error)
    return None


def _keep_notebooks(executed: Mapping[str, nbformat.NotebookNode], built: Path) -> None:
    """Write them without what would double the report's size.

    That is the points of a history, into which only a page can zoom; and many figures, which are then shown from the pages'.
    """
    light = copy.deepcopy(executed)
    cells = (cell for notebook in light.values() for cell in notebook.cells)
    shown = [output.data for cell in cells for output in cell.get("outputs", ()) if "data" in output]
    for data in (own for own in shown if "text/html" in own):
        data["text/html"] = HISTORY.sub("", data["text/html"])
    figures = [data for data in shown if "image/png" in data and "text/html" not in data]
    if sum(len(data["image/png"]) for data in figures) > _MOST_EMBEDDED:
        files = {path.read_bytes(): path.name for path in (built / "_images").glob("*.png")}
        for data in figures:
            if file := files.get(base64.b64decode(data["image/png"])):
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
    title = "Load spectrum report" + " (simulated data)" * (study.example is not None)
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
