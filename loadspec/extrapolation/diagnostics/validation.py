"""Compare extrapolated cycles with measured cycles, using the checks of Zhang et al. (2024)."""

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
    """The histograms of two sets of cycles in the same bins. Each height is a share of the cycles of its set."""

    edges: Floats
    predicted: Floats
    reference: Floats

    @property
    def correlation(self) -> float:
        """Pearson's correlation coefficient of the two histograms. It is NaN if one of them is flat."""
        if np.ptp(self.predicted) == 0 or np.ptp(self.reference) == 0:
            return float("nan")
        return float(np.corrcoef(self.predicted, self.reference)[0, 1])


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """A comparison of predicted cycles with reference cycles.

    Attributes
    ----------
    mean, deviation, maximum : (float, float)
        The mean, the standard deviation and the maximum of the amplitudes above the gate. Each pair is (predicted,
        reference).
    amplitudes, means : Histograms
        The histograms of the amplitudes and of the mean loads of the cycles above the gate.
    r_squared : float
        The coefficient of determination R² of the cumulative cycle counts.
    damage_ratio : float
        The predicted damage divided by the reference damage.
    """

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
            heights = 100 * pair.reference
            axes.stairs(heights, pair.edges, fill=True, color=draw.GREY, alpha=0.35, label=reference)
        style = draw.unless_given(style, marker=".", label="Predicted")
        axes.plot(centres(pair.edges), 100 * pair.predicted, **style)
        axes.set(xlabel=draw.label(kind[:-1].capitalize(), self.unit), ylabel="Share of the cycles [%]")


def relative_error(predicted: float, reference: float) -> float:
    """Return |predicted − reference| / reference, or NaN if the reference is zero."""
    return abs(predicted - reference) / reference if reference else float("nan")


def validate(
    predicted: Cycles, reference: Cycles, slope: float = 5, gate: float = GATE, bins: int = 32
) -> Validation:
    """Compare two sets of cycles for the same length of use, such as a lifetime spectrum and the repeated record.

    The damage ratio uses all cycles. R² compares the cumulative counts, so the many small cycles dominate it.

    Parameters
    ----------
    predicted, reference : Cycles
        The two sets of cycles. If the reference covers a shorter length, scale its counts first.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k.
    gate : float
        The statistics, the histograms and R² leave out amplitudes below this share of the reference's largest amplitude.
    bins : int
        Number of bins in the histograms.

    Returns
    -------
    Validation
        The comparison. Its statistics are amplitudes in the unit of the reference.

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
    pair = [side[(side.amplitude >= floor) & (side.count > 0)] for side in (predicted, reference)]
    if not all(side.total for side in pair):
        raise SignalError(
            "There are no cycles above the gate (the smallest amplitude that is compared). Lower `gate`."
        )
    means, deviations = zip(*map(_amplitude_moments, pair), strict=True)
    step = resolution(pair[1]) / 2
    amplitudes = _histograms([side.amplitude for side in pair], pair, bins, step)
    predicted_above, reference_above = (
        exceedances(side, np.maximum(amplitudes.edges[:-1], 0)) for side in pair
    )
    spread = float(np.sum((reference_above - reference_above.mean()) ** 2))
    return Validation(
        (means[0], means[1]),
        (deviations[0], deviations[1]),
        (predicted.max_amplitude, reference.max_amplitude),
        amplitudes,
        _histograms([side.mean for side in pair], pair, bins, step),
        1 - float(np.sum((predicted_above - reference_above) ** 2)) / spread if spread else float("nan"),
        ratio,
        reference.unit,
    )


def _amplitude_moments(cycles: Cycles) -> tuple[float, float]:
    """Return the mean and the standard deviation of the amplitudes."""
    mean = float(np.average(cycles.amplitude, weights=cycles.count))
    return mean, float(np.sqrt(np.average((cycles.amplitude - mean) ** 2, weights=cycles.count)))


def _histograms(values: list[Floats], pair: list[Cycles], bins: int, step: float) -> Histograms:
    edges = bin_edges(values[1], bins)
    if edges[1] - edges[0] < 20 * step:
        # Each bin must span whole quantisation steps, or the histogram of the measured cycles would look like a comb.
        width = step * np.ceil((edges[1] - edges[0]) / step)
        edges = edges[0] - step / 2 + width * np.arange(int((edges[-1] - edges[0] + step / 2) / width) + 2)
    shares = [
        np.bincount(bin_of(loads, edges), cycles.count, edges.size - 1) / cycles.total
        for loads, cycles in zip(values, pair, strict=True)
    ]
    return Histograms(edges, shares[0], shares[1])
