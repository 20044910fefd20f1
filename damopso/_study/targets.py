"""The checks of ``targets=``."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from damopso._utils.checks import MAX_OBJECTIVES, is_ordered, real_number, show
from damopso._utils.goals import Target


def checked(
    targets: Any,
    n_objectives: int | None,
    names: tuple[str, ...] | None,
    maximize: bool | tuple[bool, ...],
) -> tuple[Target, ...]:
    """Return the user's targets in the order of the objectives, or say what is wrong with them."""
    if not isinstance(targets, Mapping):
        raise TypeError(
            "targets must be a dict from an objective's name or place to a number or (low, high), "
            f"got {show(targets)}"
        )
    keys: dict[int, Any] = {}
    for key in targets:
        place = _place(key, n_objectives or MAX_OBJECTIVES, names)
        if place in keys:
            raise ValueError(
                f"targets must name each objective once, got {show(keys[place])} and {show(key)}"
            )
        if not isinstance(maximize, bool) and maximize[place]:
            raise ValueError(
                f"targets[{show(key)}] needs maximize[{place}] to be False: an objective cannot "
                "both have a target and be maximized"
            )
        keys[place] = key
    return tuple(
        Target(place, *_ends(f"targets[{show(key)}]", targets[key]))
        for place, key in sorted(keys.items())
    )


def _place(key: Any, count: int, names: tuple[str, ...] | None) -> int:
    if isinstance(key, str):
        known = names or tuple(f"f{m + 1}" for m in range(count))
        if key not in known:
            advice = "" if names else " Pass objective_names to name them."
            raise ValueError(
                f"targets: {show(key)} is not one of the objectives {show(list(known))}.{advice}"
            )
        return known.index(key)
    if isinstance(key, bool) or not isinstance(key, int | np.integer):
        raise TypeError(f"targets: a key must be an objective's name or place, got {show(key)}")
    if not 0 <= key < count:
        raise ValueError(f"targets: a place must be from 0 to {count - 1}, got {show(key)}")
    return int(key)


def _ends(name: str, value: Any) -> tuple[float, float]:
    ends = list(value) if is_ordered(value) else [value, value]
    if len(ends) != 2:
        raise ValueError(f"{name} must be a number or (low, high), got {show(value)}")
    low, high = (real_number(name, end) + 0.0 for end in ends)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(f"{name} must be finite, got {show(value)}")
    if low > high:
        raise ValueError(f"{name}: low must not exceed high, got {show(value)}")
    return low, high
