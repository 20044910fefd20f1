"""Timing a run in a fresh process, which has its own peak memory and its own kernels."""

import dataclasses
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from time import perf_counter

import damopso
from damopso import problems

from ..task import Array

# Quick runs are repeated within their process for about this many seconds.
_REPEAT_FOR = 0.15


@dataclasses.dataclass(frozen=True)
class Probe:
    """A run of ZDT1 or DTLZ2 with a NumPy objective. None is the default size."""

    problem: str
    strategy: str
    max_evaluations: int
    n_variables: int | None = None
    n_objectives: int | None = None
    archive_size: int = 100
    swarm_size: int | None = None
    scalar: bool = False


@dataclasses.dataclass(frozen=True)
class Measurement:
    seconds: float
    own_seconds: float  # without the objective's
    peak_bytes: int  # of the whole process
    front_size: int
    digest: str


def _best(measurements: list[Measurement]) -> Measurement:
    return dataclasses.replace(
        measurements[0],
        seconds=min(each.seconds for each in measurements),
        own_seconds=min(each.own_seconds for each in measurements),
    )


def measure(probes: Iterable[Probe], rounds: int) -> dict[Probe, Measurement]:
    """Return each probe's best times over interleaved rounds."""
    measurements: dict[Probe, list[Measurement]] = {probe: [] for probe in probes}
    for _ in range(rounds):
        for probe, found in measurements.items():
            environment = {k: v for k, v in os.environ.items() if k != "DAMOPSO_KERNELS"}
            if probe.scalar:
                environment["DAMOPSO_KERNELS"] = "scalar"
            command = [sys.executable, "-m", __name__, json.dumps(dataclasses.asdict(probe))]
            output = subprocess.check_output(command, env=environment)
            found.append(Measurement(**json.loads(output)))
    return {probe: _best(found) for probe, found in measurements.items()}


def _peak_bytes() -> int:
    if sys.platform == "linux":
        # getrusage would report the parent's peak, which a new process inherits.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    elif sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    else:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _run(probe: Probe) -> Measurement:
    problem = problems.get(
        probe.problem, n_variables=probe.n_variables, n_objectives=probe.n_objectives
    )
    outside = 0.0

    def fun(x: Array) -> Array:
        nonlocal outside
        start = perf_counter()
        f = problem(x)
        outside += perf_counter() - start
        return f

    start = perf_counter()
    result = damopso.minimize(
        fun,
        problem.bounds,
        strategy=probe.strategy,
        max_evaluations=probe.max_evaluations,
        archive_size=probe.archive_size,
        swarm_size=probe.swarm_size,
        seed=1,
        vectorized=True,
        progress=False,
    )
    seconds, peak = perf_counter() - start, _peak_bytes()
    digest = hashlib.sha256(result.f.tobytes()).hexdigest()
    return Measurement(seconds, seconds - outside, peak, len(result.f), digest)


def _main(text: str) -> None:
    probe = Probe(**json.loads(text))
    _run(Probe("zdt1", probe.strategy, 200))  # pays for the lazy imports
    runs = [_run(probe)]
    while sum(run.seconds for run in runs) < _REPEAT_FOR:
        runs.append(_run(probe))
    print(json.dumps(dataclasses.asdict(_best(runs))))


if __name__ == "__main__":
    _main(sys.argv[1])
