"""Standard errors that come with the results."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import damopso
from damopso import Evaluation, Optimizer
from damopso._study.errors import known_errors
from damopso._study.revise import Earlier, revise
from damopso.optimizer import study_of

NAN = float("nan")
BOX = [(0, 1)] * 2
X, F = [[0.1], [0.2], [0.3]], [[1, 6], [2, 5], [3, 4]]
ERRORS = [[0.1, 1 / 3], [NAN, 0.0], [NAN, NAN]]
SMALL = {"max_evaluations": 120, "swarm_size": 10, "archive_size": 8, "seed": 1}


def lab(**options):
    return Optimizer([(0, 1)], **{"objective_names": ["a", "b"]} | options)


def measure(x):
    a, b = np.asarray(x).T
    errors = np.stack([0.01 + a / 10, np.where(b < 0.5, NAN, b)], axis=-1)
    return Evaluation(np.stack([a, 1 - a + b], axis=-1), f_error=errors)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (ERRORS, ERRORS),
        (0.5, [[0.5, 0.5]] * 3),
        ([1, 2], [[1, 2]] * 3),
        ({"b": 2, "a": 1}, [[1, 2]] * 3),
        ({"b": [4, 5, 6], "a": [1, 2, 3]}, [[1, 4], [2, 5], [3, 6]]),
        ([{"b": 2, "a": 1}] * 3, [[1, 2]] * 3),
        ([[1, 2], NAN, [3, 4]], [[1, 2], [NAN, NAN], [3, 4]]),
    ],
)
def test_errors_take_the_forms_of_the_objectives_and_broadcast(given, expected):
    optimizer = lab()
    optimizer.tell(optimizer.ask(3), F, f_error=given)
    optimizer.add(X, Evaluation(F, f_error=given))
    optimizer.add(X, [Evaluation(f, f_error=e) for f, e in zip(F, expected, strict=True)])
    assert_array_equal(optimizer.record.f_error, expected * 3)
    assert_array_equal(optimizer.result().f_error, expected)


@pytest.mark.parametrize(
    ("f", "options", "error", "message"),
    [
        (F[:2], {"f_error": -1}, ValueError, "not negative"),
        (F[:2], {"f_error": [[1, np.inf]]}, ValueError, "finite"),
        (F[:2], {"f_error": [1, 2]}, ValueError, "each design or for each objective"),
        (F[:2], {"f_error": [1, 2, 3]}, ValueError, r"shape \(3,\)"),
        (F[:2], {"f_error": True}, TypeError, "not True or False"),
        (Evaluation(F[:2], f_error=1), {"f_error": 1}, TypeError, "left out"),
        (F[:2], {"f_error": 1, "g": [0, 0]}, ValueError, "same number of constraints"),
    ],
)
def test_bad_errors_change_nothing(f, options, error, message):
    optimizer = lab()
    optimizer.tell(optimizer.ask(1), [9, 9])
    batch, swarm = optimizer.ask(2), study_of(optimizer).swarm
    before = swarm.export()
    with pytest.raises(error, match=message):
        optimizer.tell(batch, f, **options)
    np.testing.assert_equal(swarm.export(), before)


@pytest.mark.parametrize("options", [{"partial": True}, {"f_error": 1}])
def test_a_call_that_is_refused_late_does_not_lift_the_row_limit(options):
    optimizer = Optimizer([(0, 1)])
    with pytest.raises(ValueError, match="the limit is 64"):
        optimizer.add([0.5], np.ones(65), **options)
    assert study_of(optimizer).settings.record is None


def test_errors_need_the_record():
    with pytest.raises(ValueError, match="f_error needs the record"):
        lab(record=False).add(X, F, f_error=1)
    with pytest.raises(ValueError, match="f_error needs the record"):
        damopso.minimize(measure, BOX, record=False)
    plain = lab(record=False)
    plain.add(X, F, f_error=NAN)
    assert known_errors(study_of(plain).swarm) is None
    assert not plain.result().f_error.any()


def test_the_first_error_may_come_in_the_middle_of_a_run_with_a_full_record():
    optimizer = Optimizer(BOX, swarm_size=10, seed=1)
    study_of(optimizer).swarm.row_limit = 10

    def fun(x):
        return Evaluation(x, f_error=x[0] if optimizer.n_evaluations >= 15 else None)

    result = optimizer.run(fun, callback=lambda _: optimizer.n_evaluations >= 30)
    with pytest.warns(UserWarning, match="not complete"):
        record = result.record
    assert record.ids[:10].tolist() + record.ids[-15:].tolist() == [*range(10), *range(15, 30)]
    assert_array_equal(record.f_error[:, 1], np.where(record.ids < 15, NAN, record.x[:, 0]))


@pytest.mark.parametrize("noisy", [False, True])
def test_errors_get_through_every_kind_of_run(noisy, tmp_path):
    options = {"noisy": noisy, "constraints": lambda x: np.asarray(x).T[0] - 0.9, **SMALL}
    serial, path = damopso.minimize(measure, BOX, **options), tmp_path / "run.npz"
    assert_array_equal(serial.record.f_error, measure(serial.record.x).f_error)
    damopso.minimize(measure, BOX, checkpoint=path, callback=lambda _: True, **options)
    with ThreadPoolExecutor(3) as pool:
        for more in {"vectorized": True}, {"workers": pool}, {"checkpoint": path}:
            result = damopso.minimize(measure, BOX, **options, **more)
            assert_array_equal(result.record.f_error, serial.record.f_error)
            assert_array_equal(result.f_error, serial.f_error)


def test_a_vectorized_function_may_get_as_many_designs_as_it_has_objectives():
    options = {"vectorized": True, "swarm_size": 10, "max_evaluations": 12}
    result = damopso.minimize(lambda x: Evaluation(x, f_error=[1, 2]), BOX, **options)
    assert result.record.f_error.tolist() == [[1, 2]] * 12


def test_a_result_that_waits_for_its_turn_is_saved_with_its_errors():
    optimizer = lab()
    ids, study = optimizer.ask(3).ids, study_of(optimizer)
    optimizer.tell(ids[0], F[0])
    study.note_errors(ids[2:], np.array([[1.0, 2.0]]))
    study.hold(ids[2:], np.array(F[2:], float), None)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.tell(ids[1], F[1])
    assert_array_equal(known_errors(study_of(optimizer).swarm)[-2:], [[NAN, NAN], [1, 2]])


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_means_are_weighted_in_any_order_and_unit(unit):
    values, errors = np.array([10.0, 20.0, 50.0]), np.array([3.0, 4.0, NAN])
    weights = 1 / np.array([9, 16, (9 + 16) / 2])
    for order in map(list, itertools.permutations(range(3))):
        optimizer = Optimizer([(0, 1)], noisy=True, maximize=True)
        optimizer.add([[0.5]] * 3, values[order] * unit, f_error=errors[order] * unit)
        assert_allclose(optimizer.result().f, unit * np.average(values, weights=weights))
        assert_allclose(optimizer.result().f_error, unit / weights.sum() ** 0.5)


def test_one_result_has_its_own_error_and_an_exact_one_outweighs_the_others():
    optimizer = lab(noisy=True)
    optimizer.add(X[0], [1, 6], f_error=[0.5, NAN])
    assert_array_equal(optimizer.result().f_error, [[0.5, NAN]])
    optimizer.add(X[0], [3, 8], f_error=[0, NAN])
    assert_array_equal([optimizer.result().f, optimizer.result().f_error], [[[3, 7]], [[0, 1]]])
    optimizer.correct(-2, [3, 8], f_error=[0.5, NAN])
    assert optimizer.result().f.tolist() == [[2, 7]]


def test_a_weighted_search_depends_neither_on_grouping_nor_on_saving():
    def run(singly, scale=1.0):
        optimizer, rng = Optimizer(BOX, noisy=True, **SMALL), np.random.default_rng(0)
        while batch := optimizer.ask():
            errors = rng.choice([0.01, 0.3, NAN], (len(batch), 2))
            f = measure(batch.x).f + rng.normal(0, np.nan_to_num(errors, nan=0.1))
            for part in np.split(np.arange(len(batch)), len(batch) if singly else 1):
                optimizer.tell(batch.ids[part], f[part], f_error=errors[part] * scale)
            optimizer = pickle.loads(pickle.dumps(optimizer)) if singly else optimizer
        return optimizer.record.x

    assert_array_equal(run(True), run(False))
    assert not np.array_equal(run(False, NAN), run(False))


def test_a_correction_drops_the_errors_of_the_values_that_it_replaces():
    optimizer = lab()
    optimizer.add(X, [[1, 6], [2, NAN], [3, 4]], f_error=1, partial=True)
    assert_array_equal(optimizer.record.f_error[1], [1, NAN])
    optimizer.correct(-1, [1, 7])
    optimizer.correct(-2, [NAN, 5], f_error=2)
    optimizer.discard(-3)
    assert_array_equal(optimizer.record.f_error, [[NAN, NAN], [1, 2], [1, 1]])


@pytest.mark.parametrize("names", [None, ["status", "b_"], ["a", "error a"]])
def test_start_from_reads_errors_back_exactly(names, tmp_path):
    optimizer = lab(objective_names=names, x0=X, f0=Evaluation(F, f_error=ERRORS))
    optimizer.save(tmp_path / "lab.npz")
    optimizer.record.to_csv(tmp_path / "lab.csv")
    for source in optimizer, optimizer.result(), tmp_path / "lab.npz", tmp_path / "lab.csv":
        assert_array_equal(lab(objective_names=names, start_from=source).record.f_error, ERRORS)


def test_tables_have_errors_by_name_and_only_if_any_is_known():
    pytest.importorskip("pandas")
    optimizer = lab(record=True, x0=X, f0=F)
    assert list(optimizer.record.to_frame()) == ["id", "x1", "a", "b", "status"]
    optimizer.correct(-1, F[0], f_error=[1, 2])
    frame = optimizer.record.to_frame()
    assert list(frame)[4:] == ["error a", "error b", "status"]
    for source in frame, optimizer:
        later = lab(objective_names=["b", "a"], start_from=source)
        assert later.record.f_error[0].tolist() == [2, 1]
    with pytest.raises(ValueError, match="standard errors needs the record; got record=False"):
        lab(start_from=frame, record=False)
    with pytest.raises(ValueError, match="not negative, got -1"):
        lab(start_from=frame.assign(**{"error a": -1.0}))


def test_results_that_join_a_resumed_run_keep_their_errors(tmp_path):
    options = {"checkpoint": tmp_path / "run.npz", "callback": lambda _: True, "seed": 1}
    damopso.minimize(lambda x: x, BOX, **options)
    known = {"x0": [0.5, 0.5], "f0": Evaluation([-1, -1], f_error=[1, 2])}
    assert damopso.minimize(lambda x: x, BOX, **options, **known).f_error.tolist() == [[1, 2]]


def test_a_revised_study_keeps_the_errors_that_it_is_given():
    old = lab(max_evaluations=9, x0=X, f0=F)
    new = lab(max_evaluations=9)
    earlier = Earlier({"x1": np.ravel(X)}, np.array(F, float), (2, 0, 0), errors=np.array(ERRORS))
    revise(study_of(old), study_of(new), earlier)
    assert_array_equal(known_errors(study_of(new).copy().swarm), ERRORS)


@pytest.mark.parametrize(("name", "value"), [("ids", -9), ("ids", -1), ("values", -1.0)])
def test_damaged_errors_are_refused(name, value):
    arrays = study_of(lab(x0=X, f0=Evaluation(F, f_error=1))).swarm.export()
    arrays[f"errors.{name}"][0] = value
    with pytest.raises(ValueError, match="errors"):
        study_of(lab()).swarm.restore(arrays)


def test_an_evaluation_that_was_pickled_without_errors_has_none():
    old = Evaluation([1, 2], info="kept")
    del old.f_error
    loaded = pickle.loads(pickle.dumps(old))
    assert (loaded.f, loaded.info, loaded.f_error) == ([1, 2], "kept", None)
