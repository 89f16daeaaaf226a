"""Extrapolated cycles against measured ones, by the checks of Zhang et al. (2024)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import number
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import bin_edges, bin_of, centres
from loadspec.counting.spectrum import exceedances
from loadspec.extrapolation.methods.kernel.kernels import resolution
from loadspec.extrapolation.sampling import GATE
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.result import Result


@dataclass(frozen=True, eq=False)
class Histograms:
    """Two sets of cycles in the same bins, as shares of each set."""

    edges: Floats
    predicted: Floats
    reference: Floats

    @property
    def correlation(self) -> float:
        """Pearson's coefficient of the two; NaN where one is flat."""
        if np.ptp(self.predicted) == 0 or np.ptp(self.reference) == 0:
            return float("nan")
        return float(np.corrcoef(self.predicted, self.reference)[0, 1])


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """Each pair is (predicted, reference), for the amplitudes above the gate."""

    mean: tuple[float, float]
    deviation: tuple[float, float]
    maximum: tuple[float, float]
    amplitudes: Histograms
    means: Histograms
    r_squared: float
    damage_ratio: float
    unit: str = ""

    def _facts(self) -> dict[str, str]:
        return {
            "Damage ratio": number(self.damage_ratio, 3),
            "Amplitude correlation": f"{self.amplitudes.correlation:.4f}",
            "Mean correlation": f"{self.means.correlation:.4f}",
            "Spectrum's R²": f"{self.r_squared:.4f}",
        }

    def _columns(self) -> dict[str, Any]:
        predicted, reference = zip(self.mean, self.deviation, self.maximum, strict=True)
        errors = list(map(relative_error, predicted, reference))
        names = ["mean", "deviation", "maximum"]
        return {"amplitudes": names, "predicted": predicted, "reference": reference, "error": errors}

    def _draw(
        self, axes: draw.Axes, kind: str = "amplitudes", reference: str = "Reference", **style: Any
    ) -> None:
        pair = getattr(self, checks.one_of("kind", kind, ("amplitudes", "means")))
        if not axes.patches:
            axes.stairs(
                100 * pair.reference, pair.edges, fill=True, color=draw.GREY, alpha=0.35, label=reference
            )
        axes.plot(
            centres(pair.edges),
            100 * pair.predicted,
            **draw.unless_given(style, marker=".", label="Predicted"),
        )
        axes.set(xlabel=draw.label(kind[:-1].capitalize(), self.unit), ylabel="Share of the cycles [%]")


def relative_error(predicted: float, reference: float) -> float:
    """|predicted − reference| / reference."""
    return abs(predicted - reference) / reference if reference else float("nan")


def validate(
    predicted: Cycles, reference: Cycles, slope: float = 5, gate: float = GATE, bins: int = 32
) -> Validation:
    """Compare two counts of the same length, such as a life and its record repeated.

    The damage ratio takes all cycles. R² is that of the cumulative counts, so the many small cycles govern it.

    Parameters
    ----------
    predicted, reference : Cycles
        Scale the reference first if it is shorter.
    slope : float
        Of the S-N curve.
    gate : float
        Statistics, histograms and R² leave out amplitudes under this share of the reference's largest.
    bins : int
        Of the histograms.

    Returns
    -------
    Validation
        Its statistics are amplitudes in the reference's unit.

    References
    ----------
    Zhang et al. (2024); :doc:`/notebooks/papers/zhang2024`

    Examples
    --------
    >>> record = Cycles.from_amplitudes([1, 2, 3], mean=[0, 1, 2])
    >>> validate(2 * record, record).damage_ratio
    2.0
    """
    ratio = damage_ratio(predicted, reference, slope)
    predicted = predicted.like(reference)
    floor = gate * reference.max_amplitude
    pair = [c[(c.amplitude >= floor) & (c.count > 0)] for c in (predicted, reference)]
    if not all(c.total for c in pair):
        raise SignalError("There are no cycles above the gate to compare.")
    means = [float(np.average(c.amplitude, weights=c.count)) for c in pair]
    deviations = [
        float(np.sqrt(np.average((c.amplitude - m) ** 2, weights=c.count)))
        for c, m in zip(pair, means, strict=True)
    ]
    step = resolution(pair[1]) / 2
    amplitudes = _histograms([c.amplitude for c in pair], pair, bins, step)
    ours, theirs = (exceedances(c, np.maximum(amplitudes.edges[:-1], 0)) for c in pair)
    spread = float(np.sum((theirs - theirs.mean()) ** 2))
    return Validation(
        (means[0], means[1]),
        (deviations[0], deviations[1]),
        (predicted.max_amplitude, reference.max_amplitude),
        amplitudes,
        _histograms([c.mean for c in pair], pair, bins, step),
        1 - float(np.sum((ours - theirs) ** 2)) / spread if spread else float("nan"),
        ratio,
        reference.unit,
    )


def _histograms(values: list[Floats], pair: list[Cycles], bins: int, step: float) -> Histograms:
    edges = bin_edges(values[1], bins)
    if edges[1] - edges[0] < 20 * step:
        # Bins of whole quantisation steps, or the measured side would look like a comb.
        width = step * np.ceil((edges[1] - edges[0]) / step)
        edges = edges[0] - step / 2 + width * np.arange(int((edges[-1] - edges[0] + step / 2) / width) + 2)
    shares = [
        np.bincount(bin_of(v, edges), c.count, edges.size - 1) / c.total
        for v, c in zip(values, pair, strict=True)
    ]
    return Histograms(edges, shares[0], shares[1])
