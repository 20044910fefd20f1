"""Designs for a person to make: with no more digits than their ranges call for."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import takewhile

import numpy as np

from damopso._variables import Variable
from damopso.cli.study.experiments import Design
from damopso.space import Space

# A range then has 1,000 to 10,000 values, and a log scale three significant digits.
_DIGITS_OF_RANGE, _DIGITS_ON_LOG_SCALE = 3, 2
_MOST_EXTRA_DIGITS = 4
_NUDGES = (1, -1, 2, -2, 3, -3, 4, -4)


class Rounder:
    """Rounds continuous values, as far as leaves designs that `allows` accepts.

    The columns `held` keep every digit. No design becomes one of those `taken`, or the same as
    another of its batch. With noise, one that is taken is a replicate, and stays as it is.
    """

    def __init__(
        self,
        space: Space,
        allows: Callable[[Design], bool],
        held: Collection[int],
        taken: set[Design],
        noisy: bool,
    ) -> None:
        self._space = space
        self._variables = list(space.columns.values())
        self._allows = allows
        self._held = held
        self._taken, self._replicated = (set(), taken) if noisy else (taken, set())

    def batch(self, designs: Sequence[Design], shared: Sequence[int] = ()) -> list[Design]:
        """Round designs that agree in the columns `shared`, so that they still do."""
        fixed = {*self._held, *shared}
        if designs and any(self._variables[j].is_continuous for j in shared):
            for values in self._shared_values(designs[0], shared):
                found = list(takewhile(bool, self._each(_with(designs, values), fixed)))
                if len(found) == len(designs) and len(set(found)) == len(set(designs)):
                    return self._shortest(found, shared)
        return [short or x for short, x in zip(self._each(designs, fixed), designs, strict=True)]

    def _shortest(self, designs: list[Design], shared: Sequence[int]) -> list[Design]:
        """Take back the extra digits of each shared value that no rule needs them of."""
        plain = next(self._roundings(designs[0], self._held))
        for j in shared:
            if plain[j] != designs[0][j]:
                moved = _with(designs, {j: plain[j]})
                if self._taken.isdisjoint(moved) and all(map(self._allows, moved)):
                    designs = moved
        return designs

    def _shared_values(self, first: Design, shared: Sequence[int]) -> Iterator[dict[int, float]]:
        """Yield the shortest shared values, then those that the first design can live with."""
        seen: set[Design] = set()
        for x in self._roundings(first, self._held):
            if (values := tuple(x[j] for j in shared)) not in seen and (
                not seen or self._allows(x)
            ):
                seen.add(values)
                yield dict(zip(shared, values, strict=True))

    def _each(self, designs: Sequence[Design], fixed: Collection[int]) -> Iterator[Design]:
        """Yield each design rounded, or () if it cannot be. Replicates stay alike."""
        rounded: dict[Design, Design] = {}
        used: set[Design] = set()
        for x in designs:
            if x not in rounded:
                forms = (
                    f for f in self._roundings(x, fixed) if not (f in self._taken or f in used)
                )
                rounded[x] = x if x in self._replicated else next(filter(self._allows, forms), ())
                used.add(rounded[x])
            yield rounded[x]

    def _roundings(self, x: Design, fixed: Collection[int]) -> Iterator[Design]:
        active = self._space.active(np.array([x]))[0].tolist()
        free = [is_active and j not in fixed for j, is_active in enumerate(active)]
        return map(tuple, _roundings(self._variables, x, free))


def _with(designs: Sequence[Design], values: dict[int, float]) -> list[Design]:
    return [tuple(values.get(j, c) for j, c in enumerate(x)) for x in designs]


def _roundings(
    variables: Sequence[Variable], x: Sequence[float], free: list[bool]
) -> Iterator[list[float]]:
    places = {
        i: _decimals(v, x[i])
        for i, v in enumerate(variables)
        if v.is_continuous and v.low < v.high and free[i]
    }

    def rounded(i: int, value: float, decimals: int) -> float:
        return float(min(max(round(value, decimals) + 0.0, variables[i].low), variables[i].high))

    finest = max(places.values(), default=0)
    finer = (dict.fromkeys(places, finest + extra) for extra in range(_MOST_EXTRA_DIGITS + 1))
    for decimals in places, *finer:
        design = [rounded(i, c, decimals[i]) if i in places else c for i, c in enumerate(x)]
        yield design
        # Rounded parts seldom add up to the whole, so one of them takes up the difference.
        for units in _NUDGES:
            for i, n in decimals.items():
                yield [*design[:i], rounded(i, design[i] + units * 10.0**-n, n), *design[i + 1 :]]


def _decimals(variable: Variable, value: float) -> int:
    extent = float(f"{variable.high - variable.low:.12g}")
    decimals = _DIGITS_OF_RANGE - math.floor(math.log10(extent))
    if variable.log:
        decimals = max(decimals, _DIGITS_ON_LOG_SCALE - math.floor(math.log10(value)))
    return min(decimals, 300)


def with_deviation(mean: float, deviation: float) -> tuple[float, float]:
    """Round a standard deviation to two digits, and its mean to the same decimal place."""
    if not 0 < deviation < math.inf:
        return mean, deviation
    decimals = 1 - math.floor(math.log10(deviation))
    return round(mean, decimals) + 0.0, round(deviation, decimals)
