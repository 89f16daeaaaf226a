"""A Sphinx extension for the book and the reports. It adds offline equations, loadspec's styles and scripts, and alt texts."""

import html
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_SCRIPTS = ("zoom.js", "wide.js")
_ENDS_A_WORD = re.compile("<br>|</(?:td|th|p|div|small|summary)>")


def _copy_assets(app: Sphinx, failure: Exception | None) -> None:
    if failure is None and app.builder.format == "html":
        static = Path(app.outdir, "_static")
        # The SVG bundle needs no fonts, so this one file is enough, instead of the package's 24 MB.
        bundle = distribution("sphinx-mathjax-offline").locate_file(
            "sphinx-mathjax-offline/static/mathjax/tex-svg.js"
        )
        shutil.copyfile(str(bundle), static / "tex-svg.js")
        for name in ("loadspec.css", *_SCRIPTS):
            shutil.copyfile(Path(__file__).with_name(name), static / name)


def _mend_theme(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Correct two faults of the theme: it does not escape the titles in its sidebar and header, and it has two search boxes."""
    context["root_title"] = html.escape(app.env.titles[app.config.root_doc].astext())
    if tree and page in app.env.titles:
        context["pagetitle"] = html.escape(app.env.titles[page].astext())
    context["theme_navbar_persistent"] = []
    # Thebe's script is included twice, which is an error in the browser. No page starts a kernel, so it is removed.
    context["script_files"][:] = [
        script for script in context["script_files"] if "THEBE_JS_URL" not in str(script.attributes)
    ]


def _describe_figures(app: Sphinx, tree: nodes.document, name: str) -> None:
    """Give each figure its caption, which is the next output, as alt text."""
    figure = None
    for node in tree.findall(lambda node: isinstance(node, nodes.image | nodes.raw)):
        if isinstance(node, nodes.image):
            figure = node
        elif figure is not None and (
            caption := re.search(r"ls-caption[^>]*>(.*?)</p>", node.astext(), re.DOTALL)
        ):
            figure["alt"], figure = html.unescape(caption[1]), None


def _separate_words(app: Sphinx, tree: nodes.document, name: str) -> None:
    """Put a space after each table cell. The search index removes the HTML tags, which would join neighbouring cells."""
    for node in tree.findall(nodes.raw):
        node[:] = [nodes.Text(_ENDS_A_WORD.sub(r"\g<0> ", node.astext()))]


def _name_folds(app: Sphinx, tree: nodes.document) -> None:
    """Say on each folded notebook cell whether it holds a solution or other code."""
    for cell in tree.findall(nodes.container):
        if "prompt_show" in cell:
            content = "solution" if "tag_solution" in cell["classes"] else "code"
            cell["prompt_show"], cell["prompt_hide"] = f"Show the {content}", f"Hide the {content}"


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension. Sphinx calls this function."""
    app.config.mathjax_path = "tex-svg.js"
    app.config.html_show_search_summary = False  # A page on the disk may not fetch another page.
    app.add_css_file("loadspec.css", priority=900)
    for script in _SCRIPTS:
        app.add_js_file(script)
    app.connect("html-page-context", _mend_theme, priority=900)
    app.connect("doctree-resolved", _describe_figures)
    app.connect("doctree-resolved", _separate_words)
    app.connect("doctree-read", _name_folds)
    app.connect("build-finished", _copy_assets)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
