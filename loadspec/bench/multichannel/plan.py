"""Put a multi-channel test together from its edited files: their repeats, their order, and the damage that they do."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.bench import joins
from loadspec.bench.editing import slopes_to_hold
from loadspec.bench.multichannel import pieces as dividing
from loadspec.bench.multichannel.copies import Copy
from loadspec.bench.multichannel.findings import findings_of
from loadspec.bench.multichannel.large_loads import with_large_loads
from loadspec.bench.multichannel.life import Gauge, MultichannelLife, RunPiece
from loadspec.bench.multichannel.playlist import ROUNDS, Arranger, DriveFile, Kind, Playlist, mixed
from loadspec.bench.multichannel.result import EditedFile, MultichannelTest
from loadspec.counting.projections import Projections
from loadspec.signal.excerpts import Chain, mean_loads

_HARMLESS = 0.001  # A file is harmless if it does under this share of the life's damage in every direction.


class LifePlan:
    """The pieces of a life and their damage, from which the test is put together.

    `repeated` is the damage of the conditions over one life, and `due` is that of the whole test with its events.
    """

    def __init__(self, life: MultichannelLife, ratios: tuple[float, float]) -> None:
        self.life, self.ratios = life, ratios
        slopes = slopes_to_hold(life.slope, life.slopes)
        if life.customer:
            gauge = Gauge(life.scales, slopes, life.customer.between)
        else:
            gauge = Gauge.for_samples(life.scales, slopes, sum(run.samples.shape[1] for run in life.runs))
        self.gauge = gauge
        self.pieces, self.repeated = dividing.pieces_of(life.runs, gauge)
        if life.customer:
            self.repeated = life.customer.damage
        self.events, self.of_events = dividing.pieces_of(life.events, gauge)
        self.due = life.lives * (self.repeated + self.of_events)
        largest = [gauge.count(piece.samples).max_amplitude for piece in self.pieces]
        self.largest = np.max(largest, axis=0)[: gauge.listed]
        self.has_damage = self.largest > 1e-9 * self.largest.max()
        steepest = joins.steepest_steps(Chain([piece.samples for piece in self.pieces]))
        self.steepest = np.minimum(steepest, life.max_rate * life.step)

    def arranger(self, files: int) -> Arranger:
        """Return the maker of the drive files. Several files have the mean loads of the life as their home loads."""
        home = None
        if files > 1 or self.life.extrapolated:
            weights = [piece.factor * piece.samples.shape[1] for piece in self.pieces]
            home = np.average([mean_loads(piece.samples) for piece in self.pieces], axis=0, weights=weights)
        return Arranger(self.gauge, self.due, self.life.step, self.steepest, home)

    def finished(
        self, kept: Sequence[tuple[list[RunPiece], Ints]], share: float, shortest: int
    ) -> MultichannelTest:
        """Return the test that plays the `kept` ranges of some pieces, and the events."""
        arranger, edits = self.arranger(len(kept) + len(self.events)), []
        whole = [([event], np.array([[0, event.samples.shape[1]]])) for event in self.events]
        by_kind: dict[Kind, Sequence[tuple[list[RunPiece], Ints]]] = {"condition": kept, "event": whole}
        for kind, files in by_kind.items():
            names = [pieces[0].name for pieces, _ in files]
            for number, (pieces, ranges) in enumerate(files):
                name, samples = names[number], Chain([piece.samples for piece in pieces])
                part = names[: number + 1].count(name) if names.count(name) > 1 else 0
                file = arranger.file(kind, name, samples, ranges, self.life.lives * pieces[0].factor)
                edits.append(EditedFile(replace(file, part=part), pieces, ranges))
        return self.played(edits, share, shortest, arranger)

    def played(
        self, edits: list[EditedFile], share: float, shortest: int, arranger: Arranger | None = None
    ) -> MultichannelTest:
        """Return the test that plays these files as often as the life needs."""
        life, gauge, arranger = self.life, self.gauge, arranger or self.arranger(1)
        conditions = [edit for edit in edits if edit.file.kind == "condition"]
        repeats, rounds = self._repeats(arranger, conditions, self._event_repeats(edits), share)
        copies, due = list[tuple[Copy, int]](), self.due
        if life.extrapolated:
            repeats, copies, rounds = with_large_loads(life, arranger, repeats, rounds, shortest, self.ratios)
            due = life.lives * (gauge.of_spectra(life.extrapolated) + self.of_events)
        order = arranger.with_leads(mixed(repeats, rounds))
        playlist = Playlist(life.names, life.units, life.step, order)
        table = arranger.count(order).repeated / np.where(due > 0, due, np.nan)
        column = int(np.searchsorted(gauge.slopes, life.slope))
        target = self._target(due[: gauge.listed, [column]] / life.lives)
        test = MultichannelTest(
            life,
            playlist,
            edits,
            copies,
            target,
            gauge.slopes,
            table,
            gauge.held(due),
            self.ratios,
            self._kept_shares(conditions)[:, column],
            rounds,
        )
        without_leads = arranger.count(order[1:-1]).repeated[test.held] / due[test.held]
        return replace(test, findings=tuple(findings_of(test, gauge.directions, share, without_leads.max())))

    def _kept_shares(self, conditions: Sequence[EditedFile]) -> Floats:
        """Return the share of the damage that editing has kept of the joined runs, in each listed direction."""
        gauge, edited = self.gauge, {piece for edit in conditions for piece in edit.pieces}
        before = gauge.of_pieces(piece for piece in self.pieces if piece not in edited)
        for edit in conditions:
            before = before + edit.pieces[0].factor * gauge.joined(edit.pieces).repeated
        kept = gauge.of_repeated((edit.file.samples, edit.pieces[0].factor) for edit in conditions)
        return kept[: gauge.listed] / np.where(self.has_damage[:, None], before[: gauge.listed], np.nan)

    def _target(self, damage: Floats) -> Projections:
        """Return the damage of one life in each listed direction, with its largest amplitudes and loads."""
        life, gauge, size = self.life, self.gauge, len(self.life.names)
        largest = self.largest
        if life.extrapolated:
            largest = np.array([cycles.max_amplitude for cycles in life.extrapolated])
        elif life.customer:
            largest = life.customer.max_amplitude[: gauge.listed]
        events = [gauge.count(event.samples) for event in self.events]
        largest = np.max([largest, *(count.max_amplitude[: gauge.listed] for count in events)], axis=0)
        counts = [*(gauge.count(piece.samples) for piece in self.pieces), *events]
        loads = np.hstack([count.residue[:size] for count in counts]) / life.scales[:, None]
        loads = loads if life.extremes is None else np.hstack([loads, life.extremes])
        extremes = np.column_stack([loads.min(axis=1), loads.max(axis=1)])
        seconds = life.step * sum(p.factor * p.samples.shape[1] for p in self.pieces)
        return Projections(
            life.names,
            life.units,
            life.scales,
            gauge.directions[: gauge.listed],
            damage,
            largest,
            extremes,
            life.slope,
            seconds,
        )

    def _event_repeats(self, edits: Sequence[EditedFile]) -> dict[DriveFile, int]:
        """Return how often each event is played. The recordings of one event share its repeats, the severest first."""
        repeats, by_event = dict[DriveFile, int](), dict[str, list[EditedFile]]()
        for edit in (edit for edit in edits if edit.file.kind == "event"):
            by_event.setdefault(edit.pieces[0].name, []).append(edit)
        for same in by_event.values():
            total = math.ceil(
                round(self.ratios[0] * self.life.lives * same[0].pieces[0].factor * len(same), 9)
            )
            same.sort(key=lambda edit: -self.gauge.count(edit.file.samples).repeated.max())
            repeats |= {edit.file: len(range(place, total, len(same))) for place, edit in enumerate(same)}
        return {file: count for file, count in repeats.items() if count}

    def _repeats(
        self,
        arranger: Arranger,
        conditions: Sequence[EditedFile],
        events: dict[DriveFile, int],
        share: float,
    ) -> tuple[dict[DriveFile, int], int]:
        """Return how often to play each file so that every direction gets its damage, and in how many rounds."""
        (low, high), gauge = self.ratios, self.gauge
        held, factors = gauge.held(self.repeated), {edit.file: edit.pieces[0].factor for edit in conditions}
        # A file that does next to no damage, such as that of idling, is played only once in each round.
        harmless = [
            edit.file
            for edit in conditions
            if np.all(gauge.of_pieces(edit.pieces)[held] <= _HARMLESS * self.repeated[held])
        ]
        kept = gauge.of_repeated(
            (file.samples, factor) for file, factor in factors.items() if file not in harmless
        )
        needed = np.nan_to_num(self.repeated / np.maximum(kept, 1e-300))
        # Where channels nearly cancel, a listed direction gets back what editing took, but no more.
        slight = np.minimum(needed[: gauge.listed][self.has_damage], 1 / share)
        times = low * self.life.lives * max(needed[held].max(), slight.max())

        def rounded(rounding: np.ufunc) -> dict[DriveFile, int]:
            repeats = {
                file: max(int(rounding(round(times * factor, 9))), 1) for file, factor in factors.items()
            }
            return repeats | {file: min(repeats[file], ROUNDS[0]) for file in harmless} | events

        rounds = arranger.rounds(rounded(np.ceil), low, high)
        for _ in range(3):  # The cycles between two files may do less damage than those that close each file.
            if (lowest := arranger.ratios(mixed(rounded(np.ceil), rounds)).min()) < low * (1 - 1e-9):
                times *= low / lowest
        # In a short life, one repeat more can be far too much. The test may then lack what editing has removed.
        choices = [
            (arranger.ratios(mixed(repeats, rounds)), repeats)
            for repeats in map(rounded, (np.ceil, np.rint, np.floor))
        ]
        fitting = (
            repeats for ratios, repeats in choices if ratios.min() >= share * low and ratios.max() <= high
        )
        return next(fitting, choices[0][1]), rounds
