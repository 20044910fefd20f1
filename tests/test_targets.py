"""Objectives that are best at a value, or inside a range."""

import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import damopso
from damopso import CheckpointError, Integer, Optimizer, Real

NAN = float("nan")
BOX = [(0, 1), Real(0.01, 1, log=True), Integer(0, 3)]
SMALL = {"max_evaluations": 300, "swarm_size": 20, "archive_size": 8, "seed": 1}


def brew(x):
    x = np.asarray(x).T
    ph = 4 + 6 * x[0] + 0.1 * x[2]
    return np.stack([ph, x[1] - abs(ph - 7.2), x[1] * x[0]], axis=-1)


def distance(values, low, high):
    return np.where(values < low, low - values, np.where(values > high, values - high, 0.0))


def lab(target=7.0, **options):
    optimizer = Optimizer(
        [(0, 1)], objective_names=["ph", "cost"], targets={"ph": target}, **options
    )
    optimizer.add([[0.1], [0.2], [0.3], [0.4]], [[4, 1], [7.5, 2], [6, 3], [6.75, 9]])
    return optimizer


@pytest.mark.parametrize(("strategy", "n"), [("extended", 2), ("extended", 3), ("paper", 2)])
@pytest.mark.parametrize("constraints", [None, lambda x: 0.1 - x[1]])
def test_the_search_is_that_of_the_distance_and_keeps_the_measured_value(strategy, n, constraints):
    def by_hand(x):
        return [distance(brew(x)[0], 6.9, 7.1), *brew(x)[1:n]]

    options = {"strategy": strategy, "constraints": constraints, **SMALL}
    found = damopso.minimize(lambda x: brew(x)[:n], BOX, targets={0: (6.9, 7.1)}, **options)
    plain = damopso.minimize(by_hand, BOX, **options)
    np.testing.assert_array_equal(found.record.x, plain.record.x)
    np.testing.assert_array_equal(found.history.best, plain.history.best)
    assert sorted(found.ids) == sorted(plain.ids)
    np.testing.assert_array_equal(found.f, brew(found.x)[:, :n])
    assert found.ids[found.knee()] == plain.ids[plain.knee()]
    assert found.targets == {"f1": (6.9, 7.1)}


def test_workers_batches_stall_and_resuming_give_the_same_run(tmp_path):
    options = {"targets": {"f1": 7}, "stall": 200, **SMALL}
    serial, path = damopso.minimize(brew, BOX, **options), tmp_path / "run.npz"
    damopso.minimize(brew, BOX, checkpoint=path, callback=lambda o: True, **options)
    with ThreadPoolExecutor(2) as pool:
        for more in {"vectorized": True}, {"workers": pool}, {"checkpoint": path}:
            np.testing.assert_array_equal(
                damopso.minimize(brew, BOX, **options, **more).f, serial.f
            )
    for other, now in (None, "None"), ({0: (6, 8)}, "{'f1': (6.0, 8.0)}"):
        with pytest.raises(CheckpointError, match=re.escape(f"{{'f1': 7.0}}, and is now {now}")):
            damopso.minimize(brew, BOX, checkpoint=path, targets=other, **SMALL)


def test_the_front_follows_corrections_and_survives_saving(tmp_path):
    optimizer = lab()
    assert optimizer.result().f.tolist() == [[4, 1], [6.75, 9], [7.5, 2]]
    optimizer.correct(-2, [6.5, 2])
    optimizer.discard(-1)
    optimizer.save(tmp_path / "lab.npz")
    later = Optimizer([(0, 1)], targets={0: 7}, start_from=optimizer)
    for each in Optimizer.load(tmp_path / "lab.npz"), pickle.loads(pickle.dumps(optimizer)), later:
        result = pickle.loads(pickle.dumps(each.result()))
        assert result.f.tolist() == [[6.5, 2], [6.75, 9]]
        assert list(result.targets.values()) == [(7, 7)]


def test_a_bare_maximize_is_for_the_other_objectives():
    result = lab(maximize=True).result()
    assert (result.maximize, result.f.tolist()) == ((False, True), [[6.75, 9]])


def test_with_noise_the_distance_is_that_of_the_mean():
    optimizer = Optimizer([(0, 1)], targets={0: 7}, noisy=True, swarm_size=2, max_evaluations=40)
    optimizer.add([[0.2], [0.2], [0.8], [0.8]], [5, 9, 7.5, 7.5])
    assert optimizer.result().f.tolist() == [[7]]
    result = optimizer.run(lambda x: 7.0 if x[0] == 0.2 else 8.0)
    assert result.x.tolist() == [[0.2]]
    assert result.n_repeats[0] > 2  # The search repeats it, and not the one at 7.5.


def test_a_penalty_is_told_by_its_distance():
    with pytest.warns(damopso.PenaltyWarning, match=r"f1 is 1e\+09 off its target"):
        result = damopso.minimize(
            lambda x: (-1e9 if x[0] > 0.7 else 7 + x[0], -x[0]), [(0, 1)], targets={0: 7}, **SMALL
        )
    assert result.f[0, 0] == -1e9
    assert result.f[1:, 0].min() >= 7


@pytest.mark.parametrize(
    ("targets", "options", "error", "message"),
    [
        ({"pH": 7}, {"objective_names": ["ph"]}, ValueError, "'pH' is not one of"),
        ({"ph": 7}, {}, ValueError, "Pass objective_names"),
        ({2: 7}, {"n_objectives": 2}, ValueError, "from 0 to 1, got 2"),
        ({-1: 7}, {}, ValueError, "got -1"),
        ({True: 7}, {}, TypeError, "name or place"),
        ({0: (8, 7)}, {}, ValueError, "low must not exceed high"),
        ({0: (6, 7, 8)}, {}, ValueError, "a number or"),
        ({0: NAN}, {}, ValueError, "finite"),
        ({0: True}, {}, TypeError, "real number"),
        ({0: 7, "f1": 7}, {}, ValueError, "each objective once"),
        ({1: 7}, {"maximize": [False, True]}, ValueError, r"maximize\[1\]"),
        ({0: 7}, {"record": False}, ValueError, "record must not be False"),
        ([7], {}, TypeError, "must be a dict"),
    ],
)
def test_bad_targets_are_refused(targets, options, error, message):
    with pytest.raises(error, match=message):
        Optimizer([(0, 1)], targets=targets, **options)


def test_a_place_is_checked_when_the_number_of_objectives_is_learned():
    optimizer = Optimizer([(0, 1)], targets={2: 7})
    ids = optimizer.ask(2).ids
    optimizer.tell(ids[0], NAN, g=[1.0])
    for refused in (
        lambda: optimizer.tell(ids[1], [1, 2], g=[0]),
        lambda: optimizer.tell(ids[1], [1, NAN], partial=True),
        lambda: optimizer.run(lambda x: (1.0, 2.0)),
        lambda: Optimizer([(0, 1)], targets={2: 7}, start_from=lab()),
    ):
        with pytest.raises(ValueError, match="at place 2, but the results have only 2"):
            refused()
    assert (optimizer.n_objectives, optimizer.n_evaluations) == (None, 1)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.tell(ids[1], [1, 2, 5], g=[0])
    assert optimizer.result().f.tolist() == [[1, 2, 5]]


def test_choices_and_the_hypervolume_go_by_the_distance():
    pytest.importorskip("moocore")
    result = lab().result()
    assert result.f[result.pick({"ph": 1})].tolist() == [6.75, 9]
    assert result.hypervolume({"ph": 1, "cost": 10}) == 0.5 * 8 + 0.25 * 1


def test_text_and_plots_name_and_mark_the_target():
    figure = pytest.importorskip("matplotlib.figure")
    for target, text in (7, "7"), ((6.8, 700), "6.8 to 700"):
        result = lab(target).result()
        assert f"ph (target {text})" in repr(result)
        assert f"ph (target {text})" in result._repr_html_()
        ax = result.plot(figure.Figure())
        assert ax.get_xlabel() == f"ph (target {text})"
        assert [each.get_gid() for each in ax.get_children()].count("target") == 1
        assert ax.get_xlim()[1] < 8
    ax = lab().result().plot(figure.Figure(), objectives=["ph"])
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[-1]) == ("ph (distance from 7)", 0.25)


def test_the_report_has_measured_values_and_the_progress_of_the_distance(tmp_path):
    pytest.importorskip("plotly")
    lab().result().report(tmp_path / "lab.html")
    page = (tmp_path / "lab.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data"[^>]*>([^<]*)', page)[1])
    (column,) = (each for each in data["columns"] if each["name"] == "ph")
    assert (column["values"], column["target"]["text"]) == ([4, 6.75, 7.5, 6], "7")
    assert data["progress"]["best"][0]["y"] == [3, 0.5, 0.25, 0.25]
