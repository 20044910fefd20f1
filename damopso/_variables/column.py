"""One column of a table of designs."""

from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray


class _Blank(float):
    """NaN to pandas, and nothing at all when it is written."""

    def __str__(self) -> str:
        return ""


BLANK = _Blank("nan")


class Column(NamedTuple):
    """A coordinate that is NaN is a blank."""

    name: str
    #: What the coordinates are indices into; () for whole numbers, and None for reals.
    options: tuple[Any, ...] | None
    coordinates: NDArray[np.float64]

    @classmethod
    def of(cls, name: str, cells: NDArray[Any], present: NDArray[np.bool_]) -> Column:
        """Return a column of floats, ints or objects, which is blank where none is `present`."""
        if cells.dtype != object:
            return cls(name, None if cells.dtype == float else (), np.where(present, cells, np.nan))
        present = present & np.array(
            [not (c is None or (isinstance(c, float) and c != c)) for c in cells], bool
        )
        return cls(name, (*cells, ""), np.where(present, np.arange(len(cells)), np.nan))

    def values(self) -> NDArray[Any]:
        """Return floats, ints or options; objects if there is a `BLANK` among them."""
        x, options = self.coordinates, self.options
        if options:
            found = (options[int(i)] if i == i else BLANK for i in x.tolist())
            return np.fromiter(found, object, len(x))
        present = x == x
        # An earlier result may have a fraction where the variable is now an integer.
        whole = options is not None and (x == np.rint(x))[present].all()
        numbers = np.where(present, x, 0).astype(np.int64) if whole else x
        if not present.all():
            numbers = numbers.astype(object)
            numbers[~present] = BLANK
        return numbers
