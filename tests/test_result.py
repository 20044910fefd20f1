"""Result: its arrays, its choices of a row, its volume and its history."""

import math
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import damopso
from damopso._utils.extras import require


def front(f, **options):
    """Return the result that holds the rows `f`; a row's design is its position in `f`."""
    optimizer = damopso.Optimizer([(0, 1000)], archive_size=200, **options)
    optimizer.add(np.arange(len(f))[:, None], f)
    return optimizer.result()


T = np.linspace(0, 1, 21)
CONVEX = np.column_stack([T, (1 - np.sqrt(T))])


def test_rows_are_sorted_by_the_first_objective_in_the_users_sign():
    result = front([[3, 30], [1, 10], [2, 20]], maximize=[True, False])
    assert result.f.tolist() == [[1, 10], [2, 20], [3, 30]]
    assert result.x.tolist() == [[1], [2], [0]]
    assert result.maximize == (True, False)
    assert len(result) == 3


def test_constraint_values_stay_with_their_rows():
    optimizer = damopso.Optimizer([(0, 9)], maximize=True)
    optimizer.add([[1], [2]], [[5, 1], [1, 5]], g=[[-1, -2], [-3, -4]], h=[[1e-5], [0]])
    result = optimizer.result()
    assert result.g.tolist() == [[-3, -4], [-1, -2]]
    assert result.h.tolist() == [[0], [1e-5]]
    assert result.feasible


def test_a_result_survives_pickling():
    result = front(CONVEX, objective_names=["mass", "cost"])
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_the_knee_of_a_convex_front_is_where_its_slope_is_minus_one():
    result = front(CONVEX)
    assert result.f[result.knee()].tolist() == [0.25, 0.5]


@pytest.mark.parametrize("f2", [1 - T, np.sqrt(1 - T**2)], ids=["straight", "concave"])
def test_a_front_without_a_bend_gives_its_balanced_row(f2):
    result = front(np.column_stack([T, f2]))
    assert result.knee() == np.abs(T - f2).argmin()


def test_the_knee_of_three_objectives_may_lie_behind_the_unit_plane():
    result = front([[0, 1, 1], [1, 0, 1], [1, 1, 0], [0.1, 0.6, 0.6], [0.55, 0.55, 0.55]])
    assert result.f[result.knee()].tolist() == [0.1, 0.6, 0.6]


@given(
    st.lists(st.floats(1e-6, 1e6), min_size=2, max_size=2),
    st.lists(st.floats(-100, 100), min_size=2, max_size=2),
    st.lists(st.booleans(), min_size=2, max_size=2),
)
def test_choices_depend_on_neither_units_nor_direction(factors, offsets, maximize):
    f = (CONVEX + offsets) * factors * np.where(maximize, -1, 1)
    result = front(f, maximize=maximize)
    assert result.x[result.knee(), 0] == 5
    # 3 * t = 1 - sqrt(t) at t = 0.19.
    assert result.x[result.pick([3, 1]), 0] == 4


def test_choices_work_on_huge_and_on_constant_objectives():
    result = front([[-1.7e308, 1.7e308, 4], [-1e308, -1e308, 4], [1.7e308, -1.7e308, 4]])
    with np.errstate(all="raise"):
        assert (result.knee(), result.pick([1, 1, 1]), result.pick([0, 1, 0])) == (1, 1, 2)


def test_pick_moves_along_a_concave_front_with_the_weights():
    result = front(np.column_stack([T, 1 - T**2]), objective_names=["mass", "cost"])
    rows = [result.pick([1 - w, w]) for w in (0, 0.25, 0.5, 0.75, 1)]
    assert rows == sorted(set(rows))
    assert (rows[0], rows[-1]) == (0, 20)
    assert result.pick({"cost": 3, "mass": 1}) == rows[3]


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ([1], ValueError, "2 finite numbers"),
        ([1, [1]], ValueError, "2 finite numbers"),
        ([1, math.nan], ValueError, "2 finite numbers"),
        ([1, -1], ValueError, "non-negative"),
        ([0, 0], ValueError, "not all zero"),
        (["1", "2"], TypeError, "2 finite numbers"),
        ({"mas": 1}, ValueError, "'mas' is not one of the objectives"),
    ],
)
def test_bad_weights_are_refused(weights, error, message):
    with pytest.raises(error, match=f"weights.*{message}"):
        front(CONVEX).pick(weights)


def test_hypervolume_takes_its_reference_in_the_users_sign():
    result = front([[1, 10], [2, 30]], maximize=[False, True], objective_names=["kg", "N"])
    assert result.hypervolume([4, 0]) == 1 * 10 + 2 * 30
    assert result.hypervolume({"N": 20, "kg": 4}) == 2 * 10
    assert result.hypervolume([0, 0]) == 0
    with pytest.raises(TypeError, match="reference"):
        result.hypervolume()
    with pytest.raises(ValueError, match="reference must be 2 finite numbers"):
        result.hypervolume({"kg": 4})


def test_hypervolume_of_many_objectives_is_estimated_whatever_their_scales():
    points = np.abs(np.random.default_rng(1).normal(size=(20, 10)))
    units = 10.0 ** np.arange(-5, 5)
    result = front(points / np.linalg.norm(points, axis=1, keepdims=True) * units)
    exact = result.hypervolume(1.1 * units, exact=True)
    assert result.hypervolume(1.1 * units) == pytest.approx(exact, rel=0.02)
    assert result.hypervolume(1.1 * units) != exact


def test_one_row_is_the_answer_to_every_choice():
    result = front([[0, 20]])
    assert (result.knee(), result.pick([1, 2])) == (0, 0)
    assert result.hypervolume([1, 22]) == 1 * 2
    assert front([[3.0]]).hypervolume([5]) == 2


@pytest.mark.parametrize("options", [{}, {"n_objectives": 2}, {"maximize": [True, False]}])
def test_an_empty_front_has_no_volume_and_no_row_to_choose(options):
    result = damopso.Optimizer([(0, 1)] * 3, **options).result()
    assert result.x.shape == (0, 3)
    assert (len(result.f), len(result.g), len(result.history), result.params) == (0, 0, 0, [])
    assert not result.feasible
    assert result.hypervolume([1, 1]) == 0
    with pytest.raises(ValueError, match="front is empty"):
        result.knee()
    with pytest.raises(ValueError, match="front is empty"):
        result.pick([1, 1])


@pytest.mark.filterwarnings("ignore::damopso.InfeasibleWarning")
def test_an_infeasible_front_has_no_volume():
    optimizer = damopso.Optimizer([(0, 1)])
    optimizer.add([[0.5]], [[1, 1]], g=[[2.0]])
    result = optimizer.result()
    assert (result.feasible, result.violation.tolist()) == (False, [2.0])
    assert result.hypervolume([9, 9]) == 0


def test_history_follows_the_run_in_the_users_sign():
    result = damopso.minimize(
        lambda x: (x[0] + x[1], 5 + x[0] - x[1]),
        [(0, 1)] * 2,
        maximize=[False, True],
        objective_names=["cost", "gain"],
        swarm_size=20,
        max_evaluations=400,
        seed=1,
    )
    history = result.history
    assert (np.diff(history.evaluations) == 20).all()
    assert set(history.state) <= set(damopso.State)
    assert history.best[-1] == pytest.approx([0, 6], abs=0.05)
    frame = history.to_frame()
    assert list(frame)[:5] == ["evaluations", "state", "a", "b", "archive_size"]
    assert frame["best_gain"].tolist() == history.best[:, 1].tolist()


@pytest.mark.parametrize(
    ("method", "module"),
    [("hypervolume", "moocore"), ("to_frame", "pandas"), ("plot", "matplotlib.pyplot")],
)
def test_a_missing_package_names_its_extra(method, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r'pip install "damopso\[analysis\]"'):
        getattr(front(CONVEX), method)(*([[2, 2]] if method == "hypervolume" else []))


def test_a_broken_package_is_not_reported_as_missing(tmp_path, monkeypatch):
    (tmp_path / "half_installed.py").write_text("import its_absent_dependency")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="its_absent_dependency"):
        require("half_installed", "analysis")
