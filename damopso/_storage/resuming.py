"""Which of two states goes on, when a run finds a checkpoint. No result may be lost either way."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from damopso._storage import compare, state
from damopso._storage.lineage import includes_results
from damopso._study.errors import errors_of
from damopso.exceptions import CheckpointError
lazy from damopso._study.study import Study


def resumed(given: Study, path: str, constrained: Callable[[Study], Study]) -> Study:
    """Return the study to go on with: `given` itself, which is left as it is, or a new one.

    `constrained(study)` returns a study whose known results have the run's constraints.
    """
    if not os.path.exists(path):
        return given
    given.close_edits()
    with state.refusing(path):
        saved = state.read(path)
        compare.require_same(compare.differences(saved, given))
        ahead, behind = includes_results(saved, given), includes_results(given, saved)
        # Edits by hand can bring a digest back to one that it had before.
        edited_since = given.milestones[:-1][: len(saved.milestones)] == saved.milestones
        is_fresh = not (given.swarm.n_asked or (given.milestones and edited_since))
        file_is_later = _stage(saved) > _stage(given) or is_fresh
        if behind and not (ahead and file_is_later):
            return _with_budget(given, saved.swarm.budget)
        if not ahead and given.n_evaluations:
            if saved.n_evaluations or saved.swarm.n_adopted:
                raise CheckpointError(
                    f"it holds {saved.n_evaluations + saved.swarm.n_adopted:,} results of another "
                    f"run, and this optimizer has {given.n_evaluations:,} of its own. Go on with "
                    "that run by Optimizer.load(path), or use another path for this one"
                )
            return _with_budget(given, saved.swarm.budget)
        _take_over_settings(saved, given)
    if not ahead and given.swarm.n_adopted:
        known = constrained(given)
        saved = constrained(saved)
        with state.refusing(path):
            _merge_known(saved, known)
    return saved


def _with_budget(given: Study, budget: int) -> Study:
    if budget <= given.swarm.budget:
        return given
    extended = given.copy()
    extended.extend(budget - given.swarm.budget)
    return extended


def _stage(study: Study) -> tuple[int, ...]:
    """Order the states of one run."""
    return study.n_evaluations, study.swarm.n_told, len(study.milestones), study.swarm.n_asked


def _take_over_settings(saved: Study, given: Study) -> None:
    """Give `saved` what the new call may change: its budget, its labels and its own objects."""
    budget, before = given.swarm.budget, saved.swarm.budget
    # A call whose callback extended the budget must be able to resume, and keep the extension.
    saved.first_budget = saved.first_budget or before
    if budget < min(saved.first_budget, before):
        raise CheckpointError(
            f"its run began with max_evaluations={saved.first_budget:,}, and a budget cannot "
            f"shrink; got {budget:,}. To stop sooner, use max_time, stall or a callback"
        )
    names = given.settings.objective_names
    if names is not None:
        saved.settings = saved.settings._replace(objective_names=names, n_objectives=len(names))
    if given.settings.record:
        saved.settings = saved.settings._replace(record=True)
        saved.keep_record()
    if budget > before:
        saved.extend(budget - before)
    saved.command = given.command or saved.command
    state.rebind(saved, given.settings.space, given.settings.rules)


def _merge_known(saved: Study, given: Study) -> None:
    """Add the results of `given`, which were all known beforehand, that `saved` lacks."""
    if saved.settled and given.settled:
        compare.require_same(compare.changes(compare.constraint_counts(saved, given)))
    if given.settled or not saved.swarm.n_objectives:
        saved.reshape(given.widths)
        saved.settled |= given.settled
    rows, space = given.rows, given.settings.space
    designs = {column.name: column.values() for column in space.table(rows.x, given.retired)}
    blank = np.full((len(rows), sum(saved.widths)), np.nan)
    values = rows.values if rows.widths == saved.widths else blank
    rows = rows.changed(space.read(designs, saved.retired, True, "it"), values, saved.widths)
    had = {row.tobytes() for row in saved.rows.results}
    rows = rows[[row.tobytes() not in had for row in rows.results]]
    errors = errors_of(given.swarm, rows) if given.widths == saved.widths else None
    results: Any = rows.values.copy() if saved.swarm.n_objectives else [None] * 3
    saved.ingest(results, x=rows.x.copy(), said=rows.marks, partial=True, errors=errors)
    # So that the same call, made again, finds that its results are here.
    saved.close_edits()
    saved.milestones.insert(0, given.milestones[-1])
