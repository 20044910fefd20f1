"""A few experiments on problems that are mostly choices, against BoTorch.

Each problem is a table with a result for every combination of its variables' levels.
"""

import functools
import itertools
from collections.abc import Callable, Sequence

import moocore
import numpy as np

from damopso import Choice, Integer

from ..task import Array
from .cases import Case

BUDGET, BATCH = 30, 3

#: Takes the levels of each variable and how many of the last are numbers, and gives a table.
Family = Callable[[Array, Sequence[int], int, np.random.Generator], Array]


def _effects(
    x: Array, sizes: Sequence[int], n_numbers: int, rng: np.random.Generator, interplay: float
) -> Array:
    """Effects of single variables and of pairs, with mean 0 and variance 1."""
    levels, total = x.astype(int).T, np.zeros(len(x))
    strengths, singles = rng.lognormal(0, 0.6, len(sizes)), []
    for j, size in enumerate(sizes):
        effect = rng.normal(size=size)
        if j >= len(sizes) - n_numbers:
            effect = -((np.linspace(0, 1, size) - rng.uniform(-0.3, 1.3)) ** 2)
        singles.append((effect - effect.mean()) / effect.std())
        total += strengths[j] * np.sqrt(np.log(size)) * singles[j][levels[j]]
    for i, j in itertools.combinations(range(len(sizes)), 2):
        pair = rng.normal(size=(sizes[i], sizes[j]))
        if j >= len(sizes) - n_numbers:
            pair = pair[:, :1] * np.linspace(-1.5, 1.5, sizes[j])
        total += interplay * np.sqrt(strengths[i] * strengths[j]) * pair[levels[i], levels[j]]
    return np.asarray((total - total.mean()) / total.std())


def prices(x: Array, sizes: Sequence[int], rng: np.random.Generator) -> Array:
    """Return a sum of one price for each variable's level, of which a few are dear."""
    each = [rng.lognormal(rng.normal(0, 0.8), 1.0, size) for size in sizes]
    return np.asarray(sum(price[j] for price, j in zip(each, x.astype(int).T, strict=True)))


def reaction(x: Array, sizes: Sequence[int], n_numbers: int, rng: np.random.Generator) -> Array:
    """Yield, which is mostly poor and saturates, against the price of the ingredients."""
    logit = 2.2 * _effects(x, sizes, n_numbers, rng, 0.45) - 2 + rng.normal(0, 0.3, len(x))
    return np.column_stack([-100 / (1 + np.exp(-logit)), prices(x, sizes, rng)])


def material(x: Array, sizes: Sequence[int], n_numbers: int, rng: np.random.Generator) -> Array:
    """Strength, and a weight that tends to go with it, and price."""
    strength, other = (_effects(x, sizes, n_numbers, rng, 0.3) for _ in range(2))
    weight = np.exp(0.2 * strength + 0.3 * other)
    return np.column_stack([-np.exp(0.4 * strength), weight, prices(x, sizes, rng)])


def rugged(x: Array, sizes: Sequence[int], n_numbers: int, rng: np.random.Generator) -> Array:
    """Two opposed objectives, in which pairs of variables matter more than single ones."""
    first, second = (_effects(x, sizes, n_numbers, rng, 0.9) for _ in range(2))
    return np.column_stack([first, second - 0.5 * first])


def designs(case: Case) -> Array:
    """Return every combination of levels, with the last variable changing fastest."""
    sizes = [int(variable.high) + 1 for variable in case.variables]
    return np.indices(sizes, float).reshape(len(sizes), -1).T


def tabulated(
    name: str, sizes: Sequence[int], n_numbers: int, table: Callable[[Array], Array]
) -> Case:
    """Return the problem whose results `table` gives for all its `designs` at once."""
    cut = len(sizes) - n_numbers
    variables = (
        *(Choice(range(n)) for n in sizes[:cut]),
        *(Integer(0, n - 1) for n in sizes[cut:]),
    )
    f = table(designs(Case(name, variables, table, 0)))
    return Case(
        name, variables, lambda x: f[np.ravel_multi_index(x.astype(int).T, sizes)], f.shape[1]
    )


def generated(family: Family, sizes: Sequence[int], n_numbers: int, seed: int) -> Case:
    name = f"{family.__name__}-{'x'.join(map(str, sizes))}"
    return tabulated(
        name, sizes, n_numbers, lambda x: family(x, sizes, n_numbers, np.random.default_rng(seed))
    )


@functools.cache
def reported() -> list[Case]:
    """Return the problems of the published figures. No constant is chosen on them."""
    return [
        generated(reaction, (12, 4, 4, 3, 3), 2, 1),
        generated(reaction, (16, 3, 3, 2, 2, 3), 1, 2),
        generated(reaction, (8, 8, 6, 4), 0, 3),
        generated(material, (6, 5, 4, 3, 4), 1, 4),
        generated(rugged, (5, 4, 4, 3, 3), 0, 5),
        generated(rugged, (3, 3, 3, 3, 3, 5), 1, 6),
    ]


def lacking(case: Case, f: Array) -> float:
    """Return the share of the table's hypervolume, up to its worst values, that `f` lacks."""
    table = case.many(designs(case))
    found, whole = (
        moocore.hypervolume(rows[np.isfinite(rows).all(axis=1)], ref=table.max(axis=0))
        for rows in (f, table)
    )
    return float(1 - found / whole)
