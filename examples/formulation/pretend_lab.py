"""Stands in for the laboratory: reads a plate of designs, and reports on it from made-up formulas.

Like a real one, it reports in pieces, loses a sample and mistypes a number.

    python pretend_lab.py plate.csv
"""

import csv
import math
import sys
from collections.abc import Iterable, Sequence


def measure(design: dict[str, str]) -> tuple[int, float, int]:
    """Return the hardness, cost and viscosity of a coating that does not exist."""
    resin, pigment, solvent, cure = (
        float(design[name]) for name in ("resin", "pigment", "solvent", "cure")
    )
    best_cure, price = {"amine": (135, 0.2), "amide": (170, 0.6)}[design["hardener"]]
    cured = math.exp(-(((cure - best_cure) / 55) ** 2))
    hardness = (2.4 * resin + 30 * price - 0.08 * (pigment - 16) ** 2) * cured
    cost = 0.09 * resin + 0.04 * pigment + 0.015 * solvent + 0.004 * cure + price
    viscosity = 4200 * math.exp(0.015 * pigment - solvent / 14)
    return round(hardness), round(cost, 2), round(viscosity)


def write(path: str, header: list[str], rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def main(path: str) -> None:
    with open(path, encoding="utf-8-sig", newline="") as file:
        designs = list(csv.DictReader(file))
    ids = [design["id"] for design in designs]
    hardness, cost, viscosity = zip(*map(measure, designs), strict=True)
    typed = [10 * hardness[0], *hardness[1:-1], "lost"]

    write("monday.csv", ["id", "cost", "viscosity"], zip(ids, cost, viscosity, strict=True))
    write("friday.csv", ["id", "hardness"], zip(ids, typed, strict=True))
    write("correction.csv", ["id", "hardness"], [(ids[0], hardness[0])])


if __name__ == "__main__":
    main(sys.argv[1])
