"""A study as a `Result`, and as the makings of a `Record`."""

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._core.rows import Rows
from damopso._core.search import Column
from damopso._study.errors import errors_of
from damopso._study.front import Front, compute_front
from damopso._study.penalties import ceilings
from damopso._utils.checks import warn
from damopso.exceptions import InfeasibleWarning, PenaltyWarning
from damopso.record import Evaluations
from damopso.result import Result, StopReason
lazy from damopso._core.swarm import Swarm
lazy from damopso._study.study import Study

type _Floats = NDArray[np.float64]


# Earlier results with these show how many objectives they had, although none is a success today.
_WITH_VALUES = (Status.OUTSIDE, Status.INCOMPLETE)


def evaluations(study: Study, front: Front | None = None) -> Evaluations | None:
    """Return what the record is made of, or None if none is kept.

    A full record also gets the later rows of the `front`, which is computed if it is not given.
    """
    with study.lock:
        swarm = study.with_held_told()
        if not swarm.keeps_all:
            return None
        names, table = study.objective_names, swarm.rows()
        if not names and np.isin(Rows(table, study.widths).status, _WITH_VALUES).any():
            names = tuple(f"f{m + 1}" for m in range(swarm.n_objectives))
        # Not `known_errors`: a run may add rows between two looks at the record.
        errors = errors_of(swarm, Rows(table, study.widths)) if swarm.has_errors else None
        contenders = None
        if swarm.is_record_full:
            front = front or compute_front(study, swarm)
            # A mean need not equal any of its rows' values.
            contenders = swarm.copy_contenders(front.values if front.repeats is None else None)
        return Evaluations(
            table,
            study.settings.space,
            names,
            (swarm.n_objectives, swarm.n_inequalities),
            tuple(study.messages),
            study.retired,
            swarm.has_all,
            swarm.equality_tolerances if swarm.n_equalities else 0.0,
            study.settings.goals(len(names)),
            errors,
            study.settings.noisy,
            ceilings(swarm) if swarm.source.penalty_values() else None,
            study.region and study.region.lender(swarm),
            contenders,
        )


def result(study: Study) -> Result:
    """Return a snapshot of the front."""
    with study.lock:
        swarm, settings = study.with_held_told(), study.settings
        n_objectives, history, repeats = study.n_objectives or 0, swarm.history(), None
        if not study.settled:
            x, violation = np.empty((0, len(settings.space))), np.empty(0)
            values = np.empty((0, n_objectives))
            unknown = np.full((len(history), n_objectives), np.nan)
            history = np.hstack([history[:, : Column.BEST], unknown])
        else:
            x, values, violation, repeats = compute_front(study, swarm)
        stop_reason = study.stop_reason
        if stop_reason is None and swarm.done:
            stop_reason = _why_done(swarm)
        return Result(
            x=x,
            values=values,
            violation=violation,
            n_objectives=n_objectives,
            n_inequalities=swarm.n_inequalities if study.settled else 0,
            space=settings.space,
            signs=settings.signs(n_objectives),
            objective_names=settings.objective_names,
            n_evaluations=swarm.n_told,
            n_failed=swarm.n_failed,
            stop_reason=stop_reason,
            history=history,
            evaluations=evaluations(study, Front(x, values, violation, repeats)),
            repeats=repeats,
            targets=settings.targets,
            pending=swarm.pending() if swarm.n_pending else None,
            exports=study.exports,
        )


def _why_done(swarm: Swarm) -> StopReason:
    if swarm.used_up and not swarm.gave_up:
        return StopReason.EXHAUSTED
    if swarm.gave_up and swarm.n_spent < swarm.budget:
        return StopReason.NO_NEW_DESIGN
    return StopReason.MAX_EVALUATIONS


def checked_result(study: Study) -> Result:
    """Do as `result`, and warn of what the user should know about this front."""
    found, swarm = result(study), study.swarm
    if study.running:
        return found
    if (swarm.n_inequalities or swarm.n_equalities) and len(found) and not found.feasible:
        warn(
            f"No feasible design was found in {found.n_evaluations:,} evaluations; the "
            "result holds the least violating ones. See result.violation.",
            InfeasibleWarning,
        )
    warn_of_penalties(study)
    return found


def warn_of_penalties(study: Study) -> None:
    """Name, once each, the values that are taken for penalties."""
    with study.lock:
        swarm = study.with_held_told()
        declared = {(m, value) for m, (value, _) in swarm.source.penalty_values().items()}
        new = sorted(declared - study.known_penalties)
        study.known_penalties |= declared
    if new:
        names, goals = study.objective_names, study.settings.goals(swarm.n_objectives)
        listed = " and ".join(
            f"{names[m]} is {value:g} off its target"
            if goals.target(m)
            else f"{names[m]} is {goals.signs[m] * value:g}"
            for m, value in new
        )
        warn(
            f"For many designs {listed}, far beyond all other values. That is treated as a "
            "penalty: the search avoids those designs, and they get at most a tenth of the front. "
            "For a failure, return NaN or use a constraint. If the value is real, pass "
            "detect_penalties=False to the strategy.",
            PenaltyWarning,
        )
