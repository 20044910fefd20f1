"""Markdown tables and the figures in them."""

import math
import os
from collections.abc import Iterable, Sequence

MISSING = "n/a"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table whose first column is text and whose others are right-aligned."""
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def scientific(value: float) -> str:
    """Format as the paper does: 4.02e-3."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "inf"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def figure(value: float) -> str:
    """Format with three significant digits and no exponent."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "inf"
    digits = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{min(max(digits, 0), 4)}f}"


def verdict(value: float, *, least: float | None = None, most: float | None = None) -> str:
    """Say what the target is and whether `value` meets it."""
    if least is not None:
        target, met = f"at least {least:g}", value >= least
    elif most is not None:
        target, met = f"at most {most:g}", value <= most
    else:
        return ""
    return f"{target}: {'not measured' if math.isnan(value) else 'met' if met else '**missed**'}"


def single_threaded_libraries() -> None:
    """Hold the numerical libraries of processes started from now on to one thread each."""
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
