"""The usual diagrams of loads: histories, spectra, damage curves, matrices and clouds of points."""

from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.words import number
from loadspec.draw.style import GREEN, ORANGE, Axes, label, unless_given


def spectrum(axes: Axes, amplitude: Floats, above: Floats, unit: str, **style: Any) -> None:
    """Draw a cumulative spectrum: falling amplitudes against the number of cycles at or `above` each, on a log axis."""
    if amplitude.size:
        log_spaced = np.geomspace(above[0], above[-1], 2000)
        shown = np.unique(np.searchsorted(above, log_spaced).clip(0, above.size - 1))
        counts = np.r_[min(above[0], 1) * 0.7, above[shown], above[-1]]
        (line,) = axes.step(counts, np.r_[amplitude[0], amplitude[shown], 0], where="pre", **style)
        line.sticky_edges.y.append(0)
    axes.set(xscale="log", xlabel="Cycles at or above the amplitude", ylabel=label("Amplitude", unit))


def over_frequency(
    axes: Axes, frequency: Floats, values: Floats, title: str, log: bool = True, **style: Any
) -> None:
    """Draw values against the natural frequency of an oscillator on a log axis. With `log`, the values have one too."""
    axes.plot(frequency, values, **style)
    axes.set(
        xscale="log",
        yscale="log" if log and values.any() else "linear",
        xlabel="Natural frequency [Hz]",
        ylabel=title,
    )
    plain_log_ticks(axes.xaxis, 2000)
    plain_log_ticks(axes.yaxis, 100)


def band(axes: Axes, amplitudes: Floats, low: Floats, high: Floats, highest: float, **style: Any) -> None:
    """Fill the uncertainty band of a spectrum, from the `low` to the `high` number of cycles at each amplitude.

    The band may stretch the axes to 2.5 times the `highest` amplitude. Beyond that it is cut off, so that the curves
    stay readable.
    """
    shown, start, top = high > 0, axes.get_xlim()[0], max(axes.dataLim.y1, 2.5 * highest)
    left = np.maximum(low, start)
    axes.fill_betweenx(amplitudes[shown], left[shown], high[shown], alpha=0.15, lw=0, **style)
    axes.collections[-1].sticky_edges.x.append(start)
    axes.dataLim.y1 = min(axes.dataLim.y1, top)


def growth(axes: Axes, counts: Floats, repeated: Floats, tail: Floats, life: Floats | None) -> None:
    """Shade the areas between three spectra, to show why the lifetime amplitudes are larger than the measured ones.

    `repeated` is the repeated record, and `tail` is its extrapolation for more of the same use. `life` also includes the
    margin for harsher use.
    """
    axes.fill_between(
        counts, repeated, tail, tail > repeated, color=GREEN, alpha=0.5, lw=0, label="Record's own tail"
    )
    if life is not None:
        hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": ORANGE, "hatch": "//////", "lw": 0}
        axes.fill_between(counts, tail, life, life > tail, label="Allowance for harsher use", **hatched)


def thinned_damage(amplitude: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Return enough points of a damage curve to draw it, with its shares in per cent."""
    shown = np.unique(np.searchsorted(share, np.linspace(0, 1, 1500)).clip(0, share.size - 1))
    return np.r_[amplitude[0], amplitude[shown], 0], np.r_[0, 100 * share[shown], 100]


def matrix(axes: Axes, columns: Floats, rows: Floats, counts: Floats, **style: Any) -> None:
    """Draw a matrix of cycle counts as a map with a logarithmic colour scale. `columns` and `rows` are the bin edges."""
    from matplotlib.colors import LogNorm

    filled = np.ma.masked_less_equal(counts, 0)
    scale = LogNorm(min(1, filled.min()), max(10, filled.max())) if filled.count() else LogNorm(1, 10)
    mesh = axes.pcolormesh(columns, rows, filled, **unless_given(style, norm=scale))
    axes.locator_params(nbins=5)
    axes.figure.colorbar(mesh, ax=axes, label="Cycles")


def points(axes: Axes, mean: Floats, amplitude: Floats, unit: str, **style: Any) -> None:
    """Draw cycles as points of amplitude against mean: the 2,000 largest, and an evenly spaced sample of the others."""
    order = np.argsort(-amplitude)
    shown = np.append(order[:2000], order[2000 :: order.size // 6000 + 1])
    axes.scatter(mean[shown], amplitude[shown], **unless_given(style, s=5, linewidths=0))
    axes.set(xlabel=label("Mean", unit), ylabel=label("Amplitude", unit))


def log_density(density: Any, mean: Floats, largest: float) -> tuple[Floats, Floats, Floats]:
    """Return a grid of means and amplitudes that surrounds the cycles, and log10 of `density(amplitude, mean)` on it."""
    margin = 0.6 * max(float(np.ptp(mean)), largest / 2)
    means = np.linspace(mean.min() - margin, mean.max() + margin, 70)
    amplitudes = np.linspace(0, 1.7 * largest, 70)
    return means, amplitudes, np.log10(density(amplitudes[:, None], means) + 1e-300)


def contours(axes: Axes, means: Floats, amplitudes: Floats, height: Floats, top: float | None = None) -> None:
    """Draw six contours of a logarithmic density, a decade apart, from the height `top` down."""
    levels = np.floor(height.max() if top is None else top) - np.arange(5, -1, -1)
    axes.contour(means, amplitudes, height, levels, linewidths=1, linestyles="-", vmax=levels[-1] + 1.5)


def peaks(values: Floats, columns: int = 1500) -> Ints:
    """Return the indices of the lowest and highest sample in each of about `columns` equal stretches.

    A line through these samples looks like the whole signal, because a screen cannot show more detail.
    """
    width = -(-values.size // columns)
    if width < 3:
        return np.arange(values.size)
    whole = values.size // width * width
    found = [np.array([0, values.size - 1])]
    for start, parts in ((0, values[:whole].reshape(-1, width)), (whole, values[None, whole:])):
        if parts.size:
            starts = start + width * np.arange(len(parts))
            low, high = parts.argmin(1), parts.argmax(1)
            # Both argmin and argmax pick a missing sample, which would hide the peaks beside it.
            rows = np.flatnonzero(np.isnan(values[starts + low]))
            low[rows] = np.nan_to_num(parts[rows], nan=np.inf).argmin(1)
            high[rows] = np.nan_to_num(parts[rows], nan=-np.inf).argmax(1)
            found += [starts + low, starts + high]
    return np.unique(np.concatenate(found))


def plain_log_ticks(axis: Any, widest: float = np.inf) -> None:
    """Label a logarithmic axis with round numbers, such as 20, 50 and 100. A short axis gets more of them.

    An axis keeps its powers of ten if its ends differ by more than the factor `widest`.
    """
    from matplotlib.ticker import FixedLocator

    lowest, highest = axis.get_view_interval()
    if axis.get_scale() != "log" or highest > widest * lowest:
        return
    steps = [1, 2, 5] if highest > 8 * lowest else [1, 1.5, 2, 3, 4, 6, 8]
    steps = steps if highest > 3 * lowest else [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]
    ticks = np.outer(10.0 ** np.arange(-30, 30), steps).ravel()
    if np.count_nonzero((ticks >= lowest) & (ticks <= highest)) > 1:
        axis.set(major_locator=FixedLocator(ticks.tolist()), major_formatter=lambda value, _: number(value))
        axis.set_tick_params(which="minor", label1On=False)
