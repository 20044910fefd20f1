"""One run: what it opens, its loop, and leaving everything in order however it ends."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from time import monotonic

from damopso._run import recovery
from damopso._run.interrupts import Interrupts
from damopso._run.ledger import Ledger
from damopso._run.progress import Progress
from damopso._run.runners import ANY_NUMBER, InStep, Runner, SerialRunner, Setting, Streaming
from damopso._study import results
from damopso._study.provenance import Provenance
from damopso._utils.checks import warn
from damopso.evaluation.objective import Objective, cancel
from damopso.evaluation.pools import open_pool
from damopso.exceptions import FailedEvaluationWarning
from damopso.result import Result, StopReason
lazy from damopso._run.log import Log
lazy from damopso._run.options import Options
lazy from damopso._run.outage import OutageMonitor
lazy from damopso._run.preparing import prepare
lazy from damopso._run.saving import Saver
lazy from damopso._run.stall import Stall
lazy from damopso._run.verification import evaluate_on_pool, verify_results
lazy from damopso._study.study import Study
lazy from damopso.evaluation.digest import FULL_LIMITS, QUICK_LIMITS
lazy from damopso.evaluation.executors import Pool


def run(study: Study, options: Options, callback: Callable[[], object] | None) -> Result:
    """Do `Optimizer.run`, which documents the options."""
    with study.lock:
        study.require_idle("run")
        study.swarm.stopping = False
        study.running = True
    this = _Run(study, options)
    try:
        try:
            study.stop_reason = this.search(this.open(), callback)
        except BaseException as error:
            this.close(error)
            raise
        this.close(None)
    except BaseException as error:
        recovery.track_study(study, this.start_time)
        # An exception with slots or a frozen one cannot take it, and must not be masked.
        with contextlib.suppress(Exception):
            error.partial_result = results.result(study)  # type: ignore[attr-defined]
        raise
    finally:
        study.running = False
    if this.ledger is not None and (summary := this.ledger.failures.summary()):
        warn(summary, FailedEvaluationWarning)
    result = results.checked_result(study)
    if monotonic() - this.start_time >= recovery.MIN_RECOVERABLE_SECONDS:
        recovery.track_study(study, this.start_time, result)
    return result


class _Run:
    """What one call of `run` holds open. Each is None until it has been opened."""

    ledger: Ledger | None = None
    _saver: Saver | None = None
    _log: Log | None = None
    _pool: Pool | None = None
    _progress: Progress | None = None
    _runner: Runner | None = None
    _outage_monitor: OutageMonitor | None = None

    def __init__(self, study: Study, options: Options) -> None:
        self._study = study
        self._options = options
        self._interrupts = Interrupts()
        self._functions = (options.fun, options.given_constraints)
        self.start_time = monotonic()
        self._deadline = self.start_time + (options.max_time or math.inf)

    def open(self) -> Runner:
        """Check all that can be refused, and only then change the study and its files."""
        study, options = self._study, self._options
        if options.checkpoint or options.log or options.compiled or not options.in_process:
            self._interrupts.install()
        objective = Objective(
            options.fun,
            options.constraints,
            study.settings.space,
            options.vectorized,
            options.in_process,
            keep_info=options.log is not None,
            skip=options.skip,
        )
        if not options.in_process:
            self._pool = open_pool(
                options.workers,
                objective,
                timeout=options.timeout,
                asynchronous=options.asynchronous,
                compiled=options.compiled,
            )
        if options.checkpoint is not None:
            self._saver = Saver(study, options.checkpoint)
        if options.log is not None:
            self._log = Log(study, options.log)
        if self._saver is not None or options.constraints or study.provenance.reference:
            checkpoint = self._saver.path if self._saver else None
            prepare(study, options, checkpoint, partial(self._verify_functions, objective))
        with study.lock:
            study.provenance = study.provenance.defer_digest(self._functions)
            if self._saver is None and study.swarm.has_all and study.swarm.n_told:
                # It may have been saved here. After a correction, nothing else would show that.
                study.note_edit(study.swarm.digest)
            study.close_edits()
            if self._log is not None:
                self._log.start()
        if self._pool is not None:
            objective.skip_when(lambda: study.swarm.stopping)
        self.ledger = Ledger(study, options, self._log)
        self._progress = Progress(study, options.progress, options.max_time)
        setting = Setting(study, options, self.ledger, self._interrupts)
        if self._pool is None:
            self._runner = SerialRunner(setting, objective)
        else:
            self._runner = (Streaming if options.asynchronous else InStep)(setting, self._pool)
        if getattr(options.fun, "_stops_on_outage", False) is True:
            self._outage_monitor = OutageMonitor(setting, self._runner)
        study.stop_reason = None
        if self._saver is not None:
            self._saver.start(self._log)
        return self._runner

    def _verify_functions(self, objective: Objective, draft: Study) -> Provenance:
        """Return the provenance that `draft` continues with, unless its results are outdated."""
        provenance = draft.provenance
        if provenance.reference is None:  # No earlier function has left a result.
            return provenance._replace(digests=())
        if provenance.accepts_functions(self._functions):
            return provenance
        if self._study.trusts_objective:
            return Provenance(has_other_results=True, rules_digest=provenance.rules_digest)
        evaluate = objective if self._pool is None else partial(evaluate_on_pool, self._pool)
        verify_results(draft, self._options, evaluate)
        return provenance

    def search(self, runner: Runner, callback: Callable[[], object] | None) -> StopReason | None:
        """Run to the end, and give the reason if that is not the budget or the space."""
        swarm, options, stall = self._study.swarm, self._options, None
        if options.stall is not None:
            stall = Stall(self._study, options.stall, options.asynchronous)
        reason = StopReason.STALL if stall and not swarm.done and stall.check() else None
        while not swarm.done and reason is None:
            iterations = 1 if callback else stall.batches_until_due() if stall else ANY_NUMBER
            ended = not swarm.stopping and runner.advance(self._deadline, iterations)
            if self._outage_monitor is not None:
                self._outage_monitor.check_failures()
            if self._saver is not None:
                self._saver.tick(swarm.n_told + len(self._study.held))
            if self._progress is not None:
                self._progress.update()
            if ended and callback is not None and callback():
                reason = StopReason.CALLBACK
            elif ended and stall is not None and stall.check():
                reason = StopReason.STALL
            elif swarm.stopping:
                reason = StopReason.STOPPED
            elif monotonic() >= self._deadline:
                reason = StopReason.MAX_TIME
        if swarm.done:
            return None
        runner.wind_down()
        return reason

    def close(self, error: BaseException | None) -> None:
        if error is not None and self._runner is not None:
            self._study.stop_reason = StopReason.INTERRUPTED
        if self._runner is not None and (self._saver or not self._study.is_single_use):
            # A function with state has another digest after its calls.
            limits = FULL_LIMITS if self._saver else QUICK_LIMITS
            with self._study.lock:
                self._study.provenance = self._study.provenance.add_functions(
                    self._functions, limits
                )
        if error is None and not (self._saver or self._log or self._pool):
            if self._runner is not None:
                self._runner.close()
            self._close_basics()
            return
        # Each step is taken even if an earlier one raises. They run last to first.
        with contextlib.ExitStack() as steps:
            steps.callback(self._close_basics)
            steps.enter_context(self._interrupts)
            if self._pool is not None:
                steps.callback(self._pool.close)
            if self._log is not None:
                steps.callback(self._log.close)
            if self._saver is not None:
                steps.callback(self._saver.close, error)
            if self._runner is not None:
                steps.callback(self._runner.close)
            if error is not None:
                steps.callback(cancel, self._options.fun)

    def _close_basics(self) -> None:
        self._interrupts.uninstall()
        if self._options.constraints and self._study.region is not None:
            self._study.follow_rules()  # Those that came with the constraints end with the run.
        if self._progress is not None:
            self._progress.close()
