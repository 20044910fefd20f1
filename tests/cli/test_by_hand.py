"""``damopso ask``, ``tell`` and ``show``."""

import csv
import io
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from damopso import Optimizer, problems
from damopso._storage import files
from damopso.cli.study import state
from damopso.indicators import igd

ASK, TELL, SHOW = (f"{verb} beam.toml --state s.npz" for verb in ("ask", "tell", "show"))


@pytest.fixture(autouse=True)
def _beam(damopso):
    shutil.copy(Path(__file__).parent.parent / "data" / "beam.toml", ".")


def save(rows, name="r.csv"):
    with open(name, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def measured(row, mass):
    return {**row, "mass": mass, "stiffness": mass**0.5, "stress": 0.1}


def test_results_come_back_in_parts_and_in_any_order(damopso):
    rows = damopso(f"{ASK} -n 5").rows
    assert list(rows[0]) == ["id", "width", "ribs", "alloy", "mass", "stiffness", "stress"]
    assert [(row["id"], row["mass"]) for row in rows] == [(str(i), "") for i in range(5)]

    edited = {**measured(rows[0], 4), "width": "0.125", "alloy": "steel"}
    save([measured(rows[3], 100), rows[2], {**rows[1], "stress": "failed"}, edited])
    message = damopso(f"{TELL} r.csv").err
    assert "Recorded 2 results and 1 failure. 2 designs pending." in message
    assert "id 0: width = 0.125 instead of" in message

    report = damopso(f"{SHOW} --json").json
    design = {"width": 0.125, "ribs": int(rows[0]["ribs"]), "alloy": "steel"}
    assert report["front"][0] == {**design, "mass": 4, "stiffness": 2, "stress": 0.1}
    assert report["front"][1]["width"] == float(rows[3]["width"])
    assert [design["id"] for design in report["pending"]] == [2, 4]
    assert (report["n_evaluations"], report["n_failed"]) == (3, 1)
    assert damopso(f"{ASK} --pending").rows == [rows[2], rows[4]]
    text = damopso(SHOW).out
    assert all(part in text for part in ("Knee", "ids 2, 4", "3 of 200, 1 failed", "steel"))


def test_a_repeat_a_dry_run_and_a_bad_file_leave_the_state_alone(damopso):
    rows = damopso(f"{ASK} -n 3").rows
    own = {**measured(rows[2], 9), "id": "new", "width": 1}
    save([measured(rows[0], 1), own])
    damopso(f"{TELL} r.csv")
    before = Path("s.npz").read_bytes()
    assert "Nothing changed: 2 rows already told" in damopso(f"{TELL} r.csv").err
    save([measured(rows[1], 2)])
    assert "Would record 1 result" in damopso(f"{TELL} r.csv --dry-run").err
    save([measured(rows[1], 2), {**measured(rows[2], 3), "stress": "high"}])
    assert "line 3, column 'stress'" in damopso(f"{TELL} r.csv", code=3).err
    assert Path("s.npz").read_bytes() == before
    assert [row["mass"] for row in damopso(f"{SHOW} -o -").rows] == ["1.0", "9.0"]


def test_a_failure_can_come_first_and_from_standard_input(damopso, monkeypatch):
    damopso(f"{ASK} -n 2")
    text = b"id,mass,stiffness,stress\n0,failed,,\n1,1,2,3\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert "Recorded 1 result and 1 failure" in damopso(f"{TELL} -").err


def test_the_budget_ends_the_designs_until_it_is_raised(damopso):
    Path("beam.toml").write_bytes(Path("beam.toml").read_bytes().replace(b"= 200", b"= 3"))
    ended = damopso(f"{ASK} -n 8")
    assert len(ended.rows) == 3
    assert "budget of 3 evaluations is used up" in ended.err
    assert damopso(ASK).rows == []
    assert [row["id"] for row in damopso(f"{ASK} --evaluations 5").rows] == ["3", "4"]
    assert "no results yet" in damopso(SHOW).out


def test_with_no_budget_set_designs_never_run_out(damopso):
    Path("beam.toml").write_bytes(Path("beam.toml").read_bytes().replace(b"max_eval", b"# "))
    assert [len(damopso(f"{ASK} -n 150").rows) for _ in range(3)] == [150] * 3


def test_ask_replaces_a_blank_sheet_and_keeps_one_with_results(damopso):
    damopso(f"{ASK} -o d.csv")
    assert "is kept" not in damopso(f"{ASK} -o d.csv").err
    save([measured(row, 4) for row in damopso(f"{ASK} --pending").rows])
    sheet = Path("r.csv").read_bytes()
    assert "is kept as r.1.csv" in damopso(f"{ASK} -o r.csv").err
    assert Path("r.1.csv").read_bytes() == sheet


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.0", "3", "variables.width was real from 0.1 to 2.0, and is now real from 0.1 to 3.0"),
        ("250", "240", "constraints.stress.max was 250.0, and is now 240.0"),
        ('"maximize"', '"minimize"', "objectives.stiffness was maximize, and is now minimize"),
        ("ribs =", "fins =", "variables.ribs was removed\n  variables.fins was added"),
        ('"steel", "aluminium"', '"aluminium", "steel"', "variables.alloy was one of"),
    ],
)
def test_a_changed_problem_is_refused_with_what_changed(damopso, old, new, message):
    damopso(ASK)
    before = Path("s.npz").read_bytes()
    problem = Path("beam.toml")
    problem.write_bytes(problem.read_bytes().replace(old.encode(), new.encode()))
    assert message in damopso(ASK, code=4).err
    assert Path("s.npz").read_bytes() == before


def test_a_foreign_or_damaged_state_is_refused(damopso):
    damopso(ASK)
    save(damopso(f"{ASK} --pending").rows)
    optimizer = Optimizer.load("s.npz")
    optimizer._study.command.problem["variables.extra"] = 3
    optimizer.save("s.npz")
    assert "not valid" in damopso(f"{TELL} r.csv", code=4).err
    Optimizer([(0, 1)]).save("s.npz")
    assert "saved from Python" in damopso(SHOW, code=4).err


def test_two_processes_telling_at_once_lose_nothing(damopso):
    for index, row in enumerate(damopso(f"{ASK} -n 2").rows):
        save([measured(row, 1 + index)], f"{index}.csv")
    command = [sys.executable, "-m", "damopso", *TELL.split()]
    with files.lock(files.resolve("s.npz", "path")):
        tellers = [subprocess.Popen([*command, f"{i}.csv"], stderr=subprocess.PIPE) for i in (0, 1)]
        assert all(b"Waiting" in teller.stderr.readline() for teller in tellers)
    for teller in tellers:
        teller.communicate()
        assert teller.returncode == 0
    assert len(damopso(f"{SHOW} --json").json["front"]) == 2


def test_a_state_in_use_is_refused_but_can_be_shown(damopso, monkeypatch):
    damopso(ASK)
    monkeypatch.setattr(state, "_PATIENCE_SECONDS", 0)
    with files.lock(files.resolve("s.npz", "path")), ThreadPoolExecutor(1) as other:
        assert "in use" in other.submit(damopso, ASK, 4).result().err
        assert "8 designs" in other.submit(damopso, SHOW).result().out


@pytest.mark.parametrize(("size", "shift"), [(10, None), (5, 1), (8, 2)])
def test_200_evaluations_in_batches_of_8_clearly_beat_random_sampling(damopso, size, shift):
    zdt1 = problems.get("zdt1", n_variables=size, shift=shift)
    bounds = np.asarray(zdt1.bounds)
    Path("beam.toml").write_text(
        "".join(
            f"variables.x{i} = {{ low = {a}, high = {b} }}\n" for i, (a, b) in enumerate(bounds)
        )
        + 'objectives = { f1 = "minimize", f2 = "minimize" }\n'
    )
    found = []
    for seed in range(15):
        # The command sets the search up, with no budget to go by. The library is quicker to drive.
        damopso(f"ask beam.toml --state {seed}.npz --seed {seed} --strategy extended")
        optimizer = Optimizer.load(f"{seed}.npz")
        for turn in range(25):
            batch = optimizer.ask(8) if turn else optimizer.pending
            optimizer.tell(batch, zdt1(batch.x))
        found.append(igd(optimizer.result().f, zdt1.front()))
    samples = np.random.default_rng(0).uniform(*bounds.T, (15, 200, size))
    by_chance = [igd(zdt1(x), zdt1.front()) for x in samples]
    assert np.median(found) < 0.75 * np.median(by_chance)


def test_the_front_replaces_an_earlier_front_but_not_a_sheet_of_results(damopso):
    save([measured(row, 4) for row in damopso(f"{ASK} -n 2").rows])
    sheet = Path("r.csv").read_bytes()
    assert "is kept as r.1.csv" in damopso(f"{SHOW} --output r.csv").err
    assert Path("r.1.csv").read_bytes() == sheet
    damopso(f"{SHOW} --output front.csv")
    damopso(f"{SHOW} --output front.csv")
