"""The functions and attributes that release 0.2 published, and that the package itself no longer uses."""

from inspect import getmodule, isfunction
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.conditioning.saturation import Stops, stretch_maxima
from loadspec.counting.cycles import Cycles
from loadspec.notebook.pages import appendix, page, specification, story, tables
from loadspec.study.benches import block, customer, gearbox, staged
from loadspec.study.run import measure
from loadspec.study.settings.study import Cleaning

# A cycle below this share of the largest amplitude is ripple, and says nothing about the tail.
SIZEABLE = 0.05
_FINE = 128  # The record is cut into this many stretches.
_IDLE = 0.15  # The machine idles in a stretch whose severity is below this share of the RMS severity.
# A stretch is still if its range is below the first share of a rough stretch's range.
# It is still up to the second share if the signal only flickers by two steps of the sensor.
_STILL, _FLICKERING = 0.02, 0.1
_PAUSE = 8  # After this many still stretches in a row, the machine counts as parked.
_STEADY = 0.1  # Severities that scatter by less than this differ only by chance.


class Descriptors(NamedTuple):
    """The numbers with which the tail model of release 0.2 described a record.

    The record is cut into equal stretches. The severity of a stretch is the root of the sum of its squared amplitudes.

    `spacing` is how far the highest stretch maxima stand above the next ones, as a share of the highest.
    `lead` is how far the highest maximum stands above the next seven, also as a share of the highest.
    `persistence` is the integrated autocorrelation time of the severity, in 128ths of the record.
    `unevenness` is the standard deviation of the severity between fifths of the record, divided by its RMS.
    `wander` is how far the means of the large cycles lie from the centre, as a share of the largest amplitude.
    `active` is the share of the record that is not idle.
    `events` is the number of cycles that are larger than ripple.
    """

    spacing: float
    lead: float
    persistence: float
    unevenness: float
    wander: float
    active: float
    events: float


def centre_of(cycles: Cycles) -> float:
    """Return the level that the load swings about, which is the average of the cycles' means."""
    return float(np.average(cycles.mean, weights=cycles.count))


def _descriptors(cycles: Cycles, positions: Floats | None, limits: Stops) -> Descriptors:
    """Return the descriptors of counted cycles. Without `positions`, the cycles are assumed to come in random order."""
    size, centre = cycles.amplitude / cycles.max_amplitude, centre_of(cycles)
    energy = cycles.count * size**2
    wander = float(np.sqrt(np.average((cycles.mean - centre) ** 2, weights=energy)) / cycles.max_amplitude)
    # A slow load that wanders far has larger ripple too, but that ripple says nothing about how far the load will go.
    events = float(cycles.count[size >= min(max(SIZEABLE, wander / 2), 1)].sum())
    if positions is None:
        return Descriptors(*_spacings(*scattered(cycles), centre, limits), 1.0, 0.0, wander, 1.0, events)
    positions = _without_pauses(cycles, positions)
    fine, fifths = (_severity(energy, positions, stretches) for stretches in (_FINE, 5))
    return Descriptors(
        *_spacings(cycles, positions, centre, limits),
        _persistence(fine),
        float(fifths.std()),
        wander,
        float(np.mean(fine >= _IDLE)),
        events,
    )


def _without_pauses(cycles: Cycles, positions: Floats) -> Floats:
    """Return the positions that the cycles would have if the logger had stopped whenever the machine was parked."""
    window = np.ones(_PAUSE)
    step = 2 * cycles.amplitude[cycles.amplitude > 0].min()  # This estimates the sensor's resolution.
    for _ in range(2):  # The second pass has shorter stretches, so it finds shorter pauses.
        top, bottom = (stretch_maxima(cycles, positions, sign, _FINE) for sign in (1, -1))
        ranges = np.maximum(top + bottom, 0)
        rough = np.sort(ranges)[-_PAUSE]  # The very roughest stretch may hold only one knock.
        still = ranges < np.clip(2.01 * step, _STILL * rough, _FLICKERING * rough)
        parked = np.convolve(np.convolve(still, window, "valid") == _PAUSE, window) > 0
        if not parked.any():
            break
        running = np.append(0, np.cumsum(~parked))
        positions = np.interp(positions * _FINE, np.arange(_FINE + 1), running / running[-1])
    return positions


def _spacings(cycles: Cycles, positions: Floats, centre: float, limits: Stops) -> tuple[float, float]:
    """Return the descriptors `spacing` and `lead`.

    The spacing is the geometric mean of two mean excesses: of the top 8 of 128 stretch maxima, and of the top 16 of 32.
    """
    excess, lead, reach = np.zeros(2), 0.0, 0.0
    for sign, limit in zip((-1, 1), limits, strict=True):
        heights = np.maximum(stretch_maxima(cycles, positions, sign, _FINE) - sign * centre, 0)
        fine, maxima = (np.sort(values)[::-1] for values in (heights, heights.reshape(32, -1).max(1)))
        # A side that is at its limit says nothing about the other side, so it is left out.
        if sign * (limit - centre) > 1.05 * maxima[0]:
            excess += [fine[:8].mean() - fine[8], maxima[:16].mean() - maxima[16]]
            lead, reach = lead + maxima[0] - maxima[1:8].mean(), reach + maxima[0]
    if reach == 0:
        return 0.0, 0.0
    return float(np.sqrt(np.maximum(excess, 0).prod()) / reach), float(lead / reach)


def scattered(cycles: Cycles) -> tuple[Cycles, Floats]:
    """Return the largest cycles one by one, with random positions that do not depend on the order of the rows."""
    order = np.lexsort((cycles.mean, -cycles.amplitude))[:2000]
    rows = np.repeat(order, np.ceil(cycles.count[order]).clip(0, 100).astype(int))
    return cycles[rows], np.repeat(np.random.default_rng(0).random((rows.size, 1)), 2, axis=1)


def _severity(energy: Floats, positions: Floats, stretches: int) -> Floats:
    stretch = np.minimum(positions * stretches, stretches - 1).astype(int)
    sums = np.bincount(stretch.ravel(), np.repeat(energy, 2), stretches)
    return np.sqrt(sums / sums.mean())


def _persistence(severity: Floats) -> float:
    """Return the integrated autocorrelation time of the severity, in stretches.

    The autocorrelations are summed while they fall and stay positive. 128 divided by the result is the number of
    independent stretches.
    """
    swing = severity - severity.mean()
    covariance = np.correlate(swing, swing, "full")[_FINE : _FINE + _FINE // 4] / _FINE
    correlation = covariance / (swing.var() + _STEADY**2)
    return float(1 + 2 * np.maximum(np.minimum.accumulate(correlation), 0).sum())


class DescriptorConstants(NamedTuple):
    """The fitted constants of the extrapolation model of release 0.2.

    They set how far the largest amplitudes grew beyond the measured ones, how the cycles were smoothed with kernels, and how
    wide the confidence intervals were.
    """

    residual_rate: float = 0.464
    severity_rate: float = 0.0691
    kernel_rank: float = 1.0
    below: tuple[float, float, float] = (0.373, 0.222, 0.00925)
    above: tuple[float, float] = (0.116, 0.174)
    damage_below: tuple[float, float] = (0.999, 0.624)
    damage_above: tuple[float, float] = (2.02, 0.98)


def tail_descriptors(tail: Any) -> Descriptors:
    """Return the `Descriptors`, the statistics that release 0.2 computed, of the record that a tail model was fitted to."""
    return _descriptors(tail._job.cycles, tail._job.positions, tail._job.stops)


def tail_constants(_: Any) -> DescriptorConstants:
    """Return the fitted constants of the extrapolation model of release 0.2, as `DescriptorConstants`."""
    return DescriptorConstants()


def measured_plain(load: Any) -> Any:
    """Return the load, counted again with only the default cleaning. Return None if the study asks for no further cleaning."""
    if not load.settings.clean.options:
        return None
    default = {"clean": Cleaning(despike=load.settings.clean.despike, invalid=load.settings.clean.invalid)}
    channels = [channel.model_copy(update=default) for channel in load.study.channels]
    return measure(load.study.model_copy(update=default | {"channels": channels}))[load.name]


def summary_plain(_: Any) -> None:
    """Return None. The `Summary` of a recording does not know its study, so it cannot be counted again with default cleaning."""


_SENTENCES = (story, block, staged, gearbox, customer)
_TABLES = (tables, specification, appendix, block, staged)


def _named(kind: str, name: str, modules: tuple[Any, ...]) -> Any:
    """Return the public function of this name that one of the modules defines. If several do, the last module wins."""
    found = {}
    for module in modules:
        for item in vars(module).values():
            if isfunction(item) and getmodule(item) is module and not item.__name__.startswith("_"):
                found[item.__name__] = item
    return found[checks.one_of(kind, name, found)]


def describe(subject: Any, *topics: str) -> None:
    """Show one paragraph on these topics. Today's notebooks call the functions of `show.story` themselves."""
    page.text(*(_named("topic", topic, _SENTENCES)(subject) for topic in topics))


def table_of(subject: Any, name: str, caption: str = "", digits: int = 4) -> None:
    """Show a study's table by its name. Today's notebooks call the functions of `show.tables` themselves."""
    content = gearbox.gearbox_steps(subject) if name == "gearbox" else _named("table", name, _TABLES)(subject)
    if isinstance(content, dict):
        page.facts(content)
    else:
        for rows in content if name == "damage_by_run" else [content]:
            page.table(rows, caption, digits)
