"""The public face of a study: `Optimizer`, and `minimize` for the whole job in one call."""

from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import Any, Literal, Self

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._run import recovery
from damopso._run.lifetime import run
from damopso._run.options import Options
from damopso._study import results, settings
from damopso._study.batch import Batch, read_ids
from damopso._study.study import Study
from damopso._utils.axis_labels import label_rows
from damopso._utils.checks import MAX_INTEGER, flag, show, whole_number
from damopso.record import Record, record_of
from damopso.space import Space
lazy from damopso._storage import earlier, state
lazy from damopso._storage.saving import save_study
lazy from damopso._study import corrections, guidance, steering
lazy from damopso._study import types as _types
lazy from damopso.explanation import Explanation, explain
lazy from damopso.result import Result
lazy from damopso.strategy import Strategy


class Optimizer:
    """A multi-objective particle swarm, to `run` on a function or to drive by `ask` and `tell`.

    Parameters
    ----------
    bounds : sequence of pairs, scipy.optimize.Bounds, dict, Permutation or Candidates
        ``(low, high)`` for each variable, or a dict of name to pair, `Real`, `Integer`, `Choice`
        or `Permutation`. The ends are included, and ``low == high`` fixes a variable.
    n_objectives : int, optional
        Learned from the first successful result unless given here, or implied by a sequence for
        `maximize` or `objective_names`. One objective works too.
    strategy : {"extended", "guided", "paper"}, Extended, Guided or Paper, default "extended"
        ``"guided"`` is for evaluations that take a second or more, and ``"paper"`` is daMOPSO as
        published.
    swarm_size : int, optional
        The number of particles, the paper's N. By default 100 for ``"paper"``; ``"extended"``
        may choose fewer for a small budget.
    archive_size : int, default 100
        The most rows in a result, the paper's K.
    max_evaluations : int, default 30_000
        The exact budget. Failed evaluations count.
    seed : int, numpy.random.SeedSequence or numpy.random.Generator, optional
        Makes the run repeatable. A Generator is drawn from once. No global random state is read
        or changed.
    maximize : bool or sequence of bool, optional
        For all objectives, or for each. Every value given or shown keeps your sign. By default
        objectives are minimized, unless `start_from` is a study that maximized them.
    integrality : sequence of bool, optional
        Which variables take only whole numbers, as in SciPy.
    objective_names : sequence of str, optional
        Labels for tables, plots and logs; ``f1``, ``f2``, ... by default.
    equality_tolerance : float, optional
        How near 0 an equality constraint must be. By default 1e-4, or a thousandth of the
        constraint's scale if that is less.
    x0 : array_like, dict or sequence of dicts, optional
        Known designs, which are evaluated first.
    f0 : array_like or Evaluation, optional
        The results of `x0`, in any form that `tell` takes. They cost no budget.
    start_from : Result, Optimizer, data frame or path, optional
        Earlier evaluations; a path is that of a checkpoint, a log or a CSV file. Columns and
        options are matched by name. They cost no budget. Rows that today's problem does not allow,
        or that lack an objective, stay in the record and off the front. A study or a checkpoint
        also supplies `maximize` and `targets` where those are not given; a table has neither.
    record : bool, optional
        By default evaluations are recorded until they fill 64 MiB, and at least 10,000 where
        memory allows. True lifts that limit, and False keeps no record.
    rules : callable, SciPy constraint or a list of them, optional
        Limits on the design alone. A design that breaks one is never handed out, and checking
        costs no budget. A callable gets one design, and returns True if it is allowed, or numbers
        that are ``<= 0`` if it is.
    noisy : bool, default False
        The same design may give other values. Repeats are averaged, and the search spends part of
        the budget on them.
    targets : dict, optional
        By an objective's name or place, the value or the ``(low, high)`` at which it is best, as
        in ``{"ph": 7.0}``. Designs are compared by their distance from it, and results keep the
        measured value. A bare ``maximize=True`` applies to the other objectives.

    Notes
    -----
    Bad input raises a ValueError or TypeError and changes nothing. Threads may share an
    optimizer: calls take turns. During `run`, only the run itself may ask and tell.

    Examples
    --------
    >>> import numpy as np
    >>> from damopso import Optimizer
    >>> optimizer = Optimizer([(-4, 4)], max_evaluations=500, archive_size=20, seed=1)
    >>> while not optimizer.done:
    ...     batch = optimizer.ask()
    ...     optimizer.tell(batch, np.column_stack([batch.x**2, (batch.x - 2) ** 2]))
    >>> optimizer.result().f.shape
    (20, 2)
    """

    # An objective may refer to its optimizer, whose progress is no change to that objective.
    _excluded_from_digest = True

    def __init__(
        self,
        bounds: _types.Bounds,
        n_objectives: int | None = None,
        *,
        strategy: str | Strategy = "extended",
        swarm_size: int | None = None,
        archive_size: int = 100,
        max_evaluations: int = 30_000,
        seed: _types.Seed = None,
        maximize: _types.Flags | None = None,
        integrality: _types.Flags | None = None,
        objective_names: Sequence[str] | None = None,
        equality_tolerance: float | None = None,
        x0: _types.Designs | None = None,
        f0: _types.Answer | None = None,
        start_from: Any = None,
        record: bool | None = None,
        rules: _types.Rules | None = None,
        noisy: bool = False,
        targets: _types.Targets | None = None,
    ) -> None:
        space = Space.from_bounds(bounds, integrality)
        budget = whole_number("max_evaluations", max_evaluations, 1, MAX_INTEGER)
        checked = settings.checked(
            space,
            budget,
            n_objectives=n_objectives,
            maximize=False if maximize is None else maximize,
            objective_names=objective_names,
            strategy=strategy,
            swarm_size=swarm_size,
            archive_size=archive_size,
            equality_tolerance=equality_tolerance,
            seed=seed,
            record=record,
            noisy=noisy,
            rules=rules,
            targets=targets,
        )
        if x0 is None and f0 is not None:
            raise ValueError(f"f0 needs x0, the designs that it belongs to; got f0={show(f0)}")
        known = None if x0 is None else space.encode(x0, "x0")
        if start_from is not None:
            is_ours = isinstance(start_from, Optimizer)
            start_from = earlier.load_source(study_of(start_from) if is_ours else start_from)
            checked = earlier.inherit_goals(
                checked, start_from, maximize=maximize is None, targets=targets is None
            )
        self._study = study = Study(checked, budget, settings.checked_seed(seed))
        if checked.rules:
            study.follow_rules()
        if start_from is not None:
            earlier.start_from(study, start_from)
        if known is not None and f0 is not None:
            study.tell(None, (f0, None, None), known, "f0", rows=label_rows(x0, len(known)))
        elif known is not None:
            study.enqueue(known, "x0")

    def ask(
        self,
        n: int | None = None,
        *,
        hold: Mapping[Any, Any] | None = None,
        same: Sequence[str | int] | None = None,
    ) -> Batch:
        """Return designs to evaluate.

        Parameters
        ----------
        n : int, optional
            How many; by default `swarm_size`, or 1 for ``"guided"`` unless that was given. Any
            number may be pending at once.
        hold : dict, optional
            Values, by variable, that all these designs have. They are sought to improve on the
            results with those values, and a model learns from all the others too.
        same : sequence of str, optional
            Variables for which the optimizer picks one value for the whole batch.

        Returns
        -------
        Batch
            It has fewer than `n` designs, or none, only when the budget runs out, or the new
            designs that the space, the rules, `hold` and `same` allow. The exception is
            ``"paper"``, which hands out what is left of the current generation and starts the next
            when all of that has been told.

        Examples
        --------
        >>> from damopso import Choice, Optimizer
        >>> optimizer = Optimizer({"site": Choice(["A", "B"]), "heat": (20, 90), "ph": (5, 9)})
        >>> plate = optimizer.ask(8, hold={"site": "B"}, same=["heat"]).params
        >>> [len({design[name] for design in plate}) for name in ("site", "heat", "ph")]
        [1, 1, 8]
        """
        study = self._study
        if n is None:
            n = study.settings.batch_size
        elif type(n) is not int or not 0 <= n <= study.settings.swarm_size:
            n = study.fitting_count(n)
        with study.lock:
            if study.running:
                study.require_idle("ask")
            if not study.is_tracked:
                recovery.track_study(study, monotonic())
            if hold is None and same is None:
                return study.ask(n)
            return steering.ask(study, n, hold, same)

    def tell(
        self,
        batch_or_ids: Batch | _types.Ids,
        f: _types.Answer,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        *,
        x: _types.Designs | None = None,
        partial: bool = False,
        f_error: _types.Errors | None = None,
    ) -> None:
        """Give the results of any pending designs, in any order.

        Parameters
        ----------
        batch_or_ids : Batch, int or sequence of int
            The designs that the results belong to.
        f : array_like, Evaluation or sequence of Evaluation
            The objectives, ``(n, M)``; ``(M,)`` will do for one design and ``(n,)`` for one
            objective. A row with NaN or infinity is a failed evaluation, and a bare NaN fails
            all the designs. Values that are labelled with the `objective_names`, as in a dict or
            a data frame, are read by name.
        g, h : array_like, optional
            Constraints, one row a design: feasible at ``g <= 0``, and at ``h`` near 0.
        x : array_like or sequence of dicts, optional
            The designs that were really run, if they differ from those asked for.
        partial : bool, default False
            NaN is a value that was not measured, and not a failure. Such a row is ``incomplete``
            and off the front until `correct` fills it in. A model learns from its other values.
        f_error : array_like, optional
            The known standard error of each value of `f`: in any form that `f` takes, or one number
            or ``(M,)`` for all designs. NaN is an error that is not known. The record keeps them,
            and the means of ``noisy=True`` are weighted by them.

        Raises
        ------
        ValueError, TypeError
            For an unknown or repeated id, or an answer of the wrong shape or type. Nothing has
            then been told.
        """
        ids = batch_or_ids.ids if type(batch_or_ids) is Batch else read_ids(batch_or_ids)
        study = self._study
        with study.lock:
            if study.running:
                study.require_idle("tell")
            usual = g is None and h is None and x is None and partial is False and f_error is None
            if not (usual and study.tell_usual(ids, f)):
                ids = read_ids(ids)
                rows = label_rows(batch_or_ids, len(ids), ids)
                run_x = None if x is None else study.settings.space.encode(x, rows=rows)
                study.tell(ids, (f, g, h), run_x, "f", flag("partial", partial), f_error, rows)

    def add(
        self,
        x: _types.Designs,
        f: _types.Answer,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        *,
        partial: bool = False,
        f_error: _types.Errors | None = None,
    ) -> None:
        """Take in results for designs that were never asked for, at no cost to the budget.

        Parameters
        ----------
        x : array_like, dict or sequence of dicts
            One design or several, within the bounds.
        f, g, h : array_like
            Their results, as for `tell`.
        partial : bool, default False
            As for `tell`.
        f_error : array_like, optional
            As for `tell`.
        """
        designs = self._study.settings.space.encode(x)
        with self._study.lock:
            self._study.require_idle("add")
            partial, rows = flag("partial", partial), label_rows(x, len(designs))
            self._study.tell(None, (f, g, h), designs, "f", partial, f_error, rows)

    def correct(
        self,
        id: int,
        f: _types.Answer,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        *,
        x: _types.Designs | None = None,
        partial: bool = False,
        f_error: _types.Errors | None = None,
    ) -> None:
        """Replace a result. The front is then what it would be from the right values.

        Parameters
        ----------
        id : int
            The evaluation, from ``record.ids``.
        f, g, h : array_like
            Its right values, as for `tell`. Unless `x` is given, constraints that are left out
            keep their values. In an ``incomplete`` row, so do values that are given as NaN.
        x : array_like or dict, optional
            Its right design, if that was wrong too.
        partial : bool, default False
            As for `tell`.
        f_error : array_like, optional
            As for `tell`. A new value loses the old one's error, and a value that is kept keeps it.

        Examples
        --------
        >>> from damopso import Optimizer
        >>> optimizer = Optimizer([(0, 1)], maximize=True)
        >>> optimizer.tell(optimizer.ask(2), [850.0, 90.0])
        >>> optimizer.correct(0, 85.0)
        >>> optimizer.result().f.tolist()
        [[90.0]]
        """
        design = None if x is None else self._study.settings.space.encode(x)
        with self._study.lock:
            self._study.require_idle("correct")
            corrections.correct(
                self._study, id, (f, g, h), design, flag("partial", partial), f_error
            )

    def discard(self, id: int) -> None:
        """Withdraw a result. The record keeps it as ``discarded``, and its budget stays spent."""
        with self._study.lock:
            self._study.require_idle("discard")
            corrections.discard(self._study, [id])

    def abandon(self, batch_or_ids: Batch | _types.Ids) -> None:
        """Take back pending designs that will never be run.

        They teach nothing, so the same designs may be handed out again, and their budget comes
        back. The record keeps them as ``abandoned``.

        Examples
        --------
        >>> from damopso import Optimizer
        >>> optimizer = Optimizer([(0, 1)], max_evaluations=3)
        >>> optimizer.abandon(optimizer.ask(2))
        >>> optimizer.ask(5).ids
        array([2, 3, 4])
        """
        with self._study.lock:
            self._study.require_idle("abandon")
            self._study.abandon(read_ids(batch_or_ids))

    def run(
        self,
        fun: _types.Objective,
        *,
        vectorized: bool = False,
        constraints: _types.Constraints | None = None,
        workers: _types.Workers = 1,
        asynchronous: bool = False,
        timeout: float | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        max_time: float | None = None,
        stall: int | None = None,
        callback: Callable[[Optimizer], object] | None = None,
        checkpoint: _types.Path | None = None,
        log: _types.Path | None = None,
        progress: bool | None = None,
    ) -> Result:
        """Evaluate `fun`, on the pending designs first, until the budget or a stop rule ends it.

        Parameters
        ----------
        fun : callable or CompiledObjective
            ``fun(x)`` returns the objectives or an `Evaluation`. ``x`` is a 1-D array, or a dict
            for dict bounds. It may be ``async def``; `workers` calls are then awaited at once.
        vectorized : bool, default False
            ``x`` is ``(n, D)``, or a dict of columns, and the answer is ``(n, M)``.
        constraints : callable, SciPy constraint or a list of them, optional
            A callable is called like `fun`, and is feasible where every value is ``<= 0``.
            SciPy's ``LinearConstraint`` and ``NonlinearConstraint`` work too.
        workers : int, concurrent.futures.Executor or distributed.Client, default 1
            A count of processes (threads for a `CompiledObjective`), or -1 for all cores. The
            result is the serial one, bit for bit, except with ``"guided"`` and no `swarm_size`.
        asynchronous : bool, default False
            Give each worker a new design as soon as it is free. Gives up repeatability.
        timeout : float, optional
            Seconds for one evaluation. Past it the evaluation has failed, and its process is ended
            if the run started that.
        on_error : {"raise", "skip"}, default "raise"
            ``"skip"`` records an exception or a dead worker as a failed evaluation. NaN and
            infinity always are one.
        max_time : float, optional
            Stop after so many seconds.
        stall : int, optional
            Stop after so many evaluations without real progress of the front.
        callback : callable, optional
            ``callback(optimizer)`` is called after every `swarm_size` results, or with ``"guided"``
            after every batch; a true value stops the run.
        checkpoint : path, optional
            Saved as the run goes, resumed from if it exists, refused if it is another problem's.
        log : path, optional
            A CSV file with one row for every evaluation, written as it ends.
        progress : bool, optional
            By default a bar shows on a terminal or in a notebook once a run has lasted a second.

        Returns
        -------
        Result
            The front. An exception that leaves `run`, Ctrl-C included, keeps its type, saves the
            checkpoint first, and carries the front so far as ``partial_result``.

        Raises
        ------
        CheckpointError
            If the checkpoint is another problem's, or if `fun`, `constraints` or the rules have
            changed and contradict the results of an earlier run.
        """
        options = Options(
            self._study,
            fun,
            vectorized=vectorized,
            constraints=constraints,
            workers=workers,
            asynchronous=asynchronous,
            timeout=timeout,
            on_error=on_error,
            max_time=max_time,
            stall=stall,
            callback=callback,
            checkpoint=checkpoint,
            log=log,
            progress=progress,
        )
        return run(self._study, options, None if callback is None else lambda: callback(self))

    def stop(self) -> None:
        """End the run: no further evaluation starts, and `run` returns its result.

        Any thread may call this, and so may the objective, a callback or a signal handler.
        Evaluations that are under way are waited for. Without a run it does nothing.
        """
        self._study.swarm.stopping = True

    def result(self) -> Result:
        """Return a snapshot of the front, at any time. Warns if it is not feasible."""
        return results.checked_result(self._study)

    def predict(self, x: _types.Designs) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return what the models of ``strategy="guided"`` expect of some designs.

        Parameters
        ----------
        x : array_like, dict or sequence of dicts
            One design or several, within the bounds.

        Returns
        -------
        mean, deviation : ndarray, shape (n, M)
            The expected objectives in your units and signs, and their standard deviations. Those
            are the models' doubt about the function, without the noise of one measurement. About
            19 values in 20 lie within two of them.

        Raises
        ------
        ValueError
            For another strategy, or until an objective has three results. One with fewer gets NaN.

        Examples
        --------
        >>> from damopso import Optimizer
        >>> optimizer = Optimizer([(0, 4)], strategy="guided")
        >>> optimizer.add([[0], [1], [3], [4]], [10, 20, 40, 50])
        >>> mean, deviation = optimizer.predict([2])
        >>> round(mean[0, 0].item())
        30
        """
        if not self.strategy.uses_model:
            raise ValueError(f"predict() needs strategy='guided', got {self.strategy.name!r}")
        study = self._study
        designs = study.settings.space.encode(x, listed=False)
        with study.lock:
            found = guidance.predict(
                study.with_held_told(), study.settings, study.model_cache, designs
            )
        results.warn_of_penalties(study)
        return found

    def explain(self) -> Explanation:
        """Return what a model of the results says: which variables matter, and how far to trust it.

        It works with every strategy.

        Raises
        ------
        ValueError
            If no record is kept, or until an objective has three results. One with fewer gets NaN.
        """
        return explain(results.evaluations(self._study), self._study.model_cache)

    def extend(self, n: int) -> None:
        """Add `n` evaluations to the budget, also after the end or from a callback."""
        with self._study.lock:
            self._study.extend(n)

    def save(self, path: _types.Path) -> None:
        """Write the whole state, pending designs included, to one ``.npz`` file, atomically.

        An existing file with data that this study does not include is kept as ``name.1.npz``.

        Raises
        ------
        CheckpointError
            If another run is using `path`.
        """
        save_study(self._study, path)

    @classmethod
    def load(
        cls,
        path: _types.Path,
        bounds: _types.Bounds | None = None,
        *,
        rules: _types.Rules | None = None,
    ) -> Self:
        """Return the optimizer that was saved at `path`. Loading never runs code from the file.

        Parameters
        ----------
        path : path
            A file written by `save` or by ``checkpoint=``.
        bounds : dict, optional
            The original bounds. Needed only if a `Choice` has options that a file cannot hold,
            such as functions or instances of your classes.
        rules : optional
            The original rules. Needed only if one of them is a function.

        Raises
        ------
        CheckpointError
            If the file is damaged, newer than this version, or no checkpoint.
        """
        return around(cls, state.load(path, bounds, rules))

    @property
    def record(self) -> Record:
        """Every evaluation so far. A ValueError says so if none is kept."""
        return record_of(results.evaluations(self._study))

    @property
    def pending(self) -> Batch:
        """The designs asked for and not yet told."""
        with self._study.lock:
            return self._study.pending()

    @property
    def done(self) -> bool:
        """Whether nothing is left to ask for and nothing is pending."""
        with self._study.lock:
            return self._study.swarm.done

    @property
    def n_evaluations(self) -> int:
        """The results told so far, failed ones included; `f0` and `add` do not count."""
        return self._study.n_evaluations

    @property
    def n_failed(self) -> int:
        """How many of `n_evaluations` failed."""
        return self._study.n_failed

    @property
    def n_objectives(self) -> int | None:
        """The number of objectives; None until it is given or learned."""
        return self._study.n_objectives

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The names given, or ``f1``, ``f2``, ...; empty while `n_objectives` is unknown."""
        return self._study.objective_names

    @property
    def max_evaluations(self) -> int:
        """The budget, with all that `extend` has added."""
        return self._study.swarm.budget

    @property
    def swarm_size(self) -> int:
        """The number of particles."""
        return self._study.settings.swarm_size

    @property
    def archive_size(self) -> int:
        """The most rows in a result."""
        return self._study.settings.archive_size

    @property
    def strategy(self) -> Strategy:
        """The strategy, with its parameters."""
        return self._study.settings.strategy

    @property
    def front_size(self) -> int:
        """The number of rows that `result` would have now."""
        study = self._study
        with study.lock:
            plain = not (study.swarm.keeps_all or study.swarm.has_all or study.held)
            return study.swarm.archive_count if plain else len(results.result(study))

    def __repr__(self) -> str:
        study = self._study
        return (
            f"<Optimizer {self.strategy.name!r}: {len(study.settings.space):,} variables, "
            f"{self.n_evaluations:,} of {self.max_evaluations:,} evaluations, "
            f"{study.swarm.n_pending - len(study.held):,} pending>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        study = self._study
        own = {name: value for name, value in vars(self).items() if name != "_study"}
        arguments = type(self), state.to_bytes(study), study.settings.space, study.settings.rules
        return unpickle, arguments, own or None


def study_of(optimizer: Optimizer) -> Study:
    """Return the study behind an optimizer, for the command and the integrations."""
    return optimizer._study


def around[T: Optimizer](kind: type[T], study: Study) -> T:
    """Return an optimizer of a study that exists."""
    optimizer = kind.__new__(kind)
    optimizer._study = study
    return optimizer


def unpickle[T: Optimizer](kind: type[T], data: bytes, space: Space, rules: Any) -> T:
    """Pickles name this function, so it must keep its name, place and arguments."""
    return around(kind, state.from_bytes(data, space, rules))


def minimize(
    fun: _types.Objective,
    bounds: _types.Bounds,
    n_objectives: int | None = None,
    *,
    strategy: str | Strategy = "extended",
    swarm_size: int | None = None,
    archive_size: int = 100,
    max_evaluations: int = 30_000,
    seed: _types.Seed = None,
    maximize: _types.Flags | None = None,
    integrality: _types.Flags | None = None,
    objective_names: Sequence[str] | None = None,
    equality_tolerance: float | None = None,
    x0: _types.Designs | None = None,
    f0: _types.Answer | None = None,
    start_from: Any = None,
    record: bool | None = None,
    rules: _types.Rules | None = None,
    noisy: bool = False,
    targets: _types.Targets | None = None,
    vectorized: bool = False,
    constraints: _types.Constraints | None = None,
    workers: _types.Workers = 1,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    max_time: float | None = None,
    stall: int | None = None,
    callback: Callable[[Optimizer], object] | None = None,
    checkpoint: _types.Path | None = None,
    log: _types.Path | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the trade-off front of `fun` within `bounds`.

    This is ``Optimizer(bounds, ...).run(fun, ...)``.

    Parameters
    ----------
    fun : callable or CompiledObjective
        Takes a design (a 1-D array, or a dict for dict bounds) and returns its objectives or
        an `Evaluation`.
    bounds : sequence of pairs, scipy.optimize.Bounds, dict, Permutation or Candidates
        The range of each variable; see `Optimizer`.
    n_objectives, maximize, targets, objective_names, integrality, equality_tolerance, rules, noisy
        The problem; see `Optimizer`.
    x0, f0, start_from
        What is known already; see `Optimizer`.
    strategy, swarm_size, archive_size, max_evaluations, seed, record
        The search; see `Optimizer`.
    vectorized, constraints, workers, asynchronous, timeout, on_error
        How designs are evaluated; see `Optimizer.run`.
    max_time, stall, callback, checkpoint, log, progress
        When to stop and what to record; see `Optimizer.run`.

    Returns
    -------
    Result
        The front: ``x`` and ``f`` have one row for each design on it.

    Examples
    --------
    >>> import damopso
    >>> def fun(x):
    ...     return x[0] ** 2, (x[0] - 2) ** 2
    >>> result = damopso.minimize(fun, [(-4, 4)], max_evaluations=2000, archive_size=20, seed=1)
    >>> result.x.shape, result.f.shape
    ((20, 1), (20, 2))
    """
    optimizer = Optimizer(
        bounds,
        n_objectives,
        strategy=strategy,
        swarm_size=swarm_size,
        archive_size=archive_size,
        max_evaluations=max_evaluations,
        seed=seed,
        maximize=maximize,
        integrality=integrality,
        objective_names=objective_names,
        equality_tolerance=equality_tolerance,
        x0=x0,
        f0=f0,
        start_from=start_from,
        record=record,
        rules=rules,
        noisy=noisy,
        targets=targets,
    )
    optimizer._study.is_single_use = True
    return optimizer.run(
        fun,
        vectorized=vectorized,
        constraints=constraints,
        workers=workers,
        asynchronous=asynchronous,
        timeout=timeout,
        on_error=on_error,
        max_time=max_time,
        stall=stall,
        callback=callback,
        checkpoint=checkpoint,
        log=log,
        progress=progress,
    )
