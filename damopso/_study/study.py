"""The one owner of all that a study has learned, and so of all that is saved."""

import copy
from _thread import RLock
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Status, get_automatic_tolerance
from damopso._core.rows import Rows
from damopso._core.swarm import Swarm
from damopso._study.batch import Batch
from damopso._study.errors import replace_errors
from damopso._study.notes import CommandNotes, Held, LogPosition, ModelMemory, StallMemory
from damopso._study.provenance import Provenance
from damopso._study.status import AWAITED, judge
from damopso._utils import memory
from damopso._utils.checks import MAX_INTEGER, MAX_OBJECTIVES, whole_number
from damopso.evaluation import answers
from damopso.evaluation.answers import Blocks, Shape
from damopso.evaluation.errors import read_errors
from damopso.evaluation.labels import Labels
lazy from damopso._study.guidance import Guidance
lazy from damopso._study.rules import Region
lazy from damopso._study.settings import Seed, Settings
lazy from damopso._utils.axis_labels import RowLabels
lazy from damopso._utils.redaction import redact_text
lazy from damopso.evaluation.constraints import Constraint
lazy from damopso.result import StopReason

type _Floats = NDArray[np.float64]
type _Ids = NDArray[np.int64]


_NUMBERED = tuple(f"f{m + 1}" for m in range(MAX_OBJECTIVES))
_MOST_MESSAGES, _LONGEST_MESSAGE = 1000, 300
_FIRST_MILESTONES, _LAST_MILESTONES = 8, 120
# `Study.become` keeps these, since they describe the object and not its state.
_ATTRIBUTES_OF_THIS_OBJECT = ("lock", "running", "is_single_use", "is_tracked", "trusts_objective")


class Study:
    """A swarm, with its settings and what Python remembers beside it.

    Callers hold `lock` for every method that changes something. A method that raises has changed
    nothing.
    """

    #: The budget of the first run with a checkpoint, which a resume may give again.
    first_budget: int | None = None
    log_position: LogPosition | None = None
    stall: StallMemory | None = None
    command: CommandNotes | None = None
    #: What the guided strategy carries from one design to the next.
    model_memory: ModelMemory | None = None
    provenance = Provenance()
    # These are not saved.
    #: The next run takes the stored results as valid, even if its functions have changed.
    trusts_objective = False
    #: Only one run will use this study, so that run need not leave a digest of its functions.
    is_single_use = False
    #: Whether `ask` need not register the study for a recovery checkpoint.
    is_tracked = False
    #: The checkpoint of the latest run that had one.
    checkpoint_path: str | None = None
    #: The swarm's digest when the study was last saved or loaded.
    saved_digest: int | None = None
    #: The objectives and values that a warning has named.
    known_penalties: frozenset[tuple[int, float]] = frozenset()
    region: Region | None = None
    #: The `Guide`'s, from the last time that it was asked.
    explorers: Sequence[_Floats] = ()

    def __init__(self, settings: Settings, budget: int, seed: Seed) -> None:
        settings.require_memory(budget, settings.n_objectives or 1)
        self.settings = settings
        self.lock = RLock()
        self.swarm = self._new_swarm(budget, seed, settings.record is not False)
        self._guided = settings.strategy.uses_model
        #: Whether a success has fixed the numbers of objectives and constraints. Until then the
        #: swarm's are a guess from failures, or 0.
        self.settled = False
        self.stop_reason: StopReason | None = None
        self.running = self._edited = False  # These two are not saved.
        #: Models that need not be built again. They are checked before each use, and not saved.
        self.model_cache: dict[str, Any] = {}
        #: For `ExportHistory`: the digests of the files that were exported. They are not saved.
        self.exports: dict[bytes, int] = {}
        #: By id, results that wait for earlier ones. Their designs still count as pending.
        self.held: dict[int, Held] = {}
        #: The order in which the labels of "f", "g" and "h" first came.
        self.labels: dict[str, list[str]] = {}
        #: Objectives of at least 2**53 that came as integers, by their float. They are not saved.
        self.large_integers: dict[float, int] = {}
        #: Why evaluations failed; the record counts them from 1.
        self.messages: list[str] = []
        #: By variable, options that only earlier results have.
        self.retired: dict[str, list[Any]] = {}
        #: The swarm's digest before and after each stretch of results that came by hand. A
        #: function's results can be made again, but a resume must never drop these.
        self.milestones: list[int] = []
        #: By path, the checksum of the file that this study was last saved as or loaded from.
        self.saved_checksums: dict[str, bytes] = {}

    def _new_swarm(self, budget: int, seed: Seed, keeps_all: bool) -> Swarm:
        settings = self.settings
        return Swarm(
            settings.space,
            settings.strategy,
            swarm_size=settings.swarm_size,
            archive_size=settings.archive_size,
            budget=budget,
            seed=seed,
            equality_tolerance=settings.equality_tolerance,
            keeps_all=keeps_all,
            row_limit=settings.row_limit,
            noisy=settings.noisy,
        )

    @property
    def n_objectives(self) -> int | None:
        return self.swarm.n_objectives if self.settled else self.shape.n_objectives

    @property
    def objective_names(self) -> tuple[str, ...]:
        return self.settings.objective_names or _NUMBERED[: self.n_objectives or 0]

    @property
    def widths(self) -> tuple[int, int, int]:
        """The columns that the swarm has for objectives, inequalities and equalities."""
        swarm = self.swarm
        return swarm.n_objectives, swarm.n_inequalities, swarm.n_equalities

    @property
    def rows(self) -> Rows:
        """The record, which must not be changed."""
        return Rows.of(self.swarm)

    @property
    def retained_rows(self) -> Rows:
        """The record and, if that is full, the later rows that the front may need."""
        return Rows.with_contenders(self.swarm)

    @property
    def shape(self) -> Shape:
        """What is known of the shape of an answer."""
        if self.settled:
            return Shape(*self.widths)
        if self.swarm.n_objectives and (self.rows.marks == AWAITED).all(axis=1).any():
            measured = map(answers.measured_width, (self.rows.f, self.rows.g, self.rows.h))
            return Shape(next(measured) or self.settings.n_objectives, *measured)
        return Shape(self.settings.n_objectives)

    @property
    def n_evaluations(self) -> int:
        return self.swarm.n_told + len(self.held)

    @property
    def n_failed(self) -> int:
        held = list(self.held.values())
        finite = (each.values.size and np.isfinite(each.values).all() for each in held)
        return self.swarm.n_failed + len(held) - sum(map(bool, finite))

    def require_idle(self, method: str) -> None:
        if self.running:
            raise RuntimeError(
                f"{method}() cannot be called while run() is driving this optimizer. Wait for the "
                "run to end, call stop(), or use a second Optimizer."
            )

    def follow_rules(
        self, more: Sequence[Constraint] = (), wanted: Sequence[Constraint] = ()
    ) -> int:
        """Have the swarm follow the settings' rules, and for now `more` too.

        `wanted` are linear constraints to meet where possible. Returns how many waiting designs
        had to move.
        """
        settings = self.settings
        if not (settings.rules or more or wanted):
            self.region = None
            with self.swarm:
                return self.swarm.source.set_rules(None, None)
        region = Region(
            settings.space, (*settings.rules, *more), settings.equality_tolerance, wanted
        )
        moved = region.impose(self.swarm)
        self.region = region
        return moved

    def ask(self, n: int) -> Batch:
        """Return at most `n` new designs."""
        if self._guided and self._needs_planning(n):
            guide = self.guidance(self.model_memory)
            ids, x = guide.ask(n, self.region)
            self.model_memory, self.explorers = guide.memory, guide.explorers
        else:
            ids, x = self.swarm.ask(n)
        self.stop_reason = None
        return Batch(ids, x, self.settings.space)

    def guidance(self, memory: ModelMemory | None) -> Guidance:
        """Return what chooses designs on models that have this `memory`."""
        by_hand = self.command is not None and self.command.by_hand
        return Guidance(self.swarm, self.settings, memory, self.model_cache, by_hand)

    def _needs_planning(self, n: int) -> bool:
        swarm = self.swarm
        return min(n, swarm.budget - swarm.n_spent) > swarm.n_queued and not swarm.used_up

    def enqueue(self, x: _Floats, name: str) -> None:
        """Have these designs handed out before any other."""
        if len(x) > self.swarm.budget:
            raise ValueError(
                f"{name} must fit in max_evaluations={self.swarm.budget} unless f0 gives its "
                f"results, got {len(x)} designs"
            )
        for i, design in enumerate(x if self.region else ()):
            if self.region and (broken := self.region.broken(design)):
                raise ValueError(f"{name}[{i}] breaks {' and '.join(broken)}")
        self.swarm.enqueue(x)

    def fitting_count(self, n: Any) -> int:
        """Return how many designs to ask the core for, if they fit in memory."""
        count, space = whole_number("n", n, 0, 2**63 - 1), self.settings.space
        count = min(count, self.swarm.budget - self.swarm.n_spent)
        if self.settings.strategy.generational:
            count = min(count, self.settings.swarm_size)
        if count * 8 * len(space) > memory.NEGLIGIBLE // 8:
            count = count if self.settings.noisy else min(count, space.n_designs)
            # The batch, the core's copy of it with room to grow, and their ids.
            needed = 4 * 8 * count * (len(space) + 2)
            memory.require(needed, f"n={n:,} designs", "Ask for fewer at a time.")
        return count

    def pending(self) -> Batch:
        """Return the designs that still lack a result."""
        ids, x = self.swarm.pending()
        if self.held:
            waiting = ~np.isin(ids, list(self.held))
            ids, x = ids[waiting], x[waiting]
        return Batch(ids, x, self.settings.space)

    def new_labels(self, rows: RowLabels | None = None) -> Labels:
        return Labels(self.settings.objective_names, self.labels, self.large_integers, rows)

    def fit(self, n: int, blocks: Blocks, name: str) -> _Floats | None:
        """Return blocks as rows for the swarm, or None while it has no shape.

        The first success settles the shape. Before that, failures that have some of their values
        give the swarm a shape to keep and to use them in.
        """
        widths = self.widths
        if self.settled and all(
            block is not None and block.shape[1] == width
            for block, width in zip(blocks, widths, strict=True)
        ):
            return answers.side_by_side(n, blocks, widths)
        if n and answers.succeeded(blocks):
            found = answers.shape_of(blocks, self.shape, name)
            self.settings.check_targets(found[0] or 0)
            self.reshape((found[0] or 0, found[1] or 0, found[2] or 0))
            self.settled = True
        elif not self.settled and any(told := list(map(answers.measured_width, blocks))):
            # A part that failed needs a column, or its row would look whole.
            least = (int(block is None or block.size > 0) for block in blocks)
            guess = [a or b or c for a, b, c in zip(told, widths, least, strict=True)]
            found = Shape(self.settings.n_objectives or guess[0] or 1, *guess[1:])
            answers.check_counts(found, Shape(), name)
            self.reshape((found[0] or 0, guess[1], guess[2]))
        return answers.side_by_side(n, blocks, self.widths) if self.swarm.n_objectives else None

    def settle_plainly(self, n_objectives: int) -> bool:
        """Do as `fit` for a success without constraints. False if it does not fit the study."""
        if self.settled:
            return self.widths == (n_objectives, 0, 0)
        if self.settings.n_objectives not in (None, n_objectives):
            return False
        self.settings.check_targets(n_objectives)
        self.reshape((n_objectives, 0, 0))
        self.settled = True
        return True

    def reshape(self, widths: tuple[int, int, int], rows: Rows | None = None) -> None:
        """Give the swarm these numbers of values, and have it learn `rows` as its record.

        By default those are the present rows, with NaN for each kind of value whose number changes.
        """
        swarm, before = self.swarm, self.widths
        if rows is None and widths == before:
            return
        self.settings.require_memory(swarm.budget, sum(widths))
        if rows is None and (swarm.n_told or swarm.n_objectives or len(swarm.rows())):
            rows = self.retained_rows
            rows = rows.changed(rows.x, _widened(rows.values, before, widths), widths)
        table = None if rows is None else rows.table
        self.give_shape(swarm, widths, table)
        for id_, held in self.held.items():
            self.held[id_] = Held(_widened(held.values, before, widths), held.mark)
        self.stall = self.model_memory = None
        if widths != before:
            self.provenance = self.provenance._replace(reference=None)

    def limit_equality_tolerances(self, limits: _Floats) -> None:
        """Keep each automatic tolerance within `limits`, which has a number for each equality."""
        swarm, largest = self.swarm, get_automatic_tolerance(np.zeros(len(limits)))
        limits = np.minimum(limits, largest)
        previous = largest if swarm.tolerance_limits is None else swarm.tolerance_limits
        if self.settings.equality_tolerance is None and not np.array_equal(limits, previous):
            swarm.tolerance_limits = limits
            if swarm.n_objectives and (swarm.keeps_all or swarm.has_all):
                self.reshape(self.widths, self.retained_rows)

    def give_shape(self, swarm: Swarm, widths: tuple[int, int, int], table: _Floats | None) -> None:
        """Have a swarm minimize this study's objectives, and learn the rows of `table`."""
        signs, targets = self.settings.signs(widths[0]), self.settings.target_ends(widths[0])
        swarm.set_shape(signs, widths[1], widths[2], table, targets)

    def allows(self, x: _Floats, as_run: bool = False) -> NDArray[np.bool_]:
        """Return which designs today's bounds, options and rules allow.

        Those that are given `as_run` need only meet a rule to within their digits.
        """
        allowed = self.settings.space.contains(x)
        if self.region:
            faults = self.region.misses if as_run else self.region.broken
            for i in np.flatnonzero(allowed):
                allowed[i] = not faults(x[i])
        return allowed

    def ingest(
        self,
        results: Blocks | _Floats,
        ids: _Ids | None = None,
        x: _Floats | None = None,
        *,
        said: Any = Status.OK,
        partial: bool = False,
        record: Rows | None = None,
        name: str = "f",
        errors: _Floats | None = None,
        needs_record: bool = False,
    ) -> None:
        """Take results by hand, and decide their status; see `judge`. All of them come this way.

        They are blocks in any shape, or rows in the study's. `x`, the designs that were run, may
        lie outside the space. Without `ids` they were never asked for. With a `record` they replace
        those ids in it, and the search learns that record afresh. `errors` are the objectives'
        standard errors, and replace any that those ids had.
        """
        n = len(ids) if ids is not None else 0 if x is None else len(x)
        if errors is not None:
            self.check_record("f_error")
        # A rule may raise, so this comes first.
        allowed = True if x is None else self.allows(x, as_run=True)
        values = self.fit(n, results, name) if isinstance(results, list) else results
        marks, before = judge(n, values, allowed, said, partial), self.swarm.digest
        self.settled |= bool((marks[:, 0] == Status.OK).any())
        if needs_record or errors is not None:
            self.start_record()
        if errors is not None or self.swarm.has_errors:
            new_ids = -1 - self.swarm.n_adopted - np.arange(n, dtype=np.int64)
            replace_errors(self.swarm, new_ids if ids is None else ids.astype(np.int64), errors)
        if record is not None and ids is not None:
            # Without any value the swarm has no shape, which it needs to take a record.
            widths = self.widths if values is not None else (self.settings.n_objectives or 1, 0, 0)
            rows = record.changed(record.x, _widened(record.values, record.widths, widths), widths)
            order = rows.ids.argsort()
            places = order[rows.ids[order].searchsorted(ids)]
            rows.marks[places], rows.values[places] = marks, np.nan if values is None else values
            rows.x[places] = rows.x[places] if x is None else x
            self.reshape(widths, rows)
        elif ids is not None:
            self.swarm.tell(ids, values, x, marks)
            self.stop_reason = None
            for id_ in ids.tolist() if self.held else ():
                self.held.pop(id_, None)
        elif x is not None:
            self.swarm.adopt(x, values, marks)
        if n:
            self._record_manual_results(before)
        self.tell_held()

    def tell(
        self,
        ids: _Ids | None,
        answer: tuple[Any, Any, Any],
        x: _Floats | None,
        name: str = "f",
        partial: bool = False,
        f_error: Any = None,
        rows: RowLabels | None = None,
    ) -> None:
        """Do as `ingest` for (f, g, h) and `f_error` in any form."""
        n = 0 if x is None else len(x)
        if ids is not None:
            self.swarm.check_ids(ids)  # A call that is refused must not fix the shape.
            if x is not None and n != len(ids):
                raise ValueError(f"x must have a design for each of {len(ids)} ids, got {n}")
            n = len(ids)
        labels = self.new_labels(rows)
        blocks = answers.read(n, answer, self.shape, labels, name, partial=partial)
        errors = read_errors(answer[0], blocks[0], labels, f_error)
        if partial and (width := answers.measured_width(blocks[0])):
            self.settings.check_targets(width)
        if partial:
            self.check_record("partial=True")
        said = AWAITED if partial else Status.OK
        self.ingest(
            blocks,
            ids,
            x,
            said=said,
            partial=partial,
            name=name,
            errors=errors,
            needs_record=partial,
        )
        self.labels = labels.seen

    def abandon(self, ids: _Ids) -> None:
        """Take back pending designs that will never be run."""
        if held := self.held.keys() & ids.tolist():
            raise ValueError(
                f"ids: {min(held)} was already evaluated; only pending ids can be abandoned"
            )
        before = self.swarm.digest
        self.swarm.abandon(ids)
        if len(ids):
            self._record_manual_results(before)
            self.stop_reason = None
        self.tell_held()

    def tell_usual(self, ids: Any, f: Any) -> bool:
        """Do as `tell` if the core can read these by itself, and return whether it could."""
        if not self.settled or self.held:
            return False
        before = 0 if self._edited else self.swarm.digest
        if not self.swarm.tell_usual(ids, f):
            return False
        if not self._edited:
            self._record_manual_results(before)
        self.stop_reason = None
        return True

    def hold(self, ids: _Ids, values: _Floats | None, marks: _Floats | None) -> None:
        """Keep results until all earlier ones are in, so that they are told in a fixed order."""
        values = np.empty((len(ids), 0)) if values is None else values
        marks = np.zeros((len(ids), 2)) if marks is None else marks
        for i, id_ in enumerate(ids.tolist()):
            self.held[id_] = Held(values[i : i + 1].copy(), marks[i : i + 1].copy())
        self.tell_held()

    def tell_held(self, out_of_turn: bool = False) -> None:
        """Tell the held results whose turn has come, or else all."""
        while self.held and (out_of_turn or self.swarm.first_pending in self.held):
            id_ = min(self.held) if out_of_turn else self.swarm.first_pending
            _tell_one(self.swarm, id_, self.held[id_])
            del self.held[id_]

    def with_held_told(self) -> Swarm:
        """Return the swarm, or if results are held, a copy that has been told them out of turn."""
        if not self.held:
            return self.swarm
        twin = self._copied_swarm()
        for id_ in sorted(self.held):
            _tell_one(twin, id_, self.held[id_])
        return twin

    def partial_values(self) -> dict[int, list[float]]:
        """Return, by id, what values there are of the evaluations before the first success."""
        rows = self.rows
        found = dict(zip(rows.ids.astype(int).tolist(), rows.values.tolist(), strict=True))
        return found | {id_: held.values[0].tolist() for id_, held in self.held.items()}

    def message_number(self, message: str) -> int:
        """Return the record's number for a failure's message; 0 once there are too many."""
        message = redact_text(message[: 10 * _LONGEST_MESSAGE])[:_LONGEST_MESSAGE]
        if message not in self.messages and len(self.messages) < _MOST_MESSAGES:
            self.messages.append(message)
        return self.messages.index(message) + 1 if message in self.messages else 0

    def _record_manual_results(self, before: int) -> None:
        self.provenance = self.provenance._replace(has_other_results=True)
        self.note_edit(before)

    def note_edit(self, before: int) -> None:
        """Note that results have come or changed by hand since the digest was `before`."""
        if not self._edited and self.milestones[-1:] != [before]:
            self.milestones.append(before)
        self._edited = True

    def close_edits(self) -> None:
        """End a stretch of results by hand, because the study is about to be saved or run."""
        if self._edited:
            self.milestones.append(self.swarm.digest)
            del self.milestones[_FIRST_MILESTONES:-_LAST_MILESTONES]
            self._edited = False

    def extend(self, n: Any) -> None:
        """Add to the budget."""
        more, budget = whole_number("n", n, 0, MAX_INTEGER), self.swarm.budget
        if budget + more > MAX_INTEGER:
            raise ValueError(
                f"max_evaluations must be at most {MAX_INTEGER:,} with all that extend adds, got "
                f"{budget:,} and n={more:,}"
            )
        self.settings.require_memory(budget + more, max(sum(self.widths), 1))
        self.swarm.extend(more)
        self.stop_reason = None

    def check_record(self, cause: str) -> None:
        """Raise unless there is a record for `cause`, or `start_record` may begin one."""
        if self.swarm.keeps_all and not self.swarm.is_record_full:
            return
        if self.settings.record is False:
            raise ValueError(f"{cause} needs the record; got record=False")
        recorded = self.settings._replace(record=True)
        recorded.require_memory(self.swarm.budget, max(sum(self.widths), 1))

    def start_record(self) -> None:
        """Keep a record from now on as if the user had asked for it, unless one has room."""
        if not self.swarm.keeps_all or self.swarm.is_record_full:
            self.settings = self.settings._replace(record=True)
            self.keep_record()

    def note_errors(self, ids: _Ids, errors: _Floats | None) -> None:
        """Keep the standard errors of results that a run is about to tell or hold."""
        if errors is not None:
            self.check_record("f_error")
            self.start_record()
        replace_errors(self.swarm, ids, errors)

    def keep_record(self) -> None:
        """Record evaluations from now on. The front stands in for those that are gone."""
        swarm, rows = self.swarm, self.retained_rows
        table, swarm.row_limit = rows.table, self.settings.row_limit
        if not swarm.has_all and swarm.n_objectives:
            known = {row.tobytes() for row in rows.results}
            fronts = filter(None, [swarm.front(), swarm.read_penalty_front()])
            members = np.vstack([np.hstack(front[:2]) for front in fronts])
            front = [row for row in members if row.tobytes() not in known]
            new = Rows(np.zeros((len(front), table.shape[1])), rows.widths)
            new.ids[:] = -1 - swarm.n_adopted - np.arange(len(front))
            new.results[:] = np.reshape(front, new.results.shape)
            table = np.vstack([new.table, table])
        swarm.keep_all(table)

    def _copied_swarm(self, replaced_arrays: Mapping[str, Any] | None = None) -> Swarm:
        twin = self._new_swarm(0, 0, False)
        twin.restore({**self.swarm.export(), **(replaced_arrays or {})})
        return twin

    def copy(self, random: NDArray[np.uint64] | None = None) -> Study:
        """Return a study with the same state, which can be changed and then be dropped.

        With `random`, another state for its random stream, it is only for proposing designs. It
        then has no record unless the search needs one, since copying that takes long.
        """
        arrays: dict[str, Any] = {} if random is None else {"random": random}
        if arrays and self.settled and not self.settings.needs_record:
            false = np.array(0, np.int64)
            arrays |= dict.fromkeys(("keeps_all", "has_all", "is_record_full"), false)
            arrays["record"] = self.rows.table[:0]
        twin = copy.copy(self)
        for name in "held", "labels", "messages", "milestones", "saved_checksums":
            setattr(twin, name, copy.copy(getattr(self, name)))
        twin.swarm = self._copied_swarm(arrays)
        twin.follow_rules()
        return twin

    def become(self, other: Study) -> None:
        """Take over the state of `other`, a study of the same problem that is then dropped."""
        other.swarm.stopping = self.swarm.stopping
        self.__dict__ = vars(other) | {
            name: getattr(self, name) for name in _ATTRIBUTES_OF_THIS_OBJECT
        }


def _widened(values: _Floats, before: tuple[int, ...], widths: tuple[int, ...]) -> _Floats:
    blocks: Blocks = list(np.split(values, np.cumsum(before[:2]), axis=1))
    return answers.side_by_side(len(values), blocks, widths)


def _tell_one(swarm: Swarm, id_: int, held: Held) -> None:
    values = held.values if held.values.size else None
    swarm.tell(np.array([id_], np.int64), values, None, held.mark)
