"""Format tables, notes and warnings as HTML. Characters such as < are escaped, so a user's text is never read as HTML."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from loadspec.base.words import number

Rows = Sequence[Mapping[str, Any]]
# These CSS classes stop MathJax from reading a $ in a name as the start of a formula.
INERT = "ls tex2jax_ignore mathjax_ignore"
_WORDS = re.compile(r"(?!under|over|n/a|unlimited)[^\W\d]")
_LONG = 16  # In print, only a table with more rows than this may run over to the next page.
# JupyterLab does not load loadspec's style sheet, so a finding brings its own colours.
_COLOURS = {"warning": "213,94,0", "note": "0,114,178"}


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        return number(float(value), digits)
    return "" if value is None else str(value)


def _column(values: list[Any], digits: int) -> list[str]:
    """Format the values of a column with equal decimals, unless that would round a small value away."""
    magnitudes = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v)]
    is_moderate = len(magnitudes) == len(values) and 1e-2 <= max(magnitudes) < 1e7
    if is_moderate and (min(values) <= 0 or min(magnitudes) > max(magnitudes) / 20):
        decimals = max(digits - 1 - math.floor(math.log10(max(magnitudes))), 0) * any(v % 1 for v in values)
        return [f"{round(v, decimals) + 0.0:,.{decimals}f}" for v in values]
    return [_cell(value, digits) for value in values]


def table(rows: Rows, digits: int = 4) -> tuple[str, str]:
    """Return a table as two strings: HTML and plain text. Each row is a dict from column titles to values.

    Columns of words are aligned left, and columns of numbers right.
    """
    columns = [[str(title), *_column([row[title] for row in rows], digits)] for title in rows[0]]
    sides = ["left" if any(_WORDS.match(cell) for cell in column[1:]) else "right" for column in columns]
    lines = [list(cells) for cells in zip(*columns, strict=True)]

    def line(cells: list[str], tag: str) -> str:
        inner = (
            f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line(cells, "td") for cells in lines[1:])
    size = " ls-long" * (len(rows) > _LONG)
    html = f'<table class="{INERT}{size}"><thead>{line(lines[0], "th")}</thead><tbody>{body}</tbody></table>'
    return html, "\n".join(" | ".join(cells) for cells in lines)


def facts(title: str, figures: Mapping[str, str]) -> str:
    """Return an HTML table with a name and a value in each row."""
    left = 'style="text-align:left"'
    body = "".join(
        f"<tr><td {left}>{escape(k)}</td><td {left}>{escape(v)}</td></tr>" for k, v in figures.items()
    )
    head = f'<thead><tr><th colspan="2" {left}>{escape(title)}</th></tr></thead>' if title else ""
    return f'<table class="{INERT} ls-facts">{head}<tbody>{body}</tbody></table>'


def finding(severity: str, *messages: str, kind: str = "") -> str:
    """Return a "warning" or a "note" as a coloured HTML paragraph, with one line for each message."""
    colour, label = _COLOURS[severity], severity.capitalize() + (f" ({escape(kind)})" if kind else "")
    style = f"border-left:4px solid rgb({colour});background:rgba({colour},0.08);padding:0.3em 0.7em"
    lines = "<br>".join(map(escape, messages))
    return f'<p class="{INERT} ls-{severity}" style="{style}"><b>{label}.</b> {lines}</p>'


def folded(title: str, html: str) -> str:
    """Return an HTML section that shows only its title until the reader clicks on it. It is left out when the page is printed."""
    return f'<details class="{INERT}"><summary>{escape(title)}</summary>{html}</details>'


# This text ends every caption of the current page. A page uses it to say that its data are simulated.
CAPTION_MARK = [""]
