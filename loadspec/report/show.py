"""Putting text, tables and figures on a notebook's page. Every string is escaped, so it stays text."""

import base64
import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import TYPE_CHECKING, Any

from IPython.display import display

from loadspec.channel import Finding
from loadspec.words import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from loadspec.study.result import StudyResult

_page = {"mark": ""}
_INERT = "ls tex2jax_ignore mathjax_ignore"
_WORDS = re.compile(r"(?!under|over|n/a|unlimited)[^\W\d]")


_collectors: list[list[str]] = []


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather what is shown as pieces of HTML, for a page that is no notebook."""
    _collectors.append([])
    try:
        yield _collectors[-1]
    finally:
        _collectors.pop()


def _element(tag: str, inner: str, plain: str, style: str = "") -> None:
    html = f'<{tag} class="{_INERT} {style}">{inner}</{tag}>'
    if _collectors:
        _collectors[-1].append(html)
    else:
        display({"text/html": html, "text/plain": plain}, raw=True)


def about(run: "StudyResult") -> None:
    """Start a page on a run. If its data are simulated, every caption will say so."""
    _page["mark"] = " Simulated data." * run.simulated


def text(*sentences: str) -> None:
    """A paragraph."""
    joined = " ".join(sentence for sentence in sentences if sentence)
    _element("p", escape(joined), joined)


def heading(title: str) -> None:
    """A heading below the notebook's own."""
    _element("h3", escape(title), title)


def each(items: Sequence[Any], title: str = "name") -> Iterator[Any]:
    """The items in turn, each under its own heading if there are several."""
    for item in items:
        if len(items) > 1:
            heading(getattr(item, title))
        yield item


def warnings(found: Iterable[Finding], otherwise: str = "") -> None:
    """Only the warnings, and at most three of a kind."""
    found = [finding for finding in found if finding.severity == "warning"]
    shown = [f for i, f in enumerate(found) if sum(other.kind == f.kind for other in found[:i]) < 3]
    findings(shown, otherwise)
    if len(shown) < len(found):
        text(f"The steps and results.json list {len(found) - len(shown)} more of the same kinds.")


def findings(found: Iterable[Finding], otherwise: str = "") -> None:
    """Warnings and notes, or the sentence `otherwise`."""
    found = list(found)
    for finding in found:
        word = finding.severity.capitalize()
        _element(
            "p", f"<b>{word}.</b> {escape(finding.message)}", f"{word}. {finding}", f"ls-{finding.severity}"
        )
    if otherwise and not found:
        text(otherwise)


def _caption(caption: str, of_run: bool) -> None:
    if caption := (caption + _page["mark"] * of_run).strip():
        _element("p", escape(caption), caption, "ls-caption")


def figure(drawn: "Figure", caption: str, of_run: bool = True) -> None:
    """A figure with its caption. `of_run` is False where it does not show the run's data."""
    from loadspec.plots.style import to_png

    size = {"width": int(drawn.get_figwidth() * 100)}
    picture = base64.b64encode(to_png(drawn)).decode()
    if _collectors:
        _collectors[-1].append(f'<img alt="{escape(caption)}" src="data:image/png;base64,{picture}">')
    else:
        display({"image/png": picture, "text/plain": "<figure>"}, metadata={"image/png": size}, raw=True)
    _caption(caption, of_run)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    return (
        number(float(value), digits)
        if isinstance(value, numbers.Real)
        else ""
        if value is None
        else str(value)
    )


def _column(values: list[Any], digits: int) -> list[str]:
    """Cells with the same decimals, unless that would round a small one away."""
    reals = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v)]
    if (
        len(reals) == len(values)
        and 1e-2 <= max(reals) < 1e7
        and (min(values) <= 0 or min(reals) > max(reals) / 20)
    ):
        decimals = max(digits - 1 - math.floor(math.log10(max(reals))), 0) * any(v % 1 for v in values)
        return [f"{round(v, decimals) + 0.0:,.{decimals}f}" for v in values]
    return [_cell(value, digits) for value in values]


def table(rows: Iterable[Mapping[str, Any]], caption: str = "", digits: int = 4, of_run: bool = True) -> None:
    """A table of rows with the same keys. Columns of words go left, numbers right."""
    if not (rows := list(rows)):
        return
    columns = [[title, *_column([row[title] for row in rows], digits)] for title in rows[0]]
    sides = ["left" if any(_WORDS.match(cell) for cell in column[1:]) else "right" for column in columns]
    lines = [list(cells) for cells in zip(*columns, strict=True)]

    def line(cells: list[str], tag: str) -> str:
        inner = (
            f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line(cells, "td") for cells in lines[1:])
    plain = "\n".join(" | ".join(cells) for cells in lines)
    _element("table", f"<thead>{line(lines[0], 'th')}</thead><tbody>{body}</tbody>", plain)
    _caption(caption, of_run)
