"""Test schedules: the laps of each track that do the damage of a target in every direction, in the least time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError, SignalError, located, suggest
from loadspec.base.words import counted, duration, listing, number, percent, quantity, span
from loadspec.bench.laps import LapProblem, count_lap, joined_damage, split_into_bands, with_totals
from loadspec.counting.projections import Projections, projections
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.result import Result

MOST_BANDS, MOST_LAPS = 10, 10**9
# One lap may do the damage of so many lives. Beyond this the solver fails, and the cause is nearly always a wrong unit.
_MOST_LIVES = 1e6
_RECOUNTS = 6
_TOLERANCE = 1e-6  # The solver meets a bound to within this share.
# The largest amplitudes may differ by this share, as in a comparison of two results.
_AMPLITUDE_TOLERANCE = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """A test schedule: the number of whole laps to drive on each track.

    The tracks are driven one after another, in the order of `repeats`. All damage ratios are counted on the joined
    laps. `to_frame` has one row for each track, and `plot` shows the damage ratios.

    Attributes
    ----------
    repeats : dict
        The number of laps of each track, by name.
    target : Projections
        The damage of the target in each direction.
    tracks : dict of Projections
        The damage of one lap of each track in each direction.
    factor : float
        The schedule should do this many times the damage of the target.
    ratios : (float, float)
        The lowest and the highest damage ratio that is allowed.
    band_edges : array
        The amplitude at which each band (a range of amplitudes) begins, with one row for each direction.
    findings : tuple of Finding
        The notes and warnings about the schedule.
    channels : dict of list of Channel
        One lap of each track, in the order and the units of the target's channels.
    """

    repeats: dict[str, int]
    target: Projections
    tracks: dict[str, Projections]
    factor: float
    ratios: tuple[float, float]
    band_edges: Floats
    # The damage ratios have a row for each direction and a column for each band. Several bands get a column for their sum.
    _reached: Floats
    _changes: Floats  # This part of those ratios comes from changing between tracks.
    findings: tuple[Finding, ...] = ()
    channels: dict[str, list[Channel]] = field(default_factory=dict)

    @property
    def damage_ratios(self) -> Floats:
        """The schedule's damage divided by the target's lifetime damage, in each direction.

        The ratio is NaN where the target has no damage.
        """
        return self._reached[:, -1]

    @property
    def band_ratios(self) -> Floats:
        """The damage ratios with one row for each direction and one column for each band of amplitudes."""
        return self._reached[:, : self.band_edges.shape[1]]

    @property
    def _too_little(self) -> Flags:
        return self._reached < self.ratios[0] * (1 - _TOLERANCE)

    @property
    def _too_much(self) -> Flags:
        return self._reached > self.ratios[1] * (1 + _TOLERANCE)

    @property
    def matched(self) -> bool:
        """Whether the damage ratio of every direction and every band lies within `ratios`.

        If it is False, this is the nearest schedule that was found.
        """
        return not (self._too_little | self._too_much).any()

    @property
    def rounds(self) -> int:
        """The largest number of equal rounds into which the laps may be split.

        Each round visits all used tracks, so it repeats the cycles that come from changing between tracks. With this
        many rounds, no damage ratio leaves its bounds, or moves further beyond them, by more than 1%.
        """
        low = np.fmin(self._reached, self.ratios[0]) * 0.99
        high = np.fmax(self._reached, self.ratios[1]) * 1.01
        with np.errstate(divide="ignore", invalid="ignore"):
            more = np.abs((np.where(self._changes > 0, high, low) - self._reached) / self._changes)
        return int(min(1 + more[~np.isnan(more)].min(initial=np.inf), *filter(None, self.repeats.values())))

    @property
    def seconds(self) -> float | None:
        """The duration of all laps in seconds, or None if the tracks have no time base."""
        times = [self.repeats[name] * lap.seconds for name, lap in self.tracks.items() if lap.seconds]
        return sum(times) if len(times) == len(self.tracks) else None

    @property
    def acceleration(self) -> float | None:
        """The duration of the target's life divided by the duration of the schedule, or None without a time base."""
        if not self.seconds or not self.target.seconds:
            return None
        return self.factor * self.target.seconds / self.seconds

    def largest_loads(self) -> list[dict[str, Any]]:
        """Return a table of the extremes and the largest amplitude of each channel, on the used tracks and in the target."""
        used = [lap for name, lap in self.tracks.items() if self.repeats[name]]
        ends, size = np.array([lap.extremes for lap in used]), len(self.target.names)
        amplitude = np.max([lap.max_amplitude[:size] for lap in used], axis=0) / np.abs(self.target.scales)
        return largest_loads(
            self.target, np.column_stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)]), amplitude
        )

    def _facts(self) -> dict[str, str]:
        facts = {
            "Laps": f"{sum(self.repeats.values()):,} on {counted(sum(map(bool, self.repeats.values())), 'track')}",
            "Damage ratios": span(self.band_ratios[np.isfinite(self.band_ratios)]),
            "Within the bounds": "yes" if self.matched else "no",
        }
        if self.seconds:
            facts["Time"] = duration(self.seconds)
        if self.acceleration:
            facts["Acceleration"] = number(self.acceleration, 3)
        return facts

    def _listing(self) -> list[dict[str, Any]]:
        rows = []
        for name, laps in self.repeats.items():
            row = {"Track": name, "Laps": laps}
            if self.seconds is not None:
                seconds = self.tracks[name].seconds or 0.0
                row |= {"One lap": duration(seconds), "In all": duration(laps * seconds) if laps else ""}
            rows.append(row)
        return rows

    def _columns(self) -> dict[str, Any]:
        laps = np.array(list(self.repeats.values()))
        seconds = np.array([lap.seconds for lap in self.tracks.values()], float)
        return {
            "track": list(self.repeats),
            "laps": laps,
            "lap_seconds": seconds,
            "hours": laps * seconds / 3600,
        }

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        bands = self.band_ratios.T
        series = {f"Band {n}" if len(bands) > 1 else "Schedule": ratios for n, ratios in enumerate(bands, 1)}
        draw.tests.ratios(axes, len(self.target.names), series, self.ratios, **style)


def largest_loads(target: Projections, extremes: Floats, amplitude: Floats) -> list[dict[str, Any]]:
    """Return a table of each channel's `extremes` and largest `amplitude` in a test, beside those of its target."""
    return [
        {
            "channel": name,
            "unit": target.units[n],
            "minimum": float(extremes[n, 0]),
            "maximum": float(extremes[n, 1]),
            "max_amplitude": float(amplitude[n]),
            "target_minimum": float(target.extremes[n, 0]),
            "target_maximum": float(target.extremes[n, 1]),
            "target_max_amplitude": float(target.max_amplitude[n] / abs(target.scales[n])),
        }
        for n, name in enumerate(target.names)
    ]


def missed_loads(row: Mapping[str, Any], tolerance: float) -> Iterator[Finding]:
    """Warn if a test stays far from the highest or the lowest load of its life. `row` is a row of `largest_loads`.

    The `tolerance` is a share of the life's range of loads.
    """
    allowed = tolerance * (row["target_maximum"] - row["target_minimum"])
    for key, words, sign in (("maximum", "highest", 1), ("minimum", "lowest", -1)):
        if sign * (row[f"target_{key}"] - row[key]) > allowed > 0:
            message = (
                f"The {words} load of {row['channel']!r} is {quantity(row[key], row['unit'], 3)} in the test, but "
                f"{quantity(row[f'target_{key}'], row['unit'], 3)} in the life. The mean loads differ, and only the "
                "amplitudes were matched. The test may miss the failures that this load causes."
            )
            yield Finding("largest-load", message, "warning")


def optimise_schedule(
    target: Any,
    tracks: Mapping[str, Any],
    factor: float = 1,
    slope: float | None = None,
    ratios: tuple[float, float] = (0.9, 1.25),
    *,
    bands: int = 1,
    laps: Mapping[str, Any] | None = None,
    scales: Any = None,
) -> Schedule:
    """Find the whole laps of each track that match the damage of a target in every direction, in the least time.

    The target is repeated to the length of the life. It is not extrapolated. If no schedule fits, the result is the
    nearest schedule, and its `matched` is False. A warning then says where the damage is too low or too high, and why.

    Parameters
    ----------
    target : list of Channel, or Projections
        The customer's loads, measured at the same time. You can also give their damage by direction, such as the
        `directions` of a study.
    tracks : dict
        The channels of one lap, for each track or rig event by name. They are paired with the target's channels by name.
    factor : float
        Length of the life divided by the length of the target.
    slope : float, optional
        Slope k of the S-N curve, N ∝ amplitude^-k. The default is 5, or the slope of a target that is given as
        Projections.
    ratios : pair of float
        The lowest and the highest allowed ratio of the schedule's damage to the target's lifetime damage.
    bands : int
        Number of amplitude bands in each direction. The bands hold about equal shares of the target's damage. The
        `ratios` then apply to each band, so that many small cycles cannot replace large ones.
    laps : dict, optional
        Bounds (fewest, most) on the number of laps, for any track by name. Either bound may be None.
    scales : list of float or dict, optional
        Factor by which each channel is multiplied before the channels are combined. See `projections`. The default
        comes from the standard deviations of the target.

    Returns
    -------
    Schedule
        The schedule. Its `repeats` hold the number of laps of each track.

    References
    ----------
    :doc:`/book/manual/schedules`, :doc:`/notebooks/primer/schedules`

    Examples
    --------
    >>> wave = np.tile([0.0, 1, 0, -1], 25)
    >>> tracks = {"smooth": [wave], "rough": [2 * wave]}
    >>> optimise_schedule([wave], tracks, factor=320, slope=5, ratios=(0.99, 1.1)).repeats
    {'smooth': 0, 'rough': 10}
    """
    target = _as_target(target, slope, scales)
    factor, bounds = checks.positive("factor", factor), _ratio_bounds(ratios)
    if not isinstance(tracks, Mapping) or not tracks:
        raise SettingError(
            "tracks must give one lap's channels for each name, such as {'cobbles': [fx, fy, fz]}."
        )
    fewest, most = _lap_bounds(laps or {}, list(tracks))
    edges, wanted = split_into_bands(target, checks.whole("bands", bands, most=MOST_BANDS))
    # A channel that is constant in the target has no scale, so the directions that include it get no bounds.
    is_bounded = ~target.directions[:, target.max_amplitude[: len(target.names)] == 0].any(axis=1)
    wanted = with_totals(wanted)
    wanted = np.where((wanted > 0) & is_bounded[:, None], factor * wanted, np.nan)
    counted_laps, matched = {}, {}
    for name, channels in tracks.items():
        with located(f"Track {name!r}"):
            aligned = target.matched(channels)
            counted_laps[name], matched[name] = count_lap(aligned, target, edges), aligned.channels
    by_track = {name: lap.projections for name, lap in counted_laps.items()}
    if len({lap.seconds is None for lap in by_track.values()}) > 1:
        raise SignalError(
            "Some tracks have a time base and others do not, so their lengths cannot be compared. Give each a sample rate."
        )

    rows = np.isfinite(wanted)
    supply = np.column_stack([(with_totals(track.damage) / wanted)[rows] for track in counted_laps.values()])
    if supply.max() * MOST_LAPS < 1:
        raise SettingError(
            f"Even the harshest track would need over {MOST_LAPS:,} laps. Check the factor and the units."
        )
    for name, most_supplied in zip(counted_laps, supply.max(axis=0), strict=True):
        if most_supplied > _MOST_LIVES:
            raise SettingError(
                f"One lap of the track {name!r} does {number(most_supplied, 2)} times the damage of the whole life. "
                "Check its units and the factor, or leave it out."
            )
    lengths = np.array([track.projections.seconds or track.samples for track in counted_laps.values()], float)
    problem, tried = LapProblem(supply, lengths, *bounds, fewest, most), list[Schedule]()
    for _ in range(_RECOUNTS):
        found = problem.shortest()
        found = problem.nearest() if found is None else found
        reached = with_totals(joined_damage(list(counted_laps.values()), found, edges, target.slope)) / wanted
        changes = np.zeros(wanted.shape)
        changes[rows] = reached[rows] - supply @ found
        repeats = dict(zip(counted_laps, map(int, found), strict=True))
        schedule = Schedule(repeats, target, by_track, factor, bounds, edges, reached, changes)
        is_known = any(schedule.repeats == earlier.repeats for earlier in tried)
        tried.append(schedule)
        if schedule.matched or is_known:
            break
        # Changing between tracks makes extra cycles, and the next attempt allows for their damage.
        problem = replace(problem, offset=changes[rows])
    schedule = min(tried, key=lambda candidate: (not candidate.matched, _total_miss(candidate)))
    findings = [*_mismatch_findings(schedule, replace(problem, offset=0.0)), *_load_findings(schedule)]
    findings += target.findings
    for name, lap in by_track.items():
        findings += [finding.about(f"Track {name!r}") for finding in lap.findings]
    return replace(schedule, findings=tuple(findings), channels=matched)


def _as_target(target: Any, slope: float | None, scales: Any) -> Projections:
    if not isinstance(target, Projections):
        with located("The target"):
            return projections(target, 5 if slope is None else slope, scales)
    if scales is not None or slope not in (None, target.slope):
        raise SettingError(
            f"The target was already counted with its own scales and the slope {target.slope:g}. Leave `scales` and `slope` out."
        )
    return target


def _ratio_bounds(ratios: Any) -> tuple[float, float]:
    ends = checks.finite_vector("ratios", np.atleast_1d(ratios))
    if ends.size != 2 or not 0 < ends[0] <= ends[1]:
        raise SettingError(
            f"ratios must be the lowest and the highest ratio to the target's damage, such as (0.9, 1.25), not {ratios!r}."
        )
    return float(ends[0]), float(ends[1])


def _lap_bounds(laps: Mapping[str, Any], names: list[str]) -> tuple[Floats, Floats]:
    fewest, most = np.zeros(len(names)), np.full(len(names), np.inf)
    for name, ends in laps.items():
        if name not in names:
            raise SettingError(f"laps: there is no track {name!r}. {suggest(str(name), map(str, names))}")
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise SettingError(
                f"laps: give {name!r} its fewest and its most laps, such as (0, 500), not {ends!r}."
            )
        track = names.index(name)
        fewest[track] = checks.whole(f"The fewest laps of {name!r}", ends[0] or 0, 0)
        if ends[1] is not None:
            most[track] = checks.whole(f"The most laps of {name!r}", ends[1], int(fewest[track]))
    if not most.any():
        raise SettingError("laps: no track may be driven at all. Allow at least one lap on one track.")
    return fewest, most


def _total_miss(schedule: Schedule) -> float:
    """Return how far the damage ratios lie outside their bounds in total, each as a share of its bound."""
    (low, high), ratios = schedule.ratios, schedule._reached
    return float(np.nansum(np.maximum(1 - ratios / low, 0) + np.maximum(ratios / high - 1, 0)))


def _direction_names(schedule: Schedule, flags: Flags) -> str:
    """Return the selected load directions or amplitude bands as text, each with its damage ratio.

    The single channels come first, then the directions whose ratio is farthest from 1.
    """
    ratios, labels, bands = schedule._reached, schedule.target.labels, schedule.band_edges.shape[1]

    def rank(cell: list[int]) -> tuple[bool, float]:
        return cell[0] >= len(schedule.target.names), -abs(np.log(max(ratios[tuple(cell)], 1e-300)))

    names = []
    for row, band in sorted(np.argwhere(flags).tolist(), key=rank):
        in_band = f" in band {band + 1} of {bands}" if bands > 1 and band < bands else ""
        names.append(f"{labels[row]}{in_band} ({number(ratios[row, band], 2)})")
    return listing(names, 4)


def _mismatch_findings(schedule: Schedule, problem: LapProblem) -> Iterator[Finding]:
    """Report which damage ratios of a schedule lie outside their bounds, why, and which damage no track can produce."""
    if schedule.matched:
        return
    (low, high), ratios = schedule.ratios, schedule._reached
    sentences = [f"No schedule keeps every damage ratio from {low:g} to {high:g}. This is the nearest one."]
    for words, flags in (("Too little", schedule._too_little), ("Too much", schedule._too_much)):
        if flags.any():
            sentences.append(f"{words} damage (ratio in brackets): {_direction_names(schedule, flags)}.")
    if problem.shortest(whole=False) is not None:
        sentences.append(
            "Only fractions of laps would fit this life. Use shorter laps, or allow wider ratios."
        )
    elif problem.without_lap_bounds().shortest(whole=False) is not None:
        sentences.append("The tracks could match the damage if their numbers of laps were not limited.")
    yield Finding("no-match", " ".join(sentences), "warning")
    lacking = np.zeros(ratios.shape, bool)
    lacking[np.isfinite(ratios)] = problem.unsupplied(schedule._too_little[np.isfinite(ratios)])
    if lacking.any():
        message = (
            f"No mix of the tracks does enough damage in {_direction_names(schedule, lacking)} "
            "without doing too much elsewhere. Add a track that loads the part in the missing way."
        )
        yield Finding("unsupplied", message, "warning", int(lacking.sum()))


def _load_findings(schedule: Schedule) -> Iterator[Finding]:
    """Warn if the schedule does its damage with other loads than the target, or takes longer than the life."""
    for row in schedule.largest_loads():
        on_tracks, in_target = row["max_amplitude"], row["target_max_amplitude"]
        amplitude = quantity(on_tracks, row["unit"], 3)
        if in_target and abs(on_tracks / in_target - 1) > _AMPLITUDE_TOLERANCE:
            side, risk = "below", "miss the failures that the largest loads cause"
            if on_tracks > in_target:
                side, risk = "above", "break the part in a way that service would not"
            message = (
                f"The largest amplitude of {row['channel']!r} is {amplitude}, "
                f"{percent(abs(on_tracks / in_target - 1))} {side} the target's "
                f"{number(in_target, 3)}. The test may {risk}."
            )
            yield Finding("largest-amplitude", message, "warning")
        elif on_tracks and not in_target:
            message = (
                f"On the tracks, {row['channel']!r} varies by up to ±{amplitude}, but in the target it is constant. "
                "The bounds on the damage ratio do not apply to this channel."
            )
            yield Finding("idle-direction", message, "warning")
        else:
            yield from missed_loads(row, _AMPLITUDE_TOLERANCE)
    if (faster := schedule.acceleration) and faster < 1:
        message = f"The schedule takes {number(1 / faster, 3)} times as long as the life. The tracks are milder than the target."
        yield Finding("slower-than-life", message, "warning")
    done = sum(laps * schedule.tracks[name].damage for name, laps in schedule.repeats.items())
    idle = (schedule.target.damage == 0) & (done > 0.01 * schedule.factor * schedule.target.damage.max())
    idle[: len(schedule.target.names)] = False  # The channels themselves were reported above.
    if idle.any():
        names = listing([label for label, flag in zip(schedule.target.labels, idle, strict=True) if flag], 4)
        message = f"The tracks do damage in the direction {names}, where the target has no damage at all."
        yield Finding("idle-direction", message, "warning")
