"""Copies of mutable options, so that a function that modifies its argument cannot change a space.

Only small built-in containers and arrays are copied. Any other object, such as a model, keeps its
identity, also inside a container.
"""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

MAX_COPIED_ELEMENTS = 1000
_CONTAINERS = frozenset({list, tuple, dict, set, bytearray, np.ndarray})


def needs_copy(option: Any) -> bool:
    """Return whether `option` is, or contains, a mutable container, and is small enough to copy."""
    if type(option) not in _CONTAINERS:
        return False
    pending, element_count, is_mutable = [option], 0, False
    while pending:
        item = pending.pop()
        kind = type(item)
        is_mutable |= kind is not tuple
        element_count += item.size if kind is np.ndarray else len(item)
        if element_count > MAX_COPIED_ELEMENTS:  # A container that holds itself ends here too.
            return False
        if kind in (list, tuple, dict):
            children = item.values() if kind is dict else item
            pending += [child for child in children if type(child) in _CONTAINERS]
    return is_mutable


def copy_option(option: Any) -> Any:
    """Return a copy of `option` if it `needs_copy`, and otherwise `option` itself."""
    return _copy_containers(option) if needs_copy(option) else option


def copy_options(options: NDArray[Any]) -> NDArray[Any]:
    """Apply `copy_option` to each element of a 1-D array."""
    if options.dtype != object:
        return options
    return np.fromiter(map(copy_option, options), object, len(options))


def are_equal(option: Any, value: Any) -> bool:
    """Return whether `value` is `option`, a copy of it, or equal to it."""
    if option is value:
        return True
    if isinstance(option, np.ndarray) or isinstance(value, np.ndarray):
        return bool(np.array_equal(option, value))
    try:
        return bool(option == value)
    except TypeError, ValueError:  # Arrays, tables and tensors compare element by element.
        if type(option) is not type(value) or type(option) not in (list, tuple, dict):
            return False
        if type(option) is dict:
            return option.keys() == value.keys() and all(
                are_equal(item, value[key]) for key, item in option.items()
            )
        return len(option) == len(value) and all(map(are_equal, option, value, strict=True))


def _copy_containers(item: Any) -> Any:
    kind = type(item)
    if kind is dict:
        return {key: _copy_containers(child) for key, child in item.items()}
    if kind in (list, tuple):
        return kind(map(_copy_containers, item))
    return item.copy() if kind in _CONTAINERS else item
