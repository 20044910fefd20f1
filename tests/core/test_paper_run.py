import numpy as np
import pytest

from damopso import Paper, minimize, problems
from damopso._core.swarm import Swarm
from damopso.indicators import igd
from damopso.space import Space
from driving import drive
from reference import swarm as plain


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "swarm_size", "archive_size"),
    [("zdt1", 30, 25), ("zdt3", 17, 6), ("zdt4", 20, 100), ("dtlz2", 21, 19), ("dtlz7", 9, 13)],
)
def test_a_whole_run_matches_the_reference(name, swarm_size, archive_size, seed):
    problem = problems.get(name)
    bounds = np.array(problem.bounds, float)
    sizes = {"swarm_size": swarm_size, "archive_size": archive_size, "budget": 1501}
    core = Swarm(Space(bounds), Paper(), seed=seed, **sizes)
    core.set_shape(np.ones(problem.n_objectives), 0, 0)
    drive(core, problem, len(bounds))

    x, f = plain.run(problem, bounds.tolist(), 1501, seed, swarm_size, archive_size)
    assert core.front()[0].tolist() == x
    assert core.front()[1].tolist() == [list(row) for row in f]


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("zdt1", 4.02e-3 * 1.02),
        ("zdt2", 3.81e-3 * 1.02),
        ("zdt3", 3.05e-3 * 1.02),
        ("zdt6", 2.99e-2 * 1.02),
        ("zdt4", 5.13e-3 * 1.02),
    ],
)
def test_mean_igd_reaches_the_published_table(name, limit):
    problem = problems.get(name)
    front = problem.front()
    runs = [
        minimize(problem, problem.bounds, strategy="paper", seed=seed, vectorized=True)
        for seed in range(30)
    ]
    assert np.mean([igd(run.f, front) for run in runs]) <= limit
