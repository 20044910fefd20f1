"""The options of a `Choice` as JSON, without running code to read them back.

Text, numbers, None and containers of them come back as they were. Any other object is recorded
by a description, which is enough to tell whether a checkpoint belongs to a problem.
"""

import enum
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from damopso._utils.checks import show

_MAX_DEPTH = 8


@dataclass(frozen=True, eq=False)
class Unsaved:
    """Stands for an option that a file could only describe. Two lambdas share a description."""

    description: str


def to_json(option: Any) -> Any:
    """Return `option` as a value that strict JSON can hold."""
    if isinstance(option, Unsaved):
        return {"object": option.description}
    try:
        return _encode(option, 0)
    except TypeError:
        return {"object": _describe(option)}


def from_json(data: Any) -> Any:
    """Invert `to_json`. Anything that it cannot have written is a ValueError."""
    match data:
        case {"object": str(description)}:
            return Unsaved(description)
    try:
        return _decode(data, 0)
    except TypeError:
        raise ValueError(f"not a saved option: {show(data)}") from None


def _encode(value: Any, depth: int) -> Any:
    if isinstance(value, (np.integer, np.floating, np.bool_, np.str_)):
        value = value.item()
    kind = type(value)
    if value is None or kind in (bool, int, str):
        return value
    if kind is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if depth < _MAX_DEPTH:
        if kind in (tuple, list):
            return {kind.__name__: [_encode(item, depth + 1) for item in value]}
        if kind is dict:
            return {"dict": [_encode(pair, depth) for pair in value.items()]}
    raise TypeError


def _decode(data: Any, depth: int) -> Any:
    match data:
        case None | bool() | int() | float() | str():
            return data
        case {"float": "nan" | "inf" | "-inf" as text}:
            return float(text)
        case {"tuple": list(items)} if depth < _MAX_DEPTH:
            return tuple(_decode(item, depth + 1) for item in items)
        case {"list": list(items)} if depth < _MAX_DEPTH:
            return [_decode(item, depth + 1) for item in items]
        case {"dict": list(pairs)} if all(isinstance(p, dict) and "dict" not in p for p in pairs):
            return dict(_decode(pair, depth) for pair in pairs)
    raise TypeError


def _describe(option: Any) -> str:
    """Name an object in a way that is the same in the next process."""
    if isinstance(option, enum.Enum):
        return f"{type(option).__qualname__}.{option.name}"
    if isinstance(option, (set, frozenset)):
        return "{" + ", ".join(sorted(map(_describe, option))) + "}"
    name = getattr(option, "__qualname__", None)
    if isinstance(name, str):
        return name
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(option))[:500]
