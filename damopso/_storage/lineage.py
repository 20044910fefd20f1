"""Whether one state of a study descends from another."""

import numpy as np

from damopso._core.search import Column
lazy from damopso._study.study import Study


def includes_results(later: Study, earlier: Study) -> bool:
    """Return whether `later` came from `earlier`, or else has all of its results."""
    a, b = later.swarm, earlier.swarm
    if a.origin != b.origin or b.n_told > a.n_told:
        return False
    if b.digest == a.digest or b.digest in later.milestones:
        return True
    if a.has_all and b.has_all:
        first, second = later.rows, earlier.rows
        # A result's constraints, or before any success its values, may have come later.
        width = second.table.shape[1] - sum(second.widths[earlier.settled :])
        return np.array_equal(
            first.table[: len(second), :width], second.table[:, :width], equal_nan=True
        )
    # A function's results follow from those before them, so it is enough that iterations agree.
    digests = [
        {
            n: digest
            for n, digest in swarm.history()[:, [Column.EVALUATIONS, Column.DIGEST]]
            if digest
        }
        for swarm in (a, b)
    ]
    if any(digests[0].get(n, digest) != digest for n, digest in digests[1].items()):
        return False
    by_hand = earlier.milestones[-1:]
    return not by_hand or by_hand[0] in later.milestones or by_hand[0] in digests[0].values()
