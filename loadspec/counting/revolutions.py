"""Revolutions and time at torque. A gear tooth is loaded once a turn, so these are its load counts."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks, units
from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.errors import SettingError, SignalError, UnitError
from loadspec.base.words import duration, number, quantity
from loadspec.counting.matrices import MAX_BINS, bin_edges, centres
from loadspec.signal.alignment import align
from loadspec.signal.channel import Channel, Signal, finite_channel
from loadspec.signal.result import Result

if TYPE_CHECKING:
    import pandas as pd

PITTING_SLOPE = 6.61  # in torque, of case-carburised steel
Grouping = Literal["gear", "speed"]
Flank = Literal["drive", "coast"]
FLANKS: dict[Flank, int] = {"drive": 1, "coast": -1}


def in_rpm(speed: Channel) -> Floats:
    """A shaft speed's values in rpm. Without a unit, they are taken to be."""
    try:
        return units.convert(speed.values, speed.unit or "rpm", "rpm")
    except UnitError:
        raise UnitError(
            f"{speed.name!r} has the unit {speed.unit!r}, which is no shaft speed (rpm, rad/s or 1/s)."
        ) from None


@dataclass(frozen=True, eq=False, repr=False)
class Revolutions(Result):
    """Each sample's exact torque, speed (rpm) and gear, and the seconds that it stands for.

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
        """Each sample's revolutions, forwards or backwards."""
        return np.abs(self.speed) * self.seconds / 60

    @property
    def total(self) -> float:
        """All revolutions."""
        return float(self.turns.sum())

    def __getitem__(self, which: Flags) -> "Revolutions":
        return replace(self, **{field.name: getattr(self, field.name)[which] for field in fields(self)[:4]})

    def flank(self, name: Flank) -> "Revolutions":
        """The samples that load the "drive" or the "coast" flank."""
        return self[FLANKS[checks.one_of("flank", name, FLANKS)] * self.torque > 0]

    def gear_name(self, gear: float) -> str | float | None:
        """A value of `gear` as the file gave it."""
        return None if np.isnan(gear) else self.gear_labels[int(gear)] if self.gear_labels else gear

    def damage(self, slope: float = PITTING_SLOPE, flank: Flank = "drive") -> float:
        """The flank's pseudo-damage: the sum of revolutions × the torque magnitude to the slope."""
        own = self.flank(flank)
        return float(np.sum(own.turns * np.abs(own.torque) ** checks.positive("slope", slope)))

    def equivalent_torque(
        self, slope: float = PITTING_SLOPE, flank: Flank = "drive", revolutions: float | None = None
    ) -> float:
        """The constant torque magnitude that does the flank's damage in its own revolutions, or in so many."""
        own = self.flank(flank)
        if not own.total:
            return 0.0
        turns = own.total if revolutions is None else checks.positive("revolutions", revolutions)
        top = float(np.abs(own.torque).max())
        return top * (replace(own, torque=own.torque / top).damage(slope, flank) / turns) ** (1 / slope)

    def torque_edges(self) -> Floats:
        """Exactly `bins` equal bins. Zero is an edge, so no bin mixes the flanks."""
        low, high = float(self.torque.min()), float(self.torque.max())
        if not low < 0 < high:
            return bin_edges(self.torque, self.bins, (min(low, 0), max(high, 0)) if low or high else (0, 1))
        below = int(np.clip(round(self.bins * -low / (high - low)), 1, self.bins - 1))
        return max(-low / below, high / (self.bins - below)) * np.arange(
            -below, self.bins - below + 1, dtype=float
        )

    def to_frame(self, by: Grouping | Sequence[Grouping] = (), speed_bins: int = 16) -> "pd.DataFrame":
        """A row for each torque bin; with `by` "speed" or "gear" or both, a row for each occupied cell.

        `torque` and `speed` are the averages in the row, over its revolutions and its time.
        """
        import pandas as pd

        by = [
            checks.one_of("grouping", key, ("gear", "speed")) for key in ([by] if isinstance(by, str) else by)
        ]
        if "gear" in by and np.isnan(self.gear).any():
            raise SettingError("Grouping by gear needs the gear channel: pass gear=.")
        edges, turns = self.torque_edges(), self.turns
        keys: dict[str, Any] = {"gear": self.gear} if "gear" in by else {}
        if "speed" in by:
            keys["band"] = _bin(self.speed, bands := bin_edges(self.speed, speed_bins))
        keys["bin"] = _bin(self.torque, edges)
        sums = {
            "revolutions": turns,
            "seconds": self.seconds,
            "reverse_revolutions": turns * (self.speed < 0),
        }
        sums |= {
            "work": turns * self.torque,
            "dwell": self.seconds * self.torque,
            "travel": self.seconds * self.speed,
        }
        cells = pd.DataFrame(keys | sums).groupby(list(keys)).sum()
        cells = (cells if by else cells.reindex(range(self.bins), fill_value=0.0)).reset_index()
        row = cells["bin"].to_numpy()
        torque = (cells["work"] / cells["revolutions"]).fillna(cells["dwell"] / cells["seconds"])
        frame = pd.DataFrame({"torque": torque.fillna(pd.Series(centres(edges)[row]))}).join(
            cells[list(sums)[:3]]
        )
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
        axes.set(
            xlabel=draw.label("Torque", self.unit),
            ylabel="Revolutions",
            yscale="log" if turns.any() else "linear",
        )


def _bin(values: Floats, edges: Floats) -> Ints:
    return np.searchsorted(edges[1:-1], values, side="right")


def join(parts: Sequence[Revolutions]) -> Revolutions:
    """The samples of several records together."""
    labels = tuple(dict.fromkeys(label for part in parts for label in part.gear_labels))
    gears = [
        np.array([labels.index(x) for x in p.gear_labels], float)[p.gear.astype(int)]
        if p.gear_labels
        else p.gear
        for p in parts
    ]
    torque, speed, seconds = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("torque", "speed", "seconds")
    )
    return replace(
        parts[0], torque=torque, speed=speed, seconds=seconds, gear=np.concatenate(gears), gear_labels=labels
    )


def revolution_histogram(
    torque: Signal,
    speed_rpm: Signal,
    time: ArrayLike | None = None,
    *,
    gear: Signal | None = None,
    bins: int = 64,
) -> Revolutions:
    """Revolutions and time at torque: the load-duration distribution (LDD), or rotating moment histogram.

    The sums are by the trapezoidal rule over the time steps as they are, but not across what flags have left out, as
    in `torque[gear == 2]`. Reverse rotation adds to the revolutions.

    Parameters
    ----------
    torque : Channel, Series or array_like
        Positive on the drive flank.
    speed_rpm : Channel, array_like or float
        Of the same shaft, in rpm unless a Channel has another unit. A Channel is aligned to the torque's
        times.
    time : array_like, optional
        In seconds, for arrays.
    gear : Channel or array_like, optional
        To keep the gears apart.
    bins : int
        Of the torque, in tables and plots. Damage is summed from the exact values.

    Returns
    -------
    Revolutions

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

    def beside(name: str, other: Any, hold: bool) -> Channel:
        if isinstance(other, Channel) and other.time is not None:
            checks.finite_vector(name, other.values)
            return align(other, load, hold)
        values = checks.finite_vector(name, np.full(len(load), other) if np.ndim(other) == 0 else other)
        checks.same_length(torque=load.values, **{name: values})
        return replace(other, values=values) if isinstance(other, Channel) else Channel(name, "", values)

    speed = in_rpm(beside("speed_rpm", speed_rpm, False))
    gears = Channel("gear", "", np.full(len(load), np.nan)) if gear is None else beside("gear", gear, True)
    seconds = (np.append(steps, 0) + np.append(0, steps)) / 2
    return Revolutions(
        load.values,
        speed,
        seconds,
        gears.values,
        load.unit,
        checks.whole("bins", bins, 2, MAX_BINS),
        gears.labels,
    )
