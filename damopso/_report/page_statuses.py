"""In plain words, why a row of the interactive report has no result that counts."""

import numpy as np

from damopso._utils.phrases import listed
from damopso.record import NOT_FINITE, Record

#: The statuses that are no failures, and keep a row off the front.
MEANINGS = {
    "outside": "Measured, but the bounds, options or rules do not allow the design. "
    "It cannot be on the front, but the model learns from it.",
    "incomplete": "A value has not been told yet. It cannot be on the front until then, but the "
    "model learns from its other values.",
    "discarded": "The result was withdrawn, and is used for nothing.",
    "abandoned": "The design was given up without a result, which says nothing against it.",
}
_OFF_GRID = {
    "option": "is none of the options",
    "step": "is between two steps",
    "bounds": "is out of bounds",
}


def cause(record: Record, row: int) -> str:
    """Say why an evaluation failed; nothing if it did not."""
    # NaN is also how the record holds a failure that somebody told.
    if record.errors[row] == NOT_FINITE and np.isnan(record._view.values[row]).all():
        return "no result: it was told as failed, or its values were NaN"
    return record.errors[row]


def remark(record: Record, row: int) -> str:
    """Say briefly what one of the `MEANINGS` is for this row; nothing for another status."""
    match record.status[row]:
        case "outside":
            return _why_outside(record, row)
        case "incomplete":
            lacking = np.compress(np.isnan(record.f[row]), record.objective_names).tolist()
            return f"no value yet for {', '.join(lacking) or 'a constraint'}"
        case "discarded":
            return "the result was withdrawn"
        case "abandoned":
            return "given up without a result"
    return ""


def _why_outside(record: Record, row: int) -> str:
    space, x = record._evaluations.space, record.x[row]
    faults = [f"{space.names[j]} {_OFF_GRID[kind]}" for j, kind in space.off_grid(x).items()]
    return listed(faults) or space.why_not(x) or "it breaks a rule"
