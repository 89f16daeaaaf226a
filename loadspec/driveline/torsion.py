"""A chain of inertias and springs: its natural frequencies, and the speeds that excite them."""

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
    """Inertias, stiffnesses or dampings as the engine sees them, behind speed `ratios` (Bai, Eq. 3)."""
    return np.asarray(values, float) / np.asarray(ratios, float) ** 2


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Result):
    """Frequencies in Hz, rising. Each row of `shapes` gives the angle of every inertia, the largest being 1."""

    frequencies: Floats
    shapes: Floats

    def _facts(self) -> dict[str, str]:
        return {"Frequencies": ", ".join(number(frequency, 3) for frequency in self.frequencies[:12]) + " Hz"}

    def _columns(self) -> dict[str, Any]:
        return {"frequency": self.frequencies} | {
            f"inertia_{n}": own for n, own in enumerate(self.shapes.T, 1)
        }

    def _draw(self, axes: draw.Axes, **style: Any) -> None:
        for frequency, shape in zip(self.frequencies[:6], self.shapes, strict=False):
            axes.plot(
                np.arange(1, shape.size + 1),
                shape,
                **draw.unless_given(style, marker="o", label=f"{frequency:.3g} Hz"),
            )
        axes.set(xlabel="Inertia", ylabel="Angle, over the largest")
        axes.locator_params(axis="x", integer=True)


def modes(inertias: ArrayLike, stiffnesses: ArrayLike) -> Modes:
    """The elastic modes of a free chain. An infinite stiffness joins its two inertias rigidly."""
    inertias, stiffnesses = (
        checks.finite_vector("inertias", inertias),
        checks.vector("stiffnesses", stiffnesses),
    )
    if stiffnesses.size != inertias.size - 1:
        raise SettingError(
            f"A chain has one spring fewer than inertias, not {stiffnesses.size} for {inertias.size}."
        )
    if not (np.all(inertias > 0) and np.all(stiffnesses > 0)):
        raise SettingError("Every inertia and every stiffness must be above zero.")
    body = np.append(0, np.cumsum(np.isfinite(stiffnesses)))
    mass, springs = np.bincount(body, inertias), stiffnesses[np.isfinite(stiffnesses)]
    # In terms of the twists there is no rigid-body mode, so none has to be told from a slow one.
    coupling = np.sqrt(springs)[:, None] * np.diff(np.eye(mass.size), axis=0) / np.sqrt(mass)
    _, angular, vectors = np.linalg.svd(coupling, full_matrices=False)
    shapes = (vectors / np.sqrt(mass))[::-1, body]
    return Modes(
        angular[::-1] / (2 * np.pi),
        shapes / shapes[np.arange(len(shapes)), np.abs(shapes).argmax(1)][:, None],
    )


def natural_frequencies(inertias: ArrayLike, stiffnesses: ArrayLike) -> Floats:
    """The natural frequencies of a free chain of inertias and springs, without the rigid-body mode.

    Parameters
    ----------
    inertias : array_like
        In kg m², referred to one shaft.
    stiffnesses : array_like
        In Nm/rad, referred to the same shaft; one fewer. An infinite one joins its two inertias rigidly.

    Returns
    -------
    ndarray
        In Hz, rising.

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
    """The crossings of a Campbell diagram: each mode and engine order that meet within `speeds` (rpm)."""
    return [
        {
            "mode": mode,
            "frequency": float(frequency),
            "order": order,
            "speed_rpm": 60 * float(frequency) / order,
        }
        for mode, frequency in enumerate(frequencies, 1)
        for order in orders
        if speeds[0] <= 60 * frequency / checks.positive("order", order) <= speeds[1]
    ]
