"""Design a compression spring: cost against length, with mixed variables and constraints.

The spring must carry 300 N with a rate of about 6 N/mm. Wire comes in a few materials and in
steps of 0.1 mm, the coils are counted, and the coil's diameter is free.

    python examples/coil_spring.py [--evaluations N] [--plot spring.png]
"""

import argparse
import math
from typing import NamedTuple

import damopso

LOAD = 300.0  # N
RATE = (5.5, 6.5)  # N/mm
BORE = 40.0  # mm; the spring must fit in it
SAFETY = 1.2


class Wire(NamedTuple):
    shear_modulus: float  # MPa
    strength: float  # MPa in tension, for 1 mm wire
    size_exponent: float  # thicker wire is weaker: strength / diameter**size_exponent
    price: float  # per kg


# Typical figures, to illustrate. Take your supplier's for a real design.
WIRES = {
    "hard-drawn": Wire(79_000, 1_780, 0.190, 2.0),
    "oil-tempered": Wire(77_000, 1_855, 0.187, 2.4),
    "music": Wire(81_000, 2_210, 0.145, 5.2),
    "chrome-silicon": Wire(77_000, 1_975, 0.108, 8.0),
}
DENSITY = 7.85e-6  # kg/mm^3

VARIABLES = {
    "material": damopso.Choice(list(WIRES)),
    "wire_tenths": damopso.Integer(15, 60),  # the wire's diameter, in tenths of a millimetre
    "coil_diameter": damopso.Real(10.0, 40.0),
    "active_coils": damopso.Integer(3, 40),
}


def spring(design):
    """Return the objectives and the constraints, which share most of their arithmetic."""
    wire = WIRES[design["material"]]
    thickness = design["wire_tenths"] / 10
    diameter, coils = design["coil_diameter"], design["active_coils"]

    index = diameter / thickness
    rate = wire.shear_modulus * thickness**4 / (8 * diameter**3 * coils)
    curvature = (4 * index + 2) / (4 * index - 3)  # Bergstraesser's factor
    stress = curvature * 8 * LOAD * diameter / (math.pi * thickness**3)
    allowed = 0.45 * wire.strength / thickness**wire.size_exponent
    # Two closed end coils, and 15% of travel to spare at full load.
    length = (coils + 2) * thickness + 1.15 * LOAD / rate
    mass = DENSITY * (math.pi * thickness**2 / 4) * math.pi * diameter * (coils + 2)

    # Each is met at <= 0, in whatever unit is natural to it.
    constraints = [
        SAFETY * stress - allowed,
        RATE[0] - rate,
        rate - RATE[1],
        diameter + thickness - BORE,
        4 - index,  # tighter coils cannot be wound
        length - 5.2 * diameter,  # longer springs buckle
    ]
    return damopso.Evaluation([100 * mass * wire.price, length], g=constraints)


def draw(result: damopso.Result, path: str) -> None:
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(layout="constrained")
    for material in WIRES:
        rows = [design["material"] == material for design in result.params]
        if any(rows):
            ax.scatter(*result.f[rows].T, label=f"{material} wire")
    ax.scatter(*result.f[result.knee()], s=200, color="none", edgecolor="black", label="knee")
    ax.set(xlabel="cost per 100", ylabel="length (mm)")
    ax.legend()
    figure.savefig(path)


def main(arguments: list[str] | None = None) -> damopso.Result:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--plot", help="save a picture here; needs the analysis extra")
    options = parser.parse_args(arguments)

    result = damopso.minimize(
        spring,
        VARIABLES,
        objective_names=["cost per 100", "length (mm)"],
        archive_size=12,
        max_evaluations=options.evaluations,
        seed=1,
    )
    print(result)
    knee = result.knee()
    cost, length = result.f[knee]
    print(f"\nA good compromise costs {cost:.2f} per 100 and is {length:.1f} mm long:")
    print(result.params[knee])
    if options.plot:
        draw(result, options.plot)
    return result


if __name__ == "__main__":
    main()
