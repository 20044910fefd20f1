"""Screen a library of polymers for a gas membrane: permeability against selectivity.

Every polymer's descriptors are known, but a measurement is slow, so only a few can be measured.
The library is generated, and made-up formulas stand in for the measurement.

    python examples/membrane_library.py [--evaluations N] [--plot library.png]
"""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np

import damopso


def made_up_library(size: int = 2000) -> dict[str, Any]:
    """Return a dict of columns. A data frame or the path of a CSV file would do as well."""
    random = np.random.default_rng(0)
    return {
        "name": [f"PM-{number:04}" for number in range(size)],
        "free_volume": random.normal(0.18, 0.03, size).round(3),
        "stiffness": random.beta(2, 3, size).round(2),
        "polarity": random.beta(2, 2, size).round(2),
    }


def measure(polymer: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return the logarithms of permeability and selectivity. An open polymer sieves poorly."""
    openness = (polymer["free_volume"] - 0.18) / 0.03
    mismatch = (polymer["polarity"] - 0.65) ** 2
    permeability = 2.5 + 0.5 * openness - 0.4 * polymer["stiffness"] - 2 * mismatch
    selectivity = 1 - 0.2 * openness - 0.03 * openness**2 + polymer["stiffness"] - 1.5 * mismatch
    return permeability, selectivity


def draw(library: dict[str, Any], result: damopso.Result, path: str) -> None:
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(layout="constrained")
    # Only a made-up library can show what the polymers that were not measured would have given.
    ax.scatter(*measure(library), s=6, color="lightgrey", label="the whole library")
    ax.scatter(*result.record.f.T, s=20, color="tab:orange", label="measured")
    ax.scatter(*result.f.T, s=30, color="tab:blue", label="measured, and on the front")
    ax.set(xlabel="log permeability", ylabel="log selectivity")
    ax.legend(loc="lower left")
    figure.savefig(path)


def main(arguments: list[str] | None = None) -> damopso.Result:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--evaluations", type=int, default=20)
    parser.add_argument("--plot", help="save a picture here; needs the analysis extra")
    options = parser.parse_args(arguments)

    library = made_up_library()
    result = damopso.minimize(
        measure,
        damopso.Candidates(library),
        objective_names=["log permeability", "log selectivity"],
        maximize=True,
        strategy="guided",
        max_evaluations=options.evaluations,
        seed=1,
    )
    print(f"Measured {result.n_evaluations} of {len(library['name']):,} polymers. The front:")
    print("name     log permeability  log selectivity")
    for polymer, (permeability, selectivity) in zip(result.params, result.f, strict=True):
        print(f"{polymer['name']}  {permeability:16.2f}  {selectivity:15.2f}")
    if options.plot:
        draw(library, result, options.plot)
    return result


if __name__ == "__main__":
    main()
