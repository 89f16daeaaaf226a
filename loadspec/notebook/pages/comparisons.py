"""A paper's route beside loadspec's, and a paper's conclusions beside what came out."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from loadspec.base.words import labelled, number
from loadspec.counting.cycles import Cycles
from loadspec.fatigue.damage import damage_ratio
from loadspec.notebook.pages import page


def damage_by_step(
    steps: Mapping[str, tuple[Cycles, Cycles]], reference: Cycles, slope: float, caption: str = ""
) -> None:
    """The damage that is left after each step, in the paper's way and in loadspec's.

    Parameters
    ----------
    steps : dict
        For each step in order, the paper's cycles and loadspec's, both for the whole life.
    reference : Cycles
        Those whose damage counts as 1: the record repeated, as loadspec cleans and counts it.
    slope : float
        Of the S-N curve.
    caption : str
        Comes before the standing explanation.
    """
    rows, before = [], None
    for name, (paper, ours) in steps.items():
        left, usual = (damage_ratio(cycles, reference, slope) for cycles in (paper, ours))
        rows.append(
            {
                "After": name,
                "Paper: this step": f"× {number(left / before, 3)}" if before else "",
                "Paper: damage": number(left, 3),
                "loadspec: damage": number(usual, 3),
                labelled("Paper: largest amplitude", reference.unit): number(paper.max_amplitude, 3),
                labelled("loadspec: largest amplitude", reference.unit): number(ours.max_amplitude, 3),
            }
        )
        before = left
    page.table(
        rows,
        f"{caption} A damage of 1 is that of the record repeated, as loadspec cleans and counts it, at slope {slope:g}.",
    )


def scatter(lives: Mapping[str, tuple[Sequence[Cycles], Cycles]], slope: float, caption: str = "") -> None:
    """How far Monte Carlo draws differ, in damage and in their largest amplitude.

    Parameters
    ----------
    lives : dict
        By title, the draws, and the cycles of the same length that they are held against.
    slope : float
        Of the S-N curve.
    caption : str
        Says what those cycles are.
    """

    def spread(ratios: list[float]) -> str:
        if len(ratios) == 1:
            return number(ratios[0], 3)
        return f"{number(float(np.median(ratios)), 3)} ({number(min(ratios), 3)} to {number(max(ratios), 3)})"

    rows = [
        {
            "Life": title,
            "Draws": len(draws),
            "Damage ratio": spread([damage_ratio(draw, reference, slope) for draw in draws]),
            "Ratio of largest amplitudes": spread(
                [draw.max_amplitude / reference.max_amplitude for draw in draws]
            ),
        }
        for title, (draws, reference) in lives.items()
    ]
    page.table(
        rows,
        f"{caption} Each is the median of the draws, with the least and the greatest; damage at slope {slope:g}.",
    )


def verdicts(claims: Iterable[tuple[str, str, str, bool | None]]) -> None:
    """The paper against here, and a sentence that names each conclusion which did not come out.

    Parameters
    ----------
    claims : list of (str, str, str, bool or None)
        A conclusion, the paper's figure, the figure here, and whether it holds. None means that it was not tested.
    """
    rows = [
        {
            "Conclusion": claim,
            "Paper": paper,
            "Here": here,
            "Comes out": "not tested" if holds is None else bool(holds),
        }
        for claim, paper, here, holds in claims
    ]
    page.table(rows, "The paper against here.")
    failed = [str(row["Conclusion"]) for row in rows if row["Comes out"] is False]
    if failed:
        page.text("These did not come out:", *(f"“{claim}.”" for claim in failed))
    elif all(row["Comes out"] == "not tested" for row in rows):
        page.text("None of the conclusions could be tested on these data.")
    else:
        page.text("Every conclusion that was tested came out.")
