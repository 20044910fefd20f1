"""Engineering designs from the RE suite (Tanabe and Ishibuchi, 2020).

Their objectives are in their own units, often many decades apart. As in that suite, a design's
constraints are summed into a last objective, the total violation.
"""

import math
from collections.abc import Callable

import numpy as np

from ._problem import Array, Column, Problem

_ROOT2 = math.sqrt(2)


def _violation(*excesses: Column) -> Column:
    return sum(np.maximum(excess, 0.0) for excess in excesses)


def _four_bar_truss(x: Array) -> tuple[Column, ...]:
    """RE21: volume and joint displacement, from four cross-sections."""
    a, b, c, d = x
    volume = 200 * (2 * a + _ROOT2 * b + np.sqrt(c) + d)
    return volume, 0.02 * (1 / a + _ROOT2 / b - _ROOT2 / c + 1 / d)


def _hatch_cover(x: Array) -> tuple[Column, ...]:
    """RE24: weight and violation."""
    flange, height = x
    modulus = 7e5
    bending = 4500 / (flange * height)
    shear = 1800 / height
    deflection = 56.2e4 / (modulus * flange * height * height)
    buckling = modulus * flange * flange / 100
    return flange + 120 * height, _violation(
        bending / 700 - 1, shear / 450 - 1, deflection / 1.5 - 1, bending / buckling - 1
    )


def _two_bar_truss(x: Array) -> tuple[Column, ...]:
    """RE31: volume, stress in the long bar and violation."""
    long_area, short_area, height = x
    long, short = np.sqrt(16 + height * height), np.sqrt(1 + height * height)
    volume = long_area * long + short_area * short
    stress = 20 * long / (height * long_area)
    other_stress = 80 * short / (height * short_area)
    return volume, stress, _violation(volume - 0.1, stress - 1e5, other_stress - 1e5)


def _welded_beam(x: Array) -> tuple[Column, ...]:
    """RE32: cost, end deflection and violation."""
    weld, length, depth, width = x
    load, span, modulus, shear_modulus = 6000.0, 14.0, 30e6, 12e6
    cost = 1.10471 * weld * weld * length + 0.04811 * depth * width * (span + length)
    deflection = 4 * load * span**3 / (modulus * width * depth**3)
    arm = ((weld + depth) / 2) ** 2
    radius = np.sqrt(length * length / 4 + arm)
    throat = _ROOT2 * weld * length
    direct = load / throat
    torsion = load * (span + length / 2) * radius / (2 * throat * (length * length / 12 + arm))
    shear = np.sqrt(direct * direct + direct * torsion * length / radius + torsion * torsion)
    bending = 6 * load * span / (width * depth * depth)
    buckling = 4.013 * modulus * depth * width**3 / (6 * span * span)
    buckling = buckling * (1 - depth / (2 * span) * math.sqrt(modulus / (4 * shear_modulus)))
    excess = _violation(shear - 13_600, bending - 30_000, weld - width, load - buckling)
    return cost, deflection, excess


def _disc_brake(x: Array) -> tuple[Column, ...]:
    """RE33: mass, stopping time and violation."""
    inner, outer, force, surfaces = x
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    # Equal radii leave no disc. Its NaN is the honest answer, and needs no warning.
    with np.errstate(divide="ignore", invalid="ignore"):
        torque = force * surfaces * cubes / squares
        excess = _violation(
            20 - (outer - inner),
            force / (math.pi * squares) - 0.4,
            2.22e-3 * force * cubes / squares**2 - 1,
            900 - 2.66e-2 * torque,
        )
    return 4.9e-5 * squares * (surfaces - 1), 9.82e6 / torque, excess


def _crashworthiness(x: Array) -> tuple[Column, ...]:
    """RE34: a car's mass, deceleration and toe-board intrusion, from five thicknesses."""
    a, b, c, d, e = x
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    deceleration = (
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (-1.0427 + 0.3628 * d)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d)
    )
    intrusion = (
        -0.0551
        + a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d * d
    )
    return mass, deceleration, intrusion


def _rocket_injector(x: Array) -> tuple[Column, ...]:
    """RE37: face temperature, combustion length and tip temperature.

    The variables are the hydrogen flow's angle and area, the oxygen area and the tip's thickness.
    """
    a, h, o, t = x
    face = (
        0.692
        + a * (0.477 - 0.167 * a - 0.0129 * h - 0.0634 * o - 0.0521 * t)
        + h * (-0.687 + 0.0796 * h - 0.0257 * o + 0.00156 * t)
        + o * (-0.08 + 0.0877 * o + 0.00198 * t)
        + t * (-0.065 + 0.0184 * t)
    )
    length = (
        0.153
        + a * (-0.322 + 0.175 * a + 0.0185 * h - 0.251 * o + 0.0134 * t)
        + h * (0.396 - 0.0701 * h + 0.179 * o + 0.0296 * t)
        + o * (0.424 + 0.015 * o + 0.0752 * t)
        + t * (0.0226 + 0.0192 * t)
    )
    tip = (
        0.37
        + a * (-0.205 - 0.135 * a + 0.0141 * h + 0.208 * o + 0.353 * t)
        + h * (0.0307 + 0.0998 * h - 0.0301 * o)
        + o * (0.108 - 0.226 * o - 0.0497 * t)
        + t * (1.019 - 0.423 * t)
        + a * (0.202 * a * h - 0.281 * a * o - 0.342 * h * h - 0.281 * h * o - 0.184 * t * t)
        + h * o * (0.281 * o - 0.245 * h)
    )
    return face, length, tip


_DESIGNS: dict[
    str, tuple[Callable[[Array], tuple[Column, ...]], int, list[tuple[float, float]]]
] = {
    "four_bar_truss": (_four_bar_truss, 2, [(1, 3), (_ROOT2, 3), (_ROOT2, 3), (1, 3)]),
    "hatch_cover": (_hatch_cover, 2, [(0.5, 4), (0.5, 50)]),
    "two_bar_truss": (_two_bar_truss, 3, [(1e-5, 100), (1e-5, 100), (1, 3)]),
    "welded_beam": (_welded_beam, 3, [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)]),
    "disc_brake": (_disc_brake, 3, [(55, 80), (75, 110), (1000, 3000), (11, 20)]),
    "crashworthiness": (_crashworthiness, 3, [(1, 3)] * 5),
    "rocket_injector": (_rocket_injector, 3, [(0, 1)] * 4),
}


class Engineering(Problem):
    """A design of fixed size whose true front is not known in closed form."""

    _NAMES = tuple(_DESIGNS)

    def _usual_objectives(self) -> int:
        return _DESIGNS[self._kind][1]

    def _usual_variables(self) -> int:
        return len(self._bounds())

    def _variable_limits(self) -> tuple[int, int]:
        return self._usual_variables(), self._usual_variables()

    def _bounds(self) -> list[tuple[float, float]]:
        return [(float(low), float(high)) for low, high in _DESIGNS[self._kind][2]]

    def _prepare(self, shift: int | None, rotation: int | None) -> None:
        self.has_front = False

    def _objectives(self, x: Array) -> tuple[Column, ...]:
        return _DESIGNS[self._kind][0](x)
