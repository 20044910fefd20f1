"""Carrying results into a changed problem. Variables and options are matched by name."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._core.rows import Rows
lazy from damopso._study.study import Study


class Earlier(NamedTuple):
    """Results in the user's terms. NaN is a value that was never measured."""

    #: By column of the new problem, the designs' values.
    designs: Mapping[str, Any]
    #: The new problem's f, g and h, side by side, and their widths.
    values: NDArray[np.float64]
    widths: tuple[int, int, int]
    #: What the source says of each.
    status: Any = Status.OK
    #: Whether options are the objects themselves, and not a table's cells.
    exact: bool = False
    #: The objectives' standard errors, a row for each of `values`; None if none is known.
    errors: NDArray[np.float64] | None = None


def adopt(study: Study, earlier: Earlier, where: str) -> None:
    """Add results at no cost to the budget. `where` names their source in an error."""
    x = study.settings.space.read(earlier.designs, study.retired, earlier.exact, where)
    if np.isfinite(earlier.values[:, : earlier.widths[0]]).any():
        study.settings.check_targets(earlier.widths[0])
    study.reshape(earlier.widths)
    said = np.broadcast_to(earlier.status, len(x))
    run = said != Status.ABANDONED
    errors = None if earlier.errors is None else earlier.errors[run]
    study.ingest(earlier.values[run], x=x[run], said=said[run], partial=True, errors=errors)


def revise(old: Study, new: Study, earlier: Earlier) -> NDArray[np.float64]:
    """Bring `new`, which is fresh, to where `old` stands: its ids, pending designs and budget.

    `earlier` has the old record, and then the designs that are pending, which are returned. One
    that the new problem does not allow keeps its id, and the swarm holds another in its place.
    After a ValueError, `new` is useless.
    """
    before, space = old.with_held_told(), new.settings.space
    if new.settings.noisy and not before.has_all:
        raise ValueError("noisy = true needs every evaluation, and this study kept only its front")
    rows = Rows.of(before)
    x, pending = np.split(space.read(earlier.designs, new.retired, False, "it"), [len(rows)])
    new.reshape(earlier.widths)
    new.swarm.take_over(before, space.nearest(pending))
    record, ids = rows.changed(x, earlier.values, earlier.widths), rows.ids.astype(np.int64)
    new.ingest(
        earlier.values, ids, x, said=rows.marks, partial=True, record=record, errors=earlier.errors
    )
    new.messages, new.saved_checksums = list(old.messages), dict(old.saved_checksums)
    new.follow_rules()
    return pending
