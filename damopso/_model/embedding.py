"""Designs as the features that a Gaussian process measures distances in."""

from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Descriptors, Flag
from damopso._core.model import Features
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


# More descriptors than these, of a choice or of candidates, share one length scale.
_MOST_OF_A_CHOICE, _MOST_OF_CANDIDATES = 8, 24
# Features that share a length scale weigh as much together as so many variables.
_SHARED_WEIGHT = 2.0
# Descriptors never say everything, so two options also differ just by being two.
_IDENTITY_WEIGHT = 0.05


class Groups(NamedTuple):
    """Which features share a length scale."""

    #: For each feature: the number of its length scale, its weight under that, and whether any two
    #: of its values are as far apart as a range's ends.
    numbers: NDArray[np.intp]
    weights: _Floats
    is_nominal: NDArray[np.bool_]
    #: For each length scale: whether its features' axes must not be warped, and whether it is that
    #: of a plain choice in a space that is mostly such.
    straight: NDArray[np.bool_]
    of_choices: NDArray[np.bool_]
    #: How many of them count in a typical design.
    n_active: float

    def constant_choices(self, features: _Floats) -> NDArray[np.intp]:
        """Return the length scales of the choices in which all these designs agree."""
        if not self.is_nominal.any():
            return self.numbers[:0]
        varies = (features != features[:1]).any(axis=0) | ~self.is_nominal
        return np.flatnonzero(np.bincount(self.numbers, varies) == 0)


class _Run(NamedTuple):
    """Features that are alike."""

    columns: Any
    nominal: bool = False
    weight: float = 1.0
    shared: bool = False


class Embedding:
    """A number is a share of its range, from 0 to 1, and a choice is its option's index.

    Options with descriptors are placed by those. Two orders are near if items have near places
    (Spearman), the same places (Hamming) or the same neighbours, each with its own length scale.

    The ranges go from `low` to `high`, which also take in the results from outside today's bounds.
    So a variable that is now fixed still explains them.
    """

    def __init__(self, space: Space, low: _Floats, high: _Floats) -> None:
        self._space, self._ends = space, np.stack([low, high])
        free = (low < high) & ~space.has(Flag.IN_ORDER)
        if space.library:
            free[len(space.library.described) :] = False
        choices = [
            (j, space.columns[space.names[j]])
            for j in np.flatnonzero(free).tolist()
            if space.options[j]
        ]
        tables = {j: table for j, choice in choices if (table := choice.features()) is not None}
        # An option that the space no longer has is at no known place, and is only different.
        placed = [j for j in tables if high[j] == space.high[j]]
        free[[j for j, each in choices if j in placed and getattr(each, "ordered", False)]] = False
        singles, is_option = (
            np.flatnonzero(free),
            np.array([bool(options) for options in space.options]),
        )
        ends = self._ends[:, singles]
        logarithmic = space.has(Flag.LOGARITHMIC)[singles]
        ends[:, logarithmic] = np.log(ends[:, logarithmic])
        scales = np.where(is_option[singles], 1.0, 1 / np.maximum(ends[1] - ends[0], 1e-300))

        numbers = singles[~is_option[singles]]
        n_shared = len(numbers) if space.library and len(numbers) > _MOST_OF_CANDIDATES else 0
        runs = [
            _Run([j], is_option[j], _IDENTITY_WEIGHT if j in placed else 1.0)
            for j in singles.tolist()
        ]
        for j, table in tables.items():
            runs.append(_Run([j] * table.shape[1], shared=table.shape[1] > _MOST_OF_A_CHOICE))
        for block in space.orders.values():
            each = [block.start] * (block.stop - block.start)
            runs += [
                _Run(each, shared=True),
                _Run(each, True, 0.2, True),
                _Run(each * 2, True, 0.2, True),
            ]
        columns = np.array([j for run in runs for j in run.columns], np.intp)
        sizes = [len(run.columns) for run in runs]
        is_nominal = np.repeat([run.nominal for run in runs], sizes).astype(bool)
        conditional = np.array([name in space.conditional for name in space.names])[columns]
        #: For each feature, whether a search near a design is held to a range of it.
        self.is_boxed = ~(is_nominal | conditional | space.has(Flag.IN_ORDER)[columns])

        parents = {space.blocks[p].start for each in space.parents.values() for p in each}
        #: The features of the variables that switch others on.
        self.is_switch = np.isin(columns, list(parents))

        # Each feature is labelled by the first of those that share its length scale.
        firsts = np.repeat(np.cumsum([0, *sizes])[:-1], sizes)
        shared = np.repeat([run.shared for run in runs], sizes).astype(bool)
        labels = np.where(shared, firsts, np.arange(len(columns)))
        if n_shared:
            shared[: len(singles)] = ~is_option[singles]
            labels[shared] = shared.argmax()
        _, leaders, groups, counts = np.unique(
            labels, return_index=True, return_inverse=True, return_counts=True
        )
        weights = np.repeat([run.weight for run in runs], sizes) * np.where(
            shared, _SHARED_WEIGHT / counts[groups], 1.0
        )
        n_active = max(_chances(space)[columns[leaders]].sum(), 1.0)
        of_choices = (is_nominal & ~shared & ~self.is_switch)[leaders]
        #: Whether at least half of the variables are plain choices.
        self.is_categorical = bool(2 * of_choices.sum() >= len(of_choices))
        straight, of_choices = (is_nominal | shared)[leaders], of_choices & self.is_categorical
        self.groups = Groups(groups, weights, is_nominal, straight, of_choices, n_active)

        structure = space.structure
        self.features = Features(
            len(space),
            columns,
            np.where(is_nominal, -1.0, 0.5),
            [ends[0], scales, logarithmic],
            list(tables),
            Descriptors(len(space), tables) if tables else None,
            structure and structure.orders,
            structure and structure.conditions,
        )

    @classmethod
    def covering(cls, space: Space, x: _Floats, earlier: Embedding | None = None) -> Embedding:
        """Return the embedding of a space and of the designs `x`; `earlier`, if it is that."""
        low, high = space.low, space.high
        if ((x < low) | (x > high)).any():
            reach = np.where(space.has(Flag.LOGARITHMIC) & (x <= 0), low, x)
            low, high = np.minimum(low, reach.min(axis=0)), np.maximum(high, reach.max(axis=0))
        if (
            earlier
            and earlier._space is space
            and earlier._ends.tobytes() == low.tobytes() + high.tobytes()
        ):
            return earlier
        return cls(space, low, high)

    def __len__(self) -> int:
        return len(self.is_boxed)

    def of(self, x: _Floats) -> _Floats:
        """Return the features of the rows `x`."""
        return self.features.of(np.ascontiguousarray(x))


def _chances(space: Space) -> _Floats:
    """For each column, about how often it is active in a random design."""
    chances = np.ones(len(space))
    for name, parents in space.parents.items():
        for parent, values in parents.items():
            share = len(values) / (space.variables[parent].grid()[3] + 1)
            chances[space.blocks[name]] *= share * chances[space.blocks[parent].start]
    return chances
