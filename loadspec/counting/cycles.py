"""Counted cycles."""

from collections.abc import Sequence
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
    """Load cycles: each goes from `start` to `end` and back, `count` times.

    Values are exact, not binned, and in no promised order. `2 * cycles` has each cycle twice as often, at the same
    load, and `cycles + other` holds both. `extrapolate` takes such a multiple for a weight, and not for more evidence.
    `to_frame` has the columns amplitude, range, mean, start, end and count.
    `plot` takes a `kind`: "spectrum", "damage" (at a `slope`) or "points".

    Parameters
    ----------
    start, end : array_like
        The loads at which each cycle turns, in `unit`.
    count : array_like
        How often each occurs.
    residue : array_like
        The turning points that the four-point rule left open, whatever was then done with them.
    unit : str
        Of the load.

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
    _measured: Floats | None = None  # the counts before `*` or `/`, which add no evidence

    def __post_init__(self) -> None:
        for name in ("start", "end", "count", "residue"):
            object.__setattr__(self, name, checks.finite_vector(name, getattr(self, name)))
        checks.same_length(start=self.start, end=self.end, count=self.count)
        if self.count.size and self.count.min() < 0:
            raise SignalError(f"A count cannot be negative, but one is {self.count.min():g}.")
        if self._measured is not None and self._measured.size != self.count.size:  # the rows were replaced
            object.__setattr__(self, "_measured", None)

    @classmethod
    def trusted(cls, start: Floats, end: Floats, count: Floats, residue: Floats, unit: str) -> "Cycles":
        """Cycles from arrays that are known to be sound; checking them would take as long as counting."""
        cycles = object.__new__(cls)
        vars(cycles).update(start=start, end=end, count=count, residue=residue, unit=unit)
        return cycles

    @classmethod
    def from_amplitudes(cls, amplitude: Any, mean: Any = 0.0, count: Any = 1.0, unit: str = "") -> "Cycles":
        """Rising cycles of given amplitudes. One mean or count serves them all."""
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
            which = np.flatnonzero(which)  # once, and not for each column
        some = Cycles.trusted(
            self.start[which], self.end[which], self.count[which], self.residue[:0], self.unit
        )
        if self._measured is not None:
            vars(some)["_measured"] = self._measured[which]
        return some

    @property
    def _evidence(self) -> Floats:
        return self.count if self._measured is None else self._measured

    @property
    def range(self) -> Floats:
        """Peak to valley."""
        span = self.end - self.start
        return np.abs(span, out=span)

    @property
    def amplitude(self) -> Floats:
        """Half the range."""
        span = self.range
        return np.multiply(span, 0.5, out=span)

    @property
    def mean(self) -> Floats:
        """Midway between peak and valley."""
        both = self.start + self.end
        return np.multiply(both, 0.5, out=both)

    @property
    def total(self) -> float:
        """The number of cycles."""
        return float(self.count.sum())

    @property
    def max_amplitude(self) -> float:
        """The largest amplitude, or 0 where there is no cycle."""
        return float(self.occurring().range.max(initial=0.0)) / 2

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest load that any cycle reaches."""
        some = self.occurring()
        if not len(some):
            return 0.0, 0.0
        return float(min(some.start.min(), some.end.min())), float(max(some.start.max(), some.end.max()))

    def occurring(self) -> "Cycles":
        """Without the rows whose count is zero."""
        return self if self.count.min(initial=1) > 0 else self[self.count > 0]

    def scaled(self, factor: float) -> "Cycles":
        """Every cycle `factor` times as often."""
        return replace(self, count=self.count * factor)

    def clipped(self, low: float, high: float) -> "Cycles":
        """With every end that passes one of these loads stopped at it."""
        return replace(self, start=self.start.clip(low, high), end=self.end.clip(low, high))

    def merged(self) -> "Cycles":
        """Equal cycles gathered into one row each, sorted. Those that were multiplied differently stay apart."""
        if self._measured is not None:
            parts = [(weight, own.merged()) for weight, own in self._by_weight()]
            return replace(superpose([weight * own for weight, own in parts] or [self]), residue=self.residue)
        pairs, row = np.unique(self.start + 1j * self.end, return_inverse=True)
        count = np.bincount(row, self.count, pairs.size).astype(float)
        return replace(self, start=pairs.real, end=pairs.imag, count=count)

    def _by_weight(self) -> list[tuple[float, "Cycles"]]:
        """Each multiple that `*` and `/` have made, and the cycles as they were before."""
        some = self[(self.count > 0) & (self._evidence > 0)]
        measured, weights = replace(some, count=some._evidence, _measured=None), some.count / some._evidence
        kinds = np.round(np.log(weights), 9)  # equal but for rounding
        return [(float(weights[kinds == kind][0]), measured[kinds == kind]) for kind in np.unique(kinds)]

    def to(self, unit: str) -> "Cycles":
        """The cycles in another unit of load."""
        from loadspec.signal.arithmetic import converted

        start, end, residue = (converted(x, self.unit, unit) for x in (self.start, self.end, self.residue))
        return replace(self, start=start, end=end, residue=residue, unit=unit)

    def like(self, other: "Cycles") -> "Cycles":
        """In the unit of other cycles, if both have one."""
        unit = require_cycles(other).unit
        return self.to(unit) if unit and self.unit and unit != self.unit else self

    # Without this, a NumPy number on the left would take the cycles for a list.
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
        return self if isinstance(other, int) and other == 0 else NotImplemented  # `sum` starts from 0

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
        order = np.argsort(-self.amplitude)
        order = order[self.count[order] > 0]
        amplitude, count = self.amplitude[order], self.count[order]
        if kind == "spectrum":
            draw.curves.spectrum(axes, amplitude, np.cumsum(count), self.unit, **draw.dashed(axes, style))
            return
        if self.max_amplitude:
            damage = np.cumsum(count * powered(amplitude / amplitude[0], checks.positive("slope", slope)))
            axes.step(
                *draw.curves.thinned_damage(amplitude, damage / damage[-1]),
                where="post",
                **draw.dashed(axes, style),
            )
        axes.set(xlabel=draw.label("Amplitude", self.unit), ylabel="Damage from larger cycles [%]")


def powered(amplitudes: Floats, slope: float) -> Floats:
    """`amplitudes ** slope`. For the usual whole slopes, a few products are ten times as fast."""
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
    """All the cycles of several counts of the same load."""
    if not parts:
        raise SignalError("There are no cycles to superpose.")
    if len(parts) == 1:
        return parts[0]
    units = sorted({part.unit for part in parts} - {""})
    if len(units) > 1:
        raise SignalError(f"Cycles in different units cannot be added: {', '.join(units)}.")
    start, end, count = (np.concatenate([getattr(p, n) for p in parts]) for n in ("start", "end", "count"))
    weighted = any(part._measured is not None for part in parts)
    measured = np.concatenate([part._evidence for part in parts]) if weighted else None
    return Cycles(start, end, count, unit="".join(units), _measured=measured)


def require_cycles(cycles: Any) -> Cycles:
    """`cycles`, or an error that says where to get them."""
    if not isinstance(cycles, Cycles):
        raise SignalError(
            f"Expected counted cycles, not {type(cycles).__name__}. "
            "Pass loadspec.rainflow(signal), or the .cycles of an extrapolation."
        )
    return cycles
