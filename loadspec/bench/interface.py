"""The function `block_programme`, which checks its settings, chooses how to make the programme, and checks the result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

from loadspec.base import checks
from loadspec.base.errors import SettingError, SignalError
from loadspec.base.names import RATIOS
from loadspec.base.words import counted, how_often, quantity
from loadspec.bench.design import MOST_BLOCKS
from loadspec.bench.fixed_levels import Spacing, on_fixed_levels
from loadspec.bench.level_problem import NEAR_TOP, OVERPLAY
from loadspec.bench.programme import Programme
from loadspec.bench.requirement import Requirement
from loadspec.bench.rig import on_rig
from loadspec.counting.cycles import Cycles, require_cycles
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.signal.channel import Finding

_FEWEST_BLOCKS = 10  # With fewer blocks, one block does over a tenth of the damage.
# No material has a larger slope k, and amplitudes to this power still fit the solver's numbers.
_STEEPEST = 30


def block_programme(
    cycles: Cycles,
    levels: int | Sequence[float] = 8,
    slope: float = 5,
    *,
    spacing: Spacing = "conover",
    repeats: int | None = None,
    frequency: float | None = None,
    mean_stress: MeanStress | None = None,
    resolution: float | Literal["auto"] | None = None,
    slopes: tuple[float, float] | None = None,
    ratios: tuple[float, float] = RATIOS,
    hours: float | None = None,
    lives: float | None = None,
    curve: SNCurve | None = None,
    max_load: float | None = None,
    max_rate: float | None = None,
    sample_rate: float | None = None,
) -> Programme:
    """Make a block programme: whole cycles on a few levels, which do the damage of a spectrum.

    With `slopes`, the programme is designed. It is the shortest test whose damage lies within the `ratios` of the
    spectrum's damage at every slope of the range. It stays within the loads of the spectrum, and runs the largest loads
    about as often as the spectrum has them.

    Without `slopes` and `hours`, the programme has fixed `levels`, and keeps the damage at one `slope` only.

    Parameters
    ----------
    cycles : Cycles
        The load spectrum, such as the `cycles` of an extrapolation.
    levels : int or list of float
        The number of fixed levels, or the amplitude of each level as a share of the largest amplitude.
    slope : float
        Slope k of the S-N curve, N ∝ amplitude^-k. A designed programme only reports its damage at this slope.
    spacing : {"conover", "equal"}
        Spacing of the fixed levels, if `levels` is a number.
    repeats : int, optional
        The number of blocks. The default is enough blocks to mix high and low loads.
    frequency : float, optional
        Test frequency in Hz.
    mean_stress : MeanStress, optional
        A mean-stress correction. If it is given, the programme keeps the corrected damage.
    resolution : float or "auto", optional
        The step in which the rig sets a load. "auto" keeps four digits of the largest amplitude, as a study does. The
        numbers of cycles make up for the rounding of the loads.
    slopes : (float, float), optional
        The lowest and the highest slope that the part may have, such as (3, 8).
    ratios : (float, float)
        The lowest and the highest damage of a designed programme, divided by the damage of the spectrum.
    hours : float, optional
        The time that the test may take. The programme is then not the shortest one, but the one closest to the spectrum
        that fits this time. Without `slopes`, it is designed for the one `slope`.
    lives : float, optional
        The length of each part's test in lives, if `hours` must cover more or less than one life.
    curve : SNCurve, optional
        An S-N curve with a knee. A designed programme then also keeps the `ratios` with this knee, at every slope.
    max_load, max_rate, sample_rate : float, optional
        The limits of the rig, as for `on_rig`. A designed programme stays within `max_load` if it can keep its `ratios`
        there, and its time allows for the levels that `max_rate` slows down.

    Returns
    -------
    Programme
        The block programme. Its amplitudes and means are in the unit of the cycles.

    References
    ----------
    Ma et al. (2022), Eq. 11; :doc:`/notebooks/primer/programme`; :doc:`/notebooks/primer/design`

    Examples
    --------
    >>> spectrum = Cycles.from_amplitudes([10, 4], count=[20, 10_000])
    >>> block_programme(spectrum, levels=[1, 0.5], slope=3).to_frame()["cycles"].tolist()
    [20, 5120]
    >>> designed = block_programme(spectrum, slopes=(3, 8))
    >>> [round(ratio, 1) for ratio in designed.damage_range]
    [1.0, 1.2]
    """
    slope = checks.positive("slope", slope)
    if require_cycles(cycles).max_amplitude == 0:
        raise SignalError("There are no cycles to make a programme of.")
    asked = {
        "frequency": frequency,
        "hours": hours,
        "lives": lives,
        "max_load": max_load,
        "max_rate": max_rate,
    }
    frequency, hours, lives, max_load, max_rate = (
        None if value is None else checks.positive(name, value) for name, value in asked.items()
    )
    if curve is not None and not isinstance(curve, SNCurve):
        raise SettingError(f"curve must be an SNCurve, not a {type(curve).__name__}.")
    knee = curve.like(cycles) if curve and curve.has_knee else None
    ratios = checks.rising_pair("ratios", ratios, "(1, 1.25)")
    if slopes is None and hours is None:
        if ratios != RATIOS:
            raise SettingError(
                "ratios: these belong to a designed programme. Give slopes too, such as 3 and 8."
            )
        made = on_fixed_levels(cycles, levels, spacing, slope, repeats, mean_stress, resolution)
        programme = on_rig(replace(made, frequency=frequency, curve=knee), max_load, max_rate, sample_rate)
    else:
        _check_design(levels, spacing, ratios)
        if frequency is None and (hours or max_rate):
            raise SettingError("The time of a test depends on its frequency. Give `frequency` in Hz.")
        slopes = checks.rising_pair("slopes", (slope, slope) if slopes is None else slopes, "(3, 8)")
        if slopes[0] < 1 or slopes[1] > _STEEPEST:
            raise SettingError(
                f"slopes: real S-N curves have slopes from 1 to {_STEEPEST}. Most lie from 3 to 8."
            )
        repeats = None if repeats is None else checks.whole("repeats", repeats, most=10 * MOST_BLOCKS)
        rig = frequency, max_load, max_rate, sample_rate
        requirement = Requirement(
            cycles.occurring(), slopes, ratios, knee, mean_stress, resolution, repeats, *rig
        )
        programme = requirement.programme(slope, hours, lives)
    return replace(programme, findings=(*programme.findings, *_sequence_findings(programme, cycles)))


def _check_design(levels: Any, spacing: Spacing, ratios: tuple[float, float]) -> None:
    if not isinstance(levels, int) or (levels, spacing) != (8, "conover"):
        raise SettingError(
            "A designed programme chooses its own levels. Leave out `levels` and `spacing`, or else `slopes` and `hours`."
        )
    if ratios[1] < 1.02 * ratios[0]:
        raise SettingError(
            "ratios: a few levels with whole cycles need a range of at least 2%, such as 1 to 1.02."
        )


def _sequence_findings(programme: Programme, cycles: Cycles) -> Iterator[Finding]:
    """Warn if a programme runs the largest loads far more often than the spectrum has them, or has too few blocks."""
    near_top, advice = NEAR_TOP * cycles.max_amplitude, ""
    in_life = cycles.count[cycles.amplitude >= near_top].sum()
    in_test = programme.count[programme.amplitude >= near_top].sum()
    if in_test > max(OVERPLAY * in_life, 2) * max(programme.ratios[0] if programme.ratios else 1, 1):
        if not programme.slopes:
            advice = " A designed programme runs them as often as the life does: give --slopes 3 8."
        message = (
            f"The test reaches amplitudes of {quantity(near_top, programme.unit, 3)} or more {how_often(in_test)}, and the "
            f"life only {how_often(round(in_life, 1))}. So many overloads may make the part fail "
            f"in another way than in service.{advice}"
        )
        yield Finding("overplayed", message, "warning", int(in_test))
    if programme.repeats < _FEWEST_BLOCKS and programme.amplitude.size > 1:
        if not programme.slopes:
            advice = " A designed programme has more blocks: give --slopes 3 8."
        message = (
            f"The test has only {counted(programme.repeats, 'block')}, so its high and low loads are hardly mixed. "
            f"Their order may then change the life of the part.{advice}"
        )
        yield Finding("few-blocks", message, "warning", programme.repeats)
