"""Whole numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from damopso._utils.checks import MAX_INTEGER, flag, whole_number
from damopso._variables.base import Variable, checked_ends, checked_when, frozen


@dataclass(frozen=True, repr=False)
class Integer(Variable):
    """A variable that takes whole numbers. The objective gets a Python ``int``.

    Parameters
    ----------
    low, high : int or array_like
        The ends of the range, both included, within ``±2**53``.
    log : bool, default False
        Give each decade the same attention. Needs ``low >= 1``.
    step : int, optional
        Take only ``low + k * step``. The last value is at most `high`.
    shape, when : optional
        As for `Real`. An array is of int64.

    Examples
    --------
    >>> from damopso import Integer
    >>> Integer(1, 8)
    Integer(low=1, high=8)
    """

    kind, options = "integer", ()

    low: Any
    high: Any
    log: bool = field(default=False, kw_only=True)
    step: int | None = field(default=None, kw_only=True)
    shape: Any = field(default=None, kw_only=True)
    when: Any = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        shape, lows, highs, pairs = checked_ends("Integer", self.low, self.high, self.shape)
        log, step = flag("Integer: log", self.log), 1 if self.step is None else self.step
        for low, high in pairs:
            low = whole_number("Integer: low", low, -MAX_INTEGER, MAX_INTEGER)
            high = whole_number("Integer: high", high, -MAX_INTEGER, MAX_INTEGER)
            if low > high:
                raise ValueError(f"Integer: low must not exceed high, got ({low}, {high})")
            if log and low <= 0:
                raise ValueError(
                    f"Integer: low must be above 0 on a log scale, got ({low}, {high})"
                )
            step = whole_number("Integer: step", step, 1, high - low or MAX_INTEGER)
        if log and step > 1:
            raise ValueError("Integer: step and log cannot be combined; list the values instead")
        if len(pairs) > 1:
            low, high = frozen(lows, int), frozen(highs, int)
        vars(self).update(low=low, high=high, log=log, step=step if step > 1 else None)
        vars(self).update(shape=shape, when=checked_when("Integer", self.when))

    def arguments(self) -> dict[str, Any]:
        return {name: item for name, item in super().arguments().items() if item is not False}

    def at(self, share: float) -> float:
        if not self.log:
            return super().at(share)
        return float(min(int(self.low * ((self.high + 1) / self.low) ** share), self.high))

    def decode(self, coordinate: float, retired: Any = ()) -> Any:
        # An earlier result may have a fraction where the variable is now an integer.
        return coordinate if coordinate % 1 else int(coordinate)

    def decode_column(self, coordinates: Any) -> Any:
        return coordinates.astype(np.int64)
