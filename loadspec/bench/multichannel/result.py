"""The result of editing a life: its drive files, their order, and the damage that they do in each direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from loadspec import draw
from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.words import counted, duration, span
from loadspec.bench.multichannel.copies import Copy
from loadspec.bench.multichannel.life import MultichannelLife, RecordedRun, RunPiece
from loadspec.bench.multichannel.playlist import DriveFile, Playlist
from loadspec.bench.schedule import largest_loads
from loadspec.counting.projections import Projections
from loadspec.signal.channel import Finding
from loadspec.signal.excerpts import BLOCK, Chain, blocks, end_places, picked
from loadspec.signal.result import Result, columns_of


class EditedFile(NamedTuple):
    """A drive `file`, with the `pieces` that it was made from. `kept` holds ranges of samples in these, laid end to end."""

    file: DriveFile
    pieces: list[RunPiece]
    kept: Ints

    @property
    def original(self) -> Chain:
        """The samples before editing."""
        return Chain([piece.samples for piece in self.pieces])

    @property
    def samples(self) -> int:
        """The number of samples from the start of the first stretch to the end of the last one."""
        assert self.file.placed is not None
        return int(self.file.placed[-1] - self.file.placed[0] + self.kept[-1, 1] - self.kept[-1, 0])

    def of_joined(self, runs: Sequence[RecordedRun], starts: Ints) -> "EditedFile":
        """Return the same edit in terms of the `runs`, if it was made from one history in which these begin at the `starts`."""
        assert self.file.placed is not None
        pieces = [RunPiece(self.file.name, run, run.of([0]), run.factors[0]) for run in runs]
        kept, placed, done = [], [], 0
        for run, start in zip(runs, starts, strict=True):
            own = np.clip(self.kept - start, 0, run.samples.shape[1])
            has_samples = own[:, 0] < own[:, 1]
            kept.append(done + own[has_samples])
            placed.append((self.file.placed + own[:, 0] + start - self.kept[:, 0])[has_samples])
            done += run.samples.shape[1]
        return EditedFile(replace(self.file, placed=np.concatenate(placed)), pieces, np.concatenate(kept))

    def outline(self, samples: int) -> Floats:
        """Return the lowest and the highest load of each channel in intervals of so many `samples` of the original.

        The array's first index is 0 for all samples and 1 for the kept ones. An interval without kept samples has NaN there.
        """
        parts = []
        for start, block in blocks(self.original, samples * max(BLOCK // samples, 1)):
            is_kept = (
                np.searchsorted(self.kept.ravel(), np.arange(start, start + block.shape[1]), "right") % 2 == 1
            )
            firsts, sides = np.arange(0, block.shape[1], samples), (block, np.where(is_kept, block, np.nan))
            parts.append(
                [[end.reduceat(side, firsts, axis=1) for end in (np.fmin, np.fmax)] for side in sides]
            )
        return np.concatenate(parts, axis=-1)

    def shares(self, samples: int) -> Floats:
        """Return the share of the samples that is kept, in intervals of so many `samples` of the original."""
        edges = np.append(np.arange(0, self.original.shape[1], samples), self.original.shape[1])
        so_far = np.repeat(np.append(0, np.diff(self.kept).cumsum()), 2)[1:-1]
        return np.diff(np.interp(edges, self.kept.ravel(), so_far)) / np.diff(edges)

    def stretches(self) -> Iterator[dict[str, Any]]:
        """Yield each kept stretch, in the samples and seconds of its own recording."""
        assert self.file.placed is not None
        starts = self.original.starts
        for piece, first, after in zip(self.pieces, starts, starts[1:], strict=False):
            is_own = (self.kept[:, 0] >= first) & (self.kept[:, 0] < after)
            kept = self.kept[is_own] - first
            visit = np.searchsorted(piece.samples.starts, kept[:, 0], "right") - 1
            kept = kept + (piece.samples.ranges[visit, 0] - piece.samples.starts[visit])[:, None]
            times = picked(piece.run.clock, end_places(kept)).reshape(-1, 2)
            for (start, stop), placed, (begin, end) in zip(
                kept.tolist(), self.file.placed[is_own].tolist(), times.tolist(), strict=True
            ):
                yield {
                    "recording": piece.run.label,
                    "start": start,
                    "stop": stop,
                    "placed": placed,
                    "from [s]": begin,
                    "to [s]": end,
                }


@dataclass(frozen=True, eq=False, repr=False)
class MultichannelTest(Result):
    """A test of several channels for the whole life: a few drive files, and the order in which a rig plays them.

    `to_frame` has one row for each drive file. `plot` shows the damage ratio of each listed direction.

    Attributes
    ----------
    life : MultichannelLife
        The life that the test stands for.
    playlist : Playlist
        The drive files in playing `order`, with their `repeats` in all and the `hours` of the test.
    edits : list of EditedFile
        The files of the conditions and events, each with the stretches that it keeps.
    copies : list of (Copy, int)
        The scaled stretches that bring the larger loads of an extrapolated life, each with how often it is played.
    target : Projections
        The damage of one life in each listed direction.
    slopes : array
        The S-N slopes at which the damage was counted.
    ratio_table : array
        The damage of the whole test divided by that of the lives which it stands for. It has a column for each of the
        `slopes`, and a row for each listed direction. Rows for random directions between those follow.
    held : array of bool
        True for the entries of `ratio_table` that must lie within `ratios`. In the other directions, the channels nearly cancel.
    ratios : (float, float)
        The lowest and the highest damage ratio that was asked for.
    kept_shares : array
        The share of the damage that editing has kept, in each listed direction.
    rounds : int
        The number of rounds in which the files alternate.
    findings : tuple of Finding
        The notes and warnings about the test.
    """

    life: MultichannelLife
    playlist: Playlist
    edits: list[EditedFile]
    copies: list[tuple[Copy, int]]
    target: Projections
    slopes: Floats
    ratio_table: Floats
    held: Flags
    ratios: tuple[float, float]
    kept_shares: Floats
    rounds: int
    findings: tuple[Finding, ...] = ()

    @property
    def damage_ratios(self) -> Floats:
        """The damage of the test divided by that of the life, in each listed direction and at the slope of the life."""
        return self.ratio_table[
            : len(self.target.directions), int(np.searchsorted(self.slopes, self.life.slope))
        ]

    @property
    def damage_range(self) -> tuple[float, float]:
        """The lowest and the highest damage ratio, over all directions and slopes that the test must match."""
        return float(self.ratio_table[self.held].min()), float(self.ratio_table[self.held].max())

    @property
    def hours(self) -> float:
        """The duration of the test of one part in hours, without the ramps from and to zero load."""
        return self.playlist.hours

    @property
    def conditions(self) -> list[EditedFile]:
        """The `edits` without those of the events."""
        return [edit for edit in self.edits if edit.file.kind == "condition"]

    def damage_by_slope(self) -> list[dict[str, float]]:
        """Return the `lowest` and the `highest` damage ratio of any direction, at each `slope`."""
        ratios = np.where(self.held, self.ratio_table, np.nan)
        columns = zip(
            self.slopes.tolist(),
            np.nanmin(ratios, axis=0).tolist(),
            np.nanmax(ratios, axis=0).tolist(),
            strict=True,
        )
        return [{"slope": slope, "lowest": lowest, "highest": highest} for slope, lowest, highest in columns]

    def largest_loads(self) -> list[dict[str, Any]]:
        """Return a table of the extremes and the largest amplitude of each channel, in the test and in the life."""
        extremes = self.playlist.extremes
        return largest_loads(self.target, extremes, np.diff(extremes)[:, 0] / 2)

    def _facts(self) -> dict[str, str]:
        return {
            "Files": counted(len(self.playlist.repeats), "drive file"),
            "Time": duration(3600 * self.hours),
            "Damage": f"{span(self.damage_range)} times the life's",
        }

    def _listing(self) -> list[dict[str, Any]]:
        step = self.playlist.step
        return [
            {
                "File": file.name,
                "One repeat": duration(len(file) * step),
                "Repeats": n,
                "In all": duration(n * len(file) * step),
            }
            for file, n in self.playlist.repeats.items()
        ]

    def _columns(self) -> dict[str, Any]:
        files, step = self.playlist.repeats.items(), self.playlist.step
        return columns_of(
            [{"file": f.name, "kind": f.kind, "seconds": len(f) * step, "repeats": n} for f, n in files]
        )

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        listed = len(self.target.directions)
        ratios = np.where(self.held, self.ratio_table, np.nan)[:listed]
        columns = dict.fromkeys([0, int(np.searchsorted(self.slopes, self.life.slope)), self.slopes.size - 1])
        series = {f"Slope {self.slopes[column]:g}": ratios[:, column] for column in columns}
        draw.tests.ratios(axes, len(self.life.names), series, self.ratios, **style)
