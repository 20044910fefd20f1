"""A scatter plot in the terminal."""

import numpy as np
from numpy.typing import NDArray

# A Braille character is two dots wide and four high; this is each dot's bit, by row and column.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_ROWS = 12
_FANCY, _PLAIN = "◆│┤└─·", "K|++-."
_BOLD = "●"
_GREY, _USUAL = "\x1b[90m", "\x1b[39m"
# So many points beside a front may set the scale. Of more, only those within some times its extent.
_ALL_DRAWN, _REACH = 200, 1.0


def can_draw(encoding: str | None) -> bool:
    """Tell whether a stream's encoding has the Braille and box characters."""
    try:
        (_FANCY + _BOLD + "⣿").encode(encoding or "ascii")
    except UnicodeError, LookupError:
        return False
    return True


def near(front: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.float64]:
    """Choose those of the other points that would not shrink the front to a speck."""
    low, high = front.min(axis=0) / 4, front.max(axis=0) / 4
    if len(others) <= _ALL_DRAWN or (low == high).any():
        return others
    margin = _REACH * (high - low)
    inside = (others / 4 >= low - margin) & (others / 4 <= high + margin)
    return others.compress(inside.all(axis=1), axis=0)


def scatter(
    front: NDArray[np.float64],
    knee: int,
    labels: tuple[str, str],
    width: int,
    fancy: bool,
    others: NDArray[np.float64] | None = None,
    grey: bool = False,
) -> list[str]:
    """Draw (n, 2) points in lines of at most `width` characters, with one marked as the knee.

    `others` are drawn behind them with a mark of their own.
    """
    mark, side, tick, corner, floor, _ = tuple(_FANCY if fancy else _PLAIN)
    points, n = front if others is None else np.vstack([front, others]), len(front)
    low, high = points.min(axis=0), points.max(axis=0)
    (left, right), (bottom, top) = (_ends(*pair) for pair in zip(low, high, strict=True))
    margin = max(len(top), len(bottom)) + 2
    columns = max(width - margin - 2, 10)

    # Halved first, so that the extent of values near the largest float does not overflow.
    extent = high / 2 - low / 2
    share = np.divide(points / 2 - low / 2, extent, np.full(points.shape, 0.5), where=extent > 0)
    across = np.rint(share[:, 0] * (2 * columns - 1)).astype(int)
    down = np.rint((1 - share[:, 1]) * (4 * _ROWS - 1)).astype(int)
    cells = np.zeros((_ROWS, columns), int)
    np.bitwise_or.at(cells, (down[:n] // 4, across[:n] // 2), _DOTS[down % 4, across % 2][:n])
    # Among other points, a lone Braille dot would look like one of them.
    bold = n < len(points) and n <= _ROWS * 2
    grid = [[_glyph(bits, fancy, bold) for bits in row] for row in cells.tolist()]
    for i, j in set(zip((down[n:] // 4).tolist(), (across[n:] // 2).tolist(), strict=True)):
        if not cells[i, j]:
            grid[i][j] = other_mark(fancy, grey)
    grid[down[knee] // 4][across[knee] // 2] = mark

    lines = [f"{'':{margin + 1}}{labels[1]}"]
    for index, row in enumerate(grid):
        value = {0: top, _ROWS - 1: bottom}.get(index)
        lines.append(f"{value or '':>{margin}} {tick if value else side}{''.join(row)}".rstrip())
    lines.append(f"{'':{margin + 1}}{corner}{floor * columns}")
    middle = f" {labels[0]} ".center(columns - len(left) - len(right))
    lines.append(f"{'':{margin + 2}}{left}{middle}{right}")
    return lines


def knee_mark(fancy: bool) -> str:
    """Give the character that marks the knee."""
    return (_FANCY if fancy else _PLAIN)[0]


def other_mark(fancy: bool, grey: bool) -> str:
    """Give the mark of a point that is not on the front."""
    mark = (_FANCY if fancy else _PLAIN)[-1]
    return f"{_GREY}{mark}{_USUAL}" if grey else mark


def _glyph(bits: int, fancy: bool, bold: bool) -> str:
    if not bits:
        return " "
    return "*" if not fancy else _BOLD if bold else chr(0x2800 + bits)


def _ends(low: float, high: float) -> tuple[str, str]:
    """Label an axis's ends with as few digits as tell them apart."""
    pairs = [(f"{low:.{digits}g}", f"{high:.{digits}g}") for digits in range(4, 18)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])
