"""The head of a report's first page, with its title, logo, part, revision, date and the places to sign."""

import base64
import datetime
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

import nbformat

from loadspec.base import markup
from loadspec.base.errors import SettingError
from loadspec.study.settings.study import Cover

_PICTURES = {rb"\x89PNG": "png", rb"\xff\xd8\xff": "jpeg", rb"(?s).{0,2000}<svg": "svg+xml"}
_MOST_LOGO_BYTES = 2_000_000
_MOST_FOOTER_LETTERS = 60


def _logo(name: str) -> str:
    path = Path(name)
    if not path.is_file():
        raise SettingError(f"report.logo: there is no file {path}.")
    if path.stat().st_size > _MOST_LOGO_BYTES:
        raise SettingError(
            f"report.logo: {path} is over {_MOST_LOGO_BYTES // 10**6} MB. Use a smaller picture."
        )
    picture = path.read_bytes()
    if not (kinds := [kind for start, kind in _PICTURES.items() if re.match(start, picture)]):
        raise SettingError(f"report.logo: {path} is not a PNG, JPEG or SVG picture.")
    return f'<img class="ls-logo" alt="Logo" src="data:image/{kinds[0]};base64,{base64.b64encode(picture).decode()}">'


def _date(cover: Cover) -> str:
    return cover.date or datetime.date.today().isoformat()


def head(cover: Cover, edits: Sequence[str] = ()) -> str:
    """Return the HTML that goes below the title, with the sentences about any `edits` of the notebooks.

    A field that the study does not set stays empty, so that it can be filled in by hand.
    """
    fields = {
        "Part": cover.part,
        "Revision": cover.revision,
        "Date": _date(cover),
        "Prepared by (name, date) · Signature": cover.author,
        "Checked by (name, date) · Signature": None,
        "Approved by (name, date) · Signature": None,
    }
    boxes = "".join(
        f"<div><small>{label}</small>{escape(value or '')}</div>" for label, value in fields.items()
    )
    logo = _logo(cover.logo) if cover.logo else ""
    note = markup.finding("note", " ".join(edits)) if edits else ""
    return f'<div class="{markup.INERT} ls-cover"><div class="ls-fields">{boxes}</div>{logo}</div>{note}'


def footer(cover: Cover) -> str:
    """Return the footer of the printed pages. Its part, revision and date tie every page to the one that is signed."""
    name = " ".join((cover.part or cover.title or "").split())
    if len(name) > _MOST_FOOTER_LETTERS:
        name = name[: _MOST_FOOTER_LETTERS - 1] + "…"
    return " · ".join(filter(None, (name, cover.revision and f"revision {cover.revision}", _date(cover))))


def entitle(page: nbformat.NotebookNode, title: str, replace: bool = False) -> int:
    """Give a page this title if it has none, or in any case with `replace`. Return the index of the title's notebook cell."""
    heading = "# " + re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(title.split()))
    for number, cell in enumerate(page.cells):
        if cell.cell_type == "markdown" and re.match(r"\s*# ", cell.source):
            if replace:
                cell.source = "\n".join([heading, *cell.source.lstrip().split("\n")[1:]])
            return number
    page.cells.insert(0, nbformat.v4.new_markdown_cell(heading))
    return 0


def put_on(page: nbformat.NotebookNode, title: str | None, html: str) -> None:
    """Insert the `html` from `head` below the page's title. If `title` is given, it replaces the page's own."""
    number = entitle(page, title or "Report", replace=bool(title))
    heading, _, rest = page.cells[number].source.lstrip().partition("\n")
    output = nbformat.v4.new_output("display_data", {"text/html": html})
    page.cells[number : number + 1] = [
        nbformat.v4.new_markdown_cell(heading),
        nbformat.v4.new_code_cell("# the cover", outputs=[output], metadata={"tags": ["remove-input"]}),
        nbformat.v4.new_markdown_cell(rest),
    ]
