"""Files of every format version still load. Nothing here depends on where the search goes next."""

import csv
import json
import runpy
import shutil

import pytest

from damopso import Optimizer
from samples import DATA

SAMPLE = runpy.run_path(str(DATA / "regenerate.py"))

pytestmark = [
    pytest.mark.parametrize("version", sorted(path.name[6:] for path in DATA.glob("format*"))),
    pytest.mark.filterwarnings("ignore::damopso.FailedEvaluationWarning"),
]


@pytest.mark.parametrize("strategy", ["paper", "extended"])
def test_a_saved_run_has_its_front_and_can_be_finished(version, strategy):
    folder = DATA / f"format{version}"
    expected = json.loads((folder / "expected.json").read_text())[strategy]
    optimizer = Optimizer.load(folder / f"{strategy}.npz")
    result = optimizer.result()
    assert (result.x.tolist(), result.f.tolist()) == (expected["x"], expected["f"])
    assert (result.n_evaluations, result.n_failed) == (40, expected["n_failed"])
    assert optimizer.strategy.name == strategy
    assert optimizer.pending.ids.tolist() == [40, 41, 42]
    assert optimizer.pending.x.tolist() == expected["pending"]

    result = optimizer.run(SAMPLE["evaluate"], stall=200)
    assert (result.n_evaluations, result.feasible) == (80, True)
    assert result.f.tolist() == [list(SAMPLE["evaluate"](row).f) for row in result.params]


@pytest.mark.filterwarnings("ignore::damopso.InfeasibleWarning")
@pytest.mark.parametrize("strategy", ["paper", "extended"])
def test_so_does_one_with_three_objectives_and_an_equality(version, strategy):
    folder = DATA / f"format{version}"
    expected = json.loads((folder / "expected.json").read_text())[strategy]["three"]
    optimizer = Optimizer.load(folder / f"{strategy}-three.npz")
    assert optimizer.result().f.tolist() == expected
    assert optimizer.run(SAMPLE["evaluate_three"]).n_evaluations == 400


def test_a_saved_log_is_continued(version, tmp_path):
    folder = shutil.copytree(DATA / f"format{version}", tmp_path / "copy")
    log = folder / "extended.csv"
    before = log.read_bytes()
    Optimizer.load(folder / "extended.npz").run(SAMPLE["evaluate"], log=log)
    assert log.read_bytes().startswith(before)
    with open(log, newline="", encoding="utf-8") as file:
        assert [int(row["id"]) for row in csv.DictReader(file)] == list(range(80))
