"""The cost of saving, and memory over a long run: ``python -m benchmarks.storage``.

The objective is vectorized ZDT1, so nearly all the time is the optimizer's own, and any cost of
saving shows in full. Exits with 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import psutil

import damopso
from benchmarks import pages
from benchmarks.markdown import figure, table, verdict

MAX_SAVING_SHARE = 0.05
MAX_GROWTH_MIB = 2.0
MIB = 2**20
PROBLEM = damopso.problems.get("zdt1")


def timed_run(evaluations: int, **options: Any) -> float:
    """Return the seconds of a whole call, which starts from no file."""
    for name in "checkpoint", "log":
        if name in options:
            options[name].unlink(missing_ok=True)
    started = perf_counter()
    damopso.minimize(
        PROBLEM,
        PROBLEM.bounds,
        vectorized=True,
        max_evaluations=evaluations,
        seed=1,
        progress=False,
        **options,
    )
    return perf_counter() - started


def best_times(evaluations: int, rounds: int, **options: Any) -> tuple[float, float]:
    """Return the best times without and with the options, from interleaved rounds."""
    pairs = [(timed_run(evaluations), timed_run(evaluations, **options)) for _ in range(rounds)]
    return min(plain for plain, _ in pairs), min(other for _, other in pairs)


def saving(folder: Path, evaluations: int, rounds: int) -> list[str]:
    """Say what a checkpoint and a log cost."""
    path, short = folder / "run.npz", min(evaluations, 30_000)
    rows, share = [], 0.0
    for name, budget in ("log", short), ("checkpoint", short), ("checkpoint", evaluations):
        target = path if name == "checkpoint" else folder / "run.csv"
        plain, other = best_times(budget, rounds, **{name: target})
        share = other / plain - 1
        added = f"{(other - plain) * 1e3:.1f} ms, {share:.1%}"
        rows.append([name, f"{budget:,}", figure(plain), figure(other), added])
    return [
        table(["Option", "Evaluations", "Without (s)", "With (s)", "Added"], rows),
        "Every run saves at its start and its end, which is most of a very short run's cost. "
        f"Saving adds {share:.3f} of the long run ({verdict(share, most=MAX_SAVING_SHARE)}).",
    ]


def recording(folder: Path, rounds: int) -> list[str]:
    """Say how the time of a run that saves its record grows."""
    options = {"checkpoint": folder / "run.npz", "record": True}
    short, long = (min(timed_run(n, **options) for _ in range(rounds)) for n in (10**5, 10**6))
    return [
        f"With a record and a checkpoint, 100,000 evaluations take {short:.2f} s and a million "
        f"{long:.2f} s: {figure(long / short)} times ({verdict(long / short, most=13)})."
    ]


def memory(folder: Path, evaluations: int) -> list[str]:
    """Say how much memory one long run without a record holds at each tenth of its budget."""
    path, process = folder / "long.npz", psutil.Process()
    optimizer = damopso.Optimizer(PROBLEM.bounds, max_evaluations=evaluations, seed=1, record=False)
    resident: list[float] = []
    rows = []

    def sample(optimizer: damopso.Optimizer) -> None:
        if 10 * optimizer.n_evaluations >= (len(resident) + 1) * evaluations:
            history = len(optimizer.result().history)
            resident.append(process.memory_info().rss / MIB)
            size = path.stat().st_size // 1024
            rows.append([f"{optimizer.n_evaluations:,}", f"{resident[-1]:.1f}", size, history])

    optimizer.run(PROBLEM, vectorized=True, checkpoint=path, callback=sample, progress=False)
    # By the third sample the history is full and the writing thread has its buffers.
    growth = resident[-1] - resident[min(2, len(resident) - 1)]
    return [
        table(["Evaluations", "Resident (MiB)", "Checkpoint (KiB)", "History rows"], rows),
        f"From the third row on, memory grows by {growth:.1f} MiB "
        f"({verdict(growth, most=MAX_GROWTH_MIB)}).",
    ]


def main() -> int:
    parser = pages.parser("storage", __doc__)
    parser.add_argument("--evaluations", type=int, default=10_000_000, help="of the long runs")
    parser.add_argument("--rounds", type=int, default=5, help="of each timing; the best counts")
    parser.add_argument("--folder", help="on the disk to measure (default: the temporary folder)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        paragraphs = [
            *memory(Path(name), options.evaluations),
            *saving(Path(name), options.evaluations, options.rounds),
            *recording(Path(name), options.rounds),
        ]
    title = "Memory over a long run of ZDT1, and the cost of saving"
    pages.Pages("storage", [], options.output).write(None, title, paragraphs)
    return int(any("missed" in paragraph for paragraph in paragraphs))


if __name__ == "__main__":
    sys.exit(main())
