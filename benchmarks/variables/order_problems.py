"""Problems whose design is an order. Each takes a batch of int64 rows, and has two objectives."""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

Orders, Array = NDArray[np.int64], NDArray[np.float64]


@numba.njit(cache=True)
def _tour_lengths(orders: Orders, distances: Array) -> Array:
    out = np.zeros((len(orders), len(distances)))
    for row, order in enumerate(orders):
        for m, table in enumerate(distances):
            for i in range(len(order)):
                out[row, m] += table[order[i - 1], order[i]]
    return out


@numba.njit(cache=True)
def _makespan_and_tardiness(orders: Orders, times: Array, due: Array) -> Array:
    out = np.zeros((len(orders), 2))
    for row, order in enumerate(orders):
        free = np.zeros(times.shape[1])
        for job in order:
            end = 0.0
            for machine in range(len(free)):
                end = free[machine] = max(end, free[machine]) + times[job, machine]
            out[row, 1] += max(end - due[job], 0.0)
        out[row, 0] = free[-1]
    return out


@numba.njit(cache=True, fastmath=True)
def _flow_costs(orders: Orders, distances: Array, flows: Array) -> Array:
    out = np.zeros((len(orders), 2))
    for row, order in enumerate(orders):
        first = second = 0.0
        for i in range(len(order)):
            for j in range(i):
                first += distances[i, j] * flows[order[i], order[j], 0]
                second += distances[i, j] * flows[order[i], order[j], 1]
        out[row, 0], out[row, 1] = first, second
    return out


@numba.njit(cache=True)
def _disagreements(orders: Orders, weights: Array) -> Array:
    out = np.zeros((len(orders), len(weights)))
    for row, order in enumerate(orders):
        for m, table in enumerate(weights):
            for i in range(len(order)):
                for j in range(i):
                    out[row, m] += table[order[i], order[j]]
    return out


def _distances(points: Array) -> Array:
    return np.linalg.norm(points[..., :, None, :] - points[..., None, :, :], axis=-1)


def tour(n: int, rng: np.random.Generator) -> Callable[[Orders], Array]:
    """A round trip, with each city on two maps, as in the instances KroAB."""
    distances = _distances(rng.random((2, n, 2)))
    return lambda orders: _tour_lengths(orders, distances)


def flow_shop(n: int, rng: np.random.Generator) -> Callable[[Orders], Array]:
    """Makespan and total tardiness on ten machines, with Taillard's times of 1 to 99."""
    times = rng.integers(1, 100, (n, 10)).astype(float)
    due = times.sum(axis=1) + rng.random(n) * 50 * n
    return lambda orders: _makespan_and_tardiness(orders, times, due)


def assignment(n: int, rng: np.random.Generator) -> Callable[[Orders], Array]:
    """The quadratic assignment problem with two kinds of flow, most of which are small."""
    distances, flows = _distances(rng.random((n, 2))), rng.random((n, n, 2)) ** 3
    flows += flows.transpose(1, 0, 2)
    return lambda orders: _flow_costs(orders, distances, flows)


def setups(n: int, rng: np.random.Generator) -> Callable[[Orders], Array]:
    """A round trip whose costs depend on the direction. Only for tuning."""
    costs = rng.random((2, n, n))
    return lambda orders: _tour_lengths(orders, costs)


def ranking(n: int, rng: np.random.Generator) -> Callable[[Orders], Array]:
    """The linear ordering problem. Only for tuning."""
    weights = rng.random((2, n, n)) ** 2
    return lambda orders: _disagreements(orders, weights)


class Case(NamedTuple):
    kind: Callable[[int, np.random.Generator], Callable[[Orders], Array]]
    n: int
    instance: int

    @property
    def name(self) -> str:
        return f"{self.kind.__name__.replace('_', ' ')} of {self.n}"

    def function(self) -> Callable[[Orders], Array]:
        return self.kind(self.n, np.random.default_rng([self.instance, self.n]))


REPORTED = [Case(kind, n, 1) for kind in (tour, flow_shop, assignment) for n in (20, 50, 100)]
TUNING = [Case(kind, n, 2) for kind in (tour, flow_shop, assignment) for n in (22, 40, 80)]
TUNING += [Case(setups, 35, 2), Case(ranking, 45, 2)]
