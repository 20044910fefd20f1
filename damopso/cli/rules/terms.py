"""The parts that a rule is made of, and what each comes to for one design.

All arithmetic is in floats, so no operation costs more than another. What has no value, such as a
division by zero, is NaN, and a comparison with NaN is never met. What depends on an inactive
variable is unknown, and raises KeyError. As in Kleene's logic, an ``and`` or ``or`` that its known
parts settle is not unknown.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from damopso._utils.cells import Value

Design = Mapping[str, Value]
Relation = Literal["<", "<=", "==", "!="]

#: A sum this near zero, beside the size of its terms, is zero: 0.1 + 0.2 is not above 0.3.
ROUNDING = 1e-12
_UNDEFINED = 1e100


def _quotient(a: float, b: float) -> float:
    ratio = a / b
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=ROUNDING) else ratio // 1


def _remainder(a: float, b: float) -> float:
    return 0.0 if math.isclose(a, b * _quotient(a, b), rel_tol=ROUNDING) else a % b


OPERATORS: dict[str, Callable[..., float]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "//": _quotient,
    "%": _remainder,
}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log10": math.log10,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
}
_OPERATIONS = OPERATORS | FUNCTIONS


class Miss(NamedTuple):
    """How far a design is from meeting a condition; (0, 0) if it does.

    Chance never meets an equality of continuous variables, so those are kept apart, in `residual`,
    for the optimizer to solve. `gap` has all the rest.
    """

    gap: float
    residual: float = 0.0


@dataclass(frozen=True)
class Constant:
    """A number as written."""

    number: float

    def value(self, design: Design) -> float:
        return self.number


@dataclass(frozen=True)
class Quantity:
    """A variable whose values are numbers."""

    name: str
    kind: Literal["continuous", "stepped", "choice"]

    def value(self, design: Design) -> float:
        return float(design[self.name])


@dataclass(frozen=True)
class Sum:
    """Terms, each with its sign."""

    terms: tuple[tuple[float, Number], ...]

    def value(self, design: Design) -> float:
        total = size = 0.0
        for sign, term in self.terms:
            value = term.value(design)
            total += sign * value
            size += abs(value)
        if not math.isfinite(size):
            return math.nan
        return 0.0 if abs(total) <= ROUNDING * size else total


@dataclass(frozen=True)
class Operation:
    """One of `OPERATORS` or `FUNCTIONS`, applied."""

    name: str
    operands: tuple[Number, ...]

    def value(self, design: Design) -> float:
        operands = [operand.value(design) for operand in self.operands]
        if not all(map(math.isfinite, operands)):
            return math.nan
        try:
            return float(_OPERATIONS[self.name](*operands))
        except ArithmeticError, ValueError:
            return math.nan


@dataclass(frozen=True)
class Either:
    """``then if test else otherwise``."""

    test: Condition
    then: Number
    otherwise: Number

    def value(self, design: Design) -> float:
        return (self.otherwise if any(self.test.miss(design)) else self.then).value(design)


@dataclass(frozen=True)
class Comparison:
    """A difference, compared with zero."""

    difference: Number
    relation: Relation
    is_solved: bool = False

    def miss(self, design: Design) -> Miss:
        value = self.difference.value(design)
        if not math.isfinite(value):
            return Miss(_UNDEFINED)
        if self.relation == "==":
            return Miss(0.0, value) if self.is_solved else Miss(abs(value))
        if value == 0:
            return Miss(0.0 if self.relation == "<=" else ROUNDING)
        return Miss(0.0 if self.relation == "!=" else max(value, 0.0))


@dataclass(frozen=True)
class Among:
    """A choice has one of these options."""

    name: str
    options: frozenset[Value]

    def miss(self, design: Design) -> Miss:
        return Miss(float(design[self.name] not in self.options))


@dataclass(frozen=True)
class Same:
    """Two choices have the same option, or, unless `wanted`, different ones."""

    first: str
    second: str
    wanted: bool

    def miss(self, design: Design) -> Miss:
        return Miss(float((design[self.first] == design[self.second]) != self.wanted))


def _misses(parts: tuple[Condition, ...], design: Design, settled_if_met: bool) -> list[Miss]:
    """Give the known parts' misses. If one is unknown, another must settle the whole."""
    misses, unknown = [], None
    for part in parts:
        try:
            misses.append(part.miss(design))
        except KeyError as error:
            unknown = error
    if unknown and all(any(miss) == settled_if_met for miss in misses):
        raise unknown
    return misses


@dataclass(frozen=True)
class All:
    """Conditions joined by ``and``."""

    parts: tuple[Condition, ...]

    def miss(self, design: Design) -> Miss:
        gaps, residuals = zip(*_misses(self.parts, design, settled_if_met=False), strict=True)
        return Miss(sum(gaps), math.hypot(*residuals))


@dataclass(frozen=True)
class AnyOf:
    """Conditions joined by ``or``."""

    parts: tuple[Condition, ...]

    def miss(self, design: Design) -> Miss:
        misses = _misses(self.parts, design, settled_if_met=True)
        return min(misses, key=lambda miss: (miss.gap, abs(miss.residual)))


Number = Constant | Quantity | Sum | Operation | Either
Condition = Comparison | Among | Same | All | AnyOf
