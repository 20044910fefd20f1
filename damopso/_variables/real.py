"""Real numbers, with or without a step."""

import math
from dataclasses import dataclass, field
from typing import Any
lazy from fractions import Fraction

from damopso._utils.checks import MAX_BOUND, MAX_INTEGER, flag, real_number
from damopso._variables.base import Variable, checked_ends, checked_when, frozen


def checked_range(name: str, low: object, high: object) -> tuple[float, float]:
    """Return the ends of a range as floats, or say what is wrong with them."""
    first, last = real_number(f"{name}: low", low), real_number(f"{name}: high", high)
    if -MAX_BOUND <= first <= last <= MAX_BOUND:
        return first, last
    if not (abs(first) <= MAX_BOUND and abs(last) <= MAX_BOUND):
        rule = f"low and high must be finite, and at most {MAX_BOUND} in size"
    else:
        rule = "low must not exceed high"
    raise ValueError(f"{name}: {rule}, got ({first}, {last})")


@dataclass(frozen=True, repr=False)
class Real(Variable):
    """A continuous variable.

    Parameters
    ----------
    low, high : float or array_like
        The ends of the range, both included. ``low == high`` fixes the variable.
    log : bool, default False
        Search on a logarithmic scale, so that each decade gets the same attention.
        Needs ``low > 0``.
    step : float, optional
        Take only ``low + k * step``, as the decimals that a person would write: 0.3, and not
        0.30000000000000004. The last value is at most `high`.
    shape : int or tuple of int, optional
        Make it an array of such numbers. `low` and `high` broadcast to this shape.
    when : dict, optional
        ``{"kind": ["a", "b"]}`` makes it exist only for those values of the `Choice` or `Integer`
        ``kind``. With several keys, all must hold. While it is inactive, the design lacks its key.

    Examples
    --------
    >>> from damopso import Real
    >>> Real(1e-5, 1, log=True)
    Real(low=1e-05, high=1.0, log=True)
    """

    kind = "real"

    low: Any
    high: Any
    log: bool = False
    step: float | None = None
    shape: Any = field(default=None, kw_only=True)
    when: Any = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        shape, lows, highs, pairs = checked_ends("Real", self.low, self.high, self.shape)
        pairs = [checked_range("Real", *pair) for pair in pairs]
        if isinstance(self.log, float):
            raise TypeError(f"Real: log must be True or False, got {self.log}. Is it step=?")
        log = flag("Real: log", self.log)
        step = None if self.step is None else real_number("Real: step", self.step)
        for low, high in pairs:
            _check_scale(low, high, log, step)
        low, high = pairs[0] if len(pairs) == 1 else (frozen(lows, float), frozen(highs, float))
        when = checked_when("Real", self.when)
        vars(self).update(low=low, high=high, log=log, step=step, shape=shape, when=when)

    def grid(self) -> tuple[float, float, float, int]:
        assert self.step is not None
        low, high, step = (Fraction(repr(end)) for end in (self.low, self.high, self.step))
        # A step such as 1 / 3 is a little short or long, and must still reach the high end.
        n = math.floor((high - low) / step + Fraction(1, 10**9))
        divisor = math.lcm(low.denominator, step.denominator)
        if max(abs(low), abs(high), step, Fraction(1)) * divisor < MAX_INTEGER // 2:
            return float(low * divisor), float(step * divisor), float(divisor), n
        return self.low, self.step, 1.0, n


def _check_scale(low: float, high: float, log: bool, step: float | None) -> None:
    if log and low <= 0:
        raise ValueError(f"Real: low must be above 0 on a log scale, got ({low}, {high})")
    if step is None:
        return
    if log:
        raise ValueError("Real: step and log cannot be combined; list the values instead")
    if not max(-low, high, 0.0) * 1e-12 < step <= MAX_BOUND:
        raise ValueError(
            f"Real: step must be finite, and above 1e-12 of the bounds' size, got {step}"
        )
    if low < high and step > (high - low) * (1 + 1e-9):
        raise ValueError(f"Real: step must fit in the range ({low}, {high}), got {step}")
