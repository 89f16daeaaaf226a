"""Loads computed from sensor readings: the stresses at a strain rosette, and the torque and speed of a shaft.

The functions work in any consistent set of units.
"""

from typing import Any, NamedTuple

import numpy as np


class PlaneStress(NamedTuple):
    """A plane stress state: the normal stresses along (x) and across (y) a rosette's first gauge, and the shear stress."""

    x: Any
    y: Any
    xy: Any

    @property
    def _radius(self) -> Any:
        """The radius of Mohr's circle."""
        return np.hypot((self.x - self.y) / 2, self.xy)

    @property
    def _sign(self) -> Any:
        """The sign of the principal stress with the larger magnitude. Pure shear counts as tension."""
        return np.where(self.x + self.y < 0, -1.0, 1.0)

    def max_principal(self) -> Any:
        """Return the higher of the two principal stresses in the plane."""
        return (self.x + self.y) / 2 + self._radius

    def min_principal(self) -> Any:
        """Return the lower of the two principal stresses in the plane."""
        return (self.x + self.y) / 2 - self._radius

    def abs_max_principal(self) -> Any:
        """Return the principal stress with the larger magnitude, keeping its sign."""
        return (self.x + self.y) / 2 + self._sign * self._radius

    def signed_von_mises(self) -> Any:
        """Return the von Mises stress, with the sign of `abs_max_principal`."""
        return self._sign * np.sqrt(((self.x + self.y) / 2) ** 2 + 3 * self._radius**2)

    def signed_tresca(self) -> Any:
        """Return the Tresca stress, with the sign of `abs_max_principal`. The third principal stress is zero."""
        return self._sign * np.maximum(2 * self._radius, np.abs(self.abs_max_principal()))

    def normal_stress(self, angle: Any) -> Any:
        """Return the normal stress on the plane whose normal lies `angle` radians from the first gauge, towards the second."""
        return (self.x + self.y) / 2 + (self.x - self.y) / 2 * np.cos(2 * angle) + self.xy * np.sin(2 * angle)

    def shear_stress(self, angle: Any) -> Any:
        """Return the shear stress on the plane whose normal lies `angle` radians from the first gauge, towards the second."""
        return (self.y - self.x) / 2 * np.sin(2 * angle) + self.xy * np.cos(2 * angle)


def _hooke(x: Any, y: Any, shear: Any, modulus: Any, poisson: Any) -> PlaneStress:
    stiffness = modulus / (1 - poisson**2)
    return PlaneStress(
        stiffness * (x + poisson * y), stiffness * (y + poisson * x), modulus / (2 + 2 * poisson) * shear
    )


def rosette45(a: Any, b: Any, c: Any, modulus: Any, poisson: Any) -> PlaneStress:
    """Return the stresses on a free surface from the strains at 0°, 45° and 90°, Young's modulus and Poisson's ratio.

    >>> round(float(rosette45(1e-3, 0.35e-3, -0.3e-3, 200e3, 0.3).max_principal()), 9)
    200.0
    """
    return _hooke(a, c, 2 * b - a - c, modulus, poisson)


def rosette60(a: Any, b: Any, c: Any, modulus: Any, poisson: Any) -> PlaneStress:
    """Return the stresses on a free surface from the strains at 0°, 60° and 120°, Young's modulus and Poisson's ratio."""
    return _hooke(a, (2 * (b + c) - a) / 3, 2 * (b - c) / np.sqrt(3), modulus, poisson)


def shaft_torque(shear_strain: Any, shear_modulus: Any, diameter: Any, bore: Any = 0.0) -> Any:
    """Return the torque in a round shaft. The shear strain at its surface is twice the reading of a gauge at 45°."""
    return shear_modulus * shear_strain * np.pi * (diameter**4 - bore**4) / (16 * diameter)


def shaft_speed(road_speed: Any, rolling_radius: Any, ratio: Any = 1.0) -> Any:
    """Return the angular speed of a shaft that turns `ratio` times as fast as a wheel without slip. Angles are in radians."""
    return ratio * road_speed / rolling_radius
