"""Native objectives from Numba, ctypes, cffi and SciPy."""

import csv
import ctypes
import gc
import pickle
import sys
import threading
import weakref

import cffi
import numba
import numpy as np
import pytest
from numba import types
from scipy import LowLevelCallable

import damopso
from damopso import CompiledObjective, Evaluation, Optimizer

DOUBLES, SIZE, POINTER = ctypes.POINTER(ctypes.c_double), ctypes.c_size_t, ctypes.c_void_p
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, DOUBLES, SIZE, DOUBLES, SIZE, POINTER)
DECLARATION = "int(const double *, size_t, double *, size_t, void *)"
ffi = cffi.FFI()


def make(**options):
    return Optimizer([(0.0, 1.0)] * 3, **{"seed": 6, "max_evaluations": 450, **options})


def model(x, n_variables, out, n_out, user_data):
    out[0] = x[0]
    out[1] = 1 - x[0] + x[n_variables - 1]
    if n_out > 2:
        out[2] = 0.5 - x[0]
    return 0


def in_python(x):
    return x[0], 1 - x[0] + x[2]


@pytest.fixture(scope="module")
def native():
    doubles = types.CPointer(types.float64)
    return numba.cfunc(types.intc(doubles, types.uintp, doubles, types.uintp, types.voidptr))(model)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda native: native,
        lambda native: native.ctypes,
        lambda native: ffi.cast(DECLARATION.replace("(", "(*)(", 1), native.address),
        lambda native: LowLevelCallable(native.ctypes),
        lambda native: PROTOTYPE(model),
        lambda native: ffi.callback(DECLARATION, model),
        lambda native: LowLevelCallable(ffi.callback(DECLARATION, model)),
    ],
)
def test_each_kind_gives_the_run_of_the_python_function(wrap, native):
    result = make().run(CompiledObjective(wrap(native), 2))
    np.testing.assert_array_equal(result.x, make().run(in_python).x)


@pytest.mark.parametrize("strategy", ["paper", "extended"])
@pytest.mark.parametrize(
    "options", [{}, {"workers": 3}, {"workers": -1}, {"log": "log.csv"}, {"checkpoint": "run.npz"}]
)
def test_constraints_follow_the_objectives_in_every_mode(
    options, strategy, native, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    expected = make(strategy=strategy).run(lambda x: Evaluation(in_python(x), 0.5 - x[0]))
    result = make(strategy=strategy).run(CompiledObjective(native, 2, 1), **options)
    np.testing.assert_array_equal(result.x, expected.x)
    np.testing.assert_array_equal(result.g, expected.g)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("damopso")]


def test_python_constraints_can_be_added(native):
    result = make().run(CompiledObjective(native, 2, 1), constraints=lambda x: x[0] - 0.75)
    assert ((result.x[:, 0] >= 0.5) & (result.x[:, 0] <= 0.75)).all()


def test_max_time_ends_a_run_that_never_enters_python(native):
    result = make(max_evaluations=10**12).run(CompiledObjective(native, 2), max_time=0.05)
    assert result.stop_reason == "max_time"


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"log": "log.csv"}])
def test_a_non_zero_return_is_a_failed_evaluation(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    objective = CompiledObjective(PROTOTYPE(lambda x, *rest: model(x, *rest) + 7 * (x[0] > 0.6)), 2)
    with pytest.warns(damopso.FailedEvaluationWarning, match="returned 7"):
        result = make().run(objective, **options)
    with pytest.warns(damopso.FailedEvaluationWarning):
        expected = make().run(lambda x: np.nan if x[0] > 0.6 else in_python(x))
    np.testing.assert_array_equal(result.x, expected.x)
    if "log" in options:
        rows = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
        assert sum("returned 7" in row["error"] for row in rows) == expected.n_failed


@pytest.mark.parametrize(("code", "cause"), [(-1, "returned -1"), (0, "NaN")])
def test_a_function_that_writes_nothing_stops_the_run_early(code, cause):
    with pytest.raises(damopso.AllFailedError, match=cause):
        make(max_evaluations=10**9).run(CompiledObjective(PROTOTYPE(lambda *_: code), 2))


@PROTOTYPE
def read_user_data(x, n_variables, out, n_out, user_data):
    out[0] = ctypes.cast(user_data, DOUBLES)[0] if user_data else -1.0
    return 0


NUMBER = ctypes.c_double(2.5)


@pytest.mark.parametrize(
    "data",
    [
        np.array([2.5]),
        NUMBER,
        (ctypes.c_double * 1)(2.5),
        ctypes.pointer(NUMBER),
        ctypes.byref(NUMBER),
        POINTER(ctypes.addressof(NUMBER)),
        ctypes.addressof(NUMBER),
        ffi.new("double[]", [2.5]),
        ffi.new("double *", 2.5),
    ],
    ids=lambda data: type(data).__name__,
)
def test_user_data_reaches_the_function(data):
    assert CompiledObjective(read_user_data, 1, user_data=data)([0.0]).tolist() == [2.5]


def test_user_data_is_by_default_that_of_a_low_level_callable_or_null():
    bound = LowLevelCallable(read_user_data, POINTER(ctypes.addressof(NUMBER)))
    assert CompiledObjective(bound, 1)([[0.0], [1.0]]).tolist() == [[2.5], [2.5]]
    assert CompiledObjective(read_user_data, 1)([0.0]).tolist() == [-1.0]


def test_the_function_and_its_data_are_kept_alive():
    function, data = PROTOTYPE(model), np.zeros(1)
    objective = CompiledObjective(function, 2, user_data=data)
    references = weakref.ref(function), weakref.ref(data)
    del function, data
    gc.collect()
    assert all(reference() is not None for reference in references)
    assert objective([0.25, 0.5]).tolist() == [0.25, 1.25]


FLOATS = ctypes.POINTER(ctypes.c_float)


@pytest.mark.parametrize("wrap", [lambda function: function, LowLevelCallable])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (ctypes.CFUNCTYPE(ctypes.c_int, DOUBLES, DOUBLES)(model), "got 2 arguments"),
        (ctypes.CFUNCTYPE(None, DOUBLES, SIZE, DOUBLES, SIZE, POINTER)(model), "return type.*void"),
        (ctypes.CFUNCTYPE(ctypes.c_int, FLOATS, SIZE, DOUBLES, SIZE, POINTER)(model), ": x must"),
        (ffi.callback("int(double *, int, double *, size_t, void *)", model), ": n_variables"),
        (ffi.callback("double(double *, size_t, double *, size_t, void *)", model), "got double"),
        (ffi.callback("int(double *, size_t, double **, size_t, void *)", model), ": out must"),
        (ffi.callback("int(double *, size_t, double *, size_t, int)", model), ": user_data must"),
    ],
)
def test_a_wrong_signature_is_refused(function, message, wrap):
    with pytest.raises(TypeError, match=message):
        CompiledObjective(wrap(function), 2)


def test_a_wrong_numba_signature_is_refused():
    with pytest.raises(TypeError, match="got 1 arguments"):
        CompiledObjective(numba.cfunc("float64(float64)")(lambda x: x), 1)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((model, 2), TypeError, "needs no CompiledObjective"),
        ((0x1000, 2), TypeError, "function must be"),
        (("int f()", 2), TypeError, "function must be"),
        ((PROTOTYPE(), 2), ValueError, "null"),
        ((read_user_data, 0), ValueError, "n_objectives.*got 0"),
        ((read_user_data, "2"), TypeError, "n_objectives.*'2'"),
        ((read_user_data, 1, -1), ValueError, "n_constraints.*got -1"),
        ((read_user_data, 1, 0, [2.5]), TypeError, r"user_data.*\[2.5\]"),
        ((read_user_data, 1, 0, -8), ValueError, "user_data.*-8"),
        ((read_user_data, 1, 0, np.zeros(4)[::2]), ValueError, "contiguous"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        CompiledObjective(*arguments)


def test_what_native_code_cannot_do_is_refused(native, tmp_path):
    objective = CompiledObjective(native, 2)
    with pytest.raises(ValueError, match="timeout"):
        make().run(objective, timeout=1)
    with pytest.raises(TypeError, match="threads"):
        pickle.dumps(objective)
    with pytest.raises(TypeError, match="Pass CompiledObjective"):
        make().run(native)
    with pytest.raises(ValueError, match="3 objectives"):
        make(n_objectives=3).run(objective)
    make().run(lambda x: x[0], checkpoint=tmp_path / "run.npz", callback=lambda _: True)
    with pytest.raises(ValueError, match="1 objectives"):
        make().run(objective, checkpoint=tmp_path / "run.npz")


def half_written(x, n_variables, out, n_out, user_data):
    out[0] = out[1] = -1.0
    out[1] = 1 - x[0] + x[2] / int(x[1] < 0.7)
    out[0] = x[0]
    return 0


@pytest.fixture(scope="module")
def raising():
    doubles = types.CPointer(types.float64)
    signature = types.intc(doubles, types.uintp, doubles, types.uintp, types.voidptr)
    return numba.cfunc(signature)(half_written)


@pytest.mark.parametrize("options", [{}, {"workers": 3}, {"constraints": lambda x: x[0] - 0.9}])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda raising: raising,
        lambda raising: LowLevelCallable(raising.ctypes),
        lambda raising: PROTOTYPE(half_written),
        lambda raising: ffi.callback(DECLARATION, half_written),
    ],
)
def test_an_exception_fails_just_its_own_evaluation(wrap, options, raising, monkeypatch):
    printed = []
    monkeypatch.setattr(sys, "unraisablehook", printed.append)
    with pytest.warns(damopso.FailedEvaluationWarning, match="raised an exception"):
        result = make().run(CompiledObjective(wrap(raising), 2), **options)
    assert result.f.min() >= 0
    np.testing.assert_array_equal(
        np.equal(result.record.status, "failed"), result.record.x[:, 1] >= 0.7
    )
    assert [report.exc_type for report in printed] == [ZeroDivisionError]
    assert sys.unraisablehook == printed.append


def test_a_destructor_that_raises_fails_no_evaluation(monkeypatch):
    class Untidy:
        def __del__(self):
            raise OSError

    printed = []
    monkeypatch.setattr(sys, "unraisablehook", printed.append)
    objective = CompiledObjective(PROTOTYPE(lambda *given: Untidy() and model(*given)), 2)
    assert objective([0.25, 0.0, 0.5]).tolist() == [0.25, 1.25]
    assert [report.exc_type for report in printed] == [OSError]
