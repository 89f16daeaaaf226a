"""Torsional vibration of a chain of inertias and springs: its natural frequencies, and the speeds that excite them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from loadspec import draw
from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.base.words import number
from loadspec.signal.result import Result


def referred(values: Any, ratios: Any) -> Floats:
    """Refer inertias, stiffnesses or dampings to the engine shaft, by dividing them by the squared speed ratios (Bai, Eq. 3)."""
    return np.asarray(values, float) / np.asarray(ratios, float) ** 2


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Result):
    """The torsional modes of a chain of inertias.

    `frequencies` are the natural frequencies in Hz, in rising order. Each row of `shapes` gives the angle of every
    inertia in one mode, scaled so that the largest angle is 1.
    """

    frequencies: Floats
    shapes: Floats

    def _facts(self) -> dict[str, str]:
        return {"Frequencies": ", ".join(number(frequency, 3) for frequency in self.frequencies[:12]) + " Hz"}

    def _columns(self) -> dict[str, Any]:
        shapes = {f"inertia_{n}": angles for n, angles in enumerate(self.shapes.T, 1)}
        return {"frequency": self.frequencies} | shapes

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        for frequency, shape in zip(self.frequencies[:6], self.shapes, strict=False):
            line = draw.unless_given(style, marker="o", label=f"{frequency:.3g} Hz")
            axes.plot(np.arange(1, shape.size + 1), shape, **line)
        axes.set(xlabel="Inertia", ylabel="Angle, over the largest")
        axes.locator_params(axis="x", integer=True)


def modes(inertias: ArrayLike, stiffnesses: ArrayLike) -> Modes:
    """Return the elastic modes of a chain that is free at both ends. An infinite stiffness joins its two inertias rigidly."""
    inertias = checks.finite_vector("inertias", inertias)
    stiffnesses = checks.vector("stiffnesses", stiffnesses)
    if stiffnesses.size != inertias.size - 1:
        raise SettingError(
            f"A chain of {inertias.size} inertias needs one spring fewer than that, but {stiffnesses.size} were given."
        )
    if not (np.all(inertias > 0) and np.all(stiffnesses > 0)):
        raise SettingError("Every inertia and every stiffness must be above zero.")
    body = np.append(0, np.cumsum(np.isfinite(stiffnesses)))
    mass, springs = np.bincount(body, inertias), stiffnesses[np.isfinite(stiffnesses)]
    # The twists have no rigid-body mode, so such a mode cannot be confused with a slow elastic one.
    coupling = np.sqrt(springs)[:, None] * np.diff(np.eye(mass.size), axis=0) / np.sqrt(mass)
    _, angular, vectors = np.linalg.svd(coupling, full_matrices=False)
    shapes = (vectors / np.sqrt(mass))[::-1, body]
    largest = shapes[np.arange(len(shapes)), np.abs(shapes).argmax(1)]
    return Modes(angular[::-1] / (2 * np.pi), shapes / largest[:, None])


def natural_frequencies(inertias: ArrayLike, stiffnesses: ArrayLike) -> Floats:
    """Return the natural frequencies of a free chain of inertias and springs, without the rigid-body mode.

    Parameters
    ----------
    inertias : array_like
        Moments of inertia in kg m², all referred to one shaft.
    stiffnesses : array_like
        Torsional stiffnesses in Nm/rad, referred to the same shaft. There is one between each two neighbouring
        inertias. An infinite stiffness joins its two inertias rigidly.

    Returns
    -------
    ndarray
        The natural frequencies in Hz, in rising order.

    References
    ----------
    Bai et al. (2017); :doc:`/notebooks/papers/bai2017`

    Examples
    --------
    >>> natural_frequencies([2, 2], [4 * np.pi**2]).round(9).tolist()
    [1.0]
    """
    return modes(inertias, stiffnesses).frequencies


def critical_speeds(
    frequencies: Any, orders: Sequence[float], speeds: tuple[float, float]
) -> list[dict[str, float]]:
    """Return the crossings of a Campbell diagram, where an engine order meets a natural frequency.

    There is one row for each crossing within the range `speeds`, which is in rpm.
    """
    crossings = []
    for mode, frequency in enumerate(map(float, frequencies), 1):
        for order in orders:
            speed = 60 * frequency / checks.positive("order", order)
            if speeds[0] <= speed <= speeds[1]:
                crossings.append({"mode": mode, "frequency": frequency, "order": order, "speed_rpm": speed})
    return crossings
