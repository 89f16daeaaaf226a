"""The task of `loadspec edit`, which makes one short test of several channels with the damage of a whole life."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.errors import SettingError
from loadspec.base.words import counted, duration, listing, number, percent, span
from loadspec.bench import joins
from loadspec.bench.editing import EditedHistory
from loadspec.bench.multichannel.interface import edit_life, from_edited
from loadspec.bench.multichannel.life import RecordedRun
from loadspec.bench.multichannel.playlist import Playlist
from loadspec.bench.multichannel.result import MultichannelTest
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.io.export import csv_tables
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.excerpts import Chain
from loadspec.study.directions import loads_together
from loadspec.study.multichannel import multichannel_life, spectra_of
from loadspec.study.output.tables import flat
from loadspec.study.run import measure_channels, require_life
from loadspec.study.settings.shaker import ShakerSettings
from loadspec.study.settings.study import Study
from loadspec.study.steps.step import Given
from loadspec.study.tasks.playing import USES, PlayedTask

# Joining the runs into one history may change a channel's damage by this share without a warning.
_JOIN_TOLERANCE = 0.05


def _in_per_cent(ratios: Any) -> str:
    """Return the range of some damage ratios, such as '100 to 112%'. A nearly dead channel can have a huge ratio."""
    low, high = 100 * np.nanmin(ratios), 100 * np.nanmax(ratios)
    return f"{number(low, 3)} to over 10,000%" if low < 10_000 < high else f"{span([low, high])}%"


class Editing(PlayedTask):
    """The task of `loadspec edit`, which makes one short test of several channels for the whole life.

    `run` does the task as the settings say. A notebook edits the `life` itself, and gives the result to `hand_on`.

    Parameters
    ----------
    source, channel, settings, **parameters
        These have the same meaning as for a `Step`. Without a source, the simulated example is used.
        Without a channel, all channels are used.

    Attributes
    ----------
    life : MultichannelLife
        The cleaned recordings, and how often each recurs in the life.
    keep_damage, window, ratios
        The study's arguments for `edit_life`.
    options : dict
        The study's arguments for `edit_history`, which can edit the `channels` of a study without conditions.
    factor : float or None
        The length of the life divided by the measured length.
    findings : list of Finding
        The findings about the recordings. `hand_on` adds the findings about the test.

    Examples
    --------
    >>> Editing().life.names
    ['Fx', 'Fy', 'Fz']
    """

    name, _title = "edit", "edited"
    _uses = (*USES, "programme.slopes", "programme.ratios")

    @staticmethod
    def check(study: Study) -> None:
        """Raise a SettingError if the study asks for a drive signal that editing cannot write, or lacks a life that it needs."""
        if study.drive.rate or "dac" in study.drive.formats:
            raise SettingError(
                "drive: an edited history keeps the record's rate, and its channels go into one rpc3 or csv file. "
                "Remove the drive's rate and the format dac."
            )
        has_shares = any(condition.share for condition in study.conditions)
        if has_shares or study.events or study.fleet or study.edit.extrapolate or study.demonstration:
            require_life(study)

    def _prepare(self) -> None:
        study, has_life = self.study, bool(self.study.factor or self.study.target)
        one_life = study if has_life else study.model_copy(update={"factor": 1.0})
        self.measured = measure_channels(one_life, self._progress, self._workers)
        self._take_loads(loads_together(self.measured), study.edit.extrapolate)
        self.life, findings = multichannel_life(self.measured, self.loads, self._progress, self._workers)
        self.factor, self.findings = self.loads[0].factor if has_life else None, [*self.findings, *findings]
        lows, highs = zip(*(load.settings.programme.ratios for load in self.loads), strict=True)
        low, high, share = max(lows), max(min(highs), *lows), study.edit.keep_damage
        # Narrow ratios leave less room for removing damage.
        if "keep_damage" not in study.edit.model_fields_set:
            share = max(share, math.sqrt(low / high))
        options: dict[str, Any] = {
            "keep_damage": share,
            "window": study.edit.window,
            "slope": self.life.slope,
            "scales": study.directions.scales if study.directions else None,
            "slopes": self.life.slopes,
        }
        # Without a life, the file is played once, and nothing makes up for the damage that was removed.
        self._given = Given(options, ratios=(low if has_life else share * 0.99, high))

    def _compute(self, given: Given) -> MultichannelTest:
        self._progress("editing")
        return edit_life(self.life, given.keep_damage, window=given.window, ratios=given.ratios)

    @cached_property
    def _joined(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples of all runs with joins between them, and the sample at which each run starts."""
        life = self.life
        if self.study.conditions or life.events or life.customer or life.extrapolated:
            raise SettingError(
                "This study cannot be edited as one history, because it has conditions, events, a fleet or an extrapolation. "
                "Use `ls.edit_life(task.life)`. `loadspec notebooks DIR` makes a copy of the notebook that does so."
            )
        runs = Chain([run.samples for run in life.runs])
        ranges = np.column_stack([runs.starts[:-1], runs.starts[1:]])
        joined = joins.Joined(runs, ranges, joins.steepest_steps(runs))
        return joined[:, :], joined.placed

    @cached_property
    def channels(self) -> list[Channel]:
        """The cleaned channels as one history. Several runs are joined in the order given."""
        life, (columns, _) = self.life, self._joined
        time = (
            self.life.step * np.arange(columns.shape[1], dtype=float)
            if life.runs[1:]
            else life.runs[0].clock[:, :][0]
        )
        return [Channel(*own, time) for own in zip(life.names, life.units, columns, strict=True)]

    def hand_on(self, edited: MultichannelTest | EditedHistory) -> None:
        """Accept the test, or the edited `channels`. The drive files are written from it."""
        self._history = edited if isinstance(edited, EditedHistory) else None
        if isinstance(edited, EditedHistory):
            edited = self._repeating(edited)
        else:
            _ = self.slope, self.slopes, self.scales  # The life has brought these settings to the notebook.
        self._take(edited, MultichannelTest)

    def _repeating(self, edited: EditedHistory) -> MultichannelTest:
        """Return the test that repeats one edited history. A notebook may have changed the channels before it edited them."""
        before, first, _ = edited.before, edited.original[0], self._joined
        columns = np.array([channel.values for channel in edited.original])
        time = first.seconds("A drive signal")
        run = RecordedRun(
            self.life.runs[0].label, columns, time[None], ["edited"], np.array([self.factor or 1.0])
        )
        life = replace(
            self.life, names=before.names, units=before.units, scales=before.scales, slope=before.slope
        )
        return from_edited(
            replace(life, step=first.step or 0.0, runs=[run], max_rate=np.full(len(columns), np.inf)),
            edited,
            self.ratios,
        )

    @property
    def test(self) -> MultichannelTest:
        """The test that `run` has made, or that was given to `hand_on`."""
        if self._result is None:
            raise SettingError("There is no test before `run` or `hand_on`.")
        return self._result

    @property
    def playlist(self) -> Playlist:
        """The drive files of the test in playing order."""
        return self.test.playlist

    @property
    def q(self) -> float:
        """The quality factor Q of the part's resonances, with which the report compares the damage spectra."""
        return (self.study.shaker or ShakerSettings()).q

    @property
    def repeats(self) -> int:
        """The number of times that the rig plays a drive file, in the whole test."""
        return sum(self.playlist.repeats.values())

    @property
    def lives_done(self) -> float:
        """The number of lives of damage that the test of one part does, in the direction and at the slope with the least.

        For an extrapolated life, only the channels and the most damaging direction count.
        """
        test = self.test
        if not test.life.extrapolated:
            return self.lives * test.damage_range[0]
        # The directions are extrapolated one by one, so no set of loads can match all of them.
        rows = [*range(len(test.life.names)), int(test.target.damage.argmax())]
        return self.lives * float(np.nanmin(test.ratio_table[rows]))

    @property
    def _assumed_slope(self) -> float | None:
        return None if self.life.slopes else self.life.slope

    def _result_findings(self) -> Iterator[Finding]:
        if not self.factor:
            yield Finding(
                "no-life", "No life was given (--factor), so the drive file is to be played once.", "warning"
            )
        elif 3600 * self.test.hours > self.lives * (self.test.target.seconds or 0):
            message = (
                "The test takes longer than the life: little was removed, or the record is so short that filling "
                "whole frames adds more."
            )
            yield Finding("slower-than-life", message, "warning")
        yield from self._rig_findings()
        yield from self._demonstration_findings()
        yield from self._history_findings(self._history) if self._history else self._beside_compile()

    def _beside_compile(self) -> Iterator[Finding]:
        """Yield a note if conditions that share a recording get more damage here than `loadspec compile` gives them."""
        life, more = self.test.life, []
        if life.extrapolated or life.events or not any(np.ptp(run.factors) for run in life.runs):
            return
        for load, scale, damage in zip(self.loads, life.scales, self.test.target.damage, strict=False):
            ratio = damage / abs(scale) ** life.slope / pseudo_damage(spectra_of(load).repeated, life.slope)
            more += [f"{number(ratio, 3)} times in {load.name}"] * bool(ratio > 1 + _JOIN_TOLERANCE)
        if more:
            message = (
                f"The life does more damage here than the repeated record of `loadspec compile`: {listing(more, 6)}. There, a "
                "cycle between two conditions recurs only as often as the rarer one. Here, each peak recurs with its condition."
            )
            yield Finding("between-conditions", message)

    def _history_findings(self, edited: EditedHistory) -> Iterator[Finding]:
        """Warn if a notebook has edited only a part of the `channels`, or if joining their runs has changed the damage."""
        if (share := len(edited.original[0]) / len(self.channels[0])) != 1:
            message = (
                f"The notebook edited {percent(share)} of the record. "
                "The factor is unchanged, so the test covers that share of the life."
            )
            yield Finding("edited-length", message, "warning")
        for load, channel in zip(self.loads, self.channels, strict=True) if self.life.runs[1:] else ():
            if (
                abs((ratio := damage_ratio(rainflow(channel, "repeat"), load.measured, load.slope)) - 1)
                > _JOIN_TOLERANCE
            ):
                message = (
                    f"Joining the runs makes the damage of {load.name!r} {number(ratio, 3)} times as large, because the step "
                    "from one run to the next makes cycles. If their zero levels differ, correct that first."
                )
                yield Finding("joined-runs", message, "warning", damage_ratio=ratio)

    @property
    def _lengths(self) -> tuple[float, float]:
        """The seconds of the edited recordings, before and after editing."""
        edits, step = self.test.conditions, self.playlist.step
        runs = {
            piece.run: piece.run.of(piece.run.present).shape[1] for edit in edits for piece in edit.pieces
        }
        return step * sum(runs.values()), step * sum(edit.samples for edit in edits)

    @property
    def summary(self) -> list[str]:
        """The sentences that say what the editing kept, and what the rig has to play."""
        test, life, (before, after) = self.test, self.test.life, self._lengths
        stretches, shares = sum(len(edit.kept) for edit in test.conditions), test.kept_shares
        sentences = [
            f"Editing shortens {listing(life.names, 8)} from {duration(before)} to {duration(after)}. That is "
            f"{percent(after / before)} of the length, in {counted(stretches, 'stretch', 'stretches')}. It keeps "
            f"{span(100 * shares[np.isfinite(shares)])}% of the damage in "
            f"{counted(len(shares), 'direction')}, at slope {life.slope:g}.",
            *self._how_to_play(),
        ]
        if not self.factor:
            return sentences
        seconds = self.loads[0].life_seconds
        length = f"The life is {number(self.factor)} times the record, or {duration(seconds)}."
        if fleet := self.study.fleet:
            vehicles = list(dict.fromkeys(repr(edit.pieces[0].name) for edit in test.conditions))
            length = f"The life is {duration(seconds)}. Its damage is that of the fleet's {fleet.percentile:g}% customer. "
            length += f"The test plays {listing(vehicles)}."
        return [*sentences, " ".join([length, *self._damage_sentences()]), *self.demonstration]

    def _damage_sentences(self) -> list[str]:
        """Return the sentences that say how much damage the test does, and how much time it saves."""
        test, life = self.test, self.test.life
        whose = "the life's damage" if life.lives == 1 else f"the damage of {number(life.lives, 3)} lives"
        if life.slopes:
            whose += f" at every S-N slope from {test.slopes[0]:g} to {test.slopes[-1]:g}"
        saved = life.lives * self.loads[0].life_seconds - 3600 * test.hours
        saving = f", and saves {duration(saved)}" if saved > 0 else ""
        if not life.extrapolated:
            return [
                f"The test does {_in_per_cent(test.damage_range)} of {whose}{saving}.",
                "The record is repeated, not extrapolated: no load is larger than was measured.",
            ]
        added = f"{len(test.copies):,} scaled copies of the severest stretches bring its larger loads"
        if len(test.copies) < 2:
            added = (
                "one scaled copy of a severe stretch brings its larger loads"
                if test.copies
                else "needs no larger loads"
            )
        done = f"{_in_per_cent(test.ratio_table[: len(life.names)])} of {whose}"
        if not life.names[1:]:
            return [f"It is extrapolated, and {added}.", f"The test does {done}{saving}."]
        return [
            f"It is extrapolated, and {added}.",
            f"The channels get {done}, and the directions get {_in_per_cent(test.damage_range)}.",
            *[f"The test saves {duration(saved)}."] * (saved > 0),
        ]

    @property
    def demonstration(self) -> list[str]:
        """The sentences that say how many parts to test, and which reliability that shows. They need a `demonstration`."""
        sentences = super().demonstration
        if sentences and self.test.life.extrapolated and self.life.names[1:]:
            sentences[0] += " This holds for the channels and for the direction with the most damage."
        return sentences

    def _stretches(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of kept.csv: each kept stretch of each run, in that run's own samples and seconds."""
        edits, names = self.test.conditions, self.file_names
        if self._history and self.life.runs[1:] and len(self._history.original[0]) == len(self.channels[0]):
            edits = [edits[0].of_joined(self.life.runs, self._joined[1])]
        for edit, file in zip(edits, (edit.file for edit in self.test.conditions), strict=True):
            yield from (row | {"file": names[file]} for row in edit.stretches())

    def _copies(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of copies.csv: each stretch of each scaled copy, with the drive file that it was taken from."""
        names = self.file_names
        for place, (copy, count) in enumerate(self.test.copies, 1):
            by_channel = {
                key: dict(zip(self.life.names, getattr(copy, key).tolist(), strict=True))
                for key in ("scale", "offset")
            }
            for start, stop in copy.ranges:
                row = {"copy": place, "of": names[copy.file], "start": start, "stop": stop, "repeats": count}
                yield flat(row | by_channel)

    def _write(self, folder: Path) -> dict[str, Any]:
        test, life, (before, after) = self.test, self.test.life, self._lengths
        figures = zip(
            test.target.rows(1 / (self.factor or 1)),
            test.kept_shares.tolist(),
            test.damage_ratios.tolist(),
            strict=True,
        )
        directions = [row | {"damage_ratio": kept, "test_ratio": ratio} for row, kept, ratio in figures]
        csv_tables.write_rows(folder / "kept.csv", list(self._stretches()))
        csv_tables.write_rows(folder / "directions.csv", [flat(row) for row in directions])
        if test.copies:
            csv_tables.write_rows(folder / "copies.csv", list(self._copies()))
        return {
            "channels": life.names,
            "units": life.units,
            "scales": life.scales.tolist(),
            "slope": life.slope,
            "slopes": life.slopes,
            "factor": self.factor,
            "extrapolated": bool(life.extrapolated),
            "seconds_before": before,
            "seconds_after": after,
            "length_ratio": after / before,
            "stretches": sum(len(edit.kept) for edit in test.conditions),
            "ratios": test.ratios,
            "damage_by_slope": test.damage_by_slope(),
            "largest_loads": test.largest_loads(),
            "directions": directions,
            **self._write_test(folder),
        }
