import numpy as np
from numpy.typing import NDArray

def lines(
    rows: NDArray[np.float64],
    options: tuple[tuple[bytes, ...] | None, ...],
    statuses: tuple[bytes, ...],
    errors: dict[int, bytes],
    infos: dict[int, bytes],
) -> bytes: ...
