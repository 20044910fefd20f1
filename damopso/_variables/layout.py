"""The columns of a space, and which rows of them are designs."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Catalog, Conditions, Descriptors, Flag, Orders
from damopso._utils.checks import MAX_INTEGER, MAX_VARIABLES, whole_number
from damopso._variables.base import Variable
from damopso._variables.bounds import numbered, plain_ends, variables_of
from damopso._variables.library import Library
from damopso._variables.real import Real
lazy from damopso._variables.conditions import Parents, count_designs, for_core, parents_of

type _Floats = NDArray[np.float64]


_COUNTLESS = 2**62  # As in the core.


class Structure(NamedTuple):
    """What the core needs to know beyond each column's range and flags."""

    orders: Orders | None
    conditions: Conditions | None
    descriptors: Descriptors | None
    catalog: Catalog | None
    n_designs: int


class Layout:
    """Checked bounds, which never change.

    Attributes
    ----------
    low, high, flags : ndarray, shape (D,)
        Each column's first and last coordinate, and its `Flag` bits.
    named : bool
        Whether the objective takes a dict.
    """

    #: The first three of `Variable.grid` for each column; None if none has a step.
    grid: _Floats | None = None
    #: Whether the bounds are one variable, named ``x``, whose value the objective takes.
    bare = False
    library: Library | None = None
    structure: Structure | None = None
    #: Whether each variable is one column, always exists, and is all that a design has.
    is_flat = True

    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        ends = plain_ends(bounds) if integrality is None else None
        self.named = ends is None and isinstance(bounds, Mapping | Library)
        if ends is not None:
            self.low, self.high = ends
            self.flags: NDArray[np.uint8] = np.zeros(len(self.low), np.uint8)
            return
        if isinstance(bounds, Library):
            self.library, bounds = bounds, bounds.variables
        elif isinstance(bounds, Variable) and bounds.shape:
            self.bare, bounds = True, {"x": bounds}
        self.variables = self.columns = variables_of(bounds, integrality)
        variables = self.variables.values()
        self.is_flat = not (self.library or any(each.shape or each.when for each in variables))
        flags = [variable.flags for variable in variables]
        if not self.is_flat:
            flags = self._spread(flags)
        self.names, columns = tuple(self.columns), self.columns.values()
        self.low, self.high = np.array([(c.low, c.high) for c in columns], np.float64).T.copy()
        self.flags = np.array(flags, np.uint8)
        if self.has(Flag.STEPPED).any():
            self.grid = np.tile([0.0, 1.0, 1.0], (len(self), 1))
            for i, column in enumerate(columns):
                if column.step is not None:
                    self.grid[i], self.high[i] = column.grid()[:3], column.at(1.0)
        if not self.is_flat or self.has(Flag.DESCRIBED).any():
            self.structure = self._structure()

    def _spread(self, flags: list[int]) -> list[int]:
        """Set the columns, and return the flags of each."""
        sizes = [block.stop - block.start for block in self.blocks.values()]
        whole_number("bounds: the number of columns", sum(sizes), 1, MAX_VARIABLES)
        self.columns = {}
        for name, variable in self.variables.items():
            for heading, column in variable.columns(name).items():
                if heading in self.columns:
                    raise ValueError(
                        f"bounds: two variables have a column {heading!r}. Rename one."
                    )
                self.columns[heading] = column
        return list(np.repeat(flags, sizes))

    def _structure(self) -> Structure:
        conditions = None
        if self.parents:
            conditions = for_core(self.parents, self.variables, self.blocks)
        columns, orders = list(self.columns.values()), self.orders.values()
        described = np.flatnonzero(self.has(Flag.DESCRIBED)).tolist()
        tables: Any = (
            {0: self.library.features()}
            if self.library
            else {j: columns[j].features() for j in described}
        )
        return Structure(
            Orders([b.start for b in orders], [b.stop - b.start for b in orders])
            if orders
            else None,
            conditions,
            Descriptors(len(self), tables) if tables else None,
            self.library.catalog if self.library else None,
            self.n_designs if self.n_designs < MAX_INTEGER else _COUNTLESS,
        )

    def __len__(self) -> int:
        return len(self.low)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        return numbered(len(self))

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The variables by name."""
        return dict(
            zip(
                self.names,
                map(Real, self.low.tolist(), self.high.tolist(), strict=True),
                strict=True,
            )
        )

    @cached_property
    def columns(self) -> dict[str, Variable]:
        """By name, the variable of each column."""
        return self.variables

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """Each variable's columns."""
        blocks, end = {}, 0
        for name, variable in self.variables.items():
            blocks[name] = slice(end, end := end + math.prod(variable.shape or ()))
        return blocks

    @cached_property
    def orders(self) -> dict[str, slice]:
        """Those of the `blocks` that are orders of several items."""
        blocks = {} if self.is_flat else self.blocks
        return {name: b for name, b in blocks.items() if self.flags[b.start] & Flag.IN_ORDER}

    @cached_property
    def parents(self) -> Parents:
        """By conditional variable and then by parent, the coordinates for which it exists."""
        if self.is_flat:
            return {}
        return parents_of(self.variables)

    def describe(self, name: str) -> str:
        """Say what a variable is, and when it exists."""
        conditions = (
            f"{parent} is one of {list(map(self.variables[parent].decode, coordinates))}"
            for parent, coordinates in sorted(self.parents.get(name, {}).items())
        )
        when = " and ".join(conditions)
        return self.variables[name].describe() + f", when {when}" * bool(when)

    @cached_property
    def conditional(self) -> frozenset[str]:
        """The names of the columns that may be inactive."""
        return frozenset(name for each in self.parents for name in self.names[self.blocks[each]])

    @cached_property
    def parents_first(self) -> list[int]:
        """The columns in an order in which each comes after those that make it active."""
        names = [*(name for name in self.blocks if name not in self.parents), *self.parents]
        return [j for name in names for j in range(len(self))[self.blocks[name]]]

    def has(self, flag: int) -> NDArray[np.bool_]:
        """Return which columns have a `Flag`."""
        return self.flags & flag > 0

    @cached_property
    def is_discrete(self) -> bool:
        """Whether there are only so many designs."""
        return bool(self.library or (self.has(Flag.DISCRETE) | (self.low == self.high)).all())

    @cached_property
    def n_designs(self) -> int:
        """How many designs a fully discrete space has, up to 2**53; that much for any other."""
        if self.library or not self.is_discrete:
            return len(self.library) if self.library else MAX_INTEGER
        columns = zip(self.columns.values(), (self.low < self.high).tolist(), strict=True)
        counts = [column.grid()[3] + 1 if is_free else 1 for column, is_free in columns]
        for block in self.orders.values():
            counts[block] = range(1, block.stop - block.start + 1)
        sizes = dict.fromkeys(self.blocks, 1)
        for name, block in self.blocks.items():
            for count in counts[block]:
                sizes[name] = min(sizes[name] * count, MAX_INTEGER)
        ends = {name: (self.low[b.start], self.high[b.start]) for name, b in self.blocks.items()}
        parents: Any = {
            name: {p: [v for v in own[p] if ends[p][0] <= v <= ends[p][1]] for p in own}
            for name, own in self.parents.items()
        }
        return count_designs(sizes, parents)

    @cached_property
    def fillers(self) -> _Floats:
        """What each column holds while it is inactive."""
        fillers = self.low.copy()
        for block in self.orders.values():
            fillers[block] = range(block.stop - block.start)
        return fillers

    def active(self, x: _Floats, block: slice | None = None) -> NDArray[np.bool_]:
        """Return which columns of the rows `x` exist; of all, or of those in a block."""
        first, end = (block.start, block.stop) if block else (0, len(self))
        if self.structure is None or self.structure.conditions is None:
            return np.ones((len(x), end - first), bool)
        return self.structure.conditions.active(np.ascontiguousarray(x), first, end)

    def contains(self, x: _Floats) -> NDArray[np.bool_]:
        """Return which of the rows `x` are designs of the space."""
        if self.library:
            return self.library.numbers_of(x) >= 0
        return np.asarray((x == self.nearest(x)).all(axis=1))

    def nearest(self, x: _Floats) -> _Floats:
        """Return the designs of the space that are nearest to the rows `x`."""
        if self.library:
            return self.library.nearest(x, only_rounded=False)
        x = self.on_grid(x)
        for block in self.orders.values():
            x[:, block] = x[:, block].argsort(axis=1, kind="stable").argsort(axis=1)
        return np.where(self.active(x), x, self.fillers) if self.parents else x

    def on_grid(self, x: _Floats) -> _Floats:
        """Return the nearest value that each column allows."""
        x = np.clip(x, self.low, self.high)
        first, step, divisor = (0.0, 1.0, 1.0) if self.grid is None else self.grid.T
        on_grid = (first + np.rint((x * divisor - first) / step) * step) / divisor
        return np.where(self.has(Flag.DISCRETE), np.minimum(on_grid, self.high) + 0.0, x)

    def canonical(self, x: _Floats) -> _Floats:
        """Return the one form of each design: rounding is forgiven, and inactive columns filled."""
        if self.library:
            return self.library.nearest(x, only_rounded=True)
        if self.grid is not None:
            nearest, steps = self.on_grid(x), self.grid[:, 1] / self.grid[:, 2]
            x = np.where(self.has(Flag.STEPPED) & (abs(x - nearest) < 1e-6 * steps), nearest, x)
        return np.where(self.active(x), x, self.fillers) if self.parents else x

    def repeating(self, x: _Floats) -> list[str]:
        """Name the orders in which a design has an item more than once."""
        return [name for name, b in self.orders.items() if len(set(x[b].tolist())) < len(x[b])]

    def why_not(self, x: _Floats) -> str:
        """Say what keeps a design out of the space, beyond the values of single columns."""
        if self.library and not self.contains(x[None])[0]:
            return "it is none of the candidates"
        return "; ".join(f"{name} has an item more than once" for name in self.repeating(x))
