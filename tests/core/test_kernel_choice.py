import os
import subprocess
import sys

from damopso._core import base as kernels

RUNS = """
import hashlib, damopso
from damopso import problems
from damopso._report.config import kernels

digest = hashlib.sha256()
for name in "zdt1", "zdt3", "dtlz2":
    problem = problems.get(name)
    for strategy in "paper", "extended":
        for archive_size in 7, 100, 301:
            result = damopso.minimize(
                problem, problem.bounds, strategy=strategy, archive_size=archive_size,
                max_evaluations=6000, vectorized=True, seed=1,
            )
            digest.update(result.x.tobytes() + result.f.tobytes())
print(kernels(), digest.hexdigest())
"""


def run_with(choice):
    environment = {**os.environ, "DAMOPSO_KERNELS": choice, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", RUNS]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_all_kernels_give_the_same_runs_bit_for_bit():
    best, digest = run_with("").stdout.split()
    assert (kernels.OFFERED[0], kernels.OFFERED[-1]) == ("scalar", best)
    for name in kernels.OFFERED[:-1]:
        assert run_with(name).stdout.split() == [name, digest]


def test_an_unknown_choice_is_refused():
    assert "DAMOPSO_KERNELS: this processor offers" in run_with("sse9").stderr
