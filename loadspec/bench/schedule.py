"""A test schedule: the laps of each track that do a target's damage in every direction, in the least time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError, SignalError, located, suggest
from loadspec.base.words import counted, duration, number, span
from loadspec.bench.laps import Problem
from loadspec.bench.schedule_findings import mismatch, other_loads
from loadspec.bench.tracks import Track, joined_damage, split_into_bands, with_totals
from loadspec.counting.projections import Projections, projections
from loadspec.signal.channel import Finding
from loadspec.signal.result import Result

MOST_BANDS, MOST_LAPS = 10, 10**9
_MOST_LIVES = 1e6  # in one lap. Beyond this the solver fails, and the cause is nearly always a wrong unit.
_RECOUNTS = 6
_TOLERANCE = 1e-6  # to which the solver meets a bound


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """The whole laps of each track in `repeats`, driven track by track in that order.

    Damages are those of the joined laps, held against the `target` times the `factor`, and are to lie within the `ratios`.
    Each band of amplitudes begins at its entry of `band_edges`. `tracks` has one lap's damage by direction.
    `to_frame` has a row a track, and `plot` shows the ratios.
    """

    repeats: dict[str, int]
    target: Projections
    tracks: dict[str, Projections]
    factor: float
    ratios: tuple[float, float]
    band_edges: Floats
    _reached: Floats  # a row a direction; a column a band, and of several a last for their sum
    _changes: Floats  # the part of that which comes from going from track to track
    findings: tuple[Finding, ...] = ()

    @property
    def damage_ratios(self) -> Floats:
        """The schedule's damage over the target's, in each of the target's directions; NaN where it has none."""
        return self._reached[:, -1]

    @property
    def band_ratios(self) -> Floats:
        """The same with a column for each band."""
        return self._reached[:, : self.band_edges.shape[1]]

    @property
    def _too_little(self) -> Flags:
        return self._reached < self.ratios[0] * (1 - _TOLERANCE)

    @property
    def _too_much(self) -> Flags:
        return self._reached > self.ratios[1] * (1 + _TOLERANCE)

    @property
    def matched(self) -> bool:
        """Whether every direction, and every band of it, lies within the `ratios`. If not, this is the nearest schedule."""
        return not (self._too_little | self._too_much).any()

    @property
    def rounds(self) -> int:
        """Into how many equal rounds the laps may be split. Each round repeats the cycles from one track to the next.

        No ratio then leaves its bounds, or moves further beyond them, by more than 1%.
        """
        low, high = (
            np.fmin(self._reached, self.ratios[0]) * 0.99,
            np.fmax(self._reached, self.ratios[1]) * 1.01,
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            more = np.abs((np.where(self._changes > 0, high, low) - self._reached) / self._changes)
        return int(min(1 + more[~np.isnan(more)].min(initial=np.inf), *filter(None, self.repeats.values())))

    @property
    def seconds(self) -> float | None:
        """The time of all laps, if the tracks have a time base."""
        times = [self.repeats[name] * lap.seconds for name, lap in self.tracks.items() if lap.seconds]
        return sum(times) if len(times) == len(self.tracks) else None

    @property
    def acceleration(self) -> float | None:
        """The target's time over the schedule's."""
        return (
            self.factor * self.target.seconds / self.seconds if self.seconds and self.target.seconds else None
        )

    def largest_loads(self) -> list[dict[str, Any]]:
        """A row a channel: its extremes and its largest amplitude on the tracks that are used, and the target's."""
        used = [lap for name, lap in self.tracks.items() if self.repeats[name]]
        return [
            {
                "channel": name,
                "unit": self.target.units[n],
                "minimum": float(min(lap.extremes[n, 0] for lap in used)),
                "maximum": float(max(lap.extremes[n, 1] for lap in used)),
                "max_amplitude": float(
                    max(lap.max_amplitude[n] for lap in used) / abs(self.target.scales[n])
                ),
                "target_minimum": float(self.target.extremes[n, 0]),
                "target_maximum": float(self.target.extremes[n, 1]),
                "target_max_amplitude": float(self.target.max_amplitude[n] / abs(self.target.scales[n])),
            }
            for n, name in enumerate(self.target.names)
        ]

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
        timed = self.seconds is not None
        return [
            {"Track": name, "Laps": laps}
            | (
                {"One lap": duration(seconds), "In all": duration(laps * seconds) if laps else ""}
                if timed
                else {}
            )
            for name, laps in self.repeats.items()
            for seconds in [self.tracks[name].seconds or 0.0]
        ]

    def _columns(self) -> dict[str, Any]:
        laps, seconds = (
            np.array(list(self.repeats.values())),
            np.array([own.seconds for own in self.tracks.values()], float),
        )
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
    """The whole laps of each track that match a target's damage in every direction, in the least time.

    The target is repeated, not extrapolated. Where no schedule fits, the result is the nearest one: it is not
    `matched`, and a warning says what is short or too much, and why.

    Parameters
    ----------
    target : list of Channel, or Projections
        The customer's simultaneous loads; or their damage by direction, such as a study's `directions`.
    tracks : dict
        For each track or rig event by name, the same channels over one lap. They pair up by name.
    factor : float
        The life over the target's length.
    slope : float, optional
        Of the S-N curve; 5, or that of the Projections.
    ratios : pair of float
        The least and the most damage, over the target's.
    bands : int
        Each direction's amplitudes are split into so many bands, with about equal shares of the target's damage.
        The `ratios` then hold in each, so that many small cycles cannot stand in for large ones.
    laps : dict, optional
        For any track, its (fewest, most) laps. Either may be None.
    scales : list of float or dict, optional
        As for `projections`; by default, from the target's standard deviations.

    Returns
    -------
    Schedule
        Its `repeats` are the laps by track.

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
    # A channel that the target never moves has no scale, so no direction with it means anything.
    is_bounded = ~target.directions[:, target.max_amplitude[: len(target.names)] == 0].any(axis=1)
    wanted = with_totals(wanted)
    wanted = np.where((wanted > 0) & is_bounded[:, None], factor * wanted, np.nan)
    own = {}
    for name, channels in tracks.items():
        with located(f"Track {name!r}"):
            own[name] = Track.of(target.matched(channels), target, edges)
    if len({track.whole.seconds is None for track in own.values()}) > 1:
        raise SignalError(
            "Some tracks have a time base and others none, so their lengths cannot be compared."
        )

    rows = np.isfinite(wanted)
    supply = np.column_stack([(with_totals(track.damage) / wanted)[rows] for track in own.values()])
    if supply.max() * MOST_LAPS < 1:
        raise SettingError(
            f"Even the harshest track would take over {MOST_LAPS:,} laps. Check the factor and the units."
        )
    for name, most_supplied in zip(own, supply.max(axis=0), strict=True):
        if most_supplied > _MOST_LIVES:
            raise SettingError(
                f"One lap of the track {name!r} does {number(most_supplied, 2)} times the damage of the whole life. "
                "Check its units and the factor, or leave it out."
            )
    lengths = np.array([track.whole.seconds or track.samples for track in own.values()], float)
    problem, tried = Problem(supply, lengths, *bounds, fewest, most), list[Schedule]()
    for _ in range(_RECOUNTS):
        found = problem.shortest()
        found = problem.nearest() if found is None else found
        reached = with_totals(joined_damage(list(own.values()), found, edges, target.slope)) / wanted
        changes = np.zeros(wanted.shape)
        changes[rows] = reached[rows] - supply @ found
        repeats, wholes = (
            dict(zip(own, map(int, found), strict=True)),
            {name: own[name].whole for name in own},
        )
        schedule = Schedule(repeats, target, wholes, factor, bounds, edges, reached, changes)
        is_known = any(schedule.repeats == earlier.repeats for earlier in tried)
        tried.append(schedule)
        if schedule.matched or is_known:
            break
        # A change of track makes cycles of its own, which the next try allows for.
        problem = replace(problem, offset=changes[rows])
    schedule = min(tried, key=lambda own: (not own.matched, _miss(own)))
    findings = [*mismatch(schedule, replace(problem, offset=0.0)), *other_loads(schedule), *target.findings]
    findings += [
        finding.about(f"Track {name!r}") for name, track in own.items() for finding in track.whole.findings
    ]
    return replace(schedule, findings=tuple(findings))


def _as_target(target: Any, slope: float | None, scales: Any) -> Projections:
    if not isinstance(target, Projections):
        with located("The target"):
            return projections(target, 5 if slope is None else slope, scales)
    if scales is not None or slope not in (None, target.slope):
        raise SettingError(
            f"The target has its own scales, and the slope {target.slope:g}. Leave `scales` and `slope` out."
        )
    return target


def _ratio_bounds(ratios: Any) -> tuple[float, float]:
    ends = checks.finite_vector("ratios", np.atleast_1d(ratios))
    if ends.size != 2 or not 0 < ends[0] <= ends[1]:
        raise SettingError(
            f"ratios must be the least and the most damage over the target's, such as (0.9, 1.25), not {ratios!r}."
        )
    return float(ends[0]), float(ends[1])


def _lap_bounds(laps: Mapping[str, Any], names: list[str]) -> tuple[Floats, Floats]:
    fewest, most = np.zeros(len(names)), np.full(len(names), np.inf)
    for name, ends in laps.items():
        if name not in names:
            raise SettingError(f"laps: there is no track {name!r}. {suggest(str(name), map(str, names))}")
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise SettingError(
                f"laps: give {name!r} its fewest and its most, such as (0, 500), not {ends!r}."
            )
        at = names.index(name)
        fewest[at] = checks.whole(f"The fewest laps of {name!r}", ends[0] or 0, 0)
        most[at] = (
            np.inf
            if ends[1] is None
            else checks.whole(f"The most laps of {name!r}", ends[1], int(fewest[at]))
        )
    if not most.any():
        raise SettingError("laps: no track may be driven at all.")
    return fewest, most


def _miss(schedule: Schedule) -> float:
    (low, high), ratios = schedule.ratios, schedule._reached
    return float(np.nansum(np.maximum(1 - ratios / low, 0) + np.maximum(ratios / high - 1, 0)))
