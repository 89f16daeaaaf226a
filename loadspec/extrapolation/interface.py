"""The function `extrapolate`, which is the public entry to every method of extrapolation."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.names import Method, Sampling
from loadspec.base.words import number
from loadspec.conditioning.inspection import inspect
from loadspec.conditioning.saturation import Extremes, Stops, end_stops
from loadspec.conditioning.stationarity import stretch_statistics
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.extrapolation.diagnostics.backtest import backtest_warning
from loadspec.extrapolation.diagnostics.warnings import ONE_RECORDING, diagnosed, dominant_row, with_place
from loadspec.extrapolation.duty_cycle import DutyCycle
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.job import Job, bounds
from loadspec.extrapolation.result import Extrapolation
from loadspec.signal.channel import Finding, Signal, finite_channel

# Cycles look multiplied if each of the 10 largest ones occurs at least 4 times.
_LARGEST, _OFTEN = 10, 4


class Counted(NamedTuple):
    """Counted cycles, with the findings about their record. The other fields have the same meaning as in `Job`."""

    cycles: Cycles
    stops: Stops
    positions: Floats | None = None
    history: Floats | None = None
    findings: tuple[Finding, ...] = ()


def _multiplied_warning(cycles: Cycles) -> tuple[Finding, ...]:
    """Warn if the counts look as if they were multiplied.

    In a real count, some of the largest cycles occur only once or twice, even in a matrix.
    """
    present = cycles[cycles.count > 0]
    largest = present.count[np.argsort(-present.amplitude)[:_LARGEST]]
    if largest.size < _LARGEST or largest.min() < _OFTEN:
        return ()
    message = (
        f"Each of the largest cycles occurs {number(largest.min())} times or more, and all are taken as measured. If you "
        "multiplied the counts, the largest amplitude is too small and the intervals are too narrow. Then give the original "
        "counts, and a larger factor."
    )
    return (Finding("multiplied-cycles", message, "warning"),)


def count(signal: Signal | Cycles | Counted, slope: float = 5, limits: Any = None) -> Counted:
    """Inspect a history, and count it as a repeated record. Cycles that are already counted are not changed."""
    if isinstance(signal, Counted):
        return signal
    if isinstance(signal, Cycles):
        return Counted(signal, end_stops(signal, given=bounds(limits)), findings=_multiplied_warning(signal))
    channel = finite_channel(signal)
    cycles, first, second = rainflow_positions(channel, "repeat")
    if not len(cycles):
        return count(cycles)
    stretches = stretch_statistics(channel, slope=slope, counted=(cycles, first, second))
    findings = (*channel.findings, *inspect(channel, slope, bounds(limits), stretches))
    positions = np.column_stack([first, second]) / len(channel)
    findings += (ONE_RECORDING,)
    stops = end_stops(cycles, [Extremes.of(channel.values)], positions, bounds(limits))
    return Counted(cycles, stops, positions, channel.values, findings)


def extrapolate(
    signal: Signal | Cycles | DutyCycle,
    factor: float,
    method: Method = "auto",
    slope: float = 5,
    seed: int = 0,
    limits: tuple[float | None, float | None] | None = None,
    confidence: float = 0.9,
    *,
    stationary: bool | None = None,
    sampling: Sampling = "rank",
    **options: Any,
) -> Extrapolation:
    """Extrapolate a record to the load spectrum of a longer life, with intervals for its damage and largest amplitude.

    Parameters
    ----------
    signal : Channel, Series, array_like, Cycles or DutyCycle
        The measured load. A history is counted as a repeated record, and it is not cleaned. Counted cycles have no
        order, so their intervals cannot allow for dependence in time. Cycles that were multiplied, as in `80 * town + 5
        * track`, are treated as a duty cycle.
    factor : float
        Length of the life divided by the measured length.
    method : {"auto", "linear", "tail", "kde", "adaptive-kde", "cluster-kde", "from-to-kde", "parametric", "pot"}
        Method of extrapolation. Use "auto" unless a customer or a paper prescribes another method. "auto" normally
        chooses "tail". It chooses "linear" if the load runs between its limits, if it has too few large cycles, or if
        the life is no longer than the record. A finding says which method was chosen.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k. It is used for the damage.
    seed : int
        Seed for all random numbers.
    limits : (float or None, float or None), optional
        The lowest and the highest load that is physically possible, in the unit of the load. A cycle that would exceed a
        limit is cut off at that limit.
    confidence : float
        Confidence level of the intervals, and of the band around the spectrum.
    stationary : bool, optional
        Whether the life holds only the kind of use that was measured, as on a test track or in a machine on a fixed
        duty. If True, the life and its intervals have no allowance for harsher use. The default is False. The duty
        cycle of a study follows the setting of that study.
    sampling : {"rank", "random"}
        How the cycles are sampled. "rank" gives the largest cycles of a typical life. "random" simulates one life by Monte
        Carlo, so its largest cycles vary with the seed.
    **options
        Further settings of the chosen method:

        - "kde" takes `gate` and `rule`.
        - "adaptive-kde" takes `gate`, `pilot`, `sensitivity` and `bins`.
        - "cluster-kde" takes `gate`.
        - "from-to-kde" takes `gate`, `shape` and `bins`.
        - "parametric" takes `gate` and `components`.
        - "pot" takes `upper`, `lower`, `search`, `floor` and `shape`.

    Returns
    -------
    Extrapolation
        The extrapolated life. Its `cycles` are the lifetime spectrum in the unit of the signal, and its `model` is the
        model that the method fitted.

    References
    ----------
    :doc:`/book/manual/methods`; :doc:`/book/manual/other_methods`; :doc:`/notebooks/tail_model`; :doc:`/notebooks/which_method`

    Examples
    --------
    >>> life = extrapolate([0, 4, 1, 3, 0], factor=100, method="linear", slope=3)
    >>> life.cycles.total, life.damage
    (200.0, 900.0)
    """
    slope = checks.positive("slope", slope)
    if not isinstance(stationary, bool | np.bool_ | None):
        raise SettingError(f"stationary must be True or False, not {stationary!r}.")
    if sampling != "rank":
        options = {**options, "sampling": sampling}
    if isinstance(signal, Cycles) and signal._measured is not None and signal.max_amplitude:
        duty, weight = DutyCycle.of_weighted(signal)
        factor = checks.positive("factor", factor) * weight
        life = duty.extrapolated(factor, method, slope, seed, bounds(limits), confidence, options, stationary)
        return diagnosed(life.noting(*duty.findings))
    if isinstance(signal, DutyCycle):
        life = signal.extrapolated(
            factor, method, slope, seed, bounds(limits), confidence, options, stationary
        )
        return diagnosed(life, signal.findings)
    cycles, stops, positions, history, findings = count(signal, slope, limits)
    if history is not None and not isinstance(signal, Counted):
        findings += (*backtest_warning(history, slope, limits, bool(stationary)),)
    job = Job(cycles, factor, slope, seed, bounds(limits), stops, history, positions)
    job = replace(job, method=method, options=options, stationary=bool(stationary))
    life = diagnosed(fit_life(job, confidence), findings)
    if isinstance(signal, Cycles | Counted) or positions is None or (row := dominant_row(life)) is None:
        return life
    channel = finite_channel(signal)
    return with_place(life, [round(share * len(channel)) for share in positions[row]], channel)
