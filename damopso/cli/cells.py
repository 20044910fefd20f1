"""A design as single values, each under the name of its column."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from damopso._variables import Choice, Real, Variable
from damopso._variables.base import indexed
from damopso.space import Space


def nameable(space: Space) -> dict[str, Variable]:
    """Return the columns, and those that candidates carry, as the variables that they are like."""
    carried: dict[str, Variable] = {}
    for name in space.library.carried if space.library else ():
        cells = space.library.cells[name] if space.library else np.empty(0)
        if cells.dtype == float:
            known = cells[abs(cells) < 1e300].tolist() or [0.0]
            carried[name] = Real(min(known), max(known))
        else:
            carried[name] = Choice(
                [*dict.fromkeys(c for c in cells.tolist() if c is not None)] or [""]
            )
    return {**carried, **space.columns}


def flattened(design: Mapping[str, Any]) -> dict[str, Any]:
    """Return a design with an entry for each element of its arrays and orders, which become lists.

    Like an inactive variable, a blank that a candidate carries has no entry.
    """
    flat = {
        name: value for name, value in design.items() if value is not None and not _is_nan(value)
    }
    for name, value in design.items():
        if isinstance(value, list | np.ndarray):
            flat[name] = value if isinstance(value, list) else value.ravel().tolist()
            flat |= zip(indexed(name, np.shape(value)), flat[name], strict=True)
    return flat


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and value != value
