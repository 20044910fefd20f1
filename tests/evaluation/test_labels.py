"""A label or a unit on an answer is honoured or refused, and workers do not change the reading."""

from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest

from damopso import Evaluation, Optimizer, minimize

BOX, NAMES = [(0, 1)] * 2, ["cost", "loss"]
Swapped = namedtuple("Swapped", "loss cost")

ONE = {
    "dict": lambda cost, loss: {"loss": loss, "cost": cost},
    "named tuple": lambda cost, loss: Swapped(loss, cost),
    "series": lambda cost, loss: pd.Series({"Loss": loss, "Cost": cost}),
    "column": lambda cost, loss: pd.Series({"loss": loss, "cost": cost}).to_frame(),
    "row": lambda cost, loss: pl.DataFrame({"loss": [loss], "cost": [cost]}),
    "evaluation": lambda cost, loss: Evaluation({"loss": loss, "cost": cost}),
}
MANY = {
    "dict": ONE["dict"],
    "named tuple": ONE["named tuple"],
    "pandas": lambda cost, loss: pd.DataFrame({"loss": loss, "cost": cost}),
    "polars": lambda cost, loss: pl.DataFrame({"loss": loss, "cost": cost}),
    "records": lambda cost, loss: np.rec.fromarrays([loss, cost], names="loss,cost"),
    "dicts": lambda cost, loss: list(map(ONE["dict"], cost, loss, strict=True)),
    "named tuples": lambda cost, loss: list(map(Swapped, loss, cost, strict=True)),
}


@pytest.mark.parametrize("form", ONE)
def test_one_designs_labels_are_read_by_name(form):
    result = minimize(lambda x: ONE[form](*x), BOX, objective_names=NAMES, max_evaluations=12)
    np.testing.assert_array_equal(result.record.f, result.record.x)


@pytest.mark.parametrize("form", MANY)
def test_a_batchs_labels_are_read_by_name_at_every_door(form):
    x = np.array([[0.1, 0.9], [0.8, 0.3]])
    options = {"objective_names": NAMES, "max_evaluations": 14, "swarm_size": 6}
    optimizer = Optimizer(BOX, x0=x, f0=MANY[form](*x.T), **options)
    optimizer.add(x / 2, MANY[form](*x.T / 2))
    batch = optimizer.ask(2)
    optimizer.tell(batch, MANY[form](*batch.x.T))
    with ThreadPoolExecutor(3) as pool:
        optimizer.run(lambda x: MANY[form](*x.T), vectorized=True, workers=pool, callback=bool)
    record = optimizer.run(lambda x: MANY[form](*x.T), vectorized=True).record
    np.testing.assert_array_equal(record.f, record.x)


def test_without_names_the_first_order_holds_also_for_constraints_and_after_a_save(tmp_path):
    optimizer = Optimizer(BOX, record=True)
    optimizer.add([0, 0], pd.Series({"a": 1, "b": 2}), g={"c": -3, "d": -4})
    optimizer.save(tmp_path / "a.npz")
    optimizer = Optimizer.load(tmp_path / "a.npz")
    optimizer.add([1, 1], pd.Series({"b": 2, "a": 1}), g={"d": -4, "c": -3})
    assert np.hstack([optimizer.record.f, optimizer.record.g]).tolist() == [[1, 2, -3, -4]] * 2


@pytest.mark.parametrize(
    "answer",
    [
        {"cost": 1, "los": 2},
        {"cost": 1},
        pd.Series({"loss": 1, "kost": 2}),
        {"cost": 1, "loss": 2, "x": 3},
    ],
)
def test_labels_that_contradict_the_names_are_refused(answer):
    with pytest.raises(ValueError, match="has the labels"):
        Optimizer(BOX, objective_names=NAMES).add([0, 0], answer)


def test_other_labels_are_taken_in_order_with_a_warning():
    optimizer = Optimizer(BOX, objective_names=["mass", "sag"])
    with pytest.warns(UserWarning, match="taken in that order"):
        optimizer.add([0, 0], Swapped(1, 2))
    assert optimizer.result().f.tolist() == [[1, 2]]


def test_units_are_refused():
    metre = pint.UnitRegistry(None)
    metre.define("m = [length]")
    length = 2 * metre.m
    optimizer = Optimizer(BOX, objective_names=NAMES)
    for answer in (length, 1), [[1, length]], np.ones(2) * metre.m, {"cost": 1, "loss": length}:
        with pytest.raises(TypeError, match="with a unit"):
            optimizer.add([0, 0], answer)
    answers = iter([(1, 1), (1, 1), (length, 1)])
    with pytest.raises(TypeError, match="with a unit"):
        optimizer.run(lambda x: next(answers))


@pytest.mark.parametrize("workers", [1, 2, 5, 8, 16])
@pytest.mark.parametrize("where", ["fun", "constraints"])
def test_a_transposed_answer_is_refused_however_the_batch_is_split(workers, where):
    optimizer = Optimizer(BOX, max_evaluations=300, seed=1)
    functions = {"fun": lambda x: x, "constraints": None, where: lambda x: x.T - 2}
    with ThreadPoolExecutor(workers) as pool, pytest.raises(ValueError, match="Transpose"):
        optimizer.run(vectorized=True, workers=pool, **functions)
    assert optimizer.n_evaluations == 0
