"""Divide the recordings of a life into pieces that are repeated as a whole, and gather the pieces into a few drive files."""

from collections.abc import Iterator, Sequence

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench.multichannel.life import Gauge, RecordedRun, RunPiece
from loadspec.counting.tallies import DirectionTally, in_sequence

# Each condition is played by itself, unless that changes the damage by more than this share.
_APART = 0.05
# Joining the runs of a file may change its damage by the first share of the room that the test has for too much damage. It may
# change the life's damage by the second share.
_OF_FILE, _OF_LIFE = 1 / 3, 1 / 16
_ALONE = 0.9  # If that makes the whole test one file, joining may take this share of the room.
# If the runs need more further files than this, joining them may change the damage by more.
_MOST_SPLITS = 24


def _piece(run: RecordedRun, codes: np.ndarray, factor: float) -> RunPiece:
    names = [run.conditions[code] for code in codes]
    return RunPiece(
        " + ".join(names) if len(names) < 3 or len(names) < len(run.conditions) else "all conditions",
        run,
        run.of(codes),
        factor,
    )


def _layers(run: RecordedRun) -> Iterator[RunPiece]:
    """Yield pieces in which the cycles between two conditions recur as often as the rarer of the two.

    The first piece is the whole run, with the smallest factor. Each further piece leaves out the rarest condition.
    """
    done = 0.0
    for factor in np.unique(run.factors[run.present]):
        yield _piece(run, run.present[run.factors[run.present] >= factor], factor - done)
        done = factor


def pieces_of(runs: Sequence[RecordedRun], gauge: Gauge) -> tuple[list[RunPiece], Floats]:
    """Return the pieces that stand for some runs, and the damage of these runs over the life.

    A run in which all conditions have one factor is one piece. Any other run gives a piece for each condition, unless the
    cycles from one condition into another do so much damage that the conditions must be played together.
    """
    shared = [run for run in runs if np.ptp(run.factors[run.present])]
    whole = [piece for run in runs if run not in shared for piece in _layers(run)]
    apart = whole + [_piece(run, code[None], run.factors[code]) for run in shared for code in run.present]
    # A peak of a common condition may pair with a valley of a rare one. It still recurs as often as its own condition.
    due = np.maximum(gauge.of_pieces(whole) + sum(map(gauge.of_shared_run, shared)), gauge.of_pieces(apart))

    def error(pieces: list[RunPiece]) -> float:
        held = gauge.held(due)
        return float(
            np.abs(np.log(np.maximum(gauge.of_pieces(pieces)[held] / due[held], 1e-9))).max(initial=0)
        )

    if error(apart) <= _APART:
        return apart, due
    return min(apart, whole + [piece for run in shared for piece in _layers(run)], key=error), due


def in_files(pieces: Sequence[RunPiece], due: Floats, gauge: Gauge, room: float) -> list[list[RunPiece]]:
    """Gather the pieces of each condition into as few files as possible.

    In one file, a peak of one run and a valley of another form a cycle that the life does not have. Runs for which that
    matters get separate files. The test may do the share `room` more damage than is `due`.
    """
    alike: dict[tuple[str, float], list[RunPiece]] = {}
    for piece in pieces:
        alike.setdefault((piece.name, piece.factor), []).append(piece)
    life = np.where(gauge.held(due), due, np.inf)
    if len(alike) == 1 and _fits(gauge.joined(pieces), pieces, gauge, room * _ALONE * life):
        return [list(pieces)]
    while True:
        files = [
            file
            for same in alike.values()
            for file in _split(same, gauge, room * _OF_FILE, room * _OF_LIFE * life)
        ]
        if len(files) <= len(alike) + _MOST_SPLITS:
            return files
        room *= 2


def _fits(
    joined: DirectionTally, pieces: Sequence[RunPiece], gauge: Gauge, allowance: Floats, share: float = 0
) -> bool:
    """Return whether joining some pieces changes their damage in the life by less than the `share`, plus the `allowance`."""
    apart = gauge.of_pieces(pieces)
    return bool(np.all(np.abs(pieces[0].factor * joined.repeated - apart) <= share * apart + allowance))


def _split(pieces: list[RunPiece], gauge: Gauge, share: float, allowance: Floats) -> list[list[RunPiece]]:
    """Put each piece into the first file whose damage it changes by less than the `share`, plus the `allowance`."""
    if _fits(gauge.joined(pieces), pieces, gauge, allowance, share):
        return [pieces]
    files: list[tuple[list[RunPiece], DirectionTally]] = []
    # The most damaging pieces come first, because the mild ones then fit into their files.
    for piece in sorted(pieces, key=lambda piece: -(gauge.count(piece.samples).repeated / allowance).max()):
        count = gauge.count(piece.samples)
        for place, (members, so_far) in enumerate(files):
            joined = in_sequence([(so_far, 1), (count, 1)])
            if _fits(joined, [*members, piece], gauge, allowance, share):
                files[place] = [*members, piece], joined
                break
        else:
            files.append(([piece], count))
    return [members for members, _ in files]
