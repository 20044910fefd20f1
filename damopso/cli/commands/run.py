"""``damopso run``."""

import argparse
import contextlib
import os
import shlex
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, cast
lazy import ctypes

from damopso import problems
from damopso._run.options import count_cores
from damopso._run.outage import OutageError
from damopso._run.recovery import write_recovery_checkpoint
from damopso._sheets.errors import InputError
from damopso._study.notes import hash_fact_values
from damopso._utils.phrases import listed
from damopso.cli.errors import EvaluationError, StateError, UsageError, say
from damopso.cli.output.delivery import deliver
from damopso.cli.output.destinations import check_destinations
from damopso.cli.output.summary import Summary
from damopso.cli.problem.definition import Evaluate, ProblemFile
from damopso.cli.problem.file import open_problem
from damopso.cli.simulator.command import Simulator, unused
from damopso.cli.simulator.function import Function
from damopso.cli.simulator.output_units import UnitMismatchError
from damopso.cli.study import state
from damopso.exceptions import (
    AllFailedError,
    CheckpointError,
    FailedEvaluationWarning,
    InfeasibleWarning,
    ObjectiveChangedError,
)
from damopso.optimizer import Optimizer, study_of
from damopso.result import Result


def run(options: argparse.Namespace) -> None:
    """Start or resume a search, run it to its end and report."""
    problem = open_problem(options.problem)
    check_destinations(options, problem)
    search = state.search_options(problem, options)
    stop: KeyboardInterrupt | EvaluationError | None = None
    with state.locked(options.state), _stdout_as_stderr():
        model = problem.builtin or _model(problem, options)
        if options.state and options.state.exists():
            opened = state.resume(problem, options)
            optimizer = opened.optimizer
            changed_parts = _find_changed_parts(optimizer, model, options)
            state.set_budget(optimizer, search)
            if opened.is_revised:
                state.save(opened, options.state)
            say(_resuming(optimizer, options.state))
        else:
            optimizer, changed_parts = state.create(problem, search, options.all), []
        _attach_model(optimizer, model, options.same_model, bool(changed_parts))
        began = time.perf_counter()
        try:
            result = _search(optimizer, model, problem.evaluate or Evaluate(), options)
        except AllFailedError as error:
            raise _all_failed(error, optimizer, model, options) from None
        except ObjectiveChangedError as error:
            raise _create_changed_model_error(error.difference, changed_parts, options) from None
        except (OutageError, UnitMismatchError) as error:
            stop = _create_stop_error(error, _prepare_resume(optimizer, options))
        except KeyboardInterrupt as error:
            stop = error
        seconds = time.perf_counter() - began
    if stop is None:
        deliver(Summary(problem, optimizer, result, seconds), options)
        return
    if isinstance(stop, KeyboardInterrupt):
        notes = getattr(stop, "__notes__", ())
        say("\n".join([f"Interrupted. {_prepare_resume(optimizer, options)}", *notes]))
    if len(result := Summary.of(problem, optimizer).result):
        deliver(Summary(problem, optimizer, result, seconds), options)
    raise stop


def _prepare_resume(optimizer: Optimizer, options: argparse.Namespace) -> str:
    """Return how to resume a stopped run. One without a state gets a recovery checkpoint."""
    if options.state:
        return "Run the same command to resume."
    if (path := write_recovery_checkpoint(study_of(optimizer))) is None:
        return "With --state it could resume."
    return f"The results are saved. To resume, add --state {path}"


def _create_stop_error(error: OutageError | UnitMismatchError, advice: str) -> EvaluationError:
    message = str(error)
    if isinstance(error, OutageError):
        message += f":\n  {error.failure.message}\nThese failures do not count against the budget."
    stop = EvaluationError(f"the run stopped, because {message}\n{advice}")
    for note in getattr(error, "__notes__", ()):
        stop.add_note(note)
    return stop


def _create_changed_model_error(
    difference: str, changed_parts: list[str], options: argparse.Namespace
) -> StateError:
    changes = f"\nChanged: {listed(changed_parts)}." if changed_parts else ""
    problem, path = shlex.quote(options.problem), shlex.quote(str(options.state))
    return StateError(
        f"the results in {options.state} may be another model's: {difference}."
        f"{changes}\nUndo the change, or pass --same-model if the stored results still hold. To "
        f"restart from the old front, run 'damopso show {problem} --state {path} --output "
        'designs.csv\', and use candidates = "designs.csv" in the place of [variables] with '
        "another --state. Then restore [variables], and resume with --revise."
    )


_Model = problems.Problem | Simulator | Function


def _model(problem: ProblemFile, options: argparse.Namespace) -> Simulator | Function:
    settings = problem.evaluate
    if settings is None:
        raise InputError(
            f"{problem.path}: 'run' needs an [evaluate] table with a command or a function. "
            "For experiments done by hand, use 'damopso ask' and 'damopso tell'."
        )
    if settings.function:
        return Function(problem, settings.function)
    if options.state:
        default = options.state.with_name(f"{options.state.stem}-evaluations")
    else:
        default = unused(Path(f"{problem.path.stem}-evaluations"))
    return Simulator(problem, settings, options.workdir or default, options.keep)


def _find_changed_parts(
    optimizer: Optimizer, model: _Model, options: argparse.Namespace
) -> list[str]:
    """Return the parts of the model that differ from the state's.

    The run then verifies the stored results. If it has none to evaluate again, this raises.
    """
    if isinstance(model, problems.Problem):
        return []
    stored, current = state.notes(optimizer).model, hash_fact_values(model.facts)
    changed_parts = [key for key, value in current.items() if stored.get(key, value) != value]
    if stored and stored.keys().isdisjoint(current):  # A command replaces a function, or reverse.
        changed_parts = ["evaluate"]
    is_verified = options.same_model or study_of(optimizer).provenance.reference is not None
    if changed_parts and not is_verified and state.has_results(optimizer):
        difference = "the model has changed, and no stored result can be evaluated again to compare"
        raise _create_changed_model_error(difference, changed_parts, options)
    return changed_parts


def _attach_model(optimizer: Optimizer, model: _Model, is_trusted: bool, has_changed: bool) -> None:
    """Store the hashes of the model's parts in the state, and give a program the state's units."""
    study, notes = study_of(optimizer), state.notes(optimizer)
    study.trusts_objective = is_trusted
    if not isinstance(model, problems.Problem):
        notes.model = hash_fact_values(model.facts)
    if isinstance(model, Simulator):
        # A changed program's units are those that it prints when the stored results are verified.
        uses_stored_units = not (has_changed or is_trusted)
        model.attach_state(notes, study.rows.ids.astype(int).tolist(), uses_stored_units)


def _resuming(optimizer: Optimizer, path: Path) -> str:
    if optimizer.done:
        more = "" if study_of(optimizer).swarm.used_up else " A larger --evaluations extends it."
        return f"The search in {path} is complete.{more}"
    return f"Resuming at {optimizer.n_evaluations:,} of {optimizer.max_evaluations:,} evaluations."


def _search(
    optimizer: Optimizer, model: _Model, settings: Evaluate, options: argparse.Namespace
) -> Result:
    workers = options.workers or settings.workers
    how: dict[str, Any] = {"workers": workers, "asynchronous": settings.asynchronous}
    with contextlib.ExitStack() as stack:
        if isinstance(model, Simulator):
            stack.enter_context(model.workspace())
            # Threads only wait for the programs. Even one worker is a thread, so that Ctrl-C
            # cannot land between the start of a program and the code that would end it.
            how["workers"] = pool = ThreadPoolExecutor(workers if workers > 0 else count_cores())
            stack.callback(pool.shutdown, cancel_futures=True)
            stack.callback(model.cancel)
        elif isinstance(model, Function):
            how["timeout"] = settings.timeout
        else:
            how["vectorized"] = True
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", InfeasibleWarning)  # The report says it.
        warnings.simplefilter("always", FailedEvaluationWarning)
        try:
            return optimizer.run(
                cast("Any", model),  # A Simulator also takes the evaluation's id.
                on_error="skip",
                checkpoint=options.state,
                log=options.log,
                max_time=options.max_time,
                **how,
            )
        except CheckpointError:
            raise
        except ValueError as error:
            # The model's own errors are failed evaluations, so this is about the options.
            raise UsageError(error) from None


def _all_failed(
    error: AllFailedError, optimizer: Optimizer, model: _Model, options: argparse.Namespace
) -> EvaluationError:
    cause = error.__cause__ or error
    if isinstance(model, Simulator) and model.first_failure:
        detail = model.first_failure
    else:
        detail = "\n".join(getattr(cause, "__notes__", ())) or str(cause)
    if options.state and not state.has_results(optimizer) and not state.notes(optimizer).by_hand:
        # It holds only the failures of a broken set-up, which would misguide the mended search.
        options.state.unlink(missing_ok=True)
    n = optimizer.n_failed
    opening = f"the first {n:,} evaluations all failed" if n > 1 else "the evaluation failed"
    return EvaluationError(f"{opening}.\n{detail}")


@contextlib.contextmanager
def _stdout_as_stderr() -> Iterator[None]:
    """Keep what a model prints, from Python, from C or in a worker, out of our data."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_c_streams() -> None:
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
