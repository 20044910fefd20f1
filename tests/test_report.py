"""The interactive report: what the file holds of the results themselves."""

import errno
import os
import pickle
import sys

import numpy as np
import pytest

import damopso
from reports import data_of, written


def told(f, g=None, h=None, **options):
    """Return an optimizer that has these results, at x1 = 0, 1, 2, ..."""
    optimizer = damopso.Optimizer([(0, len(f))], record=True, max_evaluations=len(f), **options)
    optimizer.tell(optimizer.ask(len(f)), f, g, h, x=np.arange(len(f))[:, None])
    return optimizer


def test_the_front_comes_first_and_every_other_evaluation_has_its_status(tmp_path):
    f = [[9, 9], [0, 8], [1, 1], [8, 0], [0, 0], [0, 0], [np.nan, 1], [-1, -1]]
    g, h = np.zeros((8, 1)), np.full((8, 1), 0.4)
    g[4], h[5] = 1, 0.6
    optimizer = told(f, g, h, equality_tolerance=0.5)
    optimizer.discard(7)
    data = data_of(optimizer.result(), tmp_path, constraint_names=["status", "gap"])
    assert data["id"] == data["x1"] == [1, 2, 3, 0, 4, 5, 6, 7]
    assert data["status_"] == [
        "front",
        "knee",
        "front",
        "ok",
        "infeasible",
        "infeasible",
        "failed",
        "discarded",
    ]
    assert (data["status"][4], data["gap"][5], data["f1"][6]) == (1, 0.6, None)


def test_progress_counts_only_feasible_results_and_keeps_their_sign(tmp_path):
    optimizer = told([[4, 0], [0, 9], [2, 0], [4, 5]], [[0], [1], [0], [0]], maximize=[False, True])
    progress = data_of(optimizer.result(), tmp_path)["progress"]
    assert progress["best"] == [{"x": [1, 3, 4], "y": [4, 2, 2]}, {"x": [1, 4, 4], "y": [0, 5, 5]}]
    # Scaled, the rows dominate 0.01, 0.11 and 0.21 up to the reference (1.1, 1.1).
    assert progress["volume"]["x"] == [0, 1, 3, 4, 4]
    assert progress["volume"]["y"] == pytest.approx([0, 1 / 21, 11 / 21, 1, 1], abs=0.04)


@pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")
@pytest.mark.parametrize("record", [True, False])
def test_failures_are_counted_by_cause(tmp_path, record):
    def fun(x):
        if x[0] > 1:
            raise OSError(f"diverged at {x[0]}" if x[0] > 2 else "exit code 7")
        return x[0]

    x0 = [[0], [2], [3], [4.5]]
    options = {"x0": x0, "max_evaluations": 4, "on_error": "skip", "record": record}
    data = data_of(damopso.minimize(fun, [(0, 5)], **options), tmp_path)
    causes = [(cause["message"], cause["count"]) for cause in data["failures"]]
    if record:
        assert causes == [("OSError: diverged at 3.0", 2), ("OSError: exit code 7", 1)]
    else:
        assert (causes, data["row"]) == ([("cause not recorded", 3)], [0])
        assert "record=True" in data["notes"][0]


def test_a_long_record_is_thinned_and_keeps_its_front_and_rare_failures(tmp_path, monkeypatch):
    monkeypatch.setattr("damopso.explanation.models_of", lambda *_: None)  # They take seconds.
    f = np.ones((100_000, 2))
    f[[777, 778, 779]] = [[0, 0.5], [0.5, 0], [np.nan, np.nan]]
    data = data_of(told(f).result(), tmp_path)
    assert len(data["id"]) < 10_100 and {777, 778, 779, 0, 99_999} <= set(data["id"])
    assert f"{100_000 - len(data['id']):,} of the 100,000" in data["notes"][0]


@pytest.mark.filterwarnings("error")
def test_an_incomplete_record_is_noted_on_the_page(tmp_path, request):
    result = damopso.Optimizer.load(request.path.parent / "data/format1/extended.npz").result()
    data = data_of(result, tmp_path)
    assert data["nFront"] == len(result) and "not complete" in data["notes"][-1]


def test_a_noisy_front_has_means_and_errors_beside_the_single_results(tmp_path):
    optimizer = damopso.Optimizer([(0, 1)], noisy=True)
    optimizer.add([[0.5], [0.5]], [[1, 10], [3, 10]])
    data = data_of(optimizer.result(), tmp_path)
    assert (data["f1"], data["n_repeats"]) == ([2, 1, 3], [2, None, None])
    assert data["f1_error"] == [pytest.approx(1), None, None]


def test_a_lucky_result_does_not_count_in_a_noisy_study_s_hypervolume(tmp_path):
    optimizer = damopso.Optimizer([(0, 3)], noisy=True)
    f = [[-9, -9], [0, 1], [1, 0], [19, 19], [0, 1], [1, 0]]
    optimizer.add([[0], [1], [2]] * 2, f)
    volume = data_of(optimizer.result(), tmp_path)["progress"]["volume"]
    # Each end of the front dominates 0.11 up to the reference (1.1, 1.1), and both 0.21.
    assert volume["x"] == [0, 2, 3, 6]
    assert volume["y"] == pytest.approx([0, 11 / 21, 1, 1], abs=0.04)


def test_rows_that_are_no_failures_have_words_of_their_own(tmp_path):
    earlier = damopso.Optimizer({"heat": (0, 9)}, objective_names=["a", "b"], record=True)
    earlier.add([[7]], [[1, 1]])
    optimizer = damopso.Optimizer({"heat": (0, 5)}, objective_names=["a", "b"], start_from=earlier)
    optimizer.ask(6)
    optimizer.abandon(0)
    optimizer.tell([1, 2, 3, 4], [[2, 2], [3, 3], [np.nan, np.nan], [np.inf, 1]])
    optimizer.tell([5], [[1, np.nan]], partial=True)
    optimizer.discard(2)
    data = data_of(optimizer.result(), tmp_path)
    assert dict(zip(data["status"], data["remark"], strict=True)) == {
        "knee": None,
        "failed": None,
        "outside": "heat is out of bounds",
        "abandoned": "given up without a result",
        "discarded": "the result was withdrawn",
        "incomplete": "no value yet for b",
    }
    causes = [cause["message"].partition(":")[0] for cause in data["failures"]]
    assert causes == ["no result", "the result has NaN or infinity"]
    assert [each["count"] for each in data["uncounted"]] == [1] * 4
    assert data["facts"][1:3] == ["6 evaluations, 1 of them added", "2 failed"]
    assert data["progress"]["best"][0]["x"] == [2, 6]


def test_a_study_whose_results_all_lie_outside_has_a_report(tmp_path):
    optimizer = damopso.Optimizer([(8, 9)], start_from=told([[1, 2], [2, 1]]))
    assert data_of(optimizer.result(), tmp_path)["status"] == ["outside"] * 2


@pytest.mark.parametrize("record", [True, False])
def test_a_result_keeps_the_designs_that_were_pending_when_it_was_taken(tmp_path, record):
    optimizer = damopso.Optimizer([(0, 9)], record=record, x0=[[1], [2], [3]])
    optimizer.ask(3)
    optimizer.tell([1], [[5, 5]])
    result = pickle.loads(pickle.dumps(optimizer.result()))
    optimizer.tell([0, 2], [[6, 6], [7, 7]])
    data = data_of(result, tmp_path)
    assert (data["status"], data["x1"]) == (["knee", "pending", "pending"], [2, 1, 3])
    assert (data["id"][1:], data["f1"]) == ([0, 2], [5, None, None])
    del result._pending  # As in an older pickle.
    assert data_of(result, tmp_path)["status"] == ["knee"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"constraint_names": ["a", "b"]}, ValueError, "constraint_names must have 1 name,"),
        ({"constraint_names": "a"}, TypeError, "constraint_names must be a list"),
        ({"title": 3}, TypeError, "title must be"),
        ({"path": 1}, TypeError, "path must be"),
        ({"path": "no/such.html"}, FileNotFoundError, "no/such.html"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, monkeypatch, options, error, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=message):
        told([[1, 2]], [[0]]).result().report(**{"path": "report.html", **options})
    assert not os.listdir()


def test_without_plotly_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match=r"damopso\[analysis\]"):
        written(told([[1, 2]]).result(), tmp_path)


@pytest.mark.parametrize("method", ["report", "to_csv"])
def test_a_failed_write_keeps_the_older_file(tmp_path, monkeypatch, method):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left")

    path = tmp_path / "older"
    path.write_text("kept")
    monkeypatch.setattr(os, "replace", fail)
    with pytest.raises(OSError, match="No space left: .*older'"):
        getattr(told([[1, 2]]).result(), method)(path)
    assert (os.listdir(tmp_path), path.read_text()) == (["older"], "kept")
