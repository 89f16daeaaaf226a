"""Tables that compare a paper's method with loadspec's."""

from collections.abc import Mapping, Sequence

import numpy as np

from loadspec.base.words import labelled, number
from loadspec.counting.cycles import Cycles
from loadspec.fatigue.damage import damage_ratio
from loadspec.notebook.pages import page


def damage_by_step(
    steps: Mapping[str, tuple[Cycles, Cycles]], reference: Cycles, slope: float, caption: str = ""
) -> None:
    """Show a table of the damage that is left after each step, by the paper's method and by loadspec's.

    Parameters
    ----------
    steps : dict
        The paper's cycles and loadspec's cycles after each step, by the step's name and in order. Both are for the whole life.
    reference : Cycles
        The cycles whose damage counts as 1. They are the record repeated, as loadspec cleans and counts it.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    caption : str
        The start of the caption. A fixed explanation of the table follows it.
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
    """Show a table of how much randomly sampled (Monte Carlo) spectra differ, in damage and in their largest amplitude.

    Parameters
    ----------
    lives : dict
        The spectra and their reference cycles, by the title of the row. Both must be for the same time or distance.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    caption : str
        The start of the caption. It should say what the reference cycles are.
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
