"""`edit_life`, which turns the recordings of a life into one multi-channel test."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Ints
from loadspec.base.errors import SettingError
from loadspec.base.memory import release_memory
from loadspec.base.names import RATIOS
from loadspec.bench import selection
from loadspec.bench.editing import EditedHistory, checked_share, shortest_stretch
from loadspec.bench.multichannel import pieces as dividing
from loadspec.bench.multichannel.life import MultichannelLife, RunPiece
from loadspec.bench.multichannel.plan import LifePlan
from loadspec.bench.multichannel.result import EditedFile, MultichannelTest
from loadspec.bench.recount import Recurring, both_ways
from loadspec.signal.excerpts import Chain, extreme_places


def edit_life(
    life: MultichannelLife,
    keep_damage: float = 0.95,
    *,
    window: float | None = None,
    ratios: tuple[float, float] = RATIOS,
) -> MultichannelTest:
    """Make one test of several channels for a whole life, as a few drive files with the order in which to play them.

    The recordings of each condition are shortened as in `edit_history`, and repeated until every direction gets the damage of
    the life. The conditions alternate through the test, and the events are spread over it. For an extrapolated life, scaled
    copies of the severest stretches add the larger loads.

    Parameters
    ----------
    life : MultichannelLife
        The recordings and how often each recurs. `Editing` reads them from a study, and offers them as its `life`.
    keep_damage : float
        Share of the life's damage that the shortened recordings keep. More repeats make up for the rest.
    window : float, optional
        Length of the shortest stretch to keep, in seconds. The default is 0.1 s, and at least five samples.
    ratios : pair of float
        The lowest and the highest damage of the test, divided by that of the life.

    Returns
    -------
    MultichannelTest
        The drive files in their order, and the damage that they do. A warning says if a ratio lies outside its bounds.

    References
    ----------
    :doc:`/book/manual/editing`, :doc:`/notebooks/primer/editing`

    Examples
    --------
    >>> import pandas as pd
    >>> import loadspec as ls
    >>> time = np.arange(3000) / 100
    >>> table = pd.DataFrame({"time [s]": time, "F [N]": np.sin(50 * time) * np.repeat([1, 10, 1], 1000)})
    >>> test = edit_life(ls.Editing(table, factor=1000).life)
    >>> round(test.hours), round(test.damage_range[0], 2)
    (3, 1.0)
    """
    if not isinstance(life, MultichannelLife):
        raise SettingError(
            f"edit_life takes the `life` of an Editing task, not a {type(life).__name__}. "
            "For a list of channels, use edit_history."
        )
    low, high = checks.rising_pair("ratios", ratios, "(1, 1.25)")
    share, shortest = checked_share(keep_damage), shortest_stretch(window, life.step)
    plan = LifePlan(life, (low, high))
    # Joining the runs of a condition may add this share of damage.
    room = max(high / low * share - 1, (high / low - 1) / 2, 0.01)
    files = dividing.in_files(plan.pieces, plan.repeated, plan.gauge, room)
    histories = list(_histories(files, plan))
    listed = plan.gauge.directions[: plan.gauge.listed][plan.has_damage]
    kept = selection.choose(histories, listed, life.scales, plan.gauge.slopes, share, shortest, plan.steepest)
    release_memory()
    edited = [
        (file, _cut_at_seams(file, ranges)) for file, ranges in zip(files, kept, strict=True) if ranges.size
    ]
    return plan.finished(edited, share, shortest)


def from_edited(
    life: MultichannelLife, edited: EditedHistory, ratios: tuple[float, float]
) -> MultichannelTest:
    """Return the test that repeats a history which is already edited. The only run of the `life` is its original."""
    plan, columns = LifePlan(life, ratios), np.array([channel.values for channel in edited.channels])
    file = plan.arranger(1).file("condition", "edited", columns, np.array([[0, columns.shape[1]]]))
    edit = EditedFile(replace(file, placed=np.array(edited.placed)), plan.pieces, np.array(edited.kept))
    return plan.played([edit], float(np.nanmin(edited.damage_ratios)), 0)


def _histories(files: Sequence[list[RunPiece]], plan: LifePlan) -> Iterator[Recurring]:
    """Yield each file as a history to edit. Each condition must keep the extremes of its channels."""
    chains = [Chain([piece.samples for piece in file]) for file in files]
    forced = {}
    for name in dict.fromkeys(file[0].name for file in files):
        numbers = [number for number, file in enumerate(files) if file[0].name == name]
        whole = Chain([chains[number] for number in numbers])
        places = extreme_places(whole)
        for number, start, stop in zip(numbers, whole.starts, whole.starts[1:], strict=False):
            forced[number] = places[(places >= start) & (places < stop)] - start
    for number, (file, chain) in enumerate(zip(files, chains, strict=True)):
        listed = both_ways(plan.gauge.joined(file))[:, np.flatnonzero(plan.has_damage)]
        yield Recurring(chain, file[0].factor, forced[number], listed)


def _cut_at_seams(pieces: Sequence[RunPiece], kept: Ints) -> Ints:
    """Cut the `kept` ranges between samples that were not recorded one after the other, so that a join is put there."""
    starts = np.cumsum([0, *(piece.samples.shape[1] for piece in pieces)])
    seams = np.concatenate(
        [start + piece.samples.starts[:-1] for piece, start in zip(pieces, starts, strict=False)]
    )
    row = np.searchsorted(kept[:, 0], seams) - 1
    seams = seams[(row >= 0) & (seams < kept[row, 1])]
    return np.sort(np.concatenate([kept.ravel(), seams, seams])).reshape(-1, 2)
