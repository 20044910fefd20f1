"""``f_error`` in any ordinary form becomes checked rows. NaN is an error that is not known."""

from collections.abc import Mapping
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils.arrays import RaggedError, convert_array
from damopso._utils.axis_labels import get_index
from damopso._utils.checks import show
from damopso.evaluation.answers import Evaluation, from_uneven, holds_evaluations
lazy from damopso.evaluation.labels import Labels

type _Floats = NDArray[np.float64]


def read_errors(
    answer: Any, f: _Floats | None, labels: Labels, f_error: Any = None, batch: bool = False
) -> _Floats | None:
    """Return a standard error for each of the objectives `f`, or None if none is known.

    They are `f_error`, or those in the `answer` that `f` was read from. A `batch` came from a
    vectorized function.
    """
    if isinstance(answer, Evaluation):
        own = getattr(answer, "f_error", None)  # A subclass may not set it.
        _refuse_both(own, f_error)
        f_error = f_error if own is None else own
    elif holds_evaluations(answer):
        own = _of_each(answer, f, labels)
        _refuse_both(own, f_error)
        if own is not None:
            return own
    # A failure has nothing that an error could belong to, and need not have the usual shape.
    if f_error is None or f is None or not np.isfinite(f).any():
        return None
    errors = np.where(np.isfinite(f), _table(f_error, len(f), f.shape[1], labels, batch), np.nan)
    return None if np.isnan(errors).all() else errors + 0.0


def _refuse_both(own: Any, f_error: Any) -> None:
    if own is not None and f_error is not None:
        raise TypeError("f_error must be left out when an Evaluation has its own")


def _of_each(answers: Any, f: _Floats | None, labels: Labels) -> _Floats | None:
    errors = None
    for i, answer in enumerate(answers):
        if f is not None and (row := read_errors(answer, f[i : i + 1], labels)) is not None:
            errors = np.full(f.shape, np.nan) if errors is None else errors
            errors[i] = row[0]
    return errors


def _table(given: Any, n: int, width: int, labels: Labels, batch: bool) -> _Floats:
    """Return `given` in a shape that broadcasts to ``(n, width)``."""
    plain = labels.remove(given, "f", 1 if _is_one_row(given) else n, "f_error")
    try:
        array = convert_array("f_error", plain, booleans=False)
    except RaggedError:
        array = from_uneven(n, plain, "f_error", False)
    if (wrong := array[(array < 0) | np.isinf(array)]).size:
        raise ValueError(
            f"f_error must be finite and not negative, or NaN where it is not known, got "
            f"{show(wrong[0])}"
        )
    if array.ndim == 3 and 1 in array.shape[1:]:
        array = array.reshape(len(array), array.shape[1] * array.shape[2])
    # A vectorized function does not choose the size of its batch, so that must not matter.
    if array.shape == (width,) and n == width > 1 and not batch:
        raise ValueError(
            f"f_error has shape {array.shape} for {n} designs of {width} objectives, which could "
            f"be one for each design or for each objective. Give shape ({n}, {width}), or "
            f"(1, {width}) if all designs have the same."
        )
    if array.shape in ((), (width,), (1, width), (n, width)):
        return array
    if (width == 1 and array.shape == (n,)) or (n == 1 and array.shape == (width, 1)):
        return array.reshape(n, width)
    raise ValueError(
        f"f_error has shape {array.shape}; expected that of the objectives, ({n}, {width}), or "
        f"({width},) or one number for all designs"
    )


def _is_one_row(given: Any) -> bool:
    """Tell whether `given` has one labelled number for each objective, to serve all designs."""
    if isinstance(given, Mapping) or hasattr(given, "_fields"):
        values = given.values() if isinstance(given, Mapping) else given
        return not any(map(np.ndim, values))
    return getattr(given, "ndim", None) == 1 and any(
        isinstance(label, str) for label in get_index(given) or ()
    )
