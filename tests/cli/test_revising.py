"""``--revise``, and ``show`` after the problem has changed."""

import shutil
from pathlib import Path

import pytest

from damopso import Optimizer

RELEASED = Path(__file__).parent.parent / "data" / "format1"
SHEET = """\
id,temp,conc,solvent,yield,cost
0,110,1,THF,90,9
2,40,1,MeOH,30,1
3,,,,failed,
new,60,1.5,THF,60,5
"""
FUNCTION = '[evaluate]\nfunction = "model.py:f"\n[search]'


@pytest.fixture
def begun(lab):
    lab("ask -n 6 --evaluations 10")
    lab.tell(SHEET, "--as-written")
    return lab


def test_narrower_bounds_lose_nothing_and_can_be_undone(begun):
    temp, pending = begun.column("temp"), begun("ask --pending").rows
    assert max(float(row["temp"]) for row in pending) > 65
    begun.edit("high = 120", "high = 65")
    assert "--revise" in begun("ask", 4).err
    asked = begun("ask --revise")
    assert "id 0: temp = 110.0 is outside 20 to 65" in asked.err
    assert "Kept 3 pending designs" in asked.err
    assert [row["id"] for row in asked.rows] == ["6", "7", "8", "9"]
    assert all(float(row["temp"]) <= 65 for row in asked.rows)
    assert begun("ask --pending").rows[:3] == pending
    assert sorted(begun.front()) == [-1, 2]
    assert "Nothing changed" in begun.tell(SHEET)

    begun.tell("id,yield,cost\n1,1,50\n4,1,50\n5,1,50\n")
    begun.edit("high = 65", "high = 120")
    report = begun("show --revise --json").json
    assert (report["n_evaluations"], report["n_failed"]) == (6, 1)
    assert sorted(report["front_ids"]) == [-1, 0, 2]
    assert temp.items() <= begun.column("temp").items()


def test_options_are_matched_by_name(begun):
    solvents = begun.column("solvent")
    begun.edit('"THF", "MeOH"', '"water", "THF"')
    assert "solvent = MeOH is not an option" in begun("show --revise").err
    assert begun.column("solvent") == solvents
    assert sorted(begun.front()) == [-1, 0]


def test_a_new_objective_is_filled_in_and_an_old_one_comes_back(begun):
    begun.edit('cost = "minimize"', 'purity = "maximize"')
    assert "3 without a value for purity" in begun("show --revise").err
    assert begun.front() == []
    begun.tell("id,yield,purity\n2,30,99\n-1,,80\n")
    assert sorted(begun.front()) == [-1, 2]
    begun.edit("[search]", "[constraints]\ncost = { max = 2 }\n[search]")
    assert begun("show --revise --json").json["front"] == [
        {"temp": 40, "conc": 1, "solvent": "MeOH", "yield": 30, "purity": 99, "cost": 1}
    ]


def test_a_new_rule_holds_for_new_designs_and_sets_old_ones_aside(begun):
    begun.edit("[search]", '[rules]\ncool = "temp * conc < 100"\n[search]')
    asked = begun("ask --revise")
    assert "id 0: it breaks the rule cool" in asked.err
    assert all(float(row["temp"]) * float(row["conc"]) < 100 for row in asked.rows)
    assert begun.column("status")[0] == "outside"
    begun.edit("< 100", "< 90")
    assert "rules.cool was" in begun("show").err


def test_a_new_or_renamed_variable_needs_its_earlier_values(begun):
    before = Path("s.npz").read_bytes()
    begun.edit("conc =", "time = { low = 1, high = 9 }\nmolarity =")
    assert "--was time=VALUE" in begun("show --revise", 4).err
    assert Path("s.npz").read_bytes() == before
    begun("show --revise --was time=2 --was molarity=conc")
    assert set(begun.column("time").values()) == {2}
    assert begun.column("molarity")[-1] == 1.5


def test_a_refused_file_or_a_dry_run_does_not_revise(begun):
    before = Path("s.npz").read_bytes()
    begun.edit("high = 120", "high = 150")
    assert "Revised" not in begun.tell("id,yield,cost\n1,x,1\n", "--revise", 3)
    assert "Would revise" in begun.tell(SHEET, "--revise --dry-run")
    assert Path("s.npz").read_bytes() == before


@pytest.mark.parametrize("new", ['cost = "maximize"', "cost = "])
def test_show_gives_the_saved_study_whatever_the_problem_file_says(begun, new):
    before = begun("show --all").out
    begun.edit('cost = "minimize"', new)
    shown = begun("show --all")
    assert shown.out == before
    assert "as it was saved" in shown.err


@pytest.mark.parametrize("strategy", ["extended", "paper"])
def test_a_run_goes_on_after_a_revision_without_repeating_itself(lab, strategy):
    Path("model.py").write_text("def f(d):\n    return d['temp'], d['temp'] * d['conc']\n")
    lab.edit("[search]", FUNCTION)
    lab(f"run --evaluations 130 --strategy {strategy}")
    first = lab.column("temp")
    lab.edit("high = 120", "high = 200")
    assert lab("run --evaluations 260 --revise --json").json["strategy"] == strategy
    temps = lab.column("temp")
    assert list(temps) == list(range(260))
    assert first.items() <= temps.items()
    assert max(temps.values()) > 120


def test_a_state_without_a_record_keeps_its_front_and_its_counts(damopso):
    run = "run zdt1 --state s.npz --evaluations 10100 --json"
    before = damopso(run).json
    after = damopso(f"{run} --seed 2 --revise").json
    assert (after["n_evaluations"], after["n_failed"]) == (10100, 0)
    assert len(after["front"]) > 90
    assert all(design in before["front"] for design in after["front"])


def test_a_state_of_the_first_format_is_shown_told_corrected_and_revised(lab):
    shutil.copy(RELEASED / "lab.toml", ".")
    shutil.copy(RELEASED / "lab.npz", "s.npz")
    sheet = (RELEASED / "lab.csv").read_text(encoding="utf-8")
    assert lab.column("yield") == {
        0: 50,
        1: 40,
        2: "failed",
        3: 80,
        -1: 70,
        -2: 10,
        4: None,
        5: None,
    }
    assert lab("ask --pending").rows[0]["temp"] == "25.4340661468263"
    assert "Nothing changed: 6 rows already told" in lab.tell(sheet)
    assert sorted(lab.front()) == [-1, 0]
    lab.tell(sheet.replace("MeOH,50,5", "MeOH,75,5"), "--correct")
    assert lab.front() == [0]
    lab.edit("min = 90", "min = 80")
    assert lab("ask -n 1 --revise").rows[0]["id"] == "6"
    assert lab.front() == [3]
    assert Optimizer.load("s.npz").strategy.name == "extended"
