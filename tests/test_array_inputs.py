"""Array-like input keeps its labels, masks and precision at every entry point."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from damopso import Candidates, Choice, Evaluation, Integer, Optimizer, Real, minimize
from damopso.indicators import igd, igd_plus

SQUARE, NAMES = [(0, 1), (0, 1)], ["cost", "loss"]
ignore_failures = pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning")


class LabelledArray:
    """The part of xarray's DataArray that is read."""

    dims = indexes = None

    def __init__(self, data):
        self.data, self.ndim, self.shape = data, np.ndim(data), np.shape(data)
        self.dims = tuple(range(self.ndim))
        self.indexes = dict(enumerate(getattr(data, "axes", ())))

    def __getitem__(self, key):
        return LabelledArray(self.data.iloc[key])

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.data, dtype)

    def copy(self):
        return LabelledArray(self.data.copy())


class ForeignScalar:
    """A 0-d array of another library, which has ``__len__`` and ``__iter__`` as JAX's does."""

    ndim, __len__, __iter__ = 0, None, None

    def __init__(self, value):
        self.value = np.float32(value)

    def __array__(self, dtype=None, copy=None):
        return np.array(self.value, dtype)


def make_sorted_frame(x, index=None):
    return pd.DataFrame(x, index=index, columns=NAMES).sort_values("loss")


def make_optimizer(**options):
    return Optimizer(SQUARE, objective_names=NAMES, record=True, seed=1, **options)


ANSWER_FORMS = {
    "frame": make_sorted_frame,
    "unnamed columns": lambda x: pd.DataFrame(x).sort_values(1),
    "transposed": lambda x: make_sorted_frame(x).T,
    "dict of series": lambda x: {n: pd.Series(x[:, i]).sort_values() for i, n in enumerate(NAMES)},
    "groupby.apply": lambda x: make_sorted_frame(x).groupby(x[:, 0] > 0.5).apply(lambda g: g),
    "data array": lambda x: LabelledArray(make_sorted_frame(x)[NAMES[::-1]]),
    "transposed data array": lambda x: LabelledArray(make_sorted_frame(x).T),
}


@pytest.mark.parametrize("worker_count", [1, 3])
@pytest.mark.parametrize("form", ANSWER_FORMS)
def test_vectorized_answer_is_aligned_by_index(form, worker_count):
    with ThreadPoolExecutor(worker_count) as pool:
        record = (
            make_optimizer(max_evaluations=45, swarm_size=20)
            .run(
                ANSWER_FORMS[form],
                vectorized=True,
                constraints=lambda x: pd.Series(x[:, 0] - 2).sort_values(),
                workers=pool if worker_count > 1 else 1,
            )
            .record
        )
    np.testing.assert_array_equal(record.f, record.x)
    np.testing.assert_array_equal(record.g[:, 0], record.x[:, 0] - 2)


def test_constraint_values_keep_their_first_order():
    def compute_constraints(x):
        return pd.Series({"a": x[0] - 2, "b": x[1] - 2}).sort_values()

    optimizer = make_optimizer(max_evaluations=40, x0=[0.1, 0.9])
    record = optimizer.run(lambda x: x, constraints=compute_constraints).record
    np.testing.assert_array_equal(record.g, record.x - 2)


def test_tell_aligns_every_argument_with_the_ids():
    optimizer = make_optimizer()
    for _ in range(3):
        batch = optimizer.ask(6)
        frame = make_sorted_frame(batch.x, batch.ids)
        x = frame.set_axis(["x1", "x2"], axis=1).sort_values("x1")
        optimizer.tell(batch, frame, -frame["cost"][::-1], x=x, f_error=frame[::-1] / 2)
    record = optimizer.record
    np.testing.assert_array_equal(record.f, record.x)
    np.testing.assert_array_equal(record.g[:, 0], -record.x[:, 0])
    np.testing.assert_array_equal(record.f_error, record.x / 2)


@pytest.mark.parametrize("skipped_count", [0, 6])
def test_tell_accepts_ids_from_the_same_sorted_frame(skipped_count):
    optimizer = make_optimizer()
    optimizer.ask(skipped_count)
    batch = optimizer.ask(6)
    frame = pd.DataFrame(batch.x, columns=NAMES).assign(id=batch.ids).sort_values("loss")
    optimizer.tell(frame["id"], frame[NAMES])
    np.testing.assert_array_equal(optimizer.record.f, optimizer.record.x)


def test_ambiguous_index_is_rejected_and_changes_nothing():
    optimizer = make_optimizer()
    early, batch = optimizer.ask(6), optimizer.ask(6)
    with pytest.raises(ValueError, match="ambiguous"):
        optimizer.tell(batch, make_sorted_frame(batch.x))
    with pytest.raises(ValueError, match="ambiguous"):
        optimizer.tell(batch, make_sorted_frame(early.x, pd.Index(early.ids, name="id")))
    with pytest.raises(ValueError, match="ambiguous"):
        optimizer.add(batch.x, make_sorted_frame(batch.x))
    with pytest.raises(ValueError, match="ambiguous"):
        optimizer.add(pd.DataFrame(batch.x)[::-1], pd.DataFrame(batch.x, columns=NAMES))
    assert len(optimizer.record) == 0


@pytest.mark.parametrize("index", [None, list("abcde")])
def test_known_results_are_aligned_with_their_designs(index):
    x = np.random.default_rng(0).random((5, 2))
    designs = pd.DataFrame(x, index, ["x1", "x2"]).sort_values("x1")
    optimizer = make_optimizer(x0=designs, f0=Evaluation(make_sorted_frame(x, index)))
    optimizer.add(designs / 2, make_sorted_frame(x / 2, index))
    np.testing.assert_array_equal(optimizer.record.f, optimizer.record.x)


def test_labelled_designs_are_read_by_name():
    row = pd.Series({"b": 0.75, "a": 0.25})
    records = np.rec.fromarrays([[0.75], [0.25]], names="b,a")
    for x0 in [row], LabelledArray(row), LabelledArray(row.to_frame().T), records:
        assert Optimizer({"a": (0, 1), "b": (0, 1)}, x0=x0).ask(1).x.tolist() == [[0.25, 0.75]]


def test_per_objective_arguments_are_read_by_name():
    optimizer = make_optimizer(maximize=pd.Series({"loss": True, "cost": False}))
    optimizer.add([[0, 0], [1, 1]], [[0, 0], [1, 1]])
    result = optimizer.result()
    assert result.maximize == (False, True)
    assert result.f[result.pick(pd.Series({"loss": 1, "cost": 0}))].tolist() == [1, 1]
    assert result.hypervolume(pd.Series({"loss": -1, "cost": 3})) == 5
    with pytest.raises(ValueError, match="finite"):
        result.pick(np.ma.array([1, 2], mask=[True, False]))


@pytest.mark.parametrize("indicator", [igd, igd_plus])
def test_indicators_read_labels_and_reject_masks(indicator):
    front = pd.DataFrame({"cost": [0.0, 3.0], "loss": [10.0, 6.0]})
    assert indicator(front[["loss", "cost"]], front) == 0
    masked = np.ma.masked_equal([[0, 10], [3, -9999]], -9999)
    for arguments in (masked, front), (front, masked), (list(masked), front):
        with pytest.raises(ValueError, match="masked"):
            indicator(*arguments)


def test_tables_of_variables_are_aligned_by_index():
    descriptors = pd.DataFrame({"polarity": [9.0, 4.0]}, ["water", "THF"])
    assert Choice(["THF", "water"], descriptors=descriptors).descriptors == ((4.0,), (9.0,))
    low, high = pd.Series({"a": 0, "b": 5}), pd.Series({"b": 9, "a": 7})
    assert Real(low, high, shape=2).high == (7, 9)
    designs = Optimizer(Candidates({"low": low, "high": high})).ask(2).params
    assert sorted((row["low"], row["high"]) for row in designs) == [(0, 7), (5, 9)]


@ignore_failures
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("wrap", [lambda row: row, list, lambda row: [row[:1], row[1:]]])
def test_masked_value_fails_one_evaluation(wrap, vectorized):
    def evaluate_design(x):
        return wrap(np.ma.masked_equal([x[0], -9999 if x[0] < 0.5 else x[1]], -9999))

    function = (lambda x: list(map(evaluate_design, x))) if vectorized else evaluate_design
    record = make_optimizer(max_evaluations=60).run(function, vectorized=vectorized).record
    np.testing.assert_array_equal(record.status == "ok", record.x[:, 0] >= 0.5)


def test_masked_bound_design_or_id_is_rejected():
    optimizer, masked = make_optimizer(), np.ma.array([0, 1], mask=[False, True])
    optimizer.ask(2)
    with pytest.raises(ValueError, match="finite"):
        Optimizer(masked[None])
    with pytest.raises(ValueError, match="got nan"):
        optimizer.add([masked], [1, 2])
    with pytest.raises(ValueError, match="masked id"):
        optimizer.tell(masked, np.ones((2, 2)))
    with pytest.raises(ValueError, match="no finite value"):
        Candidates({"mass": masked * 1.0})


def test_null_in_a_decimal_column_fails_one_evaluation():
    optimizer = make_optimizer()
    frame = pl.DataFrame({"cost": [Decimal("1.5"), None], "loss": [1.0, 2.0]})
    optimizer.tell(optimizer.ask(2), frame)
    assert optimizer.record.status.tolist() == ["ok", "failed"]


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_narrow_floats_are_the_decimals_that_were_typed(dtype):
    low, high = ends = np.array([0.1, 0.7], dtype)
    assert Real(low, high, step=low) == Real(0.1, 0.7, step=0.1)
    assert Real(ends, 1, shape=2).low == (0.1, 0.7)
    for bounds in ends[None], [ends], [(low, high)], [(0.1, 0.7)]:
        assert Optimizer(bounds, x0=[[low], [high]]).ask(2).x.tolist() == [[0.1], [0.7]]
    table = pd.DataFrame({"gap": ends, "size": ends, "f1": [1, 2]})
    bounds = {"gap": (0.1, 0.7), "size": Choice([0.7, 0.1])}
    assert Optimizer(bounds, start_from=table).record.x.tolist() == [[0.1, 1], [0.7, 0]]
    assert Optimizer(bounds, x0=table).ask(2).x.tolist() == [[0.1, 1], [0.7, 0]]
    assert sorted(Optimizer(Candidates(table[["gap"]])).ask(2).x[:, 0]) == [0.1, 0.7]


def test_float32_design_on_a_bound_without_a_short_decimal_is_inside():
    table = pd.DataFrame({"angle": [np.pi], "f1": [1]}, dtype=np.float32)
    assert Optimizer({"angle": (0, np.pi)}, start_from=table).record.status.tolist() == ["ok"]


def test_scalar_of_another_library_is_a_number():
    assert Real(ForeignScalar(0.1), ForeignScalar(2)) == Real(0.1, 2)
    assert Integer(ForeignScalar(1), ForeignScalar(2)) == Integer(1, 2)


@pytest.mark.parametrize("convert", [int, np.int64])
def test_integer_objectives_that_round_to_one_float_are_rejected(convert):
    with pytest.raises(ValueError, match="float64 cannot distinguish"):
        minimize(lambda p: (convert(2**60 + p["n"]), 0.5), {"n": Integer(0, 50)}, seed=1)


def test_large_integer_objectives_that_stay_distinct_are_accepted():
    result = minimize(lambda p: (3 ** (40 + p["n"]), -p["n"]), {"n": Integer(0, 9)}, seed=1)
    assert len(result) == 10


def test_step_on_a_range_wider_than_2_to_53_is_exact_or_rejected():
    low = 1 - 2**53
    with pytest.raises(ValueError, match="step=7"):
        Optimizer({"key": Integer(low, 2**53, step=7)})
    batch = Optimizer({"key": Integer(low, 2**53, step=14)}, seed=1).ask(200)
    assert {(design["key"] - low) % 14 for design in batch.params} == {0}


@pytest.mark.parametrize(
    "bounds", [(np.zeros(2), np.ones(2)), [np.array([0, 1]), np.array([2, 3])], ([0, 0], [1, 1])]
)
def test_lower_and_upper_arrays_of_two_variables_are_rejected(bounds):
    with pytest.raises(ValueError, match=r"zip\(lower, upper\)"):
        Optimizer(bounds)


def test_too_many_columns_are_rejected_before_any_is_built(monkeypatch):
    monkeypatch.delattr("damopso._variables.base.Variable.columns")
    with pytest.raises(ValueError, match="300000000"):
        Optimizer({f"v{i}": Real(0, 1, shape=10**6) for i in range(300)})


@pytest.mark.parametrize("worker_count", [0, 1, 2])
@pytest.mark.parametrize("n_objectives", [None, 3])
def test_run_rejects_a_transposed_square_answer(n_objectives, worker_count):
    optimizer = Optimizer([(0, 1)] * 3, n_objectives, swarm_size=3, max_evaluations=30)
    with ThreadPoolExecutor(worker_count or 1) as pool, pytest.raises(ValueError, match="Transp"):
        optimizer.run(lambda x: x.T, vectorized=True, workers=pool if worker_count else 1)
    assert optimizer.n_evaluations == 0
