"""Round designs to the values that the placeholders' formats write.

The design itself is rounded, before it is evaluated. So the arguments, the templates, standard
input, the log and the record all have the same value.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from damopso._sheets.errors import InputError
from damopso._study.rules import Region
from damopso._variables import Variable
from damopso.cli.cells import nameable
from damopso.cli.simulator import placeholders
from damopso.space import Space

type _Floats = NDArray[np.float64]

#: A value that cannot be rounded, such as an option, may be written with this relative error.
_FIXED_VALUE_TOLERANCE = 1e-6
#: Rounding by more than this fraction of a variable's range gets a warning.
_COARSE_FRACTION = 1e-3
_SLOPE_STEP_FRACTION = 1e-6


class _RoundedColumn:
    """A continuous variable, restricted to the values that all of its formats write exactly."""

    def __init__(self, variable: Variable, formats: Sequence[str]) -> None:
        self._low, self._high = float(variable.low), float(variable.high)
        self._formats = formats

    def round_value(self, value: float) -> float | None:
        """Return the nearest such value within the bounds, or None if there is none."""
        rounded = self._apply_formats(value)
        if not self._low <= rounded <= self._high:
            rounded = self.find_neighbor(rounded, 1 if rounded < self._low else -1)
        return rounded if self._low <= rounded <= self._high else None

    def find_neighbor(self, value: float, direction: int) -> float:
        """Return the next value above (1) or below (-1) a rounded one, whatever the bounds."""
        step = math.ulp(value or self._high - self._low)
        while (neighbor := self._apply_formats(value + direction * step)) == value:
            step *= 2
        return neighbor

    def _apply_formats(self, value: float) -> float:
        # Rounding only removes digits, so a later format keeps what an earlier one wrote exactly.
        for form in self._formats:
            value = placeholders.round_to_format(value, form)
        return value


class DesignRounder:
    """Rounds the designs of `space` for the formats in `texts`.

    Raises an InputError for a format that would change a value which cannot be rounded.
    """

    def __init__(self, space: Space, texts: Iterable[str]) -> None:
        self._space = space
        self._columns: dict[int, _RoundedColumn] = {}
        self.warnings: list[str] = []
        variables, indices = nameable(space), {name: j for j, name in enumerate(space.names)}
        for name, formats in _find_formats(space, texts).items():
            variable = variables[name]
            if space.library or not variable.is_continuous or variable.low == variable.high:
                values = space.library.cells[name].tolist() if space.library else None
                _check_fixed_values(name, values or placeholders.sample_values(variable), formats)
            elif rounding := [form for form in formats if placeholders.has_precision(form)]:
                self._columns[indices[name]] = self._create_column(name, variable, rounding)

    def _create_column(self, name: str, variable: Variable, formats: list[str]) -> _RoundedColumn:
        column, is_coarse = _RoundedColumn(variable, formats), False
        shown = " and ".join(f"{{{name}:{form}}}" for form in formats)
        for value in placeholders.sample_values(variable):
            rounded = column.round_value(value)
            if rounded is None:
                raise InputError(
                    f"{shown} can write no value from {variable.low:g} to {variable.high:g}. "
                    "Give the format more digits."
                )
            scale = value if variable.log else variable.high - variable.low
            if abs(rounded - value) > _COARSE_FRACTION * scale:
                is_coarse, example = True, f"{value:.12g} becomes {rounded:.12g}"
        if is_coarse:
            self.warnings.append(
                f"{name} takes only the values that {shown} can write: {example}. Give the format "
                "more digits, or the variable a step, which also avoids repeated designs."
            )
        return column

    def round_design(self, x: _Floats, region: Region | None) -> _Floats:
        """Return `x` rounded, and then adjusted to meet the rules of `region` if it can be."""
        rounded, is_active = x.copy(), self._space.active(x[None])[0]
        for j, column in self._columns.items():
            if is_active[j] and (value := column.round_value(float(x[j]))) is not None:
                rounded[j] = value
        if region is None or np.array_equal(rounded, x):
            return rounded
        violation = region.compute_violation(rounded)
        for _ in range(2 * len(x)):
            if not violation:
                break
            candidates = self._generate_adjustments(rounded, violation, is_active, region)
            best = min(candidates, key=region.compute_violation, default=rounded)
            if (best_violation := region.compute_violation(best)) >= violation:
                break
            rounded, violation = best, best_violation
        return rounded

    def _generate_adjustments(
        self, x: _Floats, violation: float, is_active: NDArray[np.bool_], region: Region
    ) -> Iterator[_Floats]:
        """Yield `x` with one variable moved by a step, or by what should remove the violation."""
        for j, variable in enumerate(self._space.columns.values()):
            if not (is_active[j] and variable.is_continuous):
                continue
            column, value = self._columns.get(j), float(x[j])
            step = _SLOPE_STEP_FRACTION * (variable.high - variable.low)
            for direction in 1, -1:
                moved = x.copy()
                moved[j] = (
                    column.find_neighbor(value, direction) if column else value + direction * step
                )
                if moved[j] == value or not variable.low <= moved[j] <= variable.high:
                    continue
                yield moved.copy()
                if change := region.compute_violation(moved) - violation:
                    root = value - violation * float(moved[j] - value) / change
                    root = min(max(root, variable.low), variable.high)
                    moved[j] = column.round_value(root) if column else root
                    yield moved


def _find_formats(space: Space, texts: Iterable[str]) -> dict[str, list[str]]:
    """Return each column's formats. That of an array or an order applies to every element."""
    columns = {name: [name] for name in nameable(space)}
    columns |= {name: list(space.names[block]) for name, block in space.blocks.items()}
    placeholder_set = {pair for text in texts for pair in placeholders.find_formats(text, columns)}
    formats: dict[str, list[str]] = {}
    for name, form in sorted(placeholder_set):
        for column in columns[name]:
            formats.setdefault(column, []).append(form)
    return formats


def _check_fixed_values(name: str, values: Sequence[object], formats: Sequence[str]) -> None:
    numbers = [v for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
    for form in filter(placeholders.has_precision, formats):
        for value in numbers:
            written = placeholders.round_to_format(value, form)
            tolerance = 0 if isinstance(value, int) else _FIXED_VALUE_TOLERANCE * abs(value)
            if abs(written - value) > tolerance:
                raise InputError(
                    f"{{{name}:{form}}} writes {value!r} as {written!r}, so the program would get "
                    "another value than is recorded. Give the format more digits."
                )
