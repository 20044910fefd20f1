"""Variables whose sum a rule fixes, found by trying, since a rule may be any function."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_NUDGE = 0.01  # Of a range.
_MOST_TRIED = 200  # Variables.


class Mixture(NamedTuple):
    """Columns, and what they add up to."""

    columns: list[int]
    total: float

    def balanced(self, space: Space, x: _Floats, moved: int) -> _Floats:
        """Return designs in which the other parts make up for the column that has `moved`.

        They keep their ratios above their lower bounds (Cox, 1971), or else share alike.
        """
        others = [j for j in self.columns if j != moved]
        low, x = space.low[others], x.copy()
        parts = np.maximum(x[:, others] - low, 0.0)
        parts[~parts.any(axis=1)] = 1.0
        rest = self.total - x[:, [moved]] - low.sum()
        shares = parts / parts.sum(axis=1, keepdims=True)
        x[:, others] = np.clip(low + rest * shares, low, space.high[others])
        return x


def find(space: Space, allowed: _Floats, broken: Callable[[_Floats], list[str]]) -> list[Mixture]:
    """Return the mixtures of real variables, given a design that the rules have `allowed`."""
    is_free = (space.low < space.high) & space.active(allowed[None])[0]
    reals = [j for j in np.flatnonzero(is_free).tolist() if space.options[j] is None]
    ranges = space.high - space.low

    def moved(*steps: tuple[int, float]) -> list[_Floats]:
        """The design after these steps, and after their opposites, if within the bounds."""
        step = np.zeros(len(space))
        step[[j for j, _ in steps]] = [size for _, size in steps]
        both = allowed + step, allowed - step
        return [x for x in both if ((space.low <= x) & (x <= space.high)).all()]

    tied: dict[str, list[int]] = {}
    for j in reals[:_MOST_TRIED]:
        faults = [set(broken(x)) for x in moved((j, _NUDGE * ranges[j]))]
        for rule in sorted(set.intersection(*faults)) if faults else ():
            tied.setdefault(rule, []).append(j)
    found = []
    for rule, columns in tied.items():
        size = _NUDGE * ranges[columns].min()
        # The part with most room gives to each of the others, or takes from it.
        room = np.minimum(allowed - space.low, space.high - allowed)[columns]
        giver = columns[room.argmax()]
        trades = [x for j in columns if j != giver for x in moved((giver, -size), (j, size))]
        if trades and not any(rule in broken(x) for x in trades):
            found.append(Mixture(columns, float(allowed[columns].sum())))
    return found
