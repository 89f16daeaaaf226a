"""The list of a report's files on its first page."""

import re
from html import escape
from pathlib import Path
from urllib.parse import quote

from loadspec.base import markup
from loadspec.base.words import counted

# The first page holds this empty list until all files are written.
PLACE = '<nav class="ls-files"></nav>'
_KINDS = {".pdf": "PDF", ".xlsx": "Workbook", ".csv": "Tables", ".json": "Results", ".ipynb": "Notebooks"}
_DRIVE_FILE = re.compile(
    r"(\w+[-_])?((drive|lead-in|lead-out|ramp-to|ramp-from)-|sequence\.csv)"
)  # See `named_signals`.
_MOST_SHOWN = 12  # A longer row of files is folded.


def _kind(name: Path) -> str:
    if name.suffix != ".ipynb" and _DRIVE_FILE.match(name.name):
        return "Drive files"
    return _KINDS.get(name.suffix, "Other files")


def _link(name: Path) -> str:
    # A browser would show a notebook as raw JSON.
    action = " download" if name.suffix == ".ipynb" else ""
    return f'<a href="{quote(name.as_posix())}"{action}>{escape(name.name)}</a>'


def listing(names: list[Path]) -> str:
    """Return the HTML of a list that links to each file, with one row for each kind. The names are relative to the page."""
    rows = ""
    for kind in ("PDF", "Workbook", "Tables", "Drive files", "Results", "Notebooks", "Other files"):
        links = [_link(name) for name in names if _kind(name) == kind]
        row = " ".join(links)
        if len(links) > _MOST_SHOWN:
            row = markup.folded(counted(len(links), "file"), row)
        if links:
            rows += f"<dt>{kind}</dt><dd>{row}</dd>"
    return f'<nav class="{markup.INERT} ls-files" aria-label="Files of this report"><dl>{rows}</dl></nav>'
