"""The ``[objectives]`` table: less, more, or a target."""

from collections.abc import Mapping
from typing import Any

from damopso._sheets.errors import InputError
from damopso._utils.phrases import quoted
from damopso.cli.problem import checked

_GOALS = {
    **dict.fromkeys(("minimize", "minimise", "min"), "minimize"),
    **dict.fromkeys(("maximize", "maximise", "max"), "maximize"),
}
_TARGET_FORMS = "{ target = 7.0 } or, for a range, { target = [6.8, 7.2] }"


def read_objectives(
    table: Mapping[str, Any],
) -> tuple[dict[str, str], dict[str, tuple[float, float]]]:
    """Give each objective's goal, and the ends of those that are targets."""
    goals, targets = {}, {}
    for name, entry in table.items():
        where = f"objectives.{name}"
        if isinstance(entry, str) and not entry.strip().casefold().startswith("target"):
            goals[name] = _GOALS[checked.word(where, entry, _GOALS)]
        elif isinstance(entry, dict) and entry.keys() == {"target"}:
            goals[name], targets[name] = "target", _ends(f"{where}.target", entry["target"])
        else:
            raise InputError(
                f'{where} must be "minimize", "maximize", {_TARGET_FORMS}; got {quoted(entry)}'
            )
    return goals, targets


def _ends(where: str, value: Any) -> tuple[float, float]:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2:
        raise InputError(f"{where} must be a number or [low, high], got {quoted(value)}")
    low, high = (checked.number(where, end) + 0.0 for end in ends)
    if low > high:
        raise InputError(f"{where}: the lower end comes first, got {quoted(value)}")
    return low, high
