"""Variables that the source of ``start_from`` has, and the new problem does not.

A result depends on such a variable, so it is not the new problem's result for the same design.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from damopso._core.base import Status
from damopso._utils.checks import show
from damopso.record import STATUSES
lazy from damopso._study.revise import Earlier
lazy from damopso.space import Space

# What follows the values in a record, in a log and in the command's listing.
_EXPORT_ENDINGS = (["status"], ["status", "error", "seconds", "info"], ["status", "on_front"])
_EXPORT_STATUSES = frozenset((*STATUSES, "pending"))
_NUMBERED_OBJECTIVE = re.compile(r"f\d+")
_CONSTRAINT = re.compile(r"[gh]\d+|violation")
_FULL_PRECISION = re.compile(r"\.\d{12}")
# Fewer rows are too often sorted by chance.
_MIN_FRONT_ROWS = 5
_BLANKS = frozenset(("", "nan", "<NA>"))


def find_variable_columns(
    table: Mapping[str, Any], known_labels: Collection[str], objective_labels: Collection[str]
) -> dict[str, Any]:
    """Return the unknown columns before the objectives, if `table` is one that damopso wrote.

    In any other table they are notes or further outputs. A front has no ``id`` or ``status``, and
    is recognized by its sorted first objective.
    """
    labels = [label for label in table if not label.startswith("Unnamed: ")]  # A pandas index.
    objective_indices = [
        index
        for index, label in enumerate(labels)
        if label in objective_labels
        or (label not in known_labels and _NUMBERED_OBJECTIVE.fullmatch(label))
    ]
    if not objective_indices:
        return {}
    first, last = objective_indices[0], objective_indices[-1]
    unknown = [label for label in labels[:first] if label not in known_labels and label != "id"]
    if not unknown:
        return {}
    if labels[0] == "id":
        is_export = any(labels[-len(ending) :] == ending for ending in _EXPORT_ENDINGS)
        is_export = is_export and set(map(str, table["status"])) <= _EXPORT_STATUSES
        return {label: table[label] for label in unknown if is_export}
    if all(map(_CONSTRAINT.fullmatch, labels[last + 1 :])) and _is_sorted(table[labels[first]]):
        return {
            label: table[label]
            for label in unknown
            if labels[first] == "f1" or any(_FULL_PRECISION.search(str(c)) for c in table[label])
        }
    return {}


def _is_sorted(cells: Sequence[Any]) -> bool:
    try:
        values = np.array(list(cells), np.float64)
    except TypeError, ValueError:
        return False
    return len(values) >= _MIN_FRONT_ROWS and bool((values[1:] >= values[:-1]).all())


def check_constant(space: Space, earlier: Earlier, columns: Mapping[str, Any]) -> None:
    """Raise ValueError if one of `columns` varies among the results that `space` allows."""
    if not columns or not len(earlier.values):
        return
    x = space.read(earlier.designs, {}, earlier.exact, "start_from")
    has_values = np.isin(earlier.status, (Status.OK, Status.OUTSIDE, Status.INCOMPLETE))
    is_usable = (space.contains(x) & has_values).tolist()
    for name, cells in columns.items():
        texts = (str(cell) for cell, usable in zip(cells, is_usable, strict=True) if usable)
        if len(values := set(texts) - _BLANKS) > 1:
            raise ValueError(
                f"start_from has {len(values):,} values of the variable {show(name)}, which is not "
                "in bounds, so its results do not apply to this problem. Keep it in bounds with "
                "one value, as (value, value) or Choice([value]), to use the rows that have that "
                "value. If it has no effect or is not a variable, pass a data frame without it."
            )
