"""Extrapolated cycles against measured ones, by the checks of Zhang et al. (2024)."""

from dataclasses import dataclass

import numpy as np

from loadspec.checks import Floats
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import bin_edges
from loadspec.counting.spectrum import exceedances
from loadspec.errors import SignalError
from loadspec.extrapolation.methods.kernel.kernels import resolution
from loadspec.extrapolation.sampling import GATE
from loadspec.fatigue.damage import damage_ratio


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


@dataclass(frozen=True, eq=False)
class Validation:
    """Each pair is (predicted, reference), for the amplitudes above the gate."""

    mean: tuple[float, float]
    deviation: tuple[float, float]
    maximum: tuple[float, float]
    amplitudes: Histograms
    means: Histograms
    r_squared: float
    damage_ratio: float


def relative_error(predicted: float, reference: float) -> float:
    """|predicted − reference| / reference."""
    return abs(predicted - reference) / reference if reference else float("nan")


def validate(
    predicted: Cycles, reference: Cycles, slope: float = 5, gate: float = GATE, bins: int = 32
) -> Validation:
    """Compare two counts of the same length; scale the `reference` first if it is shorter.

    Statistics, histograms and R² leave out amplitudes under `gate` times the reference's largest,
    which would outnumber the rest. The damage ratio takes all cycles. R² is that of the
    cumulative counts at `bins` amplitudes, so the many small cycles still govern it.
    """
    ratio = damage_ratio(predicted, reference, slope)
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
    )


def _histograms(values: list[Floats], pair: list[Cycles], bins: int, step: float) -> Histograms:
    edges = bin_edges(values[1], bins)
    if edges[1] - edges[0] < 20 * step:
        # Bins of whole quantisation steps, or the measured side would look like a comb.
        width = step * np.ceil((edges[1] - edges[0]) / step)
        edges = edges[0] - step / 2 + width * np.arange(int((edges[-1] - edges[0] + step / 2) / width) + 2)
    shares = [
        np.histogram(np.clip(v, edges[0], edges[-1]), edges, weights=c.count / c.total)[0]
        for v, c in zip(values, pair, strict=True)
    ]
    return Histograms(edges, shares[0], shares[1])
