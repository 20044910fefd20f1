"""`explain()`, against known Sobol indices and against fitting again."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint

import damopso
from damopso import Candidates, Choice, Evaluation, Integer, Optimizer, Permutation
from damopso._model import prediction

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def told(x, f, bounds=None, **options):
    optimizer = Optimizer(bounds or [(0, 1)] * x.shape[1], record=True, **options)
    optimizer.add(x, f)
    return optimizer


def uniform(n, width, seed=0):
    return np.random.default_rng(seed).random((n, width))


def bowls(x):
    return np.column_stack([((x - 0.2) ** 2).sum(1), ((x - 0.7) ** 2).sum(1)])


def test_the_importances_are_the_total_indices_of_ishigami_and_of_a_product():
    x = np.pi * (2 * uniform(220, 3) - 1)
    ishigami = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    found = told(x, np.column_stack([ishigami, x[:, 0] * x[:, 1]]), [(-np.pi, np.pi)] * 3).explain()
    # So many results still leave a few percent of the first function unexplained.
    np.testing.assert_allclose(found.importance.T, [[0.558, 0.442, 0.244], [1, 1, 0]], atol=0.08)
    assert (found.r2 > 0.95).all()


def test_the_importances_of_a_choice_a_condition_and_an_order():
    bounds = {
        "on": Choice([False, True]),
        "dose": damopso.Real(-1, 1, when={"on": [True]}),
        "idle": Integer(0, 9),
        "steps": Permutation(3),
    }

    def fun(d):  # The variances are 3 / 2 and 2 / 3.
        return 3 * d.get("dose", 0) + d["steps"].tolist().index(0)

    result = damopso.minimize(fun, bounds, swarm_size=90, max_evaluations=90, seed=0)
    found = result.explain()
    assert found.variable_names == ("on", "dose", "idle", "steps")
    np.testing.assert_allclose(found.importance[:, 0], [0.346, 0.692, 0, 0.308], atol=0.05)


# With more results, several share a fold, and the output's warp is scaled to them all.
@pytest.mark.parametrize(("n", "tolerance"), [(8, 1e-3), (40, 0.1)])
def test_left_out_predictions_are_those_of_fitting_again(n, tolerance):
    x = uniform(n, 2)
    x, f = np.vstack([x, x[:1]]), np.append(bowls(x)[:, 0], bowls(x)[0, 0] + 0.03)
    options = {"strategy": "guided", "noisy": True, "maximize": True}
    found = told(x, f, **options).explain()
    for i in 0, 4, n:
        others = (x != x[i]).any(axis=1)
        mean, _ = told(x[others], f[others], **options).predict(x[i])
        assert found.predicted[i, 0] == pytest.approx(mean[0, 0], abs=tolerance * f.std())
    assert found.predicted[0] == pytest.approx(found.predicted[n])
    assert found.r2[0] == pytest.approx(1 - ((f - found.predicted[:, 0]) ** 2).mean() / f.var())


@pytest.mark.parametrize("n", [5, 15, 40])
def test_noise_alone_is_not_explained_and_not_ranked(n):
    found = told(uniform(n, 4), np.random.default_rng(1).normal(size=(n, 5))).explain()
    assert np.median(found.r2) < 0.1
    assert np.isnan(found.importance).all(axis=0).sum() >= 4
    assert str(found).count("cannot tell which variables matter") >= 4


def test_the_text_and_the_picture_rank_only_what_is_known():
    x, names = uniform(30, 2), ["co$t_{", "luck", "flat"]
    f = np.column_stack([x @ [1, 4], np.random.default_rng(1).normal(size=30), np.ones(30)])
    found = told(x, f, {"slow": (0, 1), "fast": (0, 1)}, objective_names=names).explain()
    cost, luck, flat = str(found).split("\n\n")[1:4]
    assert cost.index("fast") < cost.index("slow")
    assert "explains little" in luck
    assert "fast" not in luck
    assert "the same" in flat
    figure = found.plot(Figure())
    figure.draw_without_rendering()
    assert [len(ax.patches) for ax in figure.axes[::2]] == [2, 0, 0]


def test_the_expected_gain_is_about_what_the_next_design_adds_and_falls():
    optimizer = Optimizer([(0, 1)] * 2, strategy="guided", max_evaluations=60, seed=0)
    gains = []
    for n in 14, 50:
        before = optimizer.run(
            lambda x: bowls(x[None])[0], callback=lambda o, n=n: o.n_evaluations >= n
        )
        gains.append(optimizer.explain().expected_gain)
        batch = optimizer.ask()
        optimizer.tell(batch, bowls(batch.x))
        reference = before.f.max(axis=0) + 0.1 * np.ptp(before.f, axis=0)
        added = optimizer.result().hypervolume(reference) / before.hypervolume(reference) - 1
        assert added / 3 < gains[-1] < 10 * max(added, 1e-4)
    assert gains[1] < gains[0] / 5


def test_rows_without_a_result_and_rows_beyond_the_model(monkeypatch):
    monkeypatch.setattr(prediction, "MOST_ROWS", 30)
    x = np.repeat(uniform(50, 2), 2, axis=0)
    f = bowls(x)
    f[0] = np.nan
    optimizer = told(x, f, targets={1: 0.2})
    optimizer.discard(-3)
    found = optimizer.explain()
    assert np.flatnonzero(np.isnan(found.predicted[:, 0])).tolist() == [0, 2]
    np.testing.assert_array_equal(found.predicted[4::2], found.predicted[5::2])
    np.testing.assert_allclose(found.predicted[4:], f[4:], atol=0.05)


def test_a_result_explains_as_its_optimizer_does_and_still_pickles():
    rules = [LinearConstraint(np.ones(3), 1, 1), lambda x: bool(x[0] < 0.9)]
    optimizer = Optimizer([(0, 1)] * 3, rules=rules, max_evaluations=30, seed=0)
    result = optimizer.run(lambda x: Evaluation(x[:2], g=0.5 - x[0] - x[1]))
    found, stored = result.explain(), pickle.loads(pickle.dumps(result)).explain()
    assert str(found) == str(optimizer.explain())
    assert found.expected_gain > 0
    np.testing.assert_array_equal(stored.importance, found.importance)
    assert np.isnan(stored.expected_gain)


def test_a_table_that_is_used_up_has_nothing_to_gain():
    table = Candidates({"size": np.arange(12.0)})
    found = damopso.minimize(lambda d: (d["size"], -(d["size"] ** 2)), table, record=True).explain()
    assert found.expected_gain == 0


def test_what_cannot_be_explained_says_why():
    with pytest.raises(ValueError, match="record=False"):
        Optimizer([(0, 1)], record=False).explain()
    with pytest.raises(ValueError, match=r"explain\(\) needs 3 results"):
        Optimizer([(0, 1)], record=True).result().explain()


def test_results_that_crowd_at_an_optimum_do_not_blow_up_the_model():
    x = np.vstack([uniform(14, 2), 0.3 + 1e-3 * uniform(30, 2, seed=1) ** 3])
    optimizer = told(x, ((x - 0.3) ** 2).sum(axis=1), strategy="guided")
    found = optimizer.explain()
    assert found.r2[0] > 0.8
    assert found.expected_gain < 0.01
    assert optimizer.predict([0.8, 0.8])[0][0, 0] == pytest.approx(0.5, abs=0.05)


def test_earlier_results_that_all_lie_outside_the_bounds_are_explained():
    x = uniform(15, 2) * [0.4, 1]
    found = Optimizer([(0.5, 0.6), (0, 1)], start_from=told(x, bowls(x))).explain()
    assert found.objective_names == ("f1", "f2")
    assert (found.r2 > 0.9).all()


def test_equal_results_or_one_design_give_no_advice_and_no_certainty():
    flat = told(uniform(3, 2), np.zeros(3), strategy="guided")
    assert "cannot be estimated" in str(flat.explain())
    assert flat.predict([1, 1])[1][0, 0] > 0.1
    text = str(told(np.full((12, 2), 0.5), np.arange(12.0)).explain())
    assert "12 results" in text
    assert "too few different designs" in text
    assert "cannot be estimated" in text
