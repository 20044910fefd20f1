"""Designs that are abandoned, and results of which only a part is known."""

from pathlib import Path

import pytest


@pytest.fixture
def asked(lab):
    """The first three designs, each as its cells in a file without ids."""
    lab.edit("seed = 1", 'seed = 1\nstrategy = "extended"\nmax_evaluations = 3')
    return [f"{row['temp']},{row['conc']},{row['solvent']}" for row in lab("ask -n 3").rows]


@pytest.mark.parametrize("cells", [",,abandoned", ",,Lost", ",,skipped", "lost,,", "1,2,lost"])
def test_an_abandoned_design_is_no_failure_and_its_budget_comes_back(lab, asked, cells):
    assert "Recorded 1 abandoned design" in lab.tell(f"id,yield,cost,status\n1,{cells}\n")
    assert lab.column("status") == {0: "pending", 1: "abandoned", 2: "pending"}
    shown = lab("show --json").json
    assert (shown["n_evaluations"], shown["n_failed"], shown["front"]) == (0, 0, [])
    assert [row["id"] for row in lab("ask").rows] == ["3"]


def test_an_abandoned_design_is_kept_as_it_was_handed_out(lab, asked):
    text = f"{lab.header}{asked[0]},lost,\n"
    lab.tell(text)
    assert lab.column("temp")[0] == float(asked[0].split(",")[0])
    assert "1 row already told" in lab.tell(text)


def test_an_old_row_does_not_abandon_the_design_once_it_is_handed_out_again(lab):
    lab.edit("temp = { low = 20, high = 120 }\nconc = { low = 0.1, high = 2 }\n", "")
    lab("ask --strategy extended")
    text = "solvent,yield,cost,status\nTHF,,,lost\n"
    lab.tell(text)
    assert [(row["id"], row["solvent"]) for row in lab("ask").rows] == [("2", "THF")]
    assert "Nothing changed" in lab.tell(text)
    lab.tell(text + "THF,5,6,\n")
    assert lab.front() == [2]


def test_a_partial_result_is_off_the_front_until_the_rest_is_told(lab, asked):
    assert "until their blank results are told: ids 0" in lab.tell("id,yield,cost\n0,50,\n")
    assert (lab.column("status")[0], lab.column("cost")[0], lab.front()) == ("incomplete", None, [])
    assert "already told as 50" in lab.tell("id,yield,cost\n0,60,7\n", code=3)
    lab.tell("id,yield,cost\n0,,7\n")
    assert (lab.column("yield")[0], lab.column("cost")[0], lab.front()) == (50, 7, [0])


def test_a_blank_constraint_is_not_taken_for_met(lab):
    lab.edit("[search]", "[constraints]\nwaste = { max = 3 }\n[search]")
    lab("ask -n 1 --strategy extended")
    lab.tell("id,yield,cost,waste\n0,1,2,\n")
    assert lab.front() == []
    lab.tell("id,yield,cost,waste\n0,,,2\n")
    assert lab.front() == [0]


def test_telling_again_or_telling_the_export_changes_nothing(lab, asked):
    text = "id,yield,cost,status\n0,50,,\n1,,,lost\n2,3,4,\n"
    lab.tell(text)
    before = Path("s.npz").read_bytes()
    assert "Nothing changed: 3 rows already told" in lab.tell(text)
    for name in "all.csv", "all.xlsx":
        lab(f"show --all --output {name}")
        assert "Nothing changed: 3 rows already told" in lab(f"tell {name}").err
    assert Path("s.npz").read_bytes() == before


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,,,lost", "id 0 was already told. To withdraw"),
        ("1,5,6,", "id 1 was abandoned"),
        ("2,5,6,", "id 2 is on an earlier line too"),
        ("0,1,lost,", "id 0 was already told. To withdraw"),
    ],
)
def test_a_contradiction_rejects_the_whole_file(lab, asked, row, message):
    lab.tell("id,yield,cost,status\n0,1,2,\n1,,,lost\n")
    before = Path("s.npz").read_bytes()
    assert message in lab.tell(f"id,yield,cost,status\n2,,,skipped\n{row}\n", code=3)
    assert Path("s.npz").read_bytes() == before


def test_a_revision_keeps_both_statuses(lab, asked):
    lab.tell("id,yield,cost,status\n0,50,,\n1,,,lost\n")
    lab.edit("high = 120", "high = 130")
    assert "Kept 1 earlier experiment," in lab("show --revise").err
    assert lab.column("status") == {0: "incomplete", 1: "abandoned", 2: "pending"}
