"""The head of a report's first page: title, logo, part, revision, date and the places to sign."""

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
_LARGEST_LOGO = 2_000_000  # bytes
_FOOTER = 60  # letters


def _logo(name: str) -> str:
    path = Path(name)
    if not path.is_file():
        raise SettingError(f"report.logo: there is no file {path}.")
    if path.stat().st_size > _LARGEST_LOGO:
        raise SettingError(f"report.logo: {path} is over {_LARGEST_LOGO // 10**6} MB. Use a smaller picture.")
    picture = path.read_bytes()
    if not (kinds := [kind for start, kind in _PICTURES.items() if re.match(start, picture)]):
        raise SettingError(f"report.logo: {path} is not a PNG, JPEG or SVG picture.")
    return f'<img class="ls-logo" alt="Logo" src="data:image/{kinds[0]};base64,{base64.b64encode(picture).decode()}">'


def _date(cover: Cover) -> str:
    return cover.date or datetime.date.today().isoformat()


def head(cover: Cover, edits: Sequence[str] = ()) -> str:
    """The HTML below the title, with the sentences on any `edits`. What the study leaves open is filled in by hand."""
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
    """What ties every printed page to the one that is signed."""
    name = " ".join((cover.part or cover.title or "").split())
    name = name if len(name) <= _FOOTER else name[: _FOOTER - 1] + "…"
    return " · ".join(filter(None, (name, cover.revision and f"revision {cover.revision}", _date(cover))))


def entitle(page: nbformat.NotebookNode, title: str, replace: bool = False) -> int:
    """Give a page that lacks one this title; with `replace`, any page. Gives the number of the title's cell."""
    heading = "# " + re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(title.split()))
    for number, cell in enumerate(page.cells):
        if cell.cell_type == "markdown" and re.match(r"\s*# ", cell.source):
            if replace:
                cell.source = "\n".join([heading, *cell.source.lstrip().split("\n")[1:]])
            return number
    page.cells.insert(0, nbformat.v4.new_markdown_cell(heading))
    return 0


def put_on(page: nbformat.NotebookNode, title: str | None, html: str) -> None:
    """Put the `html` of `head` under the page's title, which becomes `title` if there is one."""
    number = entitle(page, title or "Report", replace=bool(title))
    heading, _, rest = page.cells[number].source.lstrip().partition("\n")
    output = nbformat.v4.new_output("display_data", {"text/html": html})
    page.cells[number : number + 1] = [
        nbformat.v4.new_markdown_cell(heading),
        nbformat.v4.new_code_cell("# the cover", outputs=[output], metadata={"tags": ["remove-input"]}),
        nbformat.v4.new_markdown_cell(rest),
    ]
