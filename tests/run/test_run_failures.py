"""Exceptions, NaN and malformed answers, in the run's own process."""

import csv
import traceback
import warnings

import numpy as np
import pytest

from damopso import AllFailedError, FailedEvaluationWarning, Optimizer


def make(**options):
    defaults = {"seed": 5, "swarm_size": 20, "max_evaluations": 200}
    return Optimizer([(0.0, 1.0)] * 2, **{**defaults, **options})


def line(x):
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)


def raising(x):
    if (x[..., 0] > 0.7).any():
        raise KeyError("mesh")
    return line(x)


def not_finite(x):
    return np.nan if x[0] > 0.7 else line(x)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"log": "log.csv"}])
def test_a_skipped_exception_costs_what_nan_costs_and_warns_once(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(FailedEvaluationWarning, match="NaN or infinity"):
        expected = make().run(not_finite)
    with pytest.warns(FailedEvaluationWarning) as caught:
        result = make().run(raising, on_error="skip", **options)
    np.testing.assert_array_equal(result.x, expected.x)
    assert 0 < result.n_failed == expected.n_failed
    assert result.x[:, 0].max() <= 0.7
    (warning,) = caught
    assert str(warning.message).startswith(f"{result.n_failed} of 200 evaluations failed")
    assert "KeyError: 'mesh'" in str(warning.message)
    assert warning.filename == __file__


def test_a_run_without_failures_is_silent():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make().run(line, on_error="skip")
    assert not caught


def test_the_log_says_how_each_evaluation_ended(tmp_path):
    with pytest.warns(FailedEvaluationWarning):
        make().run(raising, on_error="skip", log=tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [int(row["id"]) for row in rows] == list(range(200))
    for row in rows:
        expected = ("error", "KeyError: 'mesh'") if float(row["x1"]) > 0.7 else ("ok", "")
        assert (row["status"], row["error"]) == expected


@pytest.mark.parametrize("good_calls", [0, 50])
def test_an_exception_keeps_its_traceback_names_the_design_and_loses_nothing(good_calls, tmp_path):
    seen = []

    def fragile(x):
        seen.append(x.tolist())
        if len(seen) > good_calls:
            raise ZeroDivisionError("singular")
        return line(x)

    with pytest.raises(ZeroDivisionError, match="singular") as caught:
        make().run(fragile, checkpoint=tmp_path / "state.npz")
    error = caught.value
    assert traceback.extract_tb(error.__traceback__)[-1].name == "fragile"
    assert f"evaluation {good_calls}, at x = {seen[-1]}" in error.__notes__[0]
    assert error.partial_result.n_evaluations == good_calls
    assert error.partial_result.stop_reason == "interrupted"

    calls = []
    result = make().run(lambda x: calls.append(x) or line(x), checkpoint=tmp_path / "state.npz")
    verification_count = 2 if good_calls else 0
    assert len(calls) == 200 - good_calls + verification_count
    np.testing.assert_array_equal(result.x, make().run(line).x)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, SystemExit])
def test_skip_does_not_swallow_a_request_to_stop(kind):
    optimizer = make()

    def fun(x):
        if optimizer.n_evaluations >= 40:
            raise kind
        return line(x)

    with pytest.raises(kind) as caught:
        optimizer.run(fun, on_error="skip")
    assert len(caught.value.partial_result.x) > 0
    assert optimizer.n_failed == 0


def test_an_exception_from_the_callback_carries_the_front_too():
    with pytest.raises(ZeroDivisionError) as caught:
        make().run(line, callback=lambda _: 1 / 0, on_error="skip")
    assert caught.value.partial_result.n_evaluations == 20


@pytest.mark.parametrize(("budget", "tries"), [(3, 3), (20, 10), (200, 40), (30_000, 100)])
def test_a_function_that_never_works_stops_early_with_its_cause(budget, tries):
    optimizer = make(max_evaluations=budget)
    with pytest.raises(AllFailedError, match="No such file") as caught:
        optimizer.run(lambda x: open("no-such-mesh"), on_error="skip")  # noqa: SIM115
    assert isinstance(caught.value.__cause__, FileNotFoundError)
    assert optimizer.n_failed == tries


def test_a_run_that_gave_up_gets_fresh_tries_once_repaired():
    optimizer = make()
    with pytest.raises(AllFailedError, match="NaN or infinity"):
        optimizer.run(lambda x: [np.inf, 0.0])
    with pytest.warns(FailedEvaluationWarning, match="of 160 evaluations"):
        assert len(optimizer.run(not_finite).x) > 0


def test_one_success_is_enough_to_go_on():
    def needle(x):
        return line(x) if x[0] == 0.25 else np.nan

    with pytest.warns(FailedEvaluationWarning):
        assert make(x0=[0.25, 0.5]).run(needle).n_evaluations == 200


@pytest.mark.parametrize("answer", [None, "0.5", (1.0, 2.0, 3.0), (1j, 2.0)])
def test_a_malformed_answer_is_a_mistake_that_skip_does_not_hide(answer):
    optimizer = make()
    with pytest.raises((TypeError, ValueError), match="fun"):
        optimizer.run(lambda x: answer if optimizer.n_evaluations else line(x), on_error="skip")
    np.testing.assert_array_equal(optimizer.run(line).x, make().run(line).x)
