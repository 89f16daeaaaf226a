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

CLASSES = 100  # of amplitude, in which each direction's damage is kept
_ROUNDING = 1e-9  # of the largest amplitude; where channels cancel, less than this is left of them


@dataclass(frozen=True, eq=False, repr=False)
class Projections(Result):
    """The pseudo-`damage` in each of the `directions`: unit vectors, a row each, among the channels times their `scales`.

    The first directions are the channels themselves. `by_amplitude` splits each damage into equal classes up to that
    direction's `max_amplitude`. `extremes` are each channel's lowest and highest load, in its unit, and `seconds` is
    the time that the damage stands for. `plot` is polar, and takes the `pairs` of channels whose planes it shows.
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
        """Of each direction."""
        return self.by_amplitude.sum(axis=1)

    @property
    def worst(self) -> Floats:
        """The direction with the most damage."""
        return self.directions[self.damage.argmax()]

    @property
    def weights(self) -> Floats:
        """What each channel is multiplied by, in its own unit: a row for each direction."""
        return self.directions * self.scales

    @property
    def labels(self) -> list[str]:
        """The directions in words."""
        return [direction_name(direction, self.names) for direction in self.directions]

    def rows(self, factor: float = 1) -> list[dict[str, Any]]:
        """A row a direction, with its damage times a `factor`."""
        columns = zip(
            self.labels,
            self.directions.tolist(),
            self.damage.tolist(),
            self.max_amplitude.tolist(),
            strict=True,
        )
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
        """The channels' weighted sum in a direction, by default the worst. It can be counted and extrapolated."""
        own, unit = (
            self.matched(channels),
            checks.finite_vector("direction", self.worst if direction is None else direction),
        )
        if unit.size != len(self.names) or not unit.any():
            raise SettingError(
                f"A direction has a weight for each of {listing(self.names)}, and not all are zero."
            )
        unit = unit / np.linalg.norm(unit)
        return Channel(
            direction_name(unit, self.names),
            "",
            summed(own.columns, unit * self.scales),
            own.channels[0].time,
        )

    def of(self, channels: Any) -> "Projections":
        """Those of other channels, with the same scales and directions, so that their damages compare."""
        own = self.matched(channels)
        return _counted(own, self.scales, self.directions, self.slope)

    def ratios(self, reference: "Projections") -> Floats:
        """Each direction's damage over that of others with the same scales and directions; NaN where they have none."""
        if (
            self.slope != reference.slope
            or self.weights.shape != reference.weights.shape
            or not np.allclose(self.weights, reference.weights, atol=0)
        ):
            raise SettingError(
                "Damages compare only at one slope and in the same directions. Count with `reference.of(channels)`."
            )
        return self.damage / np.where(reference.damage > 0, reference.damage, np.nan)

    def matched(self, channels: Any) -> Together:
        """Other channels in the order and the units of these: by name, or by position if they have no names."""
        if hasattr(channels, "load") and hasattr(channels, "names"):
            channels = channels.load(self.names)
        own = together(channels)
        by_name = {channel.name.casefold(): channel for channel in own.channels}
        if all(name.casefold() in by_name for name in self.names):
            ordered = [by_name[name.casefold()] for name in self.names]
        elif len(own.names) == len(self.names) and (_unnamed(own.names) or _unnamed(self.names)):
            ordered = own.channels
        else:
            raise SignalError(f"The channels are {listing(own.names)}, but must be {listing(self.names)}.")
        converted = [
            channel.to(unit) if unit and channel.unit and channel.unit != unit else channel
            for channel, unit in zip(ordered, self.units, strict=True)
        ]
        return replace(own, channels=[c.renamed(name) for c, name in zip(converted, self.names, strict=True)])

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
        own = ("direction", "angle", "damage", "max_amplitude")
        columns |= {
            f"{n} weight" if n in own else n: column
            for n, column in zip(self.names, self.directions.T, strict=True)
        }
        return columns | {"damage": self.damage, "max_amplitude": self.max_amplitude}

    def _draw(self, axes: draw.Axes, pairs: Sequence[Sequence[str]] | None = None, **style: Any) -> None:
        """Draw the damage in the planes of some pairs of channels. By default these are the three with the most damage."""
        if len(self.names) < 2:
            raise SettingError("One channel has only one direction, so there is nothing to draw.")
        planes: list[Sequence[int]] = list(itertools.combinations(range(len(self.names)), 2))
        planes = sorted(sorted(planes, key=lambda pair: -self._plane(pair)[1].max())[:3], key=tuple)
        if pairs is not None:
            planes = [
                [self.names.index(checks.one_of("channel", name, self.names)) for name in pair]
                for pair in pairs
            ]
        for pair in planes:
            first, second = (draw.plain(self.names[number], 20) for number in pair)
            draw.tests.plane(
                axes, *self._plane(pair), **draw.unless_given(style, label=f"{first} at 0°, {second} at 90°")
            )

    def _plane(self, pair: Sequence[int]) -> tuple[Floats, Floats]:
        """Return the rising angles of the directions between two channels, and their damage over the worst of all."""
        rows = np.flatnonzero(np.isclose(np.hypot(*self.directions[:, pair].T), 1, rtol=0, atol=1e-12))
        angles = np.arctan2(*self.directions[rows][:, pair].T[::-1]) % np.pi
        order = angles.argsort()
        return angles[order], self.damage[rows[order]] / self.damage.max()

    def _plot_alone(self, options: dict[str, Any], **shape: Any) -> draw.Axes:
        return super()._plot_alone(options, projection="polar")


def _unnamed(names: Sequence[str]) -> bool:
    return all(name.split()[:1] == ["load"] for name in names)


def counts(columns: Sequence[Floats], weights: Floats) -> Iterator[Cycles]:
    """The cycles of each weighted sum, with the residue closed as a repeated record."""
    for row in weights:
        yield rainflow(summed(columns, row), "repeat")


def in_classes(each: Iterable[Cycles], slope: float) -> tuple[Floats, Floats]:
    """For each count, its damage in equal classes of amplitude, and its largest amplitude."""
    rows, largest = [], []
    for cycles in each:
        top, amplitude = cycles.max_amplitude, cycles.amplitude
        classes = np.minimum(amplitude * (CLASSES / (top or 1)), CLASSES - 1).astype(np.intp)
        with np.errstate(over="ignore"):
            rows.append(np.bincount(classes, cycles.count * amplitude**slope, CLASSES).astype(float))
        largest.append(top)
    if not np.isfinite(rows).all():
        raise SignalError(
            f"An amplitude of {max(largest):g} to the power {slope:g} overflows. Use smaller scales."
        )
    is_load = np.array(largest) > _ROUNDING * max(largest)
    return np.array(rows) * is_load[:, None], np.array(largest) * is_load


def _counted(own: Together, scales: Floats, directions: Floats, slope: float) -> Projections:
    first = own.channels[0]
    return Projections(
        own.names,
        [channel.unit for channel in own.channels],
        scales,
        directions,
        *in_classes(counts(own.columns, directions * scales), slope),
        np.array([(channel.min(), channel.max()) for channel in own.channels]),
        slope,
        len(first) * first.step if first.step else None,
        own.findings,
    )


def with_direction(grid: Projections, more: Projections) -> Projections:
    """With a further direction."""
    joined = {
        key: np.concatenate([getattr(grid, key), getattr(more, key)])
        for key in ("directions", "by_amplitude", "max_amplitude")
    }
    return replace(grid, **joined)  # type: ignore[arg-type]


def projections(channels: Any, slope: float = 5, scales: Any = None) -> Projections:
    """The pseudo-damage of several simultaneous channels in every direction, and the worst.

    A stress in a linear part is a weighted sum of its loads. Without knowing the weights, all are tried: the
    channels are scaled, summed along each direction of a half sphere, and counted as a repeated record.

    Parameters
    ----------
    channels : list of Channel, Series or array_like
        Those on different time bases are brought to that of the fastest, with a finding.
    slope : float
        Of the S-N curve.
    scales : list of float or dict, optional
        A factor for each channel, such as its stress for a unit load. By default, one over its standard deviation.

    Returns
    -------
    Projections
        If the worst direction lies between those of the grid, it is sought there, and comes last.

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
    own, slope = together(channels), checks.positive("slope", slope)
    deviations = [float(channel.std()) if np.ptp(channel.values) else 0.0 for channel in own.channels]
    if not any(deviations):
        raise SignalError(
            f"None of {listing(own.names)} ever changes, so there is no damage in any direction."
        )
    dead = [name for name, deviation in zip(own.names, deviations, strict=True) if not deviation]
    notes = [
        Finding("dead", f"{name!r} never changes, so it adds to no direction.", "warning") for name in dead
    ]
    own, factors = (
        replace(own, findings=(*own.findings, *notes)),
        scale_factors(scales, own.names, deviations),
    )
    grid = _counted(own, factors, half_sphere(len(own.names)), slope)
    if (peak := likely_worst(grid.directions, grid.damage, slope)) is None:
        return grid
    more = _counted(own, factors, peak[None], slope)
    return with_direction(grid, more) if more.damage[0] > grid.damage.max() else grid
