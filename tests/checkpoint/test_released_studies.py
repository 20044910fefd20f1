"""What users can store from format 2 on opens whole, and goes on."""

import pickle
import runpy

import pytest

from damopso import Guided, Optimizer
from samples import DATA, fixtures

SAMPLE = runpy.run_path(str(DATA / "studies.py"))
folder, expected = fixtures("studies.json")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [*SAMPLE["KINDS"], "killed"])
def test_a_study_has_its_front_record_and_pending_designs(folder, expected, kind):
    optimizer = Optimizer.load(folder / f"{kind}.npz")
    assert SAMPLE["facts"](optimizer) == expected[kind]
    before = expected[kind]["record"][1]
    record = optimizer.run(SAMPLE["measure"]).record
    assert (len(record.ids), record.x[: len(before)].tolist()) == (60, before)
    if kind == "mixture":
        assert record.x.sum(axis=1) == pytest.approx(1)


def test_pickles_come_back(folder, expected):
    optimizer, result, record, batch, strategy = pickle.loads(
        (folder / "objects.pickle").read_bytes()
    )
    facts = expected["noisy"]
    assert SAMPLE["facts"](optimizer) == facts
    assert [a.tolist() for a in (result.x, result.f, result.g, result.n_repeats)] == facts["front"]
    assert result.record.x.tolist() == record.x.tolist() == facts["record"][1]
    assert strategy == Guided(n_initial=5)
    optimizer.tell(batch, [SAMPLE["measure"](x) for x in batch.x])
    assert optimizer.n_evaluations == 42


def test_a_pickled_sampler_keeps_its_swarm(folder):
    pytest.importorskip("optuna")
    sampler = pickle.loads((folder / "sampler.pickle").read_bytes())
    assert sampler._search._optimizer.n_evaluations >= 18
    assert sorted(sampler._search.propose(20)) == ["x", "y", "z"]


def test_the_command_goes_on_from_its_state(folder, expected):
    command = SAMPLE["command"]
    assert command(folder, "ask", "--pending").stdout == expected["lab"]
    told = command(folder, "tell", "lab.csv")
    assert "5 rows already told" in told.stdout + told.stderr
    assert len(command(folder, "ask", "-n", "2").stdout.splitlines()) == 3
