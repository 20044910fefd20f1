"""Where the optimum of a ZDT or DTLZ problem lies: as published, shifted or rotated.

These problems have *position* variables, which choose a point of the front, and *distance*
variables, whose offsets from one optimal value lead away from it. A placement turns a design
into positions in [0, 1] and offsets. The formulas are least at zero offset whatever the
position, so no placement can change the front.
"""

import numpy as np

from ._problem import Array, along_variables

# A rotation is a dense matrix.
_MOST_ROTATED_VARIABLES = 2000


class Placement:
    """Splits designs into positions and offsets from the optimum.

    `published` is the optimal value of the distance variables in the original problem.
    """

    def __init__(
        self,
        bounds: list[tuple[float, float]],
        n_positions: int,
        published: float,
        shift: int | None,
        rotation: int | None,
    ) -> None:
        self.n_positions = n_positions
        self.published = published
        self.optimum: Array | None = None
        self.matrix: Array | None = None
        low, high = np.array(bounds).T
        # RandomState, because its streams are frozen: a seed names one problem for good.
        if shift is not None:
            fraction = np.random.RandomState(shift).uniform(0.15, 0.85, len(low))
            self.optimum = (low + fraction * (high - low))[n_positions:]
        elif rotation is not None:
            self._rotate(low, high - low, np.random.RandomState(rotation))

    def _rotate(self, low: Array, span: Array, random: np.random.RandomState) -> None:
        size = len(low)
        if size > _MOST_ROTATED_VARIABLES:
            raise ValueError(
                f"n_variables must be at most {_MOST_ROTATED_VARIABLES} with rotation, got {size}"
            )
        self.optimum = low + random.uniform(0.35, 0.65, size) * span
        q, r = np.linalg.qr(random.standard_normal((size, size)))
        axes = (q * np.sign(np.diag(r))).T
        # The optimal set reaches at most 0.3 of a range from its centre, so it stays interior.
        reach = np.abs(axes[: self.n_positions]).sum(axis=0).max() / 2
        units = span.copy()
        units[: self.n_positions] = max(1.0, reach / 0.3)
        self.matrix = units[:, None] * axes / span

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return the positions and the offsets of the transposed designs `x`."""
        k = self.n_positions
        if self.optimum is None:
            return x[:k], (x[k:] - self.published if self.published else x[k:])
        if self.matrix is None:
            return x[:k], x[k:] - along_variables(self.optimum, x)
        z = self.matrix @ (x - along_variables(self.optimum, x))
        inside = np.minimum(np.maximum(z[:k], -0.5), 0.5)
        # Overshooting an end of the front counts as distance; otherwise the ends would be
        # plateaus, far easier to hit than the rest.
        z[k] = np.abs(z[k]) + np.abs(z[:k] - inside).sum(axis=0)
        return inside + 0.5, z[k:]

    def magnitude(self, offsets: Array) -> Array:
        """Fold offsets for a formula that was published with its optimum on the lower bound."""
        return offsets if self.optimum is None else np.abs(offsets)
