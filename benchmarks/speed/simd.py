"""What the SIMD kernels gain over the scalar ones, in whole runs and one by one."""

import dataclasses
import itertools
import shutil
import subprocess
import tempfile
from pathlib import Path

from damopso._core.base import BEST

from ..markdown import figure, table
from .probe import Probe, measure
from .timing import Report, Settings

_HERE = Path(__file__).parent
_CSRC = _HERE.parents[1] / "csrc"


def _each_kernel(settings: Settings) -> list[str]:
    compiler = shutil.which("cc")
    if compiler is None or not _CSRC.is_dir():
        return ["**Single kernels were left out**: they need `cc`, and the checkout's `csrc/`."]
    with tempfile.TemporaryDirectory() as folder:
        program = str(Path(folder) / "kernels")
        sources = map(str, [_HERE / "kernels.c", *_CSRC.glob("*.c")])
        flags = ["-O3", "-ffp-contract=off", "-fno-math-errno", f"-I{_CSRC}"]
        subprocess.run([compiler, *flags, *sources, "-lm", "-o", program], check=True)
        lines = subprocess.check_output([program, str(0.005 * settings.rounds)], text=True)
    rows = []
    for name, slow, fast in map(str.split, lines.splitlines()):
        times = float(slow), float(fast)
        rows.append([f"`{name}`", *map(figure, (*times, times[0] / times[1]))])
    return [
        "Nanoseconds a call, with 100 members (16 for the kernels named `_each`), three "
        "objectives and 32 variables.",
        table(["Kernel", "Scalar", f"Default ({BEST})", "Gain"], rows),
    ]


def kernels(settings: Settings) -> Report:
    """SIMD kernels against scalar ones"""
    pairs = {}
    for label, problem, n_variables, n_objectives in (
        ("ZDT1", "zdt1", None, None),
        ("ZDT1, 300 variables", "zdt1", 300, None),
        ("DTLZ2", "dtlz2", None, None),
        ("DTLZ2, 10 objectives", "dtlz2", None, 10),
    ):
        for strategy in ("extended", "paper"):
            simd = Probe(problem, strategy, settings.budget, n_variables, n_objectives)
            pairs[f"{label}, {strategy}"] = (dataclasses.replace(simd, scalar=True), simd)
    found = measure(itertools.chain(*pairs.values()), settings.process_rounds)
    rows = []
    for label, pair in pairs.items():
        slow, fast = (found[probe] for probe in pair)
        times = (slow.own_seconds * 1e3, fast.own_seconds * 1e3)
        same = "yes" if slow.digest == fast.digest else "**no**"
        rows.append([label, *map(figure, (*times, times[0] / times[1])), same])
    return Report(
        [
            "Milliseconds without the objective, with `DAMOPSO_KERNELS=scalar` and by default.",
            table(["Run", "Scalar", f"Default ({BEST})", "Gain", "Same front, bit for bit"], rows),
            *_each_kernel(settings),
        ]
    )
