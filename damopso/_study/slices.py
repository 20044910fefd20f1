"""The part of a space in which some variables are held at given values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Flag
from damopso._utils.checks import is_ordered, show
from damopso._utils.phrases import suggestion
from damopso.space import Space
lazy from damopso._variables import Variable

type _Floats = NDArray[np.float64]
type _Mask = NDArray[np.bool_]


_DERIVED = ("orders", "is_discrete", "n_designs", "fillers")


class Slice(Space):
    """A space in the coordinates of a wider one. `values` are NaN for the columns that are free."""

    def __init__(self, space: Space, values: _Floats) -> None:
        vars(self).update({k: v for k, v in vars(space).items() if k not in _DERIVED})
        self.variables, held = space.variables, ~np.isnan(values)
        if space.library:
            self.library = space.library.only((space.library.rows == values)[:, held].all(axis=1))
        else:
            self.low, self.high = (np.where(held, values, end) for end in (space.low, space.high))
            # An order that is held is only so many whole numbers.
            self.flags = space.flags.copy()
            self.flags[held & space.has(Flag.IN_ORDER)] = Flag.DISCRETE
        self.structure = space.structure and self._structure()


def held_values(space: Space, hold: Any) -> _Floats:
    """Return the argument `hold` as a coordinate for each column, or NaN for a free one."""
    values = np.full(len(space), np.nan)
    if hold is None:
        return values
    if not isinstance(hold, Mapping):
        raise TypeError(f"hold must be a dict of variable names to values, got {show(hold)}")
    for key, value in hold.items():
        name, variable, block = _find(space, key, "hold")
        if not np.isnan(values[block]).all():
            raise ValueError(f"hold names {name!r} twice")
        design, where = space.fillers[None].copy(), f"hold: {name}"
        encode: Any = variable.encode_block if variable.shape else variable.encode
        design[0, block] = encode(value, where)
        given, nearest = design[0, block], space.on_grid(design)[0, block]
        step = 0.0 if space.grid is None else (space.grid[:, 1] / space.grid[:, 2])[block]
        is_near = abs(given - nearest) <= 1e-6 * step * space.has(Flag.STEPPED)[block]
        if not is_near.all() or space.repeating(design[0]):
            raise ValueError(f"{where} must be a value of {variable.describe()}, got {show(value)}")
        values[block] = nearest
    for name, parents in space.parents.items():
        for parent, wanted in parents.items():
            is_held = not np.isnan(values[space.blocks[name]]).all()
            if is_held and values[space.blocks[parent].start] not in wanted:
                raise ValueError(
                    f"hold: {name} does not always exist ({space.describe(name)}). "
                    f"Hold {parent} too, at such a value."
                )
    held = ~np.isnan(values)
    if space.library and not (space.library.rows == values)[:, held].all(axis=1).any():
        raise ValueError(f"hold: no candidate has {show(dict(hold))}")
    return values


def shared_columns(space: Space, same: Any, held: _Mask) -> _Mask:
    """Return the argument `same` as a flag for each column that is not `held` anyway."""
    shared = np.zeros(len(space), bool)
    if not (same is None or isinstance(same, str | set | frozenset) or is_ordered(same)):
        raise TypeError(f"same must be a list of variable names, got {show(same)}")
    for key in () if same is None else [same] if isinstance(same, str) else same:
        shared[_find(space, key, "same")[2]] = True
    for name, parents in space.parents.items():
        for parent in parents:
            if shared[space.blocks[name]].any() and not (shared | held)[space.blocks[parent].start]:
                raise ValueError(
                    f"same: {name} does not always exist ({space.describe(name)}). "
                    f"Name {parent} too, in same or in hold."
                )
    return shared & ~held


def _find(space: Space, key: Any, argument: str) -> tuple[str, Variable, slice]:
    """A variable by its name, or a column by its name or place."""
    if isinstance(key, int | np.integer) and not isinstance(key, bool) and 0 <= key < len(space):
        key = space.names[key]
    if isinstance(key, str) and key in space.variables:
        return key, space.variables[key], space.blocks[key]
    if isinstance(key, str) and key in space.columns:
        place = space.names.index(key)
        if space.has(Flag.IN_ORDER)[place]:
            raise ValueError(f"{argument}: {key!r} is one place of an order; name the whole order")
        return key, space.columns[key], slice(place, place + 1)
    raise ValueError(
        f"{argument}: there is no variable {show(key)}. {suggestion(str(key), space.variables)}"
    )
