"""The rows of the interactive report: the front, the pending designs, and the other evaluations."""

from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._report.page_inputs import Pending
lazy from damopso._report.view import View
lazy from damopso.record import Record

type _Floats = NDArray[np.float64]


# Beside the front. The first keeps a browser quick, and the second the file small enough to mail.
_MOST_ROWS = 10_000
_MOST_CELLS = 250_000
_MOST_PENDING = 500
# A status that few rows have is not thinned away.
_LEAST_OF_A_STATUS = 50


class Listing(NamedTuple):
    """The rows, in the page's order."""

    #: NaN for the front of a study without a record.
    ids: _Floats
    x: _Floats
    #: The objectives, then `g` and `h`.
    values: _Floats
    statuses: list[str]
    #: Each one's row in the record; -1 for an estimate, or a design that is pending.
    places: NDArray[np.intp]
    n_front: int
    n_pending: int
    n_left_out: int
    knee: int | None
    #: The row that is selected when the page opens.
    first: int

    @property
    def pending(self) -> slice:
        return slice(self.n_front, self.n_front + self.n_pending)


def listed(result: View, record: Record | None, pending: Pending) -> Listing:
    """Choose the rows."""
    n_front, n_pending = len(result), min(len(pending.ids), _MOST_PENDING)
    values = np.hstack([result.f, result.g, result.h])
    width = values.shape[1]
    values = np.vstack([values, np.full((n_pending, width), np.nan)])
    x = np.vstack([result.x, pending.x[:n_pending]])
    ids = np.append(np.full(n_front, np.nan) if record is None else result.ids, pending.ids)
    ids, places, n_left_out = ids[: len(x)].astype(np.float64), np.full(len(x), -1, np.intp), 0
    statuses = ["front"] * n_front + ["pending"] * n_pending
    if record is not None:
        # With noise a row of the front is an estimate, so the results behind it are rows too.
        if result.n_repeats is None:
            order = record.ids.argsort()
            places[:n_front] = order[record.ids[order].searchsorted(result.ids)]
        status = np.where(record._feasible, "ok", "infeasible")
        status = np.where(record.status == "ok", status, record.status)
        others = np.setdiff1d(np.arange(len(record)), places)
        kept = _thinned(others, status, min(_MOST_ROWS, _MOST_CELLS // (x.shape[1] + width)))
        recorded = np.hstack([part[kept] for part in (record.f, record.g, record.h)])
        x, values = np.vstack([x, record.x[kept]]), np.vstack([values, recorded[:, :width]])
        ids, places = np.append(ids, record.ids[kept]), np.append(places, kept)
        statuses += status[kept].tolist()
        front = {(design + 0.0).tobytes() for design in result.x}
        for row in range(n_front + n_pending, len(x)) if result.n_repeats is not None else ():
            if statuses[row] == "ok" and (x[row] + 0.0).tobytes() in front:
                statuses[row] = "ok (front)"
        n_left_out = len(others) - len(kept)
    knee = result.knee() if n_front else None
    if knee is not None and len(result.objective_names) > 1:
        statuses[knee] = "knee"
    first = _most_promising(result, values, statuses) if knee is None else knee
    return Listing(ids, x, values, statuses, places, n_front, n_pending, n_left_out, knee, first)


def _most_promising(result: View, values: _Floats, statuses: list[str]) -> int:
    """Without a front: the best row in the first objective that has values, if any has."""
    costs = result.goals.costs(values[:, : len(result.objective_names)])
    known = np.isfinite(costs) & (np.array(statuses) == "incomplete")[:, None]
    for m in np.flatnonzero(known.any(axis=0)):
        return int(np.where(known[:, m], costs[:, m], np.inf).argmin())
    return 0


def _thinned(rows: NDArray[np.intp], status: NDArray[np.str_], most: int) -> NDArray[np.intp]:
    """Return about `most` of the rows, evenly spread, with each status in proportion."""
    if len(rows) <= most:
        return rows
    kept = []
    for name in np.unique(status[rows]):
        group = rows[status[rows] == name]
        count = max(most * len(group) // len(rows), min(len(group), _LEAST_OF_A_STATUS))
        kept.append(spread(group, count))
    return np.sort(np.concatenate(kept))


def spread(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """Return at most so many of the rows, evenly from the first to the last."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(np.intp)]
