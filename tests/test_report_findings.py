"""The interactive report: what the file holds of the models."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import damopso
from damopso import Candidates, Choice, Integer, Optimizer, Permutation, Real
from damopso._model import prediction
from damopso._report import page_profiles
from reports import data_of


def uniform(*shape):
    return np.random.default_rng(0).random(shape)


def told(x, f, **options):
    optimizer = Optimizer([(0, 1)] * x.shape[1], record=True, seed=0, **options)
    optimizer.add(x, f)
    return optimizer


def sweeps_of(data):
    names = [column["name"] for column in data["columns"] if column["role"] == "variable"]
    return {names[each["variable"]]: each for each in data["profiles"]["variables"]}


def curve(data, name, row):
    """Return the first objective's means along a variable, through a row; NaN where it has none."""
    sweep = sweeps_of(data)[name]
    packed = sweep["curves"][0]
    steps = np.array(packed["means"], float).reshape(-1, len(sweep["grid"]))
    return packed["low"] + packed["step"] * steps[data["profiles"]["through"][row]]


def test_the_findings_are_those_of_explain_and_luck_gets_no_ranking_or_curve(tmp_path):
    x = uniform(20, 3)
    result = told(x[:, :2], np.c_[x[:, :2] @ [1, 4], x[:, 2]]).result()
    data, explanation = data_of(result, tmp_path), result.explain()
    slope, luck = data["findings"]["objectives"]
    assert [each["name"] for each in slope["shares"]] == ["x2", "x1"]
    assert slope["shares"][0]["share"] == pytest.approx(16 / 17, abs=0.02)
    assert (luck["shares"], data["profiles"]["objectives"]) == ([], [0])
    assert "explains little" in luck["trust"]
    assert data["findings"]["outlook"] == str(explanation).splitlines()[-1]
    left_out = dict(zip(explanation.ids.tolist(), explanation.predicted[:, 1], strict=True))
    assert [left_out[data["id"][row]] for row in luck["rows"]] == luck["predicted"]
    assert len(luck["rows"]) == 20


def test_an_objective_without_values_leaves_the_others_their_predictions(tmp_path):
    optimizer = Optimizer([(0, 1)], strategy="guided", objective_names=["new", "old"], x0=[[0.3]])
    x = np.linspace(0, 1, 6)
    optimizer.add(x[:, None], np.c_[x * np.nan, 10 * x], partial=True)
    optimizer.ask(1)
    mean, deviation = optimizer.predict([0.3])
    assert np.isnan([mean[0, 0], deviation[0, 0]]).all()
    data = data_of(optimizer.result(), tmp_path)
    assert data["expected old"][0] == mean[0, 1] == pytest.approx(3, abs=0.1)
    assert "expected new" not in data
    assert (data["profiles"]["objectives"], data["findings"]["outlook"]) == ([1], None)
    assert data["old"][data["first"]] == 0
    assert data["notes"] == ["The front is empty, because there is no value yet for new."]


@pytest.mark.parametrize("cause", ["too few results", "a failed fit"])
def test_without_a_model_the_rest_is_written(tmp_path, monkeypatch, cause):
    def fail(*_):
        raise np.linalg.LinAlgError

    if cause == "a failed fit":
        monkeypatch.setattr(prediction.Emulator, "best", fail)
    x = uniform(2 if cause == "too few results" else 9, 1)
    optimizer = told(x, x)
    optimizer.ask(1)
    data = data_of(optimizer.result(), tmp_path)
    assert (data["findings"], data["profiles"], data["status"][1]) == (None, None, "pending")


def test_a_study_that_is_slow_to_model_says_so_and_is_not_fitted(tmp_path, monkeypatch):
    monkeypatch.delattr(prediction, "Emulator")
    x = uniform(300, 100)
    data = data_of(told(x, x[:, :2]).result(), tmp_path)
    assert data["findings"] is None and "explain() gives it" in data["notes"][0]


def test_each_kind_of_variable_is_swept_over_its_own_values(tmp_path):
    bounds = {
        "dose": Real(0.01, 100, log=True),
        "count": Integer(1, 3),
        "kind": Choice(["dry", "wet"]),
        "water": Real(0, 1, when={"kind": ["wet"]}),
        "fixed": (2, 2),
        "order": Permutation(3),
    }
    optimizer = Optimizer(bounds, record=True, seed=0)
    batch = optimizer.ask(30)
    optimizer.tell(
        batch, [d["count"] + np.log10(d["dose"]) + d.get("water", 0) for d in batch.params]
    )
    data = data_of(optimizer.result(), tmp_path)
    sweeps, dry, wet = sweeps_of(data), data["kind"].index("dry"), data["kind"].index("wet")
    assert sorted(sweeps) == ["count", "dose", "kind", "water"]
    assert sweeps["dose"]["grid"] == pytest.approx(np.logspace(-2, 2, 21))
    assert (sweeps["count"]["grid"], sweeps["kind"]["options"]) == ([1, 2, 3], ["dry", "wet"])
    assert np.isnan(curve(data, "water", dry)).all()
    rest = data["f1"][wet] - data["water"][wet]
    assert curve(data, "water", wet) == pytest.approx(rest + np.linspace(0, 1, 21), abs=0.15)
    assert curve(data, "kind", dry) == pytest.approx(data["f1"][dry] + np.array([0, 0.5]), abs=0.15)


def test_a_table_is_swept_over_its_candidates_alone(tmp_path):
    a, b = np.array([(i, j) for i in range(5) for j in range(5) if i + j < 5], float).T
    result = damopso.minimize(
        lambda d: -d["a"] - 2 * d["b"], Candidates({"a": a, "b": b}), record=True
    )
    data = data_of(result, tmp_path)
    row = data["f1"].index(-7)  # At a = 1 and b = 3.
    np.testing.assert_allclose(curve(data, "a", row), [-6, -7, np.nan, np.nan, np.nan], atol=0.1)


def test_a_mixture_keeps_its_total_and_other_rules_mark_what_they_forbid(tmp_path):
    rules = [LinearConstraint([1, 1, 1], 1, 1), lambda x: bool(x[0] < 0.72)]
    optimizer = Optimizer([(0, 1)] * 3, rules=rules, record=True, seed=0)
    optimizer.add([[0.2, 0.6, 0.2]], [1.8])
    batch = optimizer.ask(14)
    optimizer.tell(batch, batch.x @ [0, 2, 3])
    result = optimizer.result()
    data = data_of(result, tmp_path)
    row, share = data["id"].index(-1), np.linspace(0, 1, 21)
    assert curve(data, "x1", row)[:15] == pytest.approx(2.25 * (1 - share[:15]), abs=0.05)
    start = 21 * data["profiles"]["through"][row]
    forbidden = np.array(sweeps_of(data)["x1"]["forbidden"]) - start
    assert forbidden[(forbidden >= 0) & (forbidden < 21)].tolist() == list(range(15, 21))

    stored = data_of(pickle.loads(pickle.dumps(result)), tmp_path)
    assert "rules are not at hand" in stored["profiles"]["remarks"][-1]
    assert stored["findings"]["outlook"] is None


def test_of_too_many_designs_the_others_get_the_curves_of_the_nearest(tmp_path, monkeypatch):
    monkeypatch.setattr(page_profiles, "_MOST_NUMBERS", 2 * 21 * 8)
    x = uniform(12, 1)
    data = data_of(told(x, x).result(), tmp_path)
    profiles, x = data["profiles"], np.array(data["x1"])
    assert len(profiles["rows"]) == 8 and data["knee"] in profiles["rows"]
    assert np.flatnonzero(profiles["isOwn"]).tolist() == sorted(profiles["rows"])
    assert profiles["through"] == abs(x[:, None] - x[profiles["rows"]]).argmin(axis=1).tolist()
