"""Revolutions and time at each torque. A gear tooth is loaded once in each revolution, so these are its load cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks, units
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SettingError, SignalError, UnitError
from loadspec.base.names import PITTING_SLOPE
from loadspec.base.words import duration, number, quantity
from loadspec.counting.matrices import MAX_BINS, bin_edges, bin_of, centres
from loadspec.signal.alignment import align
from loadspec.signal.channel import Channel, Signal, finite_channel
from loadspec.signal.result import Result

if TYPE_CHECKING:
    import pandas as pd


Grouping = Literal["gear", "speed"]
Flank = Literal["drive", "coast"]
FLANKS: dict[Flank, int] = {"drive": 1, "coast": -1}


def in_rpm(speed: Channel) -> Floats:
    """Return the values of a shaft speed in rpm. A speed without a unit is taken to be in rpm already."""
    try:
        return units.convert(speed.values, speed.unit or "rpm", "rpm")
    except UnitError:
        raise UnitError(
            f"{speed.name!r} has the unit {speed.unit!r}, which is not a shaft speed (rpm, rad/s or 1/s)."
        ) from None


@dataclass(frozen=True, eq=False, repr=False)
class Revolutions(Result):
    """The load on a shaft, sample by sample: the exact torque, the speed in rpm, the gear, and the seconds that it lasts.

    Positive torque loads the drive flank and negative the coast flank, whichever way the shaft turns.
    """

    torque: Floats
    speed: Floats
    seconds: Floats
    gear: Floats
    unit: str = ""
    bins: int = 64
    gear_labels: tuple[str, ...] = ()

    @property
    def turns(self) -> Floats:
        """The number of revolutions in each sample, forwards or backwards."""
        return np.abs(self.speed) * self.seconds / 60

    @property
    def total(self) -> float:
        """The total number of revolutions."""
        return float(self.turns.sum())

    def __getitem__(self, which: Flags) -> "Revolutions":
        return replace(self, **{field.name: getattr(self, field.name)[which] for field in fields(self)[:4]})

    def flank(self, name: Flank) -> "Revolutions":
        """Return the samples that load the "drive" or the "coast" flank."""
        return self[FLANKS[checks.one_of("flank", name, FLANKS)] * self.torque > 0]

    def gear_name(self, gear: float) -> str | float | None:
        """Return a value of `gear` as the file gave it: a word, a number, or None if the gear is unknown."""
        return None if np.isnan(gear) else self.gear_labels[int(gear)] if self.gear_labels else gear

    def damage(self, slope: float = PITTING_SLOPE, flank: Flank = "drive") -> float:
        """Return the pseudo-damage of one flank: the sum of revolutions × abs(torque)**slope."""
        loaded = self.flank(flank)
        return float(np.sum(loaded.turns * np.abs(loaded.torque) ** checks.positive("slope", slope)))

    def equivalent_torque(
        self, slope: float = PITTING_SLOPE, flank: Flank = "drive", revolutions: float | None = None
    ) -> float:
        """Return the magnitude of the constant torque that does the same damage to one flank.

        It acts for the given number of `revolutions`. The default is the number that loaded this flank.
        """
        loaded = self.flank(flank)
        if not loaded.total:
            return 0.0
        turns = loaded.total if revolutions is None else checks.positive("revolutions", revolutions)
        top = float(np.abs(loaded.torque).max())
        return top * (replace(loaded, torque=loaded.torque / top).damage(slope, flank) / turns) ** (1 / slope)

    def torque_edges(self) -> Floats:
        """Return the edges of exactly `bins` equal torque bins. Zero is an edge, so no bin mixes the two flanks."""
        low, high = float(self.torque.min()), float(self.torque.max())
        if not low < 0 < high:
            return bin_edges(self.torque, self.bins, (min(low, 0), max(high, 0)) if low or high else (0, 1))
        below = int(np.clip(round(self.bins * -low / (high - low)), 1, self.bins - 1))
        width = max(-low / below, high / (self.bins - below))
        return width * np.arange(-below, self.bins - below + 1, dtype=float)

    def to_frame(self, by: Grouping | Sequence[Grouping] = (), speed_bins: int = 16) -> "pd.DataFrame":
        """Return a pandas DataFrame with the revolutions and the seconds in each torque bin.

        If `by` is "speed", "gear" or both, the bins are split further, and only the bins with samples get a row. The column
        `torque` is the average over the row's revolutions, and `speed` is the average over its time.
        """
        import pandas as pd

        by = [by] if isinstance(by, str) else by
        by = [checks.one_of("grouping", key, ("gear", "speed")) for key in by]
        if "gear" in by and np.isnan(self.gear).any():
            raise SettingError("Grouping by gear needs the gear channel: pass gear=.")
        edges, turns = self.torque_edges(), self.turns
        keys: dict[str, Any] = {"gear": self.gear} if "gear" in by else {}
        if "speed" in by:
            keys["band"] = bin_of(self.speed, bands := bin_edges(self.speed, speed_bins))
        keys["bin"] = bin_of(self.torque, edges)
        sums = {
            "revolutions": turns,
            "seconds": self.seconds,
            "reverse_revolutions": turns * (self.speed < 0),
            "work": turns * self.torque,
            "dwell": self.seconds * self.torque,
            "travel": self.seconds * self.speed,
        }
        cells = pd.DataFrame(keys | sums).groupby(list(keys)).sum()
        cells = (cells if by else cells.reindex(range(self.bins), fill_value=0.0)).reset_index()
        row = cells["bin"].to_numpy()
        torque = (cells["work"] / cells["revolutions"]).fillna(cells["dwell"] / cells["seconds"])
        frame = pd.DataFrame({"torque": torque.fillna(pd.Series(centres(edges)[row]))})
        frame = frame.join(cells[["revolutions", "seconds", "reverse_revolutions"]])
        frame["speed"] = (cells["travel"] / cells["seconds"]).fillna(0.0)
        frame["flank"] = np.where(centres(edges)[row] > 0, "drive", "coast")
        frame["torque_low"], frame["torque_high"] = edges[row], edges[row + 1]
        if "speed" in by:
            frame["speed_low"], frame["speed_high"] = bands[cells["band"]], bands[cells["band"] + 1]
        if "gear" in by:
            frame["gear"] = [self.gear_name(gear) for gear in cells["gear"]]
        return frame

    def _facts(self) -> dict[str, str]:
        facts = {"Revolutions": number(self.total), "Time": duration(float(self.seconds.sum()))}
        for name in FLANKS:
            if turns := self.flank(name).total:
                torque = quantity(self.equivalent_torque(flank=name), self.unit)
                facts[f"{name.capitalize()} flank"] = f"{number(turns)} at an equivalent {torque}"
        return facts

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        turns, edges = np.histogram(self.torque, self.torque_edges(), weights=self.turns)
        axes.plot(np.append(edges[0], edges), np.r_[0, turns, 0], drawstyle="steps-post", **style)
        scale = "log" if turns.any() else "linear"
        axes.set(xlabel=draw.label("Torque", self.unit), ylabel="Revolutions", yscale=scale)


def join(parts: Sequence[Revolutions]) -> Revolutions:
    """Join the samples of several records into one result."""
    labels = tuple(dict.fromkeys(label for part in parts for label in part.gear_labels))
    gears = []
    for part in parts:
        codes = np.array([labels.index(label) for label in part.gear_labels], float)
        gears.append(codes[part.gear.astype(int)] if part.gear_labels else part.gear)
    return replace(
        parts[0],
        torque=np.concatenate([part.torque for part in parts]),
        speed=np.concatenate([part.speed for part in parts]),
        seconds=np.concatenate([part.seconds for part in parts]),
        gear=np.concatenate(gears),
        gear_labels=labels,
    )


def revolution_histogram(
    torque: Signal,
    speed_rpm: Signal,
    time: ArrayLike | None = None,
    *,
    gear: Signal | None = None,
    bins: int = 64,
) -> Revolutions:
    """Count revolutions and time at each torque: the load-duration distribution (LDD), or rotating moment histogram.

    The sums use the trapezoidal rule over the actual time steps. They skip stretches that a mask has removed, as in
    `torque[gear == 2]`. Reverse rotation adds to the revolutions.

    Parameters
    ----------
    torque : Channel, Series or array_like
        The torque on the shaft. A positive torque loads the drive flank.
    speed_rpm : Channel, array_like or float
        The speed of the same shaft, in rpm unless a Channel has another unit. A Channel is aligned to the torque's times.
    time : array_like, optional
        The time of each sample, in seconds. It is needed if the torque has no time base.
    gear : Channel or array_like, optional
        The engaged gear at each sample. Give it to keep the gears apart.
    bins : int
        The number of torque bins in tables and plots. Damage is summed from the exact values.

    Returns
    -------
    Revolutions
        The torque, speed, gear and duration of each sample.

    References
    ----------
    :doc:`/book/manual/gears`; :doc:`/notebooks/primer/gears`

    Examples
    --------
    >>> turns = revolution_histogram([100, 100, 100], [600, 600, 600], [0, 1, 6])
    >>> turns.total, turns.equivalent_torque()
    (60.0, 100.0)
    """
    load = finite_channel(torque)
    if time is not None:
        load = replace(load, time=checks.finite_vector("time", time))
    steps = load.steps("Counting revolutions")
    if not steps.size:
        raise SignalError("Counting revolutions needs at least two samples.")

    def aligned(name: str, other: Any, hold: bool) -> Channel:
        if isinstance(other, Channel) and other.time is not None:
            checks.finite_vector(name, other.values)
            return align(other, load, hold)
        values = checks.finite_vector(name, np.full(len(load), other) if np.ndim(other) == 0 else other)
        checks.same_length(torque=load.values, **{name: values})
        return replace(other, values=values) if isinstance(other, Channel) else Channel(name, "", values)

    speed = in_rpm(aligned("speed_rpm", speed_rpm, False))
    gears = Channel("gear", "", np.full(len(load), np.nan)) if gear is None else aligned("gear", gear, True)
    seconds = (np.append(steps, 0) + np.append(0, steps)) / 2
    bins = checks.whole("bins", bins, 2, MAX_BINS)
    return Revolutions(load.values, speed, seconds, gears.values, load.unit, bins, gears.labels)
