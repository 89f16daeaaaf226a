"""Putting text, tables and figures on a notebook's page. Every string is escaped, so it stays text."""

import base64
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape, unescape
from typing import TYPE_CHECKING, Any

from loadspec.base import markup
from loadspec.base.words import counted, listing
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from loadspec.study.result import StudyResult

_PLACES = 8  # that one warning names; the appendix has them all


_collectors: list[list[str]] = []


def _display(*content: Any, **options: Any) -> None:
    from IPython.display import display  # a command that shows no page need not load it

    display(*content, **options)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather what is shown as pieces of HTML, for a page that is no notebook."""
    _collectors.append([])
    try:
        yield _collectors[-1]
    finally:
        _collectors.pop()


@contextmanager
def form() -> Iterator[None]:
    """Set what is shown in a `with` block closely, as one sheet."""
    with collected() as parts:
        yield
    plain = "\n".join(unescape(re.sub("<[^>]*>", " ", part)).strip() for part in parts)
    _put(f'<div class="ls-form">{"".join(parts)}</div>', plain)


def _put(html: str, plain: str) -> None:
    if _collectors:
        _collectors[-1].append(html)
    else:
        _display({"text/html": html, "text/plain": plain}, raw=True)


def _element(tag: str, words: str, style: str = "", attached: str = "") -> None:
    _put(f'<{tag} class="{markup.INERT} {style}">{escape(words)}</{tag}>{attached}', words)


def about(run: "StudyResult") -> None:
    """Start a page on a run. If its data are simulated, every caption will say so."""
    markup.CAPTION_MARK[0] = " Simulated data." * run.simulated


def text(*sentences: str | Iterable[str]) -> None:
    """Show one paragraph. Each argument is a sentence or a list of sentences, and empty ones are left out."""
    lists = ([part] if isinstance(part, str) else part for part in sentences)
    joined = " ".join(sentence for part in lists for sentence in part if sentence)
    if joined:
        _element("p", joined)


def heading(title: str) -> None:
    """A heading below the notebook's own."""
    _element("h3", title)


def each(items: Sequence[Any], title: str = "name") -> Iterator[Any]:
    """The items in turn, each under its own heading if there are several."""
    for item in items:
        if len(items) > 1:
            heading(getattr(item, title))
        yield item


def warnings(found: Iterable[Finding], otherwise: str = "", briefly: bool = False) -> None:
    """Only the warnings, with those of a kind together. `briefly` spells a kind out only for its first recording."""
    by_kind(
        [
            (finding.recording or "" if briefly else "", finding)
            for finding in found
            if finding.severity == "warning"
        ],
        otherwise,
    )


def by_kind(placed: Sequence[tuple[str, Finding]], otherwise: str = "") -> None:
    """Warnings, each with its place. Of a kind that comes in many places, those of the first are spelt out."""
    kinds: dict[str, list[tuple[str, Finding]]] = {}
    for place, finding in placed:
        kinds.setdefault(finding.kind, []).append((place, finding))
    for kind, own in kinds.items():
        others = list(dict.fromkeys(place for place, _ in own if place))[1:]
        others = others if len(others) > 1 else []
        lines, more = [finding.message for place, finding in own if place not in others], ""
        if rest := [finding.message for place, finding in own if place in others]:
            lines[-1] += f" Likewise for {listing(others, _PLACES)}."
            more = markup.folded(
                f"{counted(len(rest), 'more warning')} of this kind", markup.finding("warning", *rest)
            )
        _put(markup.finding("warning", *lines, kind=kind) + more, f"Warning. {' '.join(lines)}")
    if not placed:
        text(otherwise)


def facts(figures: Mapping[str, str]) -> None:
    """A table with a name and some words in each row."""
    _put(markup.facts("", figures), "\n".join(f"{name}: {words}" for name, words in figures.items()))


def findings(found: Iterable[Finding], otherwise: str = "") -> None:
    """Warnings and notes, or the sentence `otherwise`."""
    found = list(found)
    for finding in found:
        _put(markup.finding(finding.severity, finding.message), f"{finding.severity.capitalize()}. {finding}")
    if otherwise and not found:
        text(otherwise)


def _caption(caption: str, of_run: bool, attached: str = "") -> None:
    if caption := (caption + markup.CAPTION_MARK[0] * of_run).strip():
        _element("p", caption, "ls-caption", attached)


def figure(drawn: "Figure | Axes", caption: str, of_run: bool = True, *, attached: str = "") -> None:
    """A figure, or that of some axes, with its caption. `of_run` is False where it does not show the run's data.

    `attached` is HTML that goes with the caption as it is, for `history`.
    """
    from matplotlib import pyplot

    from loadspec.draw.style import to_png

    whole: Any = drawn.figure
    pyplot.close(whole)  # or the notebook would show it once more
    size = {"width": int(whole.get_figwidth() * 100)}
    picture = base64.b64encode(to_png(whole)).decode()
    if _collectors:
        _collectors[-1].append(f'<img alt="{escape(caption)}" src="data:image/png;base64,{picture}">')
    else:
        _display({"image/png": picture, "text/plain": "<figure>"}, metadata={"image/png": size}, raw=True)
    _caption(caption, of_run, attached)


def table(rows: Any, caption: str = "", digits: int = 4, of_run: bool = True) -> None:
    """A DataFrame, a result or rows with the same keys, to so many `digits`. An empty one shows nothing."""
    if isinstance(rows, Result):
        rows = rows._listing() or rows.to_frame()
    if hasattr(rows, "iloc"):
        frame = rows.to_frame() if rows.ndim == 1 else rows
        if frame.index.name or frame.index.dtype.kind != "i":
            frame = frame.reset_index(names=frame.index.name or "")
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if rows := list(rows):
        _put(*markup.table(rows, digits))
        _caption(caption, of_run)
