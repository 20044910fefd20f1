"""A record's rows by field."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from .base import Field


class Rows:
    """Views into a `table` whose values have these `widths`: those of f, g and h."""

    def __init__(self, table: NDArray[np.float64], widths: tuple[int, int, int]) -> None:
        self.table, self.widths = table, widths
        first = table.shape[1] - sum(widths)
        self.ids, self.status = table[:, Field.ID], table[:, Field.STATUS]
        self.detail = table[:, Field.DETAIL]
        self.marks = table[:, Field.STATUS : Field.DESIGN]
        self.x, self.values = table[:, Field.DESIGN : first], table[:, first:]
        #: The design and its values.
        self.results = table[:, Field.DESIGN :]
        self.f, self.h = self.values[:, : widths[0]], self.values[:, widths[0] + widths[1] :]
        self.g = self.values[:, widths[0] : widths[0] + widths[1]]

    @classmethod
    def of(cls, swarm: Any) -> Rows:
        """Return a swarm's record, which must not be changed."""
        return cls(swarm.rows(), (swarm.n_objectives, swarm.n_inequalities, swarm.n_equalities))

    @classmethod
    def with_contenders(cls, swarm: Any) -> Rows:
        """Return the same, followed by the front's candidates that a full record omits."""
        rows = cls.of(swarm)
        if not swarm.is_record_full:
            return rows
        return cls(np.vstack([rows.table, swarm.copy_contenders()]), rows.widths)

    def changed(self, x: Any, values: Any, widths: tuple[int, int, int]) -> Rows:
        """Return new rows with these ids and marks, and other designs and values."""
        return Rows(np.column_stack([self.ids, self.marks, x, values]), widths)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, which: Any) -> Rows:
        return Rows(self.table[which], self.widths)
