"""The one way into every method."""

from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import number
from loadspec.conditioning.inspection import inspect
from loadspec.conditioning.saturation import Extremes, Stops, end_stops
from loadspec.conditioning.stationarity import stretch_statistics
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.extrapolation.diagnostics.backtest import backtest_warning
from loadspec.extrapolation.diagnostics.warnings import ONE_RECORDING, diagnosed
from loadspec.extrapolation.duty_cycle import DutyCycle
from loadspec.extrapolation.fitting import fit_life
from loadspec.extrapolation.job import Job, bounds
from loadspec.extrapolation.names import Method, Sampling
from loadspec.extrapolation.result import Extrapolation
from loadspec.signal.channel import Finding, Signal, finite_channel

_LARGEST, _OFTEN = 10, 4  # rows, and times


class Counted(NamedTuple):
    """Counted cycles, with what else is known of their record: as in `Job`, and its `findings`."""

    cycles: Cycles
    stops: Stops
    positions: Floats | None = None
    history: Floats | None = None
    findings: tuple[Finding, ...] = ()


def _multiples(cycles: Cycles) -> tuple[Finding, ...]:
    """Among the largest cycles of a real count, some occur only once or twice, even in a matrix."""
    present = cycles[cycles.count > 0]
    largest = present.count[np.argsort(-present.amplitude)[:_LARGEST]]
    if largest.size < _LARGEST or largest.min() < _OFTEN:
        return ()
    message = (
        f"Each of the largest cycles occurs {number(largest.min())} times or more, and all are taken as measured. If they were "
        "multiplied, the largest amplitude is too small and the intervals too narrow: give them as counted, with a larger factor."
    )
    return (Finding("multiplied-cycles", message, "warning"),)


def count(signal: Signal | Cycles | Counted, slope: float = 5, limits: Any = None) -> Counted:
    """A history inspected and counted as repeated, or cycles as they are."""
    if isinstance(signal, Counted):
        return signal
    if isinstance(signal, Cycles):
        return Counted(signal, end_stops(signal, given=bounds(limits)), findings=_multiples(signal))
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
    """The cycles of a life that is longer than the record, with intervals.

    Parameters
    ----------
    signal : Channel, Series, array_like, Cycles or DutyCycle
        A history is counted as a repeated record, and not cleaned. The intervals of counted cycles cannot
        allow for dependence in time. Cycles that were multiplied, as in `80 * town + 5 * track`, are a duty cycle.
    factor : float
        The life over the measured length.
    method : {"auto", "linear", "tail", "kde", "adaptive-kde", "cluster-kde", "from-to-kde", "parametric", "pot"}
        Use "auto" unless a customer or a paper prescribes another. It takes "tail", or "linear" where the load
        runs between its limits or has too few large cycles, and says which.
    slope : float
        Of the S-N curve, for the damage.
    seed : int
        Of every random draw.
    limits : (float or None, float or None), optional
        The lowest and highest load that is physically possible, in the load's unit. A cycle that would pass
        one stops at it.
    confidence : float
        Of the intervals and the band.
    stationary : bool, optional
        True says that the life holds only the kind of use that was measured, as on a test track or in a machine
        on a fixed duty. The life and its intervals then have no allowance for harsher use. The default is False;
        the duty cycle of a study follows that study's setting.
    sampling : {"rank", "random"}
        By rank, the largest cycles are those of a typical life. "random" draws one life by Monte Carlo, so
        its largest cycles scatter with the seed.
    **options
        The method's own. The kernel methods and "parametric" take `gate`; "kde" also `rule`, "adaptive-kde" `pilot`,
        `sensitivity` and `bins`, "from-to-kde" `shape` and `bins`, and "parametric" `components`. "pot" takes
        `upper`, `lower`, `search`, `floor` and `shape`.

    Returns
    -------
    Extrapolation
        Its `cycles` are in the signal's unit, and its `model` is what the method fitted.

    References
    ----------
    :doc:`/book/manual/methods`; :doc:`/notebooks/tail_model`; :doc:`/notebooks/which_method`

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
    job = Job(
        cycles,
        factor,
        slope,
        seed,
        bounds(limits),
        stops,
        history,
        positions,
        method=method,
        options=options,
        stationary=bool(stationary),
    )
    return diagnosed(fit_life(job, confidence), findings)
