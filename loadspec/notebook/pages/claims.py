"""A paper's claims, the criteria by which they are judged, and the table of verdicts."""

import math
import operator
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from html import escape
from typing import Literal

from loadspec.base import markup
from loadspec.base.errors import SettingError
from loadspec.base.words import number
from loadspec.notebook.pages import page

_BOUNDS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}
_VERDICTS = {True: "reproduced", False: "not reproduced", None: "not testable"}
_CAPTIONS = {
    "method": "The paper against here: each claim is tested by running the method.",
    "printed": "The paper against itself: each printed number is computed from the paper's other numbers.",
}


@dataclass(frozen=True)
class Claim:
    """One claim of a paper, with the number that decides it. The verdict is computed from that number and its bounds.

    Parameters
    ----------
    conclusion : str
        What the paper claims, as a sentence.
    paper : str
        The paper's own evidence, such as a printed number or the name of a figure.
    measure : str
        The name of the number that decides, such as "The ratio of the largest amplitudes".
    value : float, optional
        That number. Leave it out if the claim cannot be tested.
    above, at_least, below, at_most : float, optional
        The bounds that `value` must keep for the claim to be reproduced.
    reason : str
        Why the claim cannot be tested. It is shown only if there is no `value`.

    Examples
    --------
    >>> claim = Claim("Kernels raise the extremes.", "Figure 2", "The growth", 1.08, above=1)
    >>> claim.criterion, claim.holds
    ('The growth is above 1.', True)
    """

    conclusion: str
    paper: str
    measure: str = ""
    value: float | None = None
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    reason: str = "These data do not give this number."

    def __post_init__(self) -> None:
        if self.value is not None and not (self.measure and self._bounds):
            raise SettingError(
                f"The claim {self.conclusion!r} has a value but no criterion. Give its measure and a bound, such as at_least."
            )

    @property
    def _bounds(self) -> dict[str, float]:
        return {name: bound for name in _BOUNDS if (bound := getattr(self, name)) is not None}

    def _keeps_bounds(self, value: float) -> bool:
        return all(_BOUNDS[name](value, bound) for name, bound in self._bounds.items())

    @property
    def criterion(self) -> str:
        """The sentence that must be true for the claim to be reproduced."""
        bounds = [f"{name.replace('_', ' ')} {number(bound, 6)}" for name, bound in self._bounds.items()]
        if self.at_least is not None and self.at_least == self.at_most:
            bounds = [f"exactly {number(self.at_least, 6)}"]
        return f"{self.measure} is {' and '.join(bounds)}." if bounds else ""

    @property
    def holds(self) -> bool | None:
        """Whether the claim is reproduced, or None if it cannot be tested."""
        if self.value is None or math.isnan(self.value):
            return None
        return self._keeps_bounds(self.value)

    @property
    def result(self) -> str:
        """The value as text, or the reason why there is none. It has enough digits to show on which side of a bound it lies."""
        if self.value is None or self.holds is None:
            return self.reason
        digits = 4 if 0.99 < self.value < 1 else 3  # A correlation of 0.9998 should not read as 1.
        while self._keeps_bounds(float(f"{self.value:.{digits}g}")) != self.holds:
            digits += 1
        return number(self.value, digits)


def _row(claim: Claim | tuple[str, str, str, bool | None]) -> dict[str, str]:
    if isinstance(claim, Claim):
        criterion, here = claim.criterion, claim.result
        if claim.holds is None:
            # The reason is a sentence, and the column "Here" is only as wide as a number.
            criterion, here = f"{criterion} {claim.reason}".strip(), "no value"
        row = {"Claim": claim.conclusion, "In the paper": claim.paper, "Criterion": criterion}
        return row | {"Here": here, "Verdict": _VERDICTS[claim.holds]}
    conclusion, paper, here, holds = claim
    verdict = _VERDICTS[None if holds is None else bool(holds)]
    return {"Claim": conclusion, "In the paper": paper, "Here": here, "Verdict": verdict}


def verdicts(
    claims: Iterable[Claim | tuple[str, str, str, bool | None]],
    about: Literal["method", "printed"] = "method",
) -> None:
    """Show a table of a paper's claims, each with its criterion, the number found here, and the verdict.

    Parameters
    ----------
    claims : list of Claim
        The claims. A notebook of release 0.2 gives tuples instead: the claim, the paper's value, the value here, and
        True, False or None for the verdict.
    about : {"method", "printed"}
        Whether the claims were tested by running the method, or by recomputing the paper's printed numbers. Another page of
        the book can show the same table under this name, with the directive `glue:any`.
    """
    rows = [_row(claim) for claim in claims]
    if not rows:
        return
    found = [row["Verdict"] for row in rows]
    counts = ", ".join(f"{found.count(name)} {name}" for name in _VERDICTS.values() if name in found)
    caption = f"{_CAPTIONS[about]} Verdicts: {counts}." + (
        markup.CAPTION_MARK[0] if about == "method" else ""
    )
    html, plain = markup.table(rows, 4)
    html = f'<p class="{markup.INERT} ls-caption">{escape(caption)}</p>{html}'
    page.put(f'<div class="ls-verdicts">{html}</div>', f"{plain}\n{caption}", name=about)
