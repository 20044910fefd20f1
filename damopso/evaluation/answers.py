"""Answers in any ordinary form become checked rows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._utils.arrays import RaggedError, convert_array
from damopso._utils.checks import MAX_CONSTRAINTS, MAX_OBJECTIVES, show
lazy from damopso.evaluation.labels import Labels

type _Floats = NDArray[np.float64]
#: The objectives, inequalities and equalities of some designs, a row each. None is a failure
#: that does not show how many values there would have been.
type Blocks = list[_Floats | None]


_F0_HINT = " Results given beforehand need theirs too: f0=Evaluation(f, g, h)."


class Evaluation:
    """All that a model computed for a design, or for a batch of them.

    Return one from the objective when the constraints come out of the same computation.

    Parameters
    ----------
    f : array_like
        The objectives: ``(M,)`` for one design, ``(n, M)`` for a batch.
    g : array_like, optional
        Inequality constraints, feasible at ``g <= 0``.
    h : array_like, optional
        Equality constraints, feasible within ``equality_tolerance`` of 0.
    info : object, optional
        Anything worth recording in the log. The search ignores it.
    f_error : array_like, optional
        The known standard error of each objective, as for `Optimizer.tell`.

    Examples
    --------
    >>> import damopso
    >>> def model(x):
    ...     return damopso.Evaluation(f=(x[0], x[1]), g=1 - x[0] - x[1])
    >>> result = damopso.minimize(model, [(0, 1), (0, 1)], max_evaluations=500, seed=1)
    >>> result.feasible
    True
    """

    __slots__ = ("f", "g", "h", "info", "f_error")  # noqa: RUF023 - in the order of `repr`

    def __init__(
        self,
        f: ArrayLike,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        info: Any = None,
        f_error: ArrayLike | Mapping[str, Any] | None = None,
    ) -> None:
        self.f = f
        self.g = g
        self.h = h
        self.info = info
        self.f_error = f_error

    def __setstate__(self, state: Any) -> None:
        self.f_error = None  # Pickles from before it existed have none.
        for part in state if isinstance(state, tuple) else [state]:
            for name, value in (part or {}).items():
                object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        given = ((name, getattr(self, name, None)) for name in self.__slots__)
        fields = ", ".join(f"{name}={show(value)}" for name, value in given if value is not None)
        return f"Evaluation({fields})"


class Shape(NamedTuple):
    """How many values of each kind a design has; None where that is not yet known."""

    n_objectives: int | None = None
    n_inequalities: int | None = None
    n_equalities: int | None = None


def read(
    n: int,
    answer: tuple[Any, Any, Any],
    shape: Shape,
    labels: Labels,
    name: str = "f",
    batch: bool = False,
    partial: bool = False,
) -> Blocks:
    """Read `answer`, which is (f, g, h), for `n` designs. The blocks may share its memory.

    f is the objectives, an `Evaluation` of the whole batch, or a list with an answer for each
    design. `name` is what messages call it. A `batch` came from a vectorized function, and is
    held to the same form whether it has one design or many. In a `partial` answer NaN is no
    failure, and constraints may be left out.
    """
    f, g, h = answer
    if holds_evaluations(f):
        if g is not None or h is not None:
            raise TypeError(
                f"g and h must be left out when {name} is an Evaluation; put them in it"
            )
        if not isinstance(f, Evaluation):
            return _read_each(n, f, shape, labels, name, partial)
        f, g, h = (getattr(f, part) for part in "fgh")
    f = labels.remove(f, "f", n, "fun's answer" if name == "fun" else name)
    objectives = _table(
        n, f, shape.n_objectives, name, "n_objectives", batch, partial, labels.large_integers
    )
    if objectives is not None:
        if not objectives.shape[1]:
            raise ValueError(f"{_gave(name)} no objectives: {show(f)}")
        _refuse_columns(n, f, shape, name)
    blocks = [objectives]
    for part, given, count in ("g", g, shape.n_inequalities), ("h", h, shape.n_equalities):
        if given is None:
            blocks.append(np.full((n, count), np.nan) if partial and count else np.empty((n, 0)))
        else:
            given = labels.remove(given, part, n, part)
            blocks.append(_table(n, given, count, part, "n_constraints", batch, partial))
    return blocks


def succeeded(blocks: Blocks) -> bool:
    """Tell whether any design has all its values."""
    finite: Any = True
    for block in blocks:
        if block is None:
            return False
        if block.shape[1]:
            finite = finite & np.isfinite(block).all(axis=1)
    return bool(np.any(finite))


def shape_of(blocks: Blocks, known: Shape, name: str) -> Shape:
    """Return the shape of blocks that hold a success, if it agrees with what is `known`."""
    found = Shape(*(0 if block is None else block.shape[1] for block in blocks))
    if found != known:
        check_counts(found, known, name)
    return found


def side_by_side(n: int, blocks: Blocks, widths: tuple[int, ...]) -> _Floats:
    """Return rows of these widths. A block of another width is a failure, and becomes NaN."""
    parts = [
        block if block is not None and block.shape[1] == width else np.full((n, width), np.nan)
        for block, width in zip(blocks, widths, strict=True)
        if width
    ]
    for block, width in zip(blocks, widths, strict=True):
        if not width and (block is None or block.size):  # Its failure has no column to show in.
            return np.full((n, sum(widths)), np.nan)
    if len(parts) == 1:
        return np.ascontiguousarray(parts[0])
    return np.ascontiguousarray(np.concatenate([np.empty((n, 0)), *parts], axis=1))


def telling_width(block: _Floats | None) -> int | None:
    """Return the width of a block, if it holds enough to be believed."""
    if block is None or not np.isfinite(block).all(axis=1).any():
        return None
    return block.shape[1] or None


def measured_width(block: _Floats | None) -> int | None:
    """Return the width of a block, if it holds any value that is worth keeping."""
    return block.shape[1] if block is not None and np.isfinite(block).any() else None


def holds_evaluations(f: Any) -> bool:
    """Tell whether `f` is an `Evaluation`, or a list that has one."""
    if type(f) in (list, tuple):
        return any(issubclass(kind, Evaluation) for kind in set(map(type, f)))
    return isinstance(f, Evaluation)


def _read_each(
    n: int, answers: Any, shape: Shape, labels: Labels, name: str, partial: bool
) -> Blocks:
    if len(answers) != n:
        raise ValueError(f"{_gave(name)} {len(answers)} answers for {_designs(n)}")
    rows = []
    for i, answer in enumerate(answers):
        where = name if name == "fun" else f"{name}[{i}]"
        rows.append(read(1, (answer, None, None), shape, labels, where, partial=partial))
        if succeeded(rows[-1]):
            shape = shape_of(rows[-1], shape, where)
    blocks: Blocks = []
    for known, parts in zip(shape, zip(*rows, strict=True), strict=True):
        width = next(filter(None, map(measured_width, parts)), None) if known is None else known
        stacked = [side_by_side(1, [part], (width or 0,)) for part in parts]
        blocks.append(None if width is None else np.vstack(stacked))
    return blocks


def _table(
    n: int,
    given: Any,
    width: int | None,
    name: str,
    unit: str,
    batch: bool,
    partial: bool,
    large_integers: dict[float, int] | None = None,
) -> _Floats | None:
    """Return `given` as ``(n, k)``, or None if it holds nothing but failures."""
    if given is None:
        raise TypeError(
            f"{_gave(name)} None; expected the objectives. Give NaN for a failed evaluation."
        )
    # As a constraint, True would be 1 and so infeasible: the opposite of what was meant.
    booleans = unit == "n_objectives"
    subject = "fun's answer" if name == "fun" else name
    try:
        array = convert_array(subject, given, booleans=booleans, large_integers=large_integers)
    except RaggedError:
        array = from_uneven(n, given, subject, booleans)

    table = array
    if array.ndim == 3 and 1 in array.shape[1:]:
        table = array.reshape(len(array), array.shape[1] * array.shape[2])
    if n == 1 and (array.ndim < 2 or (array.ndim == 2 and 1 in array.shape and not batch)):
        # A function of one variable naturally returns arrays of one element: shape (M, 1).
        table = array.reshape(1, array.size)
    elif array.shape == (n,):
        table = array.reshape(n, 1)
    elif array.size == 0 and not booleans:
        table = array.reshape(n, 0)
    fits = table.ndim == 2 and len(table) == n
    if fits and width in (None, table.shape[1]):
        return table
    # A failure need not know the shape of a success: a bare NaN will do.
    if array.size and (fits or array.ndim == 0) and not np.isfinite(array).any():
        return None
    if fits and n > 1 and not partial and not np.isfinite(table).all(axis=1).any():
        return None

    expected = f"({n}, {unit if width is None else width})"
    if n == 1 and not batch:
        expected = f"({unit if width is None else width},)"
    hint = ""
    if array.ndim == 2 and array.shape[1] == n and (batch or n > 1) and not fits:
        hint = " Transpose it or use np.column_stack."
    elif fits:
        what = "objectives" if booleans else "constraints"
        hint = f" Every design must have the same number of {what}.{_F0_HINT * (width == 0)}"
    raise ValueError(
        f"{_gave(name)} shape {array.shape} for {_designs(n)}; expected {expected}.{hint}"
    )


def from_uneven(n: int, given: Any, subject: str, booleans: bool) -> _Floats:
    """Read the two uneven forms that make sense.

    They are one design's mix of numbers and one-element arrays, and a batch in which a failed
    design has a bare NaN for its row.
    """
    if n == 1 and len(given) == 1:
        (given,) = given
    items = []
    for i, item in enumerate(given):
        where = f"{subject}[{i}]"
        try:
            items.append(convert_array(where, item, booleans=booleans).ravel())
        except RaggedError:
            if n == 1:
                raise
            items.append(from_uneven(1, item, where, booleans))
    if n == 1 and all(item.size == 1 for item in items):
        return np.concatenate(items)
    if n > 1 and len(items) == n:
        good = {i: item for i, item in enumerate(items) if np.isfinite(item).any() or not item.size}
        widths = {item.size for item in good.values()}
        if len(widths) <= 1:
            table = np.full((n, max(widths, default=1)), np.nan)
            for i, item in good.items():
                table[i] = item
            return table
    lengths = sorted({item.size for item in items})
    raise ValueError(f"{subject} is ragged: it has parts of lengths {show(lengths)}: {show(given)}")


def _refuse_columns(n: int, f: Any, shape: Shape, name: str) -> None:
    """Catch ``return f1, f2`` where the batch happens to have as many designs as objectives.

    Its shape cannot give a square answer away, but its form does. Once any answer has been
    accepted, a function that returns columns would have been caught already.
    """
    if (
        shape.n_inequalities is None
        and type(f) is tuple
        and len(f) == n > 1
        and all(isinstance(part, np.ndarray) and part.shape == (n,) for part in f)
    ):
        raise ValueError(
            f"{_gave(name)} a tuple of {n} arrays for {n} designs, which could be rows or "
            "columns. Use np.column_stack for one array an objective, np.vstack for one a design."
        )


def check_counts(found: Shape, known: Shape, name: str) -> None:
    """Raise unless a shape is within the limits, and has the constraints that are `known`."""
    n_objectives, n_g, n_h = (count or 0 for count in found)
    if n_objectives > MAX_OBJECTIVES:
        raise ValueError(
            f"{_gave(name)} {n_objectives:,} objectives for a design; the limit is {MAX_OBJECTIVES}"
        )
    if n_g + n_h > MAX_CONSTRAINTS:
        raise ValueError(
            f"g and h have {n_g + n_h:,} constraints for a design; the limit is {MAX_CONSTRAINTS:,}"
        )
    for label, count, expected in ("g", n_g, known.n_inequalities), ("h", n_h, known.n_equalities):
        if expected not in (None, count):
            raise ValueError(
                f"{label} is missing: earlier results had {expected} such constraints for each "
                f"design, got {count}"
            )


def _gave(name: str) -> str:
    return "fun returned" if name == "fun" else f"{name} has"


def _designs(n: int) -> str:
    return "1 design" if n == 1 else f"{n} designs"
