"""Designs on their way out of the optimizer, and their ids on the way back."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.checks import is_ordered, show
lazy from damopso.space import Space


class Batch:
    """Designs to evaluate, as `Optimizer.ask` and `Optimizer.pending` give them.

    ``len(batch)`` is their number, and an empty batch is false. The arrays are the caller's to
    keep or overwrite.

    Attributes
    ----------
    x : ndarray of float64, shape (n, D)
        One design a row. A `Choice` is the index of its option.
    ids : ndarray of int64, shape (n,)
        What `Optimizer.tell` knows each design by. Ids count from 0 and are never reused.

    Examples
    --------
    >>> from damopso import Integer, Optimizer
    >>> batch = Optimizer({"ribs": Integer(1, 8)}, x0={"ribs": 3}).ask(1)
    >>> len(batch), batch.ids, batch.x, batch.params
    (1, array([0]), array([[3.]]), [{'ribs': 3}])
    """

    __slots__ = ("_params", "_space", "ids", "x")

    def __init__(self, ids: NDArray[np.int64], x: NDArray[np.float64], space: Space) -> None:
        self.ids = ids
        self.x = space.mark_indexes(x)
        self._space = space
        self._params: list[dict[str, Any]] | None = None

    @property
    def params(self) -> list[dict[str, Any]]:
        """One dict a design, with Python floats and ints and the options themselves."""
        # Kept, so that a loop over batch.params[i] is not quadratic.
        if self._params is None:
            self._params = self._space.params(self.x)
        return self._params

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"Batch(n={len(self)}, ids={show(self.ids.tolist())})"


def read_ids(batch_or_ids: Any) -> NDArray[np.int64]:
    """Return the ids of a batch, of a sequence of ids or of one id, as the core takes them."""
    given = batch_or_ids.ids if isinstance(batch_or_ids, Batch) else batch_or_ids
    if type(given) is not np.ndarray and hasattr(given, "__array__"):
        if np.any(getattr(given, "_mask", False)):
            raise ValueError(f"batch_or_ids must have no masked id, got {show(given)}")
        given = np.asarray(given)
    if isinstance(given, np.ndarray) and given.dtype.kind == "i" and given.ndim <= 1:
        return np.ascontiguousarray(given, np.int64)
    items = list(given) if is_ordered(given) else [given]
    for item in items:
        if isinstance(item, bool) or not isinstance(item, (int, np.integer)):
            raise TypeError(
                f"batch_or_ids must be a Batch, an id or a sequence of ids, which are ints; "
                f"got {show(given)}"
            )
        if not 0 <= int(item) < 2**63:
            raise ValueError(f"batch_or_ids: unknown id {show(item)}")
    return np.array(items, np.int64)
