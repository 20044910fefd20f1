"""Order a van's deliveries: the distance driven against how late the parcels are.

The one variable is a `Permutation` of the stops. The town and its deadlines are generated.

    python examples/delivery_route.py [--stops N] [--evaluations N] [--plot route.png]
"""

import argparse
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import damopso

DEPOT = (6.0, 7.0)  # km
MINUTES_PER_KM = 2.0
MINUTES_PER_STOP = 5.0


class Town(NamedTuple):
    places: NDArray[np.float64]  # a row for each stop, in km
    due: NDArray[np.float64]  # minutes after the van sets out

    def path(self, order: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.vstack([DEPOT, self.places[order], DEPOT])

    def distance_and_lateness(self, order: NDArray[np.int64]) -> tuple[float, float]:
        driven = np.linalg.norm(np.diff(self.path(order), axis=0), axis=1).cumsum()
        arrival = MINUTES_PER_KM * driven[:-1] + MINUTES_PER_STOP * np.arange(len(order))
        # Rounded, so that a route and its reverse are equally long.
        return round(driven[-1], 9), np.maximum(arrival - self.due[order], 0).sum()


def made_up_town(n_stops: int) -> Town:
    random = np.random.default_rng(4)
    return Town(random.uniform(0, 10, (n_stops, 2)), random.uniform(15, 12 * n_stops, n_stops))


def draw(town: Town, result: damopso.Result, routes: dict[str, int], path: str) -> None:
    import matplotlib.pyplot as plt

    layout = [list(routes), ["front"] * len(routes)]
    figure, axes = plt.subplot_mosaic(
        layout, figsize=(8, 6), height_ratios=[3, 2], layout="constrained"
    )
    front = result.plot(axes["front"], knee=False)
    front.margins(0.1, 0.2)
    for name, row in routes.items():
        front.annotate(name, result.f[row], (0, 6), textcoords="offset points", ha="center")
        ax, points = axes[name], town.path(result.params[row]["x"])
        ax.plot(*points.T, color="grey", zorder=0)
        half_legs = np.diff(points, axis=0) / 2
        ax.quiver(*points[:-1].T, *half_legs.T, angles="xy", scale_units="xy", scale=1, headwidth=5)
        stops = ax.scatter(*town.places.T, c=town.due, s=60)
        ax.plot(*DEPOT, "rs")
        ax.annotate("depot", DEPOT, (6, 4), textcoords="offset points")
        ax.set(title=name, xlabel="km", aspect="equal")
    figure.colorbar(stops, label="due after (min)")
    figure.savefig(path)


def main(arguments: list[str] | None = None) -> damopso.Result:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stops", type=int, default=15)
    parser.add_argument("--evaluations", type=int, default=30_000)
    parser.add_argument("--plot", help="save a picture here; needs the analysis extra")
    options = parser.parse_args(arguments)

    town = made_up_town(options.stops)
    result = damopso.minimize(
        town.distance_and_lateness,
        damopso.Permutation(options.stops),
        objective_names=["distance (km)", "total lateness (min)"],
        max_evaluations=options.evaluations,
        seed=1,
    )
    print(f"{len(result)} routes are on the front.")
    routes = {"Shortest": result.pick([1, 0]), "Most punctual": result.pick([0, 1])}
    for name, row in routes.items():
        distance, lateness = result.f[row]
        print(f"{name}: {distance:.1f} km, {lateness:.0f} minutes late in all")
        print("  stops", *result.params[row]["x"])
    if options.plot:
        draw(town, result, routes, options.plot)
    return result


if __name__ == "__main__":
    main()
