"""A table of candidates as the bounds."""

import numpy as np
import pandas as pd
import pytest

from damopso import Candidates, Optimizer, minimize
from driving import median

TABLE = {
    "name": ["A", "B", "C", "D"],
    "mass": [3.1, 1.1, 2.1, 0.1],
    "sites": [1, 2, 2, 5],
    "metal": ["Pd", "Ni", "Pd", "Ni"],
}
ROWS = pd.DataFrame(TABLE).to_dict("records")


@pytest.mark.parametrize("strategy", ["extended", "paper", "guided"])
@pytest.mark.parametrize("form", ["dict", "frame", "path"])
def test_each_row_is_handed_out_whole_and_once(strategy, form, tmp_path):
    pd.DataFrame(TABLE).to_csv(tmp_path / "table.csv", index=False)
    table = {"dict": TABLE, "frame": pd.DataFrame(TABLE), "path": tmp_path / "table.csv"}[form]
    calls = []
    result = minimize(
        lambda row: calls.append(row) or row["mass"], Candidates(table), strategy=strategy, seed=1
    )
    assert repr(sorted(calls, key=lambda row: row["name"])) == repr(ROWS)
    assert (result.stop_reason, result.to_frame()["name"].tolist()) == ("exhausted", ["D"])


def test_a_told_row_is_recognised_by_its_values_or_its_name():
    optimizer = Optimizer(Candidates(TABLE), seed=1)
    optimizer.add({"mass": float(np.float32(3.1)), "sites": 1, "metal": "Pd"}, [1])
    optimizer.add([{"name": "B"}, ROWS[2]], [[2], [3]])
    assert optimizer.ask(4).params == [ROWS[3]]


@pytest.mark.parametrize(
    ("design", "message"),
    [(ROWS[0] | {"mass": 3.0}, "none of the candidates"), ({"metal": "Pd"}, "2 fit")],
)
def test_what_is_no_row_is_refused(design, message):
    with pytest.raises(ValueError, match=message):
        Optimizer(Candidates(TABLE)).add(design, [1])


def test_rows_with_the_same_values_are_told_apart_by_a_label_or_left_out_with_a_warning():
    twins = {"name": list("ABCD"), "mass": [1.0, 1.0, 2.0, 3.0]}
    optimizer = Optimizer(Candidates(twins), strategy="guided", seed=1)
    result = optimizer.run(lambda row: row["mass"])
    assert sorted(row["name"] for row in result.record.params) == twins["name"]
    assert optimizer.predict({"mass": 2.001})[0].item() == pytest.approx(2, abs=0.1)
    with pytest.warns(UserWarning, match="left out 1 row "):
        assert len(Candidates({"mass": twins["mass"]})) == 3


def test_earlier_results_of_rows_that_are_gone_stay_off_the_front():
    first = minimize(lambda row: row["mass"], Candidates(TABLE), seed=1, record=True)
    fewer = Optimizer(Candidates(pd.DataFrame(TABLE)[:3]), start_from=first)
    assert sorted(fewer.record.status) == ["ok", "ok", "ok", "outside"]
    assert (fewer.result().params, len(fewer.ask(3))) == ([ROWS[1]], 0)


@pytest.mark.parametrize(("strategy", "n"), [("guided", 25), ("extended", 300)])
def test_the_search_learns_from_the_columns(strategy, n):
    """The best of `n` random picks of 5,000 rows has a median rank of 3,466 / n."""
    table = np.random.default_rng(0).random((5000, 3))
    bounds = Candidates(dict(zip("abc", table.T, strict=True)))
    distances = ((table - 0.4) ** 2).sum(axis=1)

    def rank(seed):
        def fun(row):
            return sum((value - 0.4) ** 2 for value in row.values())

        best = minimize(fun, bounds, strategy=strategy, max_evaluations=n, seed=seed).f[0, 0]
        return (distances < best - 1e-12).sum()

    assert median(rank, 3) < 3466 / n / 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2]],), "data frame, a dict of columns or a path"),
        (({"a": [1, 2], "b": [1]},), "one length"),
        (({"a": []},), "number of rows"),
        (({"a": [1.0, np.nan]},), "row 1 has no finite value in the column 'a'"),
        ((TABLE, ["mas"]), "no column 'mas'.*'mass'"),
        ((TABLE, "mass"), "list of names"),
    ],
)
def test_a_bad_table_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Candidates(*arguments)


def test_a_word_among_a_files_numbers_is_never_passed_over(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("name,mass,sites\nA,1.5,1\nB,n/a,2\nC,2.5,3\n")
    with pytest.raises(ValueError, match="'mass' has 'n/a' among its numbers"):
        Candidates(path)
    with pytest.warns(UserWarning, match="taken for texts"):
        Candidates(path, ["mass"])
    assert len(Candidates(path, ["sites"])) == 3


@pytest.mark.parametrize("first_price", [9.5, np.nan])
def test_rows_that_differ_only_in_a_carried_float_are_kept(first_price, tmp_path):
    bounds = Candidates({"size": [1.0, 1.0, 2.0], "price": [first_price, 1.5, 5.5]}, ["size"])
    optimizer = Optimizer(bounds, record=True, seed=1)
    designs = optimizer.ask(5).params
    prices = sorted(repr(row["price"]) for row in designs)
    assert prices == ["1.5", "5.5", repr(first_price)]
    optimizer.add(designs, [1, 2, 3])
    optimizer.save(tmp_path / "study.npz")
    assert repr(Optimizer.load(tmp_path / "study.npz").record.params) == repr(designs)


def test_long_column_is_rejected_before_it_is_read():
    with pytest.raises(ValueError, match="1,000,000"):
        Candidates({"mass": range(10**12)})
