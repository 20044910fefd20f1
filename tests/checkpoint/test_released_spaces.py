"""The kinds of variable and of result that format 3 added, and what it changed."""

import json
import pickle
import runpy
import shutil

import pytest

from damopso import Optimizer
from samples import DATA

SAMPLE = runpy.run_path(str(DATA / "spaces.py"))
every_format = pytest.mark.parametrize("folder", sorted(DATA.glob("format*/spaces")))


@every_format
@pytest.mark.parametrize("kind", SAMPLE["KINDS"])
def test_a_study_is_whole_and_can_be_finished(folder, kind):
    optimizer = Optimizer.load(folder / f"{kind}.npz")
    assert SAMPLE["facts"](optimizer) == json.loads((folder / "expected.json").read_text())[kind]
    optimizer.correct(25, [float("nan"), -1], partial=True)
    result = optimizer.run(SAMPLE["measure"])
    assert (result.f.tolist(), result.n_evaluations, len(result.record)) == ([[-1, -1]], 28, 29)


@every_format
def test_pickles_come_back(folder):
    bounds, candidates, result = pickle.loads((folder / "objects.pickle").read_bytes())
    assert bounds == SAMPLE["MIXED"]
    assert Optimizer(candidates, x0={"name": "c79"}).ask(1).params[0]["t"] == 1
    assert result.f.tolist() == [list(SAMPLE["measure"](design)) for design in result.params]


def test_the_commands_integer_with_a_step_was_a_real_in_format_2(tmp_path):
    """Commit 9f6d2a0 wrote this state; never write it again."""
    folder = shutil.copytree(DATA / "format2" / "stepped", tmp_path / "copy")
    command, files = SAMPLE["OTHERS"]["command"], "lab.toml --state lab.npz"
    assert command(folder, f"ask {files} --pending") == (folder / "pending.csv").read_text()
    asked = command(folder, f"ask {files} -n 2").splitlines()[1:]
    assert {line.split(",")[1] for line in asked} <= {"10", "15", "20", "25", "30"}
    assert repr(Optimizer.load(folder / "lab.npz").record.params) == repr([{"speed": 15, "t": 0.5}])
