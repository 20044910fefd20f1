"""The three MOPSOs that the daMOPSO paper compares itself with, in NumPy.

Each takes a `Task` and returns the designs of its final archive. They differ mainly in how a
particle's guide is chosen and in who leaves a full archive.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .task import POPULATION, Array, Task

type Indices = NDArray[np.intp]
type Mask = NDArray[np.bool_]


def dominance(a: Array, b: Array) -> Mask:
    """Return the matrix whose (i, j) says that ``a[i]`` dominates ``b[j]``."""
    no_worse = np.ones((len(a), len(b)), dtype=bool)
    better = np.zeros_like(no_worse)
    for ours, theirs in zip(a.T, b.T, strict=True):
        no_worse &= ours[:, None] <= theirs
        better |= ours[:, None] < theirs
    return no_worse & better


def _dominates(a: Array, b: Array) -> Mask:
    """Compare row with row."""
    return np.asarray((a <= b).all(axis=1) & (a < b).any(axis=1))


def _unit_range(f: Array) -> Array:
    span = np.ptp(f, axis=0)
    return np.asarray((f - f.min(axis=0)) / np.where(span > 0, span, 1.0))


def _draw(weights: Array, rng: np.random.Generator) -> Indices:
    """Draw a row of each column, with probability in proportion to its weight."""
    totals = weights.cumsum(axis=0)
    return np.asarray((totals <= rng.random(weights.shape[1]) * totals[-1]).sum(axis=0))


class _Swarm:
    """Particles at rest at random points, their personal bests and a non-dominated archive."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.rng = np.random.default_rng(task.seed)
        self.low, self.high = task.low, task.high
        self.x = self.rng.uniform(self.low, self.high, (POPULATION, len(self.low)))
        self.v = np.zeros_like(self.x)
        self.archive_x, self.archive_f = self.x[:0], np.empty((0, task.n_objectives))
        self.evaluate()
        self.best_x, self.best_f = self.x.copy(), self.f.copy()

    def accelerate(self, inertia: float, guides: Indices) -> None:
        """All three papers weigh both attractions by 1."""
        own, social = self.rng.random((2, *self.x.shape))
        pull = own * (self.best_x - self.x) + social * (self.archive_x[guides] - self.x)
        self.v = inertia * self.v + pull

    def evaluate(self) -> None:
        self.f = self.task.many(self.x)
        self.keep(np.flatnonzero(~dominance(self.f, self.archive_f).any(axis=0)))
        enters = ~dominance(np.vstack([self.archive_f, self.f]), self.f).any(axis=0)
        self.archive_x = np.vstack([self.archive_x, self.x[enters]])
        self.archive_f = np.vstack([self.archive_f, self.f[enters]])
        self.keep(np.unique(self.archive_f, axis=0, return_index=True)[1])

    def keep(self, members: Indices | Mask) -> None:
        self.archive_x, self.archive_f = self.archive_x[members], self.archive_f[members]

    def remember(self, chance_if_neither_dominates: float) -> None:
        lucky = self.rng.random(POPULATION) < chance_if_neither_dominates
        replace = _dominates(self.f, self.best_f) | (lucky & ~_dominates(self.best_f, self.f))
        self.best_x[replace], self.best_f[replace] = self.x[replace], self.f[replace]


def grid_cells(f: Array, divisions: int = 30) -> Indices:
    """Number the occupied hypercubes of a grid over `f`, and return each row's number."""
    coordinates = np.minimum((_unit_range(f) * divisions).astype(int), divisions - 1)
    return np.unique(coordinates, axis=0, return_inverse=True)[1].ravel()


def grid_guides(cells: Indices, n: int, rng: np.random.Generator) -> Indices:
    """Roulette over hypercubes with fitness 10 / members, then any member of the winner."""
    weights = 1.0 / np.bincount(cells)[cells] ** 2
    return rng.choice(len(cells), n, p=weights / weights.sum())


def grid_survivors(cells: Indices, size: int, rng: np.random.Generator) -> Mask:
    """Remove random members of the most crowded hypercubes until `size` are left."""
    alive = np.ones(len(cells), dtype=bool)
    counts, tie_break = np.bincount(cells), rng.random(len(cells))
    for _ in range(len(cells) - size):
        leaver = np.argmax(alive * (counts[cells] + tie_break))
        alive[leaver] = False
        counts[cells[leaver]] -= 1
    return alive


def ag_mopso(task: Task) -> Array:
    """Coello, Pulido and Lechuga (2004): 30 grid divisions, inertia 0.4, mutation rate 0.5."""
    swarm = _Swarm(task)
    rng, low, high = swarm.rng, swarm.low, swarm.high
    for iteration in range(1, task.generations):
        swarm.accelerate(0.4, grid_guides(grid_cells(swarm.archive_f), POPULATION, rng))
        moved = swarm.x + swarm.v
        swarm.x = np.clip(moved, low, high)
        swarm.v[moved != swarm.x] *= -1

        # Both the share of particles mutated and the mutation's reach fade quickly.
        strength = (1 - iteration / task.generations) ** (5 / 0.5)
        rows = np.flatnonzero(rng.random(POPULATION) < strength)
        at = rng.integers(len(low), size=len(rows))
        centre, reach = swarm.x[rows, at], strength * (high - low)[at]
        swarm.x[rows, at] = rng.uniform(
            np.maximum(centre - reach, low[at]), np.minimum(centre + reach, high[at])
        )

        swarm.evaluate()
        swarm.keep(grid_survivors(grid_cells(swarm.archive_f), POPULATION, rng))
        swarm.remember(0.5)
    return swarm.archive_x


def random_guides(dominates: Mask, rng: np.random.Generator) -> Indices:
    """RANDOM: any member that dominates the particle, or any member at all if none does."""
    return _draw((dominates | ~dominates.any(axis=0)).astype(float), rng)


def prob_guides(dominates: Mask, rng: np.random.Generator) -> Indices:
    """PROB: as RANDOM, weighted by the inverse of how many particles the member dominates."""
    weights = 1.0 / np.maximum(dominates.sum(axis=1, keepdims=True), 1)
    return _draw((dominates | ~dominates.any(axis=0)) * weights, rng)


def rounds_guides(dominates: Mask, rng: np.random.Generator) -> Indices:
    """ROUNDS: members that dominate the fewest particles choose first, one particle a round."""
    guides = rng.integers(len(dominates), size=(len(dominates.T),))
    waiting = dominates.copy()
    counts = waiting.sum(axis=1)
    has_turn = np.zeros(len(dominates), dtype=bool)
    for _ in range(int(dominates.any(axis=0).sum())):
        has_turn &= counts > 0
        if not has_turn.any():
            has_turn = counts > 0
        member = np.where(has_turn, counts, dominates.shape[1] + 1).argmin()
        particle = np.flatnonzero(waiting[member])[rng.integers(counts[member])]
        guides[particle] = member
        has_turn[member] = False
        counts -= waiting[:, particle]
        waiting[:, particle] = False
    return guides


def shrink_to_bounds(x: Array, step: Array, low: Array, high: Array) -> Array:
    """SHR: return, as a column, the fraction of each step that stays inside the bounds."""
    room = np.where(step > 0, high - x, low - x)
    leaves = np.abs(step) > np.abs(room)
    fractions = np.divide(room, step, out=np.ones_like(step), where=leaves)
    return np.asarray(fractions.min(axis=1, keepdims=True))


def pd_mopso(task: Task, choose: Callable[[Mask, np.random.Generator], Indices]) -> Array:
    """Alvarez-Benitez, Everson and Fieldsend (2005): inertia 0.5, SHR, Laplacian turbulence.

    Their archive has no limit. It is clustered to the common size only at the end.
    """
    swarm = _Swarm(task)
    rng, low, high = swarm.rng, swarm.low, swarm.high
    for _ in range(1, task.generations):
        swarm.accelerate(0.5, choose(dominance(swarm.archive_f, swarm.f), rng))
        turbulence = rng.laplace(0, 0.1, swarm.x.shape) * (rng.random(swarm.x.shape) < 0.01)
        step = swarm.v + turbulence * (high - low)
        fraction = shrink_to_bounds(swarm.x, step, low, high)
        swarm.v *= fraction
        swarm.x = np.clip(swarm.x + fraction * step, low, high)
        swarm.evaluate()
        swarm.remember(1.0)
    return swarm.archive_x[cluster_survivors(swarm.archive_f, POPULATION)]


def sigma(f: Array) -> Array:
    """Return each row's sigma vector, which is the same all along a line through the origin."""
    squares = f * f
    first, second = np.triu_indices(f.shape[1], 1)
    total = squares.sum(axis=1, keepdims=True)
    return np.asarray((squares[:, first] - squares[:, second]) / np.where(total > 0, total, 1.0))


def sigma_guides(archive_f: Array, f: Array) -> Indices:
    """Give each particle the member of nearest sigma, on objectives scaled by their largest."""
    both = np.vstack([archive_f, f])
    # The method is defined for positive objectives, and ZDT3's second is not.
    both -= np.minimum(both.min(axis=0), 0.0)
    values = sigma(both / np.maximum(both.max(axis=0), np.finfo(float).tiny))
    members, particles = values[: len(archive_f)], values[len(archive_f) :]
    return np.asarray(((members[:, None] - particles) ** 2).sum(axis=2).argmin(axis=0))


def cluster_survivors(f: Array, size: int) -> Indices:
    """Average-linkage clustering to `size` clusters; the most central member of each stays."""
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(f) <= size:
        return np.arange(len(f))
    points = _unit_range(f)
    labels = fcluster(linkage(points, "average"), size, "maxclust") - 1
    totals = np.column_stack([np.bincount(labels, column) for column in points.T])
    centres = totals / np.bincount(labels)[:, None]
    order = np.argsort(((points - centres[labels]) ** 2).sum(axis=1), kind="stable")
    return order[np.unique(labels[order], return_index=True)[1]]


def sigma_mopso(task: Task) -> Array:
    """Mostaghim and Teich (2003): inertia 0.4, turbulence 0.01, a clustered archive."""
    swarm = _Swarm(task)
    for _ in range(1, task.generations):
        swarm.accelerate(0.4, sigma_guides(swarm.archive_f, swarm.f))
        moved = swarm.x + swarm.v
        shaken = swarm.rng.random(moved.shape) < 0.01
        moved += shaken * swarm.rng.uniform(-1, 1, moved.shape) * moved
        swarm.x = np.clip(moved, swarm.low, swarm.high)
        swarm.evaluate()
        swarm.keep(cluster_survivors(swarm.archive_f, POPULATION))
        swarm.remember(1.0)
    return swarm.archive_x
