"""Orders."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from damopso._core.base import Flag
from damopso._utils.checks import MAX_VARIABLES, is_ordered, show, whole_number
from damopso._variables.base import Variable, checked_when, indexed
from damopso._variables.choice import Choice, distinct_items
from damopso._variables.integer import Integer
from damopso._variables.option_copies import copy_option


@dataclass(frozen=True, init=False, repr=False)
class Permutation(Variable):
    """An order, such as a route or a schedule.

    In an array of designs it is one column for each place, with the index of the item there.

    Parameters
    ----------
    items : int or sequence
        With a number n, the objective gets an int64 array that has each of 0 to n - 1 once. With
        distinct items, it gets a list of them. A vectorized objective always gets indices.
    when : dict, optional
        As for `Real`.

    Examples
    --------
    >>> import damopso
    >>> def late(design):
    ...     return design["steps"].index("bake") + 2 * design["steps"].index("wash")
    >>> bounds = {"steps": damopso.Permutation(["coat", "bake", "wash"])}
    >>> damopso.minimize(late, bounds).params
    [{'steps': ['wash', 'bake', 'coat']}]
    """

    kind = "permutation"

    items: Any
    when: Any = field(default=None, hash=False)

    def __init__(
        self, items: int | Collection[Any], *, when: Mapping[str, Any] | None = None
    ) -> None:
        checked: Any
        if isinstance(items, int | float | np.number):
            n = checked = whole_number("Permutation: the number of items", items, 1, MAX_VARIABLES)
        else:
            checked = distinct_items("Permutation: items", items)[0]
            n = len(checked)
        vars(self).update(items=checked, shape=(n,), when=checked_when("Permutation", when))

    @cached_property
    def _place(self) -> Variable:
        """What each of its columns is."""
        return Integer(0, self.items - 1) if isinstance(self.items, int) else Choice(self.items)

    def columns(self, name: str) -> dict[str, Variable]:
        return dict.fromkeys(indexed(name, self.shape or ()), self._place)

    @property
    def flags(self) -> int:
        return Flag.DISCRETE | Flag.NOMINAL | Flag.IN_ORDER * (self.shape != (1,))

    def decode_column(self, coordinates: Any) -> Any:
        return coordinates.astype(np.int64)

    def decode_block(self, coordinates: Any) -> Any:
        order, items = coordinates.astype(np.int64), self.items
        if isinstance(items, int):
            return order
        ordered = [items[i] for i in order.tolist()]
        return list(map(copy_option, ordered)) if self._place.has_mutable_options else ordered

    def joined(self, values: list[Any]) -> Any:
        return np.array(values) if isinstance(self.items, int) else values

    def encode_block(self, value: Any, where: str) -> list[float]:
        if not is_ordered(value) or (len(value),) != self.shape:
            raise ValueError(
                f"{where} must list all {self._place.high + 1:,} items, got {show(value)}"
            )
        return [self._place.encode(item, f"{where}[{i}]") for i, item in enumerate(value)]

    def describe(self) -> str:
        items = self.items
        return f"an order of {f'{items} items' if isinstance(items, int) else list(items)}"

    def to_json(self) -> dict[str, Any]:
        return {"items": self._place.to_json().get("options", self.items)}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Variable:
        items = data["items"]
        if isinstance(items, list):
            items = Choice.from_json({"options": items}).options
        return cls(**data | {"items": items})
