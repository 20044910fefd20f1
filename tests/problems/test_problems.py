"""The test problems against other libraries' values, and their fronts against the formulas."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from damopso import problems
from damopso.indicators import igd

MOVABLE = [name for name in problems.names() if name.startswith(("zdt", "dtlz"))]
ENGINEERING = {
    "four_bar_truss": "RE21",
    "hatch_cover": "RE24",
    "two_bar_truss": "RE31",
    "welded_beam": "RE32",
    "disc_brake": "RE33",
    "crashworthiness": "RE34",
    "rocket_injector": "RE37",
}


def family(prefix):
    return [name for name in problems.names() if name.startswith(prefix)]


def designs(problem, n=40):
    """Random designs and the two extreme corners."""
    low, high = np.array(problem.bounds).T
    return np.vstack([np.random.default_rng(0).uniform(low, high, (n, len(low))), low, high])


def any_dominates(a, b, margin=0.0):
    """Whether a row of `a` beats a row of `b` by more than `margin` in every objective."""
    return (a[:, None] < b[None] - margin).all(axis=2).any()


@pytest.mark.parametrize(
    ("name", "n_objectives"),
    [(name, 2) for name in family("zdt")]
    + [(name, m) for name in family(("dtlz", "wfg")) for m in (2, 3, 5, 10)],
)
def test_values_and_bounds_equal_pymoos(name, n_objectives):
    from pymoo.problems import get_problem

    ours = problems.get(name, n_objectives=n_objectives)
    sizes = {} if name.startswith("zdt") else {"n_var": ours.n_variables, "n_obj": n_objectives}
    theirs = get_problem(name, **sizes)
    x = designs(ours)
    np.testing.assert_array_equal(np.array(ours.bounds).T, [theirs.xl, theirs.xu])
    np.testing.assert_allclose(ours(x), theirs.evaluate(x), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", family("uf"))
@pytest.mark.parametrize("n_variables", [30, 7])
def test_uf_values_and_bounds_equal_platypuss(name, n_variables):
    import platypus

    ours = problems.get(name, n_variables=n_variables)
    theirs = getattr(platypus, name.upper())(n_variables)
    assert ours.bounds == [(kind.min_value, kind.max_value) for kind in theirs.types]
    for x in designs(ours, 10):
        solution = platypus.Solution(theirs)
        solution.variables[:] = x.tolist()
        theirs.evaluate(solution)
        np.testing.assert_allclose(ours(x), solution.objectives[:], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("name", ENGINEERING)
def test_engineering_values_equal_jmetals(name):
    # Recorded from jMetalPy 1.10, which is too heavy a dependency for seven formulas.
    known = json.loads(Path(__file__).with_name("engineering.json").read_text())[ENGINEERING[name]]
    ours = problems.get(name)
    np.testing.assert_allclose(ours.bounds, known["bounds"])
    np.testing.assert_allclose(ours(known["x"]), known["f"], rtol=1e-10)
    assert not ours.has_front
    with pytest.raises(ValueError, match=f"front of {name} is not known"):
        ours.front()


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in problems.names()]
    + [(name, {option: 3}) for name in MOVABLE for option in ("shift", "rotation")],
)
def test_one_row_gives_what_many_give_and_inputs_stay(name, options):
    problem = pickle.loads(pickle.dumps(problems.get(name, **options)))
    x = designs(problem, 5)
    x.flags.writeable = False
    f = problem(x)
    assert f.shape == (7, problem.n_objectives)
    assert f.flags.c_contiguous
    np.testing.assert_allclose([problem(row) for row in x], f, rtol=1e-9, atol=1e-12)
    assert problem(x[:0]).shape == (0, problem.n_objectives)


def optimal_designs(problem, n):
    """Designs on the optimal set of a ZDT or DTLZ problem, wherever it has been moved."""
    placement = problem._placement
    k = placement.n_positions
    position = np.random.default_rng(1).random((n, k))
    position[:2] = [[0.0], [1.0]]
    if placement.matrix is None:
        rest = placement.published if placement.optimum is None else placement.optimum
        return np.hstack([position, np.zeros((n, problem.n_variables - k)) + rest])
    z = np.hstack([position - 0.5, np.zeros((n, problem.n_variables - k))])
    return placement.optimum + np.linalg.solve(placement.matrix, z.T).T


@pytest.mark.parametrize("name", MOVABLE)
@pytest.mark.parametrize("option", ["shift", "rotation"])
def test_a_moved_optimum_is_interior_and_gives_the_published_front(name, option):
    plain, moved = problems.get(name), problems.get(name, **{option: 5})
    x = optimal_designs(moved, 50)
    # The roots in these two turn a rotation's rounding error into a visible distance.
    slack = {"zdt6": 5e-3, "dtlz6": 0.5}.get(name, 1e-6) if option == "rotation" else 1e-12
    np.testing.assert_allclose(moved(x), plain(optimal_designs(plain, 50)), atol=slack)
    low, high = np.array(moved.bounds).T
    first = 0 if option == "rotation" else moved.n_objectives - 1
    assert (np.abs((x - low) / (high - low) - 0.5)[:, first:] <= 0.45).all()
    near = np.clip(x + np.random.default_rng(2).normal(0, 1e-3, x.shape), low, high)
    assert not any_dominates(moved(np.vstack([near, designs(moved)])), plain.front(200), 1e-9)


@pytest.mark.parametrize("name", MOVABLE)
@pytest.mark.parametrize("fraction", [0.0, 0.5, 1.0])
def test_neither_the_bounds_nor_the_centre_reach_a_shifted_front(name, fraction):
    problem = problems.get(name, shift=1)
    low, high = np.array(problem.bounds).T
    x = designs(problem)
    k = problem.n_objectives - 1
    x[:, k:] = (low + fraction * (high - low))[k:]
    assert igd(problem(x), problem.front(100)) > 0.2


def test_a_seed_names_one_shift_for_good():
    # 0.15 + 0.7 u, for the second number of the Mersenne Twister seeded with 1.
    optimum = 0.15 + 0.7 * 0.7203244934421581
    assert problems.get("zdt1", n_variables=2, shift=1)([1, optimum]) == pytest.approx([1, 0])
    assert problems.get("zdt1", n_variables=2, shift=2)([1, optimum])[1] > 1


def test_every_variable_of_a_rotated_problem_moves_along_the_front():
    problem = problems.get("zdt1", n_variables=6, rotation=1)
    centre = np.full(6, 0.5)
    assert (problem(centre + 0.01 * np.eye(6))[:, 0] != problem(centre)[0]).all()


@pytest.mark.parametrize("name", family("zdt"))
def test_zdt_fronts_match_pymoos_formulas(name):
    from pymoo.problems import get_problem

    front, theirs = problems.get(name).front(), get_problem(name).pareto_front(1000)
    assert max(igd(front, theirs), igd(theirs, front)) < 2e-3
    np.testing.assert_allclose(front[[0, -1]], theirs[[0, -1]], atol=1e-5)


@pytest.mark.parametrize("name", [*family(("zdt", "wfg")), "uf1", "uf2", "uf3", "uf4", "uf7"])
def test_two_objective_fronts_are_1000_trade_offs_even_in_f1(name):
    front = problems.get(name).front()
    steps = np.diff(front, axis=0)
    assert front.shape == (1000, 2)
    assert (steps[:, 0] > 0).all()
    assert (steps[:, 1] < 0).all()
    gaps = ~np.isclose(steps[:, 0], np.median(steps[:, 0]), rtol=0.02)
    assert gaps.sum() == {"zdt3": 4, "wfg2": 5}.get(name, 0)


@pytest.mark.parametrize(
    ("name", "n_objectives"),
    [(name, None) for name in [*family("uf"), "dtlz1", "dtlz2", "dtlz5", "dtlz7"]]
    + [("wfg2", 2), ("wfg2", 3), ("wfg3", 2), ("wfg4", 2), ("wfg4", 3), ("dtlz7", 2)],
)
def test_optimal_designs_cover_the_front_and_never_beat_it(name, n_objectives):
    problem = problems.get(name, n_objectives=n_objectives)
    x = designs(problem, 1500)
    k = problem.n_objectives - 1
    if name.startswith("dtlz"):
        x = optimal_designs(problem, 1500)
    elif name.startswith("wfg"):
        # Equal members make a group's mean as widely spread as each of them.
        high = np.array(problem.bounds)[:, 1]
        groups = np.repeat((x / high)[:, :k], 4 // k, axis=1)
        x = np.hstack([groups, np.full((len(x), 20), 0.35)]) * high
    else:
        x[:, 0] **= 5 if name == "uf7" else 1
        x[:, k:] = problem._optimal(x.T).T
    f, front = problem(x), problem.front(200)
    assert igd(f, front) < (0.005 if k == 1 else 0.04)
    assert not any_dominates(f, front, 1e-6)


@pytest.mark.parametrize("n_objectives", [3, 5, 10, 64])
def test_many_objective_fronts_lie_on_their_surface_and_reach_its_interior(n_objectives):
    plane = problems.get("dtlz1", n_objectives=n_objectives).front()
    ball = problems.get("dtlz2", n_objectives=n_objectives).front()
    np.testing.assert_allclose(plane.sum(axis=1), 0.5)
    np.testing.assert_allclose((ball**2).sum(axis=1), 1)
    np.testing.assert_allclose(ball.max(axis=0), 1)
    assert 4000 <= len(ball) <= 5000
    assert (ball > 0).all(axis=1).any()


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("zdt5", {}, ValueError, "name must be one of zdt1, .*got 'zdt5'"),
        (1, {}, TypeError, "name must be a string, got 1"),
        ("zdt1", {"n_objectives": 3}, ValueError, "n_objectives of zdt1 must be 2, got 3"),
        ("zdt1", {"n_variables": 1}, ValueError, "n_variables of zdt1 must be between 2 and"),
        ("zdt1", {"n_variables": 3.0}, TypeError, "must be an integer, got 3.0"),
        ("zdt1", {"shift": True}, TypeError, "shift must be an integer, got True"),
        ("zdt1", {"shift": 1, "rotation": 1}, ValueError, "shift or rotation, not both"),
        ("zdt1", {"rotation": 1, "n_variables": 5000}, ValueError, "at most 2000 with rotation"),
        ("uf1", {"shift": 1}, ValueError, "shift is for ZDT and DTLZ only"),
        ("wfg2", {"n_variables": 9}, ValueError, "must be even, got 9"),
        ("disc_brake", {"n_variables": 5}, ValueError, "must be 4, got 5"),
    ],
)
def test_bad_options_are_named(name, options, error, message):
    with pytest.raises(error, match=message):
        problems.get(name, **options)


def test_bad_designs_are_named():
    problem = problems.get("ZDT1")
    with pytest.raises(ValueError, match=r"\(30,\) or \(n, 30\) for zdt1, got \(30, 4\)"):
        problem(np.zeros((30, 4)))
    with pytest.raises(TypeError, match="real numbers, got complex ones"):
        problem(np.zeros(30, complex))
