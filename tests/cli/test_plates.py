"""A plate has different designs, and its results come back in pieces."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize("key", ["id", "design", "label"])
def test_pieces_give_one_study_in_any_order_and_only_once(lab, key):
    lab.edit("seed = 1", 'seed = 1\nstrategy = "extended"\nmax_evaluations = 4')
    asked = lab("ask").rows
    lab.tell("id,run\n" + "".join(f"{i},R{i}\n" for i in range(4)))
    heading, cells = {
        "id": ("id", "0123"),
        "design": ("temp,conc,solvent", [",".join(list(row.values())[1:4]) for row in asked]),
        "label": ("run", ["R0", "R1", "R2", "R3"]),
    }[key]
    pieces = [
        f"{heading},cost\n" + "".join(f"{cell},{5 + i}\n" for i, cell in enumerate(cells)),
        f"{heading},yield\n{cells[0]},50\n{cells[1]},failed\n{cells[3]},n/a\n",
        f"{heading},status\n{cells[2]},lost\n",
    ]
    shutil.copy("s.npz", "asked.npz")
    orders = list(itertools.permutations(pieces))
    for order in orders if key == "id" else orders[:: len(orders) - 1]:
        shutil.copy("asked.npz", "s.npz")
        for piece in order:
            lab.tell(piece)
        before = Path("s.npz").read_bytes()
        assert all("Nothing changed" in lab.tell(piece) for piece in order)
        assert Path("s.npz").read_bytes() == before
        shown = lab("show --all --json --output all.csv").json
        assert {r["id"]: (r["status"], r["yield"], r["cost"]) for r in shown["experiments"]} == {
            0: ("ok", 50, 5),
            1: ("failed", "failed", 6),
            2: ("abandoned", None, 7),
            3: ("incomplete", None, 8),
        }
        assert (shown["n_evaluations"], shown["n_failed"]) == (3, 1)
        assert "Nothing changed" in lab("tell all.csv").err
        assert len(lab("ask").rows) == 1


def test_own_experiments_come_in_pieces_too(lab):
    costs = "run,temp,conc,solvent,yield,cost\nA1,60,1,THF,,5\nA2,70,1,THF,,6\nA3,80,1,THF,lost,7\n"
    yields = "run,yield\nA1,50\nA2,lost\n"
    lab.tell(costs)
    lab.tell(yields)
    assert all("Nothing changed" in lab.tell(sheet) for sheet in (costs, yields))
    lab.edit("high = 120", "high = 130")
    assert lab("show --revise --json").json["n_experiments"] == 1
    assert lab.column("status") == {-1: "ok", -2: "abandoned", -3: "abandoned"}
    assert lab.column("cost") == {-1: 5, -2: 6, -3: 7}


def test_a_value_that_would_make_a_failure_whole_is_a_correction(lab):
    lab("ask -n 1")
    lab.tell("id,yield,cost\n0,failed,5\n")
    assert "already told as failed" in lab.tell("id,yield\n0,50\n", code=3)
    lab.tell("id,yield\n0,50\n", "--correct")
    assert (lab.column("cost"), lab.front()) == ({0: 5}, [0])


def test_a_value_that_was_told_does_not_fail_unasked(lab):
    lab("ask -n 1")
    lab.tell("id,yield\n0,50\n")
    assert "already told as 50" in lab.tell("id,yield\n0,failed\n", code=3)


def test_pieces_may_share_a_file(lab):
    lab("ask -n 1")
    lab.tell("id,yield,cost\n0,,5\n0,50,\n")
    assert lab.front() == [0]


def test_a_pending_design_that_is_discarded_is_abandoned_the_first_time(lab):
    lab("ask -n 2")
    sheet = "id,yield,cost,status\n0,,,discarded\n1,50,5,invalid\n"
    lab.tell(sheet)
    assert "Nothing changed" in lab.tell(sheet, "--correct")
    assert lab.column("status") == {0: "abandoned", 1: "discarded"}
    lab.tell("id,status\n1,ok\n", "--correct")
    assert lab.front() == [1]


def test_an_id_and_one_variable_mend_a_design(lab):
    lab("ask -n 2")
    lab.tell("id,yield,cost\n0,50,5\n")
    lab.tell("id,temp\n0,33\n1,44\n", "--correct")
    assert lab.column("temp") == {0: 33, 1: 44}
    assert lab.column("status") == {0: "ok", 1: "pending"}


def test_a_missing_result_is_asked_for_if_another_column_may_hold_it(lab):
    lab("ask -n 1")
    sheet = "id,Ausbeute,cost\n0,50,5\n"
    assert "--column yield=HEADING" in lab.tell(sheet, code=3)
    lab.tell(sheet, "--column yield=")
    assert lab.column("status") == {0: "incomplete"}


@pytest.mark.parametrize(
    ("search", "flags"), [("", ""), ("", "--hold solvent=THF"), ("noisy = true", "")]
)
def test_a_settled_search_fills_a_plate_with_different_designs(lab, search, flags):
    lab.edit('cost = "minimize"\n[search]', f"[search]\n{search}")
    x = np.random.default_rng(0).uniform([20, 0.1], [120, 2], (40, 2)).round(2)
    rows = (
        f"{t},{c},{s},{10 * c - (t - 80) ** 2 / 99 - 30 * (s != 'THF')}\n"
        for (t, c), s in zip(x, itertools.cycle(["THF", "MeOH"]))
    )
    lab.tell("temp,conc,solvent,yield\n" + "".join(rows))
    asked = lab(f"ask -n 8 {flags}")
    assert "The search has settled" in asked.err
    plate = [
        (float(r["temp"]) / 100, float(r["conc"]) / 1.9, r["solvent"] == "THF") for r in asked.rows
    ]
    gaps = [abs(np.subtract(a, b)).max() for a, b in itertools.combinations(plate, 2)]
    assert min(gaps) > 0.005


def test_rounding_makes_no_two_designs_one(lab):
    lab.edit("conc = { low = 0.1, high = 2 }\n", "")
    lab.edit("seed = 1", 'seed = 1\nstrategy = "extended"')
    rows = lab("ask -n 150").rows + lab("ask -n 150").rows
    assert len({(row["temp"], row["solvent"]) for row in rows}) == 300


def test_an_objective_without_values_leaves_the_others_predictions_alone(lab):
    lab.tell(lab.header + "".join(f"{20 + 9 * i},1,THF,{i},\n" for i in range(10)))
    asked = lab("ask -n 2 --predict")
    assert [(bool(r["expected yield"]), r["expected cost"]) for r in asked.rows] == [(True, "")] * 2
    assert "values of cost are left blank" in asked.err


def test_a_design_that_is_edited_before_its_results_come_is_the_one_recorded(lab):
    lab("ask -n 1")
    lab.tell(f"id,{lab.header}0,50,1,THF,,\n")
    lab.tell("id,yield,cost\n0,4,5\n")
    assert (lab.column("temp"), lab.column("conc")) == ({0: 50}, {0: 1})


def test_replicates_side_by_side_come_in_pieces_and_are_corrected_together(lab):
    lab("ask -n 1")
    header = "id,yield 1,yield 2,yield 3\n"
    pieces = [header + "0,,51,n/a\n", "id,cost\n0,5\n", header + "0,50,,52\n"]
    lab.tell(pieces[0], "--replicates")
    for piece in pieces[1:]:
        lab.tell(piece)
    assert all("Nothing changed" in lab.tell(piece) for piece in pieces)
    lab.tell("temp," + header + "33,0,50,51,52\n", "--correct")
    assert lab.column("yield") == {0: 51, -1: 50, -2: 52}
    assert (set(lab.column("cost").values()), set(lab.column("temp").values())) == ({5}, {33})


def test_a_failure_keeps_its_values_and_can_be_taken_back(lab):
    lab("ask -n 1")
    lab.tell("id,yield,cost,status\n0,5,6,failed\n")
    assert (lab.column("yield"), lab.front()) == ({0: 5}, [])
    lab.tell("id,status\n0,ok\n", "--correct")
    assert lab.front() == [0]


def test_a_note_that_fails_no_row_does_not_fail_its_export(lab):
    lab("ask -n 1")
    lab.tell("id,yield,notes\n0,4,failed\n")
    lab("show --all --output all.csv")
    assert "Nothing changed" in lab("tell all.csv").err
