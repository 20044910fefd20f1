"""Turn ``[rules]`` into what the optimizer takes: matrices where it can, and else functions."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from damopso._sheets.errors import InputError
from damopso._utils.phrases import quoted
from damopso._variables import Variable
from damopso.cli.cells import flattened, nameable
from damopso.cli.rules import terms
from damopso.cli.rules.reader import RuleReader
from damopso.cli.rules.text import RuleText
from damopso.evaluation.constraints import Constraint, Matrix, linear
from damopso.space import Space

# A strict inequality is moved inward by more than the core allows for rounding.
_STRICTNESS = 10 * terms.ROUNDING


class _Line(NamedTuple):
    """``sum(weights[name] * name) + constant``."""

    weights: dict[str, float]
    constant: float = 0.0

    def scaled(self, times: float, over: float = 1.0) -> _Line:
        weights = {name: weight * times / over for name, weight in self.weights.items()}
        return _Line(weights, self.constant * times / over)


@dataclass(frozen=True)
class _Check:
    """A rule's function: the gap of all its conditions, then the residual of each in `solved`."""

    conditions: tuple[terms.Condition, ...]
    solved: tuple[int, ...]
    is_flat: bool

    def __call__(self, design: terms.Design) -> list[float]:
        design = design if self.is_flat else flattened(design)
        misses = [_miss(condition, design) for condition in self.conditions]
        return [sum(miss.gap for miss in misses), *(misses[i].residual for i in self.solved)]


def _miss(condition: terms.Condition, design: terms.Design) -> terms.Miss:
    try:
        return condition.miss(design)
    except KeyError:  # A condition on an inactive variable does not apply.
        return terms.Miss(0.0)


def read_rules(
    table: Mapping[str, Any], space: Space, outputs: Collection[str]
) -> tuple[tuple[Constraint, ...], dict[str, str]]:
    """Give the rules for `Optimizer`, and each entry's text in one spelling.

    An entry that joins linear and other conditions by ``and`` gives two rules of its name.
    """
    reader = RuleReader(nameable(space), outputs)
    columns = {name: j for j, name in enumerate(space.names) if name not in space.conditional}
    rules: list[Constraint] = []
    texts = {}
    for name, entry in table.items():
        if not isinstance(entry, str):
            raise InputError(
                f'rules.{name} must be a condition in quotes, such as "a + b <= 1"; '
                f"got {quoted(entry)}"
            )
        try:
            text = RuleText(entry, reader.variables)
            rules += _constraints(name, reader.read(text), reader.variables, columns, space.is_flat)
        except InputError as error:
            raise InputError(f"rules.{name}: {error}") from None
        texts[name] = str(text)
    return tuple(rules), texts


def _constraints(
    name: str,
    condition: terms.Condition,
    variables: Mapping[str, Variable],
    columns: Mapping[str, int],
    is_flat: bool,
) -> list[Constraint]:
    rows, ends, others = [], [], []
    for part in condition.parts if isinstance(condition, terms.All) else (condition,):
        line = _linear_form(part) if isinstance(part, terms.Comparison) else None
        if isinstance(part, terms.Comparison) and line and line.weights.keys() <= columns.keys():
            rows.append(sorted((columns[key], weight) for key, weight in line.weights.items()))
            ends.append(_ends(line, part.relation, variables))
        else:
            others.append(part)
    found = []
    if rows:
        matrix = Matrix(
            np.cumsum([0, *map(len, rows)], dtype=np.int64),
            np.array([column for row in rows for column, _ in row], np.int64),
            np.array([weight for row in rows for _, weight in row]),
        )
        found.append(linear(name, matrix, *zip(*ends, strict=True)))
    if others:
        solved = tuple(i for i, part in enumerate(others) if _has_residual(part))
        found.append(Constraint(name, [-math.inf] + [0.0] * len(solved), 0.0))
        found[-1].function = _Check(tuple(others), solved, is_flat)
    return found


def _has_residual(condition: terms.Condition) -> bool:
    if isinstance(condition, terms.All | terms.AnyOf):
        return any(map(_has_residual, condition.parts))
    return isinstance(condition, terms.Comparison) and condition.is_solved


def _linear_form(comparison: terms.Comparison) -> _Line | None:
    line = None if comparison.relation == "!=" else _line(comparison.difference)
    if line is None or not all(abs(n) < 1e150 for n in (*line.weights.values(), line.constant)):
        return None
    weights = {name: weight for name, weight in line.weights.items() if weight}
    return _Line(weights, line.constant) if weights else None


def _line(number: terms.Number) -> _Line | None:
    match number:
        case terms.Constant(value):
            return _Line({}, value)
        # To the optimizer a choice is its option's index, whatever number the option is.
        case terms.Quantity(name, kind) if kind != "choice":
            return _Line({name: 1.0})
        case terms.Sum(signed):
            weights: dict[str, float] = {}
            constant = 0.0
            for sign, term in signed:
                if (line := _line(term)) is None:
                    return None
                constant += sign * line.constant
                for name, weight in line.weights.items():
                    weights[name] = weights.get(name, 0.0) + sign * weight
            return _Line(weights, constant)
        case terms.Operation("*", (terms.Constant(factor), term) | (term, terms.Constant(factor))):
            return (line := _line(term)) and line.scaled(factor)
        case terms.Operation("/", (term, terms.Constant(divisor))):
            return (line := _line(term)) and line.scaled(1.0, divisor)
    return None


def _ends(
    line: _Line, relation: terms.Relation, variables: Mapping[str, Variable]
) -> tuple[float, float]:
    bound = 0.0 - line.constant
    if relation == "<":
        reach = [
            sorted((weight * variables[name].low, weight * variables[name].high))
            for name, weight in line.weights.items()
        ]
        above = sum(max(most, 0.0) for _, most in reach)
        below = sum(max(-least, 0.0) for least, _ in reach)
        # The most that the terms' sizes can add up to where their sum is at the bound.
        size = (2 * min(above, below) + abs(bound)) or (above + below) or 1.0
        if sum(most for _, most in reach) >= bound - _STRICTNESS * abs(bound):
            bound -= _STRICTNESS * min(size, 1e300)
    return bound if relation == "==" else -math.inf, bound
