"""The `Cycles` class, which holds counted load cycles, and functions that work on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Flags, Floats, Ints
from loadspec.base.errors import SignalError
from loadspec.base.words import number, quantity
from loadspec.signal.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Result):
    """A table of load cycles. Each cycle goes from `start` to `end` and back, and occurs `count` times.

    The values are exact, not binned, and the rows are in no particular order. `2 * cycles` has each cycle twice as
    often, at the same load. `cycles + other` holds the cycles of both. `extrapolate` treats such a multiple as a
    weight, and not as more measured data.

    `to_frame` has the columns amplitude, range, mean, start, end and count. `plot` takes a `kind`: "spectrum", "damage"
    (at a `slope`) or "points".

    Parameters
    ----------
    start, end : array_like
        The loads at which each cycle turns, in `unit`.
    count : array_like
        The number of times that each cycle occurs.
    residue : array_like
        The turning points that form no closed cycle by the four-point rainflow rule. They are kept here even if they were
        also counted as cycles.
    unit : str
        The unit of the load.

    Examples
    --------
    >>> cycles = Cycles(start=[0, 6], end=[4, 2], count=[1, 0.5])
    >>> cycles.amplitude.tolist(), cycles.mean.tolist(), (2 * cycles + cycles).total
    ([2.0, 2.0], [2.0, 4.0], 4.5)
    """

    start: Floats
    end: Floats
    count: Floats
    residue: Floats = field(default_factory=lambda: np.empty(0))
    unit: str = ""
    # These are the counts before `*` or `/`. Multiplying the counts adds no evidence about the load.
    _measured: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("start", "end", "count", "residue"):
            object.__setattr__(self, name, checks.finite_vector(name, getattr(self, name)))
        checks.same_length(start=self.start, end=self.end, count=self.count)
        if self.count.size and self.count.min() < 0:
            raise SignalError(f"A count cannot be negative, but one is {self.count.min():g}.")
        if self._measured is not None and self._measured.size != self.count.size:  # The rows were replaced.
            object.__setattr__(self, "_measured", None)

    @classmethod
    def trusted(cls, start: Floats, end: Floats, count: Floats, residue: Floats, unit: str) -> "Cycles":
        """Build cycles from arrays that are known to be valid, without checks. The checks would take as long as counting."""
        cycles = object.__new__(cls)
        vars(cycles).update(start=start, end=end, count=count, residue=residue, unit=unit)
        return cycles

    @classmethod
    def from_amplitudes(cls, amplitude: Any, mean: Any = 0.0, count: Any = 1.0, unit: str = "") -> "Cycles":
        """Build rising cycles from their amplitudes. `mean` and `count` are arrays, or one number for all cycles."""
        amplitude = checks.finite_vector("amplitude", np.atleast_1d(amplitude))
        if amplitude.size and amplitude.min() < 0:
            raise SignalError(f"An amplitude cannot be negative, but one is {amplitude.min():g}.")
        mean, count = (
            checks.finite_vector(name, np.full(amplitude.size, value) if np.ndim(value) == 0 else value)
            for name, value in (("mean", mean), ("count", count))
        )
        checks.same_length(amplitude=amplitude, mean=mean, count=count)
        return cls(mean - amplitude, mean + amplitude, count, unit=unit)

    def __len__(self) -> int:
        return self.count.size

    def __repr__(self) -> str:
        return f"Cycles({number(self.total)} cycles, largest amplitude {quantity(self.max_amplitude, self.unit)})"

    def __getitem__(self, which: Flags | Ints | slice) -> "Cycles":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.shape == self.count.shape:
            which = np.flatnonzero(which)  # Finding the indices once is faster than masking each column.
        start, end, count = self.start[which], self.end[which], self.count[which]
        selected = Cycles.trusted(start, end, count, self.residue[:0], self.unit)
        if self._measured is not None:
            vars(selected)["_measured"] = self._measured[which]
        return selected

    @property
    def _evidence(self) -> Floats:
        """The count of each row as it was measured, before the cycles were weighted, as in `80 * cycles`."""
        return self.count if self._measured is None else self._measured

    @property
    def range(self) -> Floats:
        """The range of each cycle, from valley to peak."""
        span = self.end - self.start
        return np.abs(span, out=span)

    @property
    def amplitude(self) -> Floats:
        """The amplitude of each cycle, which is half its range."""
        span = self.range
        return np.multiply(span, 0.5, out=span)

    @property
    def mean(self) -> Floats:
        """The mean load of each cycle, midway between its peak and its valley."""
        both = self.start + self.end
        return np.multiply(both, 0.5, out=both)

    @property
    def total(self) -> float:
        """The total number of cycles, which is the sum of the counts."""
        return float(self.count.sum())

    @property
    def max_amplitude(self) -> float:
        """The largest amplitude of any cycle, or 0 if there is no cycle."""
        return float(self.occurring().range.max(initial=0.0)) / 2

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest load that any cycle reaches."""
        used = self.occurring()
        if not len(used):
            return 0.0, 0.0
        return float(min(used.start.min(), used.end.min())), float(max(used.start.max(), used.end.max()))

    def occurring(self) -> "Cycles":
        """Return the cycles without the rows whose count is zero."""
        return self if self.count.min(initial=1) > 0 else self[self.count > 0]

    def scaled(self, factor: float) -> "Cycles":
        """Return the cycles with every count multiplied by `factor`. The loads do not change."""
        return replace(self, count=self.count * factor)

    def clipped(self, low: float, high: float) -> "Cycles":
        """Return the cycles with their peaks and valleys limited to the range from `low` to `high`."""
        return replace(self, start=self.start.clip(low, high), end=self.end.clip(low, high))

    def merged(self) -> "Cycles":
        """Return the cycles sorted, with equal cycles gathered into one row.

        Cycles that were multiplied by different weights with `*` or `/` stay in separate rows.
        """
        if self._measured is not None:
            parts = [weight * part.merged() for weight, part in self._by_weight()]
            return replace(superpose(parts or [self]), residue=self.residue)
        pairs, row = np.unique(self.start + 1j * self.end, return_inverse=True)
        count = np.bincount(row, self.count, pairs.size).astype(float)
        return replace(self, start=pairs.real, end=pairs.imag, count=count)

    def _by_weight(self) -> list[tuple[float, "Cycles"]]:
        """Split the cycles by the factor by which they were multiplied, and return pairs of (factor, cycles as measured).

        For `80 * town + 5 * track`, the pairs are (5, track) and (80, town).
        """
        used = self[(self.count > 0) & (self._evidence > 0)]
        measured, weights = replace(used, count=used._evidence, _measured=None), used.count / used._evidence
        keys = np.round(np.log(weights), 9)  # Weights that differ only by rounding are one group.
        return [(float(weights[keys == key][0]), measured[keys == key]) for key in np.unique(keys)]

    def _cumulative(self) -> tuple[Floats, Floats]:
        """Return the distinct amplitudes, largest first, and the number of cycles that reach or exceed each of them."""
        used = self.occurring()
        amplitudes, counts = _sorted_by_amplitude(used.amplitude, used.count)
        new = np.diff(amplitudes, prepend=-1) > 0
        if not new.all():
            amplitudes, counts = amplitudes[new], np.asarray(np.bincount(np.cumsum(new) - 1, counts), float)
        return amplitudes[::-1], np.cumsum(counts[::-1], dtype=float)

    def to(self, unit: str) -> "Cycles":
        """Return the cycles converted to another unit of load."""
        from loadspec.signal.arithmetic import converted

        start, end, residue = (converted(x, self.unit, unit) for x in (self.start, self.end, self.residue))
        return replace(self, start=start, end=end, residue=residue, unit=unit)

    def like(self, other: "Cycles") -> "Cycles":
        """Return the cycles converted to the unit of the `other` cycles. If either has no unit, nothing is converted."""
        unit = require_cycles(other).unit
        return self.to(unit) if unit and self.unit and unit != self.unit else self

    # Without this, a NumPy number on the left would treat the cycles as a list.
    __array_ufunc__ = None

    def __mul__(self, times: float) -> "Cycles":
        count = self.count * checks.finite("The number of repeats", times)
        return replace(self, count=count, _measured=self._evidence)

    __rmul__ = __mul__

    def __truediv__(self, times: float) -> "Cycles":
        return self * (1 / checks.positive("The divisor", times))

    def __add__(self, other: "Cycles") -> "Cycles":
        if not isinstance(other, Cycles):
            return NotImplemented
        return superpose([self, other.like(self)])

    def __radd__(self, other: int) -> "Cycles":
        # The built-in `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def _facts(self) -> dict[str, str]:
        low, high = self.extremes
        return {
            "Cycles": number(self.total),
            "Largest amplitude": quantity(self.max_amplitude, self.unit),
            "Loads": f"{number(low)} to {quantity(high, self.unit)}",
        }

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("amplitude", "range", "mean", "start", "end", "count")}

    def _draw(self, axes: draw.Axes, kind: str = "spectrum", slope: float = 5, **style: Any) -> None:
        if checks.one_of("kind", kind, ("spectrum", "damage", "points")) == "points":
            draw.curves.points(axes, self.mean, self.amplitude, self.unit, **style)
            return
        amplitude, above = self._cumulative()
        if kind == "spectrum":
            draw.curves.spectrum(axes, amplitude, above, self.unit, **draw.dashed(axes, style))
            return
        if self.max_amplitude:
            share = damage_above((amplitude, above), checks.positive("slope", slope))
            axes.step(*draw.curves.thinned_damage(amplitude, share), where="post", **draw.dashed(axes, style))
        axes.set(xlabel=draw.label("Amplitude", self.unit), ylabel="Damage from larger cycles [%]")


def _sorted_by_amplitude(amplitudes: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return the amplitudes and counts sorted by rising amplitude.

    Most rows usually have the same count. Those rows need only a sort of the values, which is faster than `argsort`.
    """
    unusual = np.flatnonzero(counts != counts[-1:])
    if 2 * unusual.size >= counts.size:
        order = np.argsort(amplitudes)
        return amplitudes[order], counts[order]
    unusual = unusual[np.argsort(amplitudes[unusual])]
    rising, unusual_amplitudes = np.sort(amplitudes), amplitudes[unusual]
    # Among equal amplitudes, the rows with an unusual count come first.
    rank_in_tie = np.arange(unusual.size) - np.searchsorted(unusual_amplitudes, unusual_amplitudes)
    places = np.searchsorted(rising, unusual_amplitudes) + rank_in_tie
    ordered = np.full(counts.size, counts[-1])
    ordered[places] = counts[unusual]
    return rising, ordered


def damage_above(spectrum: Iterable[Floats], slope: float) -> Floats:
    """Return the share of the pseudo-damage that is done at or above each amplitude of a cumulative spectrum."""
    amplitudes, above = spectrum
    relative = amplitudes / (amplitudes.max(initial=0) or 1)
    damage = np.cumsum(np.diff(above, prepend=0) * powered(relative, slope))
    return damage / (damage.max(initial=0) or 1)


def powered(amplitudes: Floats, slope: float) -> Floats:
    """Return `amplitudes ** slope`. Whole slopes from 2 to 16 use repeated multiplication, which is ten times as fast."""
    if slope not in range(2, 17):
        return amplitudes**slope
    power = amplitudes * amplitudes
    for step, bit in enumerate(f"{int(slope):b}"[1:]):
        if step:
            power *= power
        if bit == "1":
            power *= amplitudes
    return power


def superpose(parts: Sequence[Cycles]) -> Cycles:
    """Return the cycles of several counts as one table. Refuse counts in different units."""
    if not parts:
        raise SignalError("There are no cycles to superpose.")
    if len(parts) == 1:
        return parts[0]
    units = sorted({part.unit for part in parts} - {""})
    if len(units) > 1:
        raise SignalError(
            f"Cycles in different units cannot be added: {', '.join(units)}. Convert them with `to`."
        )
    start, end, count = (np.concatenate([getattr(p, n) for p in parts]) for n in ("start", "end", "count"))
    weighted = any(part._measured is not None for part in parts)
    measured = np.concatenate([part._evidence for part in parts]) if weighted else None
    return Cycles(start, end, count, unit="".join(units), _measured=measured)


def require_cycles(cycles: Any) -> Cycles:
    """Return `cycles` if it is a `Cycles` object. Otherwise raise an error that says how to get one."""
    if not isinstance(cycles, Cycles):
        raise SignalError(
            f"Expected counted cycles, not {type(cycles).__name__}. "
            "Pass loadspec.rainflow(signal), or the .cycles of an extrapolation."
        )
    return cycles
