"""The front that a study returns: its archive's, unless the record shows that to be misleading."""

from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._core.rows import Rows
from damopso._core.swarm import Swarm
from damopso._study.penalties import ceilings
from damopso._utils.checks import MAX_ARCHIVE_SIZE
lazy from damopso._study import guidance
lazy from damopso._study.study import Study
lazy from damopso.strategy import Extended

type _Floats = NDArray[np.float64]

# A design that was measured far less often than the front's others may just have been lucky.
_MIN_REPEAT_FRACTION = 0.2
_MIN_DESIGNS_FOR_MODEL = 10  # A model of fewer knows no more than their means do.
_PENALTY_FRACTION = 0.1  # Of `archive_size`.


class Front(NamedTuple):
    """Designs, their objectives and constraints as `values`, and their violations."""

    x: _Floats
    values: _Floats
    violation: _Floats
    #: If `values` are means: each row's count, then its standard errors.
    repeats: _Floats | None = None


def compute_front(study: Study, swarm: Swarm) -> Front:
    """Return the front of `swarm`, which is the study's or a copy of it, and has a shape."""
    if study.settings.noisy:
        return _compute_front_of_means(study, swarm, swarm)
    fronts = [swarm.front()]
    if (penalty_front := swarm.read_penalty_front()) is not None:
        fronts.append(penalty_front)
    if swarm.keeps_all and _has_disagreeing_repeats(swarm, fronts):
        return _compute_front_of_means(study, swarm, _group_repeats(study, swarm))
    if penalty_front is None and not swarm.is_feasibility_stale:
        return Front(*fronts[0])
    if swarm.is_feasibility_stale and swarm.keeps_all:
        successes = _get_successes(swarm)
        return _select_front(study, swarm, successes.x.copy(), successes.values.copy())
    x, values = map(np.vstack, zip(*(front[:2] for front in fronts), strict=True))
    return _select_front(study, swarm, x, values)


def compute_pooled_variance(swarm: Swarm) -> _Floats:
    """Return the variance of each value among a noisy swarm's repeats; NaN without any."""
    with swarm:
        _, _, squares, counts, _ = swarm.source.groups()
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        return np.asarray(squares.sum(axis=0) / (counts - 1).sum())


def _get_successes(swarm: Swarm) -> Rows:
    rows = Rows.with_contenders(swarm)
    return rows[rows.status == Status.OK]


def _has_disagreeing_repeats(swarm: Swarm, fronts: list[tuple[_Floats, _Floats, _Floats]]) -> bool:
    """The search seldom repeats a design, so of its own designs only the front's are looked up."""
    if swarm.n_adopted:
        successes = _get_successes(swarm)
        return swarm.has_disagreeing_repeats(successes.x.copy(), successes.values.copy())
    return any(swarm.has_disagreeing_repeats(x, values) for x, values, _ in fronts)


def _create_scratch_swarm(study: Study, swarm: Swarm, archive_size: int, *, noisy: bool) -> Swarm:
    """Return an empty swarm that compares results as `swarm` does, and detects no penalties."""
    strategy = study.settings.strategy if study.settings.strategy.handles_noise else Extended()
    scratch = Swarm(
        study.settings.space,
        strategy,
        swarm_size=study.settings.swarm_size,
        archive_size=archive_size,
        budget=0,
        seed=0,
        equality_tolerance=np.inf,
        keeps_all=True,
        noisy=noisy,
    )
    scratch.source.detects_penalties = False
    scratch.tolerance_limits = swarm.equality_tolerances
    study.give_shape(scratch, study.widths, None)
    return scratch


def _group_repeats(study: Study, swarm: Swarm) -> Swarm:
    """Return a noisy swarm that has been given the successes of `swarm`."""
    grouped = _create_scratch_swarm(study, swarm, archive_size=1, noisy=True)
    successes = _get_successes(swarm)
    if swarm.has_errors:
        new_ids = -1 - np.arange(len(successes), dtype=np.int64)
        grouped.set_errors(new_ids, swarm.errors_of(successes.ids.astype(np.int64)))
    grouped.adopt(np.ascontiguousarray(successes.x), np.ascontiguousarray(successes.values))
    return grouped


def _select_front(study: Study, swarm: Swarm, x: _Floats, values: _Floats) -> Front:
    """Return the front of these results alone. Penalties are thinned apart from the others."""

    def select_rows(x: _Floats, values: _Floats, max_count: int) -> Front:
        scratch = _create_scratch_swarm(study, swarm, max_count, noisy=False)
        scratch.adopt(x, values)
        return Front(*scratch.front())

    def find_penalties(values: _Floats) -> NDArray[np.bool_]:
        costs = study.settings.goals(swarm.n_objectives).costs(values[:, : swarm.n_objectives])
        return np.asarray((costs > ceilings(swarm)).any(axis=1))

    def select_by_class(x: _Floats, values: _Floats, *max_counts: int) -> tuple[_Floats, _Floats]:
        is_penalty = find_penalties(values)
        regular = select_rows(x[~is_penalty], values[~is_penalty], max_counts[0])
        penalized = select_rows(x[is_penalty], values[is_penalty], max_counts[1])
        return np.vstack([regular.x, penalized.x]), np.vstack([regular.values, penalized.values])

    size = study.settings.archive_size
    if not find_penalties(values).any():
        return select_rows(x, values, size)
    merged = select_rows(*select_by_class(x, values, size, size), min(2 * size, MAX_ARCHIVE_SIZE))
    penalty_count = int(find_penalties(merged.values).sum())
    # Penalties alone remain if only they are feasible.
    if penalty_count in (0, len(merged.x)):
        return merged
    quota = min(penalty_count, max(int(_PENALTY_FRACTION * size), 1))
    return select_rows(*select_by_class(merged.x, merged.values, max(size - quota, 1), quota), size)


def _compute_front_of_means(study: Study, swarm: Swarm, grouped: Swarm) -> Front:
    """Return the front of each design's mean. `grouped` is a noisy swarm with all the results."""
    n_objectives, settings = swarm.n_objectives, study.settings
    with grouped:
        x, means, squares, counts, known_errors = grouped.source.groups()
    costs = settings.goals(n_objectives).costs(means[:, :n_objectives])
    is_regular = (costs <= ceilings(swarm)).all(axis=1)
    squares = squares[:, :n_objectives]
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        # A few results say little of a design's own noise, so all designs' counts as two more.
        pooled = squares[is_regular].sum(axis=0) / (counts[is_regular] - 1).sum()
        errors = np.sqrt((squares + 2 * pooled) / (counts + 1)[:, None] / counts[:, None])
    errors = np.where(np.isnan(known_errors), errors, known_errors)
    estimates = None
    if (
        settings.noisy
        and settings.strategy.uses_model
        and is_regular.sum() >= _MIN_DESIGNS_FOR_MODEL
    ):
        estimates = _predict_values(study, swarm, x[is_regular])
    if estimates is not None:
        means[is_regular, :n_objectives], errors[is_regular] = estimates
    index = {key: i for i, key in enumerate(_compute_design_keys(x))}

    def select_designs(chosen: NDArray[np.intp]) -> Front:
        front = _select_front(study, swarm, x[chosen], means[chosen])
        members = [index[key] for key in _compute_design_keys(front.x)]
        return front._replace(repeats=np.column_stack([counts, errors])[members])

    whole = select_designs(np.arange(len(x)))
    if estimates is not None or not (settings.noisy and len(whole.x) and squares[is_regular].any()):
        return whole
    assert whole.repeats is not None
    # The archive's members are the ones that the search repeats, and it never repeats a penalty.
    members = [index.get(key, 0) for key in _compute_design_keys(swarm.front(False)[0])]
    usual = max(np.median(whole.repeats[:, 0]), np.median(counts[members]) if members else 0)
    is_reliable = (counts >= _MIN_REPEAT_FRACTION * usual) | ~is_regular
    reliable = whole if is_reliable.all() else select_designs(np.flatnonzero(is_reliable))
    return reliable if reliable.violation.any() <= whole.violation.any() else whole


def _compute_design_keys(x: _Floats) -> list[bytes]:
    """Return a hashable key for each row of `x`. Adding zero gives -0.0 the key of 0.0."""
    return [design.tobytes() for design in x + 0.0]


def _predict_values(study: Study, swarm: Swarm, x: _Floats) -> tuple[_Floats, _Floats] | None:
    """Return the model's means and deviations, or None if it cannot be fitted.

    Most designs are measured once, so the best of their readings would be a lucky one.
    """
    try:
        estimates = guidance.predict(swarm, study.settings, study.model_cache, x)
    except ValueError:  # Too few results, or a fit that failed.
        return None
    return estimates if np.isfinite(estimates).all() else None
