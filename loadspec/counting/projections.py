"""Damage by direction: the rainflow count of weighted sums of several channels."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError, SignalError
from loadspec.base.kernels import in_parallel, threads
from loadspec.base.words import listing, number, percent
from loadspec.counting.cycles import Cycles
from loadspec.counting.directions import (
    Together,
    direction_name,
    half_sphere,
    likely_worst,
    scale_factors,
    summed,
    together,
)
from loadspec.counting.rainflow import rainflow
from loadspec.signal.channel import Channel, Finding
from loadspec.signal.result import Result

CLASSES = 100  # Each direction's damage is kept in this many amplitude classes.
_ROUNDING = 1e-9  # Where channels cancel, rounding leaves less than this share of the largest amplitude.


@dataclass(frozen=True, eq=False, repr=False)
class Projections(Result):
    """The pseudo-damage of several channels in each of many directions.

    A direction is a unit vector of weights on the channels, after each channel is multiplied by its factor in `scales`.
    `directions` has one row for each, and its first rows are the single channels. `by_amplitude` splits each
    direction's damage into equal amplitude classes, up to that direction's `max_amplitude`. `extremes` holds each
    channel's lowest and highest load, in the channel's unit. `seconds` is the duration of the load that did this damage.

    `plot` draws a polar diagram. Its option `pairs` chooses the pairs of channels whose planes are shown.
    """

    names: list[str]
    units: list[str]
    scales: Floats
    directions: Floats
    by_amplitude: Floats
    max_amplitude: Floats
    extremes: Floats
    slope: float
    seconds: float | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def damage(self) -> Floats:
        """The pseudo-damage of each direction."""
        return self.by_amplitude.sum(axis=1)

    @property
    def worst(self) -> Floats:
        """The direction with the most damage."""
        return self.directions[self.damage.argmax()]

    @property
    def weights(self) -> Floats:
        """The factors on the unscaled channels, with one row for each direction. They are `directions` times `scales`."""
        return self.directions * self.scales

    @property
    def labels(self) -> list[str]:
        """The directions as text, such as '0.71 Fx - 0.71 Fz'."""
        return [direction_name(direction, self.names) for direction in self.directions]

    def rows(self, factor: float = 1) -> list[dict[str, Any]]:
        """Return one table row for each direction, with its damage multiplied by `factor`."""
        vectors, damages, tops = self.directions.tolist(), self.damage.tolist(), self.max_amplitude.tolist()
        columns = zip(self.labels, vectors, damages, tops, strict=True)
        return [
            {
                "number": place,
                "direction": label,
                "unit_vector": dict(zip(self.names, vector, strict=True)),
                "damage": factor * damage,
                "max_amplitude": top,
            }
            for place, (label, vector, damage, top) in enumerate(columns, 1)
        ]

    def history(self, channels: Any, direction: Any = None) -> Channel:
        """Return the weighted sum of the channels in one direction, by default the worst.

        The result is a channel, which can be counted and extrapolated.
        """
        aligned = self.matched(channels)
        vector = checks.finite_vector("direction", self.worst if direction is None else direction)
        if vector.size != len(self.names) or not vector.any():
            raise SettingError(
                f"A direction needs a weight for each of {listing(self.names)}. At least one must not be zero."
            )
        vector = vector / np.linalg.norm(vector)
        values = summed(aligned.columns, vector * self.scales)
        return Channel(direction_name(vector, self.names), "", values, aligned.channels[0].time)

    def of(self, channels: Any) -> "Projections":
        """Return the damage by direction of other `channels`, with this result's scales, directions and slope, for comparison."""
        return _counted(self.matched(channels), self.scales, self.directions, self.slope)

    def ratios(self, reference: "Projections") -> Floats:
        """Return each direction's damage divided by its damage in `reference`, or NaN where the reference has none.

        Both must have the same scales, directions and slope.
        """
        if (
            self.slope != reference.slope
            or self.weights.shape != reference.weights.shape
            or not np.allclose(self.weights, reference.weights, atol=0)
        ):
            raise SettingError(
                "Damages can be compared only at one slope and in the same directions. Count with `reference.of(channels)`."
            )
        return self.damage / np.where(reference.damage > 0, reference.damage, np.nan)

    def matched(self, channels: Any) -> Together:
        """Return other channels in the order and the units of this result's channels.

        Channels are matched by name, or by position if they have no names.
        """
        if hasattr(channels, "load") and hasattr(channels, "names"):
            channels = channels.load(self.names)
        aligned = together(channels)
        by_name = {channel.name.casefold(): channel for channel in aligned.channels}
        if all(name.casefold() in by_name for name in self.names):
            ordered = [by_name[name.casefold()] for name in self.names]
        elif len(aligned.names) == len(self.names) and (_unnamed(aligned.names) or _unnamed(self.names)):
            ordered = aligned.channels
        else:
            raise SignalError(
                f"The channels are {listing(aligned.names)}, but must be {listing(self.names)}."
            )
        converted = [
            channel.to(unit) if unit and channel.unit and channel.unit != unit else channel
            for channel, unit in zip(ordered, self.units, strict=True)
        ]
        renamed = [channel.renamed(name) for channel, name in zip(converted, self.names, strict=True)]
        return replace(aligned, channels=renamed)

    def _facts(self) -> dict[str, str]:
        single = self.damage[: len(self.names)].max()
        return {
            "Directions": f"{len(self.directions):,} of {listing(self.names, 6)}",
            "Worst": self.labels[self.damage.argmax()],
            "Its pseudo-damage": f"{number(self.damage.max(), 3)} at slope {self.slope:g}",
            "The worst single channel": f"{percent(single / (self.damage.max() or 1))} of that",
        }

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {"direction": self.labels}
        if len(self.names) == 2:
            columns["angle"] = np.degrees(np.arctan2(*self.directions.T[::-1])).round(9) % 180
        for name, weights in zip(self.names, self.directions.T, strict=True):
            is_taken = name in ("direction", "angle", "damage", "max_amplitude")
            columns[f"{name} weight" if is_taken else name] = weights
        return columns | {"damage": self.damage, "max_amplitude": self.max_amplitude}

    def _draw(self, axes: draw.Axes, pairs: Sequence[Sequence[str]] | None = None, **style: Any) -> None:
        """Draw the damage in the planes of some pairs of channels. By default these are the three with the most damage."""
        if len(self.names) < 2:
            raise SettingError("One channel has only one direction, so there is nothing to plot.")
        planes: list[Sequence[int]] = list(itertools.combinations(range(len(self.names)), 2))
        planes = sorted(sorted(planes, key=lambda pair: -self._plane(pair)[1].max())[:3], key=tuple)
        if pairs is not None:
            planes = [
                [self.names.index(checks.one_of("channel", name, self.names)) for name in pair]
                for pair in pairs
            ]
        for pair in planes:
            first, second = (draw.plain(self.names[number], 20) for number in pair)
            label = f"{first} at 0°, {second} at 90°"
            draw.tests.plane(axes, *self._plane(pair), **draw.unless_given(style, label=label))

    def _plane(self, pair: Sequence[int]) -> tuple[Floats, Floats]:
        """Return the sorted angles of the directions in the plane of two channels, and their damage relative to the worst."""
        rows = np.flatnonzero(np.isclose(np.hypot(*self.directions[:, pair].T), 1, rtol=0, atol=1e-12))
        angles = np.arctan2(*self.directions[rows][:, pair].T[::-1]) % np.pi
        order = angles.argsort()
        return angles[order], self.damage[rows[order]] / self.damage.max()

    def _plot_alone(self, options: dict[str, Any], **shape: Any) -> draw.Axes:
        return super()._plot_alone(options, projection="polar")


def _unnamed(names: Sequence[str]) -> bool:
    return all(name.split()[:1] == ["load"] for name in names)


def counts(columns: Sequence[Floats], weights: Floats) -> Iterator[Cycles]:
    """Yield the rainflow cycles of each weighted sum of the columns. The residue is closed as in a repeated record."""
    for first in range(0, len(weights), threads()):  # Only a few counts are held in memory at a time.
        yield from in_parallel(
            lambda row: rainflow(summed(columns, row), "repeat"), weights[first : first + threads()]
        )


def in_classes(counted: Iterable[Cycles], slope: float) -> tuple[Floats, Floats]:
    """Return, for each set of cycles, its damage in equal amplitude classes and its largest amplitude."""
    rows, largest = [], []
    for cycles in counted:
        highest, amplitude = cycles.max_amplitude, cycles.amplitude
        classes = np.minimum(amplitude * (CLASSES / (highest or 1)), CLASSES - 1).astype(np.intp)
        with np.errstate(over="ignore"):
            rows.append(np.bincount(classes, cycles.count * amplitude**slope, CLASSES).astype(float))
        largest.append(highest)
    if not np.isfinite(rows).all():
        raise SignalError(
            f"An amplitude of {max(largest):g} to the power {slope:g} overflows: it is too large to store. Use smaller scales."
        )
    is_load = np.array(largest) > _ROUNDING * max(largest)
    return np.array(rows) * is_load[:, None], np.array(largest) * is_load


def _counted(aligned: Together, scales: Floats, directions: Floats, slope: float) -> Projections:
    first = aligned.channels[0]
    return Projections(
        aligned.names,
        [channel.unit for channel in aligned.channels],
        scales,
        directions,
        *in_classes(counts(aligned.columns, directions * scales), slope),
        np.array([(channel.min(), channel.max()) for channel in aligned.channels]),
        slope,
        len(first) * first.step if first.step else None,
        aligned.findings,
    )


def with_direction(grid: Projections, more: Projections) -> Projections:
    """Return the damage by direction in `grid`, with the directions of `more` added at the end."""
    joined = {
        key: np.concatenate([getattr(grid, key), getattr(more, key)])
        for key in ("directions", "by_amplitude", "max_amplitude")
    }
    return replace(grid, **joined)  # type: ignore[arg-type]


def projections(channels: Any, slope: float = 5, scales: Any = None) -> Projections:
    """Return the pseudo-damage of several simultaneous channels in every direction, and find the worst direction.

    A stress in a linear part is a weighted sum of the loads on it. The weights are unknown, so a grid of them is tried.
    The channels are scaled, summed along each direction of a half sphere, and counted as a repeated record.

    Parameters
    ----------
    channels : list of Channel, Series or array_like
        The simultaneous loads. Channels on different time bases are aligned to the fastest one, and a finding says so.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    scales : list of float or dict, optional
        A factor for each channel, such as its stress for a unit load. The default is one over its standard deviation.

    Returns
    -------
    Projections
        The damage in each direction. If a worse direction is found between those of the grid, it is added as the last.

    References
    ----------
    :doc:`/book/manual/directions`, :doc:`/notebooks/primer/directions`

    Examples
    --------
    >>> wave = np.sin(np.linspace(0, 20 * np.pi, 401))
    >>> found = projections([wave, wave], slope=4)
    >>> found.worst.round(3).tolist(), round(float(found.damage.max() / found.damage[0]), 6)
    ([0.707, 0.707], 4.0)
    """
    aligned, slope = together(channels), checks.positive("slope", slope)
    deviations = [float(channel.std()) if np.ptp(channel.values) else 0.0 for channel in aligned.channels]
    if not any(deviations):
        raise SignalError(
            f"None of {listing(aligned.names)} ever changes, so there is no damage in any direction."
        )
    dead = [
        Finding("dead", f"{name!r} never changes, so it adds no damage in any direction.", "warning")
        for name, deviation in zip(aligned.names, deviations, strict=True)
        if not deviation
    ]
    aligned = replace(aligned, findings=(*aligned.findings, *dead))
    factors = scale_factors(scales, aligned.names, deviations)
    grid = _counted(aligned, factors, half_sphere(len(aligned.names)), slope)
    if (peak := likely_worst(grid.directions, grid.damage, slope)) is None:
        return grid
    more = _counted(aligned, factors, peak[None], slope)
    return with_direction(grid, more) if more.damage[0] > grid.damage.max() else grid
