"""Every kind of variable works with every other feature."""

import csv
import ctypes
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from damopso import (
    Candidates,
    Choice,
    CompiledObjective,
    Integer,
    Optimizer,
    Permutation,
    Real,
    minimize,
)

TABLE = np.random.default_rng(0).random((300, 2)).round(3)
STEPS = ["mix", "=heat", "coat", "dry", "cut"]
# Each has `t` and `v`. What `v` must be, if it is there.
KINDS = {
    "log integer": (Integer(1, 4096, log=True), lambda v: type(v) is int and 1 <= v <= 4096),
    "ordered": (Choice(["S", "M", "L"], ordered=True), lambda v: v in "SML"),
    "ordered numbers": (Choice([8, 0.5, 2], ordered=True), lambda v: v in (8, 0.5, 2)),
    "described": (Choice(list("abcd"), descriptors=TABLE[:4]), lambda v: v in "abcd"),
    "order": (Permutation(6), lambda v: v.dtype == np.int64 and sorted(v) == list(range(6))),
    "order of items": (Permutation(STEPS), lambda v: sorted(v) == sorted(STEPS)),
    "array": (Real(0, [1, 2], shape=(3, 2)), lambda v: v.shape == (3, 2) and (v <= [1, 2]).all()),
    "whole array": (Integer(1, 3, shape=4), lambda v: v.dtype == np.int64 and set(v) <= {1, 2, 3}),
    "conditional": (Real(1, 2, when={"k": "on"}), lambda v: 1 <= v <= 2),
    "conditional choice": (Choice(["p", "q"], when={"k": "on"}), lambda v: v in "pq"),
    "conditional order": (Permutation(STEPS, when={"k": "on"}), lambda v: len(set(v)) == 5),
    "candidates": (None, lambda v: v in TABLE[:, 1]),
}
SMALL = {"max_evaluations": 60, "swarm_size": 10, "seed": 1}


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


def bounds(kind):
    if kind == "candidates":
        names = [f"c{i}" for i in range(len(TABLE))]
        return Candidates({"name": names, "t": TABLE[:, 0], "v": TABLE[:, 1]})
    return {"t": (0, 1), "k": Choice(["off", "on"]), "v": KINDS[kind][0]}


def fun(design):
    cost = sum(i * c for i, c in enumerate(repr(plain(design).get("v")).encode())) % 7 / 10
    return design["t"] + cost, 1 - design["t"] + cost


def plain(design):
    return {name: np.asarray(value).tolist() for name, value in design.items()}


def early(design):
    return design["t"] <= 0.6


def check(kind, result, n):
    """The record has `n` proper designs, each with its own values."""
    designs = result.record.params
    assert len(designs) == n
    for design in designs:
        assert ("v" in design) == (not kind.startswith("conditional") or design["k"] == "on")
        assert "v" not in design or KINDS[kind][1](design["v"])
    assert result.record.f.tolist() == [list(fun(design)) for design in designs]
    assert len({repr(plain(design).get("v")) for design in designs}) > 1


@pytest.mark.parametrize("strategy", ["extended", "paper", "guided"])
def test_each_strategy_under_a_rule(kind, strategy):
    n = 14 if strategy == "guided" else 60
    options = {"strategy": strategy, "max_evaluations": n, "rules": early, "seed": 1}
    if strategy == "paper" and kind.endswith(("order", "order of items")):
        with pytest.raises(ValueError, match="paper.*order|order.*paper"):
            Optimizer(bounds(kind), **options)
        return
    result = minimize(fun, bounds(kind), **options)
    check(kind, result, n)
    assert all(map(early, result.record.params))


def test_workers_a_pickle_and_a_resumed_checkpoint_give_the_same_run(kind, tmp_path):
    expected = minimize(fun, bounds(kind), **SMALL).record.x
    with ThreadPoolExecutor(2) as pool:
        result = minimize(fun, bounds(kind), workers=pool, **SMALL)
    np.testing.assert_array_equal(result.record.x, expected)
    path = tmp_path / "study.npz"
    minimize(fun, bounds(kind), checkpoint=path, callback=lambda o: o.n_evaluations >= 30, **SMALL)
    copy = pickle.loads(pickle.dumps(Optimizer.load(path)))
    for result in copy.run(fun), minimize(fun, bounds(kind), checkpoint=path, **SMALL):
        np.testing.assert_array_equal(result.record.x, expected)
        check(kind, result, 60)


def test_a_vectorized_and_a_compiled_function_get_the_same_designs(kind):
    variable, batches, rows = KINDS[kind][0], [], []

    def vectorized(columns):
        batches.append(columns["v"])
        return np.column_stack([columns["t"], 1 - columns["t"]])

    doubles, size = ctypes.POINTER(ctypes.c_double), ctypes.c_size_t

    @ctypes.CFUNCTYPE(ctypes.c_int, doubles, size, doubles, size, ctypes.c_void_p)
    def compiled(x, n, out, n_out, data):
        rows.append(x[:n])
        out[0], out[1] = x[0], 1 - x[0]
        return 0

    x = minimize(vectorized, bounds(kind), vectorized=True, **SMALL).record.x
    minimize(CompiledObjective(compiled, 2), bounds(kind), **SMALL)
    np.testing.assert_array_equal(rows, x)
    values = np.concatenate(batches)
    assert values.shape == (60, *(getattr(variable, "shape", None) or ()))
    if isinstance(variable, Choice):
        assert values.tolist() == [variable.options[int(i)] for i in x[:, -1]]
    else:
        np.testing.assert_array_equal(values.reshape(60, -1), x[:, -values[0].size :])


def test_noisy_repeats_are_averaged(kind):
    rng = np.random.default_rng(0)
    options = SMALL | {"max_evaluations": 200, "noisy": True}
    result = minimize(lambda design: fun(design) + rng.normal(0, 0.1, 2), bounds(kind), **options)
    assert result.n_repeats.max() > 1
    for x, f, n in zip(result.x, result.f, result.n_repeats, strict=True):
        same = (result.record.x == x).all(axis=1)
        assert same.sum() == n
        np.testing.assert_allclose(f, result.record.f[same].mean(axis=0))


@pytest.mark.filterwarnings("error")
def test_every_table_of_ours_is_read_back_exactly(kind, tmp_path):
    log, saved, table = (tmp_path / name for name in ("log.csv", "study.npz", "record.csv"))
    first = minimize(fun, bounds(kind), log=log, checkpoint=saved, **SMALL)
    first.record.to_csv(table)
    for source in first, log, saved, table, first.record.to_frame():
        record = Optimizer(bounds(kind), start_from=source).record
        np.testing.assert_array_equal(record.x, first.record.x)
        np.testing.assert_array_equal(record.f, first.record.f)
        assert set(record.status) == {"ok"}
    for designs in first.params, first.to_frame(), first.x:
        np.testing.assert_array_equal(
            Optimizer(bounds(kind), x0=designs).ask(len(first)).x, first.x
        )
    for path in log, table:
        with open(path, newline="", encoding="utf-8") as file:
            for row, design in zip(csv.DictReader(file), first.record.params, strict=True):
                cells = [cell for name, cell in row.items() if name.split("[")[0] == "v"]
                assert set(map(bool, cells)) == {"v" in design}
                assert not any(cell.startswith("=") for cell in cells)
                assert row.get("name") == design.get("name")


def test_the_report_and_the_printout_name_every_column(kind, tmp_path):
    result = minimize(fun, bounds(kind), **SMALL)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(json.dumps(name) in page for name in result.variable_names)
    assert "nan" not in repr(result) + result._repr_html_()
