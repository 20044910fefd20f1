"""What all test problems share: sizes, names, checks and the call."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
lazy from numpy.typing import ArrayLike, NDArray

from damopso._utils.arrays import convert_array

type Array = NDArray[np.float64]

# Formulas take the designs transposed, one variable an index. `x[0]` is then a column for many
# designs and a cheap scalar for one, and a single formula serves both.
type Column = Any

_MOST_VARIABLES = 1_000_000
_MOST_OBJECTIVES = 64


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, or raise an error that names it."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not least <= int(value) <= most:
        rule = f"{least}" if least == most else f"between {least} and {most}"
        raise ValueError(f"{name} must be {rule}, got {value}")
    return int(value)


def along_variables(values: Array, x: Array) -> Array:
    """Shape one value a variable so that it broadcasts over the transposed designs `x`."""
    return values if x.ndim == 1 else values[:, None]


class Problem:
    """A test problem, as `get` returns it. Call it on one design or on many.

    Attributes
    ----------
    name : str
        With whatever differs from the customary problem, as in ``"zdt1-d10-shift3"``.
    bounds : list of (float, float)
        One pair a variable. The formulas hold only inside them.
    n_variables, n_objectives : int
    has_front : bool
        Whether the true front is known. It is not for the engineering designs, for WFG3 with
        more than two objectives, or for DTLZ5 and DTLZ6 with more than three.

    Examples
    --------
    >>> import numpy as np
    >>> from damopso import problems
    >>> zdt1 = problems.get("zdt1", n_variables=3)
    >>> zdt1([0.25, 0, 0]).tolist()
    [0.25, 0.5]
    >>> zdt1(np.zeros((8, 3))).shape, zdt1.front().shape
    ((8, 2), (1000, 2))
    """

    _NAMES: ClassVar[tuple[str, ...]] = ()
    _ANY_OBJECTIVES: ClassVar[bool] = False
    _MOVABLE: ClassVar[bool] = False

    def __init__(
        self,
        kind: str,
        n_variables: int | None,
        n_objectives: int | None,
        shift: int | None,
        rotation: int | None,
    ) -> None:
        self._kind = kind
        self.name = kind
        self.n_objectives = usual = self._usual_objectives()
        if n_objectives is not None:
            limits = (2, _MOST_OBJECTIVES) if self._ANY_OBJECTIVES else (usual, usual)
            self.n_objectives = whole_number(f"n_objectives of {kind}", n_objectives, *limits)
            self.name += f"-m{n_objectives}" if n_objectives != usual else ""
        self.n_variables = usual = self._usual_variables()
        if n_variables is not None:
            limits = self._variable_limits()
            self.n_variables = whole_number(f"n_variables of {kind}", n_variables, *limits)
            self.name += f"-d{n_variables}" if n_variables != usual else ""
        if shift is not None and rotation is not None:
            raise ValueError(
                f"give shift or rotation, not both, got shift={shift!r} and rotation={rotation!r}. "
                "A rotation moves the optimum too."
            )
        for option, seed in (("shift", shift), ("rotation", rotation)):
            if seed is not None:
                if not self._MOVABLE:
                    raise ValueError(f"{option} is for ZDT and DTLZ only, got {seed!r} for {kind}")
                self.name += f"-{option}{whole_number(option, seed, 0, 2**32 - 1)}"
        self.bounds = self._bounds()
        self.has_front = True
        self._prepare(shift, rotation)

    def __call__(self, x: ArrayLike) -> NDArray[np.float64]:
        """Return the objectives: shape (M,) for `x` of shape (D,), and (n, M) for (n, D)."""
        x = convert_array("x", x, booleans=False)
        if x.shape == (self.n_variables,):
            return np.array(self._objectives(x))
        if x.shape[1:] != (self.n_variables,):
            raise ValueError(
                f"x must have shape ({self.n_variables},) or (n, {self.n_variables}) "
                f"for {self.name}, got {x.shape}"
            )
        f = np.empty((len(x), self.n_objectives))
        for index, column in enumerate(self._objectives(x.T)):
            f[:, index] = column
        return f

    def front(self, n_points: int | None = None) -> NDArray[np.float64]:
        """Return points of the true front, one a row.

        Parameters
        ----------
        n_points : int, optional
            1,000 by default for two objectives, evenly spaced in the first. 5,000 for more,
            where a regular lattice may give somewhat fewer. UF5's front has only 21 points.

        Raises
        ------
        ValueError
            If `has_front` is false.
        """
        if not self.has_front:
            raise ValueError(f"the true front of {self.name} is not known; see has_front")
        if n_points is None:
            n_points = 1000 if self.n_objectives == 2 else 5000
        return self._front(whole_number("n_points", n_points, self.n_objectives, 100_000))

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name}: {self.n_variables} variables, {self.n_objectives} objectives>"
        )

    def _usual_objectives(self) -> int:
        return 2

    def _usual_variables(self) -> int:
        return 30

    def _variable_limits(self) -> tuple[int, int]:
        return self._fewest_variables(), _MOST_VARIABLES

    def _fewest_variables(self) -> int:
        return self.n_objectives

    def _prepare(self, shift: int | None, rotation: int | None) -> None:
        """Set up what the formulas need, once the sizes and bounds are known."""

    def _bounds(self) -> list[tuple[float, float]]:
        raise NotImplementedError

    def _objectives(self, x: Array) -> Sequence[Column]:
        raise NotImplementedError

    def _front(self, n_points: int) -> Array:
        raise NotImplementedError
