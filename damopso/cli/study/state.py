"""Make the optimizer for a problem, or take it up from a state file."""

import argparse
import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from damopso._core.base import get_automatic_tolerance
from damopso._sheets.errors import InputError
from damopso._storage import files
from damopso._storage import state as storage
from damopso._study.notes import CommandNotes
from damopso._study.study import Study
from damopso._utils.phrases import counted, listed
from damopso.cli.arguments import assignments
from damopso.cli.errors import StateError, say
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.study import facts, revising
from damopso.cli.study.experiments import notes_of
from damopso.exceptions import CheckpointError
from damopso.optimizer import Optimizer, around, study_of

# The search paces itself by its budget, and at the usual default would barely move by hand.
_BUDGET_BY_HAND = 200
_LARGEST_GUIDED_BUDGET = 500
_DEFAULT_BUDGET = 30_000
_PATIENCE_SECONDS = 10.0


class Opened(NamedTuple):
    """A state's optimizer. One that `is_revised` is not yet saved; `revision` says what changed."""

    optimizer: Optimizer
    is_revised: bool = False
    revision: str = ""


@contextlib.contextmanager
def locked(path: Path | None) -> Iterator[None]:
    """Keep other commands off the state, after waiting for a short one to finish."""
    with contextlib.ExitStack() as stack:
        if path is not None:
            try:
                stack.enter_context(files.lock(files.resolve(path, "path"), 0.5))
            except CheckpointError:
                say(f"Waiting for another command to finish with {path}...")
                stack.enter_context(files.lock(files.resolve(path, "path"), _PATIENCE_SECONDS))
        yield


def search_options(problem: ProblemFile, options: argparse.Namespace) -> dict[str, Any]:
    """Lay the command line's search options over the problem file's."""
    flags = {
        "seed": getattr(options, "seed", None),
        "strategy": getattr(options, "strategy", None),
        "max_evaluations": getattr(options, "evaluations", None),
    }
    return {**problem.search, **{key: value for key, value in flags.items() if value is not None}}


def create(problem: ProblemFile, search: Mapping[str, Any], lists_all: bool) -> Optimizer:
    """Start a search to be run. With `lists_all`, its record has no row limit."""
    budget = search.get("max_evaluations", _DEFAULT_BUDGET)
    _introduce_candidates(problem)
    is_slow = bool(problem.evaluate and problem.evaluate.command)
    return _new(problem, _with_strategy(search, budget, is_slow), record=lists_all or None)


def create_by_hand(problem: ProblemFile, search: Mapping[str, Any]) -> Optimizer:
    """Start a search whose budget, if none is given, is small and grows as designs are wanted."""
    budget = search.get("max_evaluations", _BUDGET_BY_HAND)
    _introduce_candidates(problem)
    options = _with_strategy({**search, "max_evaluations": budget}, budget, is_slow=True)
    optimizer = _new(problem, options, record=True)
    notes(optimizer).open_ended = "max_evaluations" not in search
    return optimizer


def _introduce_candidates(problem: ProblemFile) -> None:
    if library := problem.space.library:
        say(f"{counted(len(library), 'candidate')}, described by {listed(library.described)}.")


def _with_strategy(search: Mapping[str, Any], budget: int, is_slow: bool) -> dict[str, Any]:
    guided = is_slow and budget <= _LARGEST_GUIDED_BUDGET
    return {"strategy": "guided" if guided else "extended", **search}


def _new(problem: ProblemFile, search: Mapping[str, Any], **more: Any) -> Optimizer:
    try:
        optimizer = Optimizer(
            problem.space,
            len(problem.objectives),
            maximize=[goal == "maximize" for goal in problem.objectives.values()],
            targets=dict(problem.targets) or None,
            objective_names=list(problem.objectives),
            **{"rules": problem.rules or None, **search, **more},
        )
    except (ValueError, MemoryError) as error:
        raise InputError(f"{problem.path}: {error}") from None
    if problem.equalities:
        bounds = np.array([limit.bound for limit in problem.equalities])
        study_of(optimizer).limit_equality_tolerances(get_automatic_tolerance(bounds))
    settled = {
        "strategy": optimizer.strategy.name,
        "swarm_size": optimizer.swarm_size,
        "archive_size": optimizer.archive_size,
    }
    study_of(optimizer).command = CommandNotes(
        problem.describe(), facts.of_search({**settled, **search})
    )
    return optimizer


def notes(optimizer: Optimizer) -> CommandNotes:
    """Return what the command keeps in a state of its own."""
    return notes_of(study_of(optimizer))


def make_room(optimizer: Optimizer, n: int) -> None:
    """Double a budget that the user never set until it has room for `n` more designs."""
    if notes(optimizer).open_ended:
        while study_of(optimizer).swarm.n_spent + n > optimizer.max_evaluations:
            optimizer.extend(max(optimizer.max_evaluations, 1))


def read(path: Path) -> Study:
    """Load a state to look at it. It follows no rules, so it must not hand out designs."""
    if not path.exists():
        raise StateError(
            f"there is no state file {path}. 'damopso ask', 'tell' or 'run' starts one."
        )
    target = files.resolve(path, "path")
    try:
        with storage.refusing(target):
            study = storage.read(target)
    except OSError as error:
        raise StateError(f"cannot read the state file {path}: {error.strerror}") from None
    if study.command is None:
        raise StateError(f"{path} was saved from Python, not by this command")
    return study


def bind_rules(study: Study, problem: ProblemFile) -> None:
    """Give a state that was read the rules of its problem, which has not changed."""
    try:
        storage.rebind(study, study.settings.space, problem.rules)
    except ValueError as error:
        raise InputError(f"{problem.path}: {error}") from None


def resume(problem: ProblemFile, options: argparse.Namespace) -> Opened:
    """Load the state. If the problem or the search options have changed, revise it or refuse."""
    path, search = options.state, search_options(problem, options)
    study = read(path)
    kept = notes_of(study)
    was = assignments("--was", options.was, revising.renamable(problem)) if options.was else {}
    changes = facts.changes(kept.problem, problem.describe())
    # Until a design is asked for, nothing depends on the search, so it can still be set up.
    is_open = not changes and not study.swarm.n_asked
    changes += facts.search_changes(kept.search, search)
    budget = study.swarm.budget
    if is_open and kept.open_ended:
        budget = min(budget, search.get("max_evaluations", budget))
    if not changes and budget == study.swarm.budget:
        bind_rules(study, problem)
        return Opened(around(Optimizer, study))
    if facts.test_problem(kept.problem) != facts.test_problem(problem.describe()):
        raise facts.refusal(path, changes, "Use another --state for another problem.")
    if not (options.revise or is_open):
        advice = (
            "To go on with the changed problem and keep every experiment, pass --revise. "
            "Otherwise undo the change, or start afresh with another --state."
        )
        raise facts.refusal(path, changes, advice)
    optimizer = _successor(study, problem, {**search, "max_evaluations": budget})
    before = facts.stored_problem(study, problem.path)
    effects = revising.carry_over(study, before, study_of(optimizer), problem, was)
    if not changes:
        return Opened(optimizer, True)
    return Opened(optimizer, True, "\n".join([f"{path}:{facts.indented(changes)}", *effects]))


def _successor(study: Study, problem: ProblemFile, search: Mapping[str, Any]) -> Optimizer:
    """Make a fresh optimizer that keeps each search option that is not given anew."""
    settings, kept = study.settings, notes_of(study).search
    options = {
        "strategy": settings.strategy.name,
        "archive_size": settings.archive_size,
        "equality_tolerance": settings.equality_tolerance,
        "noisy": settings.noisy,
        **({} if settings.automatic_swarm_size else {"swarm_size": settings.swarm_size}),
        **search,
    }
    seed, more = search.get("seed", settings.seed), {}
    if seed == settings.seed and study.swarm.n_asked:
        # The seed itself would start over with the designs that were tried first.
        swarm = study.swarm
        more["seed"] = np.random.SeedSequence([swarm.origin, swarm.digest, swarm.n_asked])
    optimizer = _new(problem, options, record=True, **{"seed": seed, **more})
    new = study_of(optimizer)
    new.settings = new.settings._replace(seed=seed)
    notes_of(new).search = kept | notes_of(new).search
    return optimizer


def save(opened: Opened, path: Path) -> None:
    """Save the state, and only then say that it was revised."""
    opened.optimizer.save(path)
    if opened.revision:
        say(f"Revised {opened.revision}")


def set_budget(optimizer: Optimizer, search: Mapping[str, Any]) -> None:
    """Extend a resumed search to the budget now asked for. A budget never shrinks."""
    budget = optimizer.max_evaluations
    wanted = search.get("max_evaluations", budget)
    if "max_evaluations" in search:
        notes(optimizer).open_ended = False
    if wanted > budget:
        try:
            optimizer.extend(wanted - budget)
        except ValueError as error:
            raise InputError(f"cannot extend the budget: {error}") from None
        say(f"Extended the budget from {budget:,} to {wanted:,} evaluations.")
    elif wanted < budget and not optimizer.done:
        say(f"The state's budget of {budget:,} evaluations stands: it cannot shrink to {wanted:,}.")


def has_results(optimizer: Optimizer) -> bool:
    """Tell whether a state holds more than failures, on the front or not."""
    return optimizer.n_evaluations > optimizer.n_failed or study_of(optimizer).swarm.n_adopted > 0


def mark_by_hand(optimizer: Optimizer) -> None:
    """Note that designs of this state are in someone's hands."""
    notes(optimizer).by_hand = True
    study = study_of(optimizer)
    study.settings = study.settings._replace(record=True)
    study.keep_record()
