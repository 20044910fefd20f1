"""The column ``error NAME``, by hand and in a run."""

from pathlib import Path

import pytest

from damopso import Optimizer

HEADER = "temp,conc,solvent,yield,cost,error yield\n"
ROWS = "60,1,THF,50,5,1.5\n70,1,THF,90,9,\n80,1,MeOH,20,8,0.25\n"


def errors(lab, name="error yield"):
    return list(lab.column(name).values())


def test_errors_are_recorded_once_and_exports_read_back(lab):
    lab.tell(HEADER + ROWS)
    assert Optimizer.load("s.npz").record.f_error[[0, 2], 0].tolist() == [1.5, 0.25]
    assert "Nothing changed" in lab.tell(HEADER + ROWS)
    assert [row["error yield"] for row in lab("show --output -").rows] == ["1.5", ""]
    for flags in "--all --output all.csv", "--output front.csv":
        lab(f"show {flags}")
        lab(f"show {flags}")
        assert "Nothing changed" in lab(f"tell {flags.split()[-1]}").err
    Optimizer.load("s.npz").record.to_csv("record.csv")
    assert "Nothing changed" in lab("tell record.csv").err


def test_exports_have_no_such_column_until_an_error_is_known(lab):
    lab.tell(HEADER + "60,1,THF,50,5,\n")
    assert "error" not in lab("show --output -").out + lab("show --all --output -").out


@pytest.mark.parametrize(
    ("text", "after"),
    [
        (HEADER + "60,1,THF,50,5,2\n", [2, None, 0.25]),
        (HEADER + "70,1,THF,90,9,2\n", [1.5, 2, 0.25]),
        ("id,yield,cost,error yield\n-2,,,2\n", [1.5, 2, 0.25]),
    ],
)
def test_a_new_or_changed_error_is_a_correction(lab, text, after):
    lab.tell(HEADER + ROWS)
    assert "column 'error yield': id" in lab.tell(text, code=3)
    assert "and is now 2.0" in lab.tell(text, "--correct")
    assert errors(lab) == after


def test_errors_outlast_corrections_and_come_with_late_values(lab):
    lab.tell(HEADER + ROWS)
    lab("ask -n 1 --strategy extended")
    lab.tell("id,yield,cost,status\n-1,55,5,\n-3,,,discarded\n0,,4,\n", "--correct")
    lab.tell("id,yield,cost,status\n-3,20,8,ok\n", "--correct")
    lab.tell("id,yield,cost,error yield\n0,30,,3\n")
    assert errors(lab) == [1.5, None, 0.25, 3]


def test_replicates_that_differ_only_in_error_are_recognized_in_any_order(lab):
    a, b = "60,1,THF,50,5,1\n", "60,1,THF,50,5,2\n"
    lab.tell(HEADER + a + b)
    assert "Nothing changed" in lab.tell(HEADER + b + a)


def test_errors_follow_their_objective_through_revisions(lab):
    lab.tell(HEADER + ROWS)
    lab.edit('yield = "maximize"\ncost = "minimize"', 'cost = "minimize"\ngain = "maximize"')
    lab("show --revise --was gain=yield")
    assert errors(lab, "error gain") == [1.5, None, 0.25]
    assert errors(lab, "error cost") == [None] * 3
    lab.edit('gain = "maximize"', "#")
    lab("show --revise")
    lab.edit("#", "gain = { target = 40 }")
    lab("show --revise")
    assert Optimizer.load("s.npz").record.f_error[[0, 2], 1].tolist() == [1.5, 0.25]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("-1", "cannot be negative"), ("big", "is not a number"), ("5%", "a share of the value")],
)
def test_a_bad_error_stops_the_file(lab, cell, message):
    said = lab.tell(f"{HEADER}60,1,THF,50,5,{cell}\n", code=3)
    assert "line 2, column 'error yield'" in said
    assert message in said
    assert not Path("s.npz").exists()


@pytest.mark.parametrize("heading", ["eror yield", "error yeild", "yield_err", "Yield SD (%)"])
def test_a_near_miss_is_pointed_out_with_the_flag_that_reads_it(lab, heading):
    text = HEADER.replace("error yield", heading) + ROWS
    flags = f"--column 'error yield={heading}' --correct"
    assert flags in lab.tell(text)
    lab.tell(text, flags)
    assert errors(lab) == [1.5, None, 0.25]


def test_a_constraint_takes_no_error_and_a_plain_error_column_is_no_near_miss(lab):
    lab.edit("[search]", "[constraints]\nheat = { max = 9 }\n[search]")
    said = lab.tell("temp,conc,solvent,yield,cost,heat,error heat,error\n60,1,THF,50,5,1,2,\n")
    assert "'error heat' is not read: only objectives" in said
    assert said.count("not read") == 1


def test_a_command_prints_errors_and_a_bad_one_costs_no_result(damopso, simulator):
    simulator("print('error a =', [0.5, -1][n]); print('b_err = 1')", budget=2)
    ended = damopso("run p.toml --strategy extended --all --json")
    assert [(r["error a"], r["status"]) for r in ended.json["experiments"]] == [
        (0.5, "ok"),
        (None, "ok"),
    ]
    assert "error a is '-1'" in ended.err
    assert ended.err.count("call it 'error b'") == 1


@pytest.mark.parametrize(
    "returned",
    [
        "{'yield': 1, 'cost': 2, 'error cost': 0.5}",
        "Evaluation([1, 2], f_error=[float('nan'), 0.5])",
        "Evaluation({'cost': 2, 'yield': 1}, f_error={'cost': 0.5})",
        "Evaluation([1, 2], f_error=0.5)",
    ],
)
def test_a_function_returns_errors(lab, returned):
    Path("model.py").write_text(f"from damopso import Evaluation\ndef f(d): return {returned}")
    lab.edit("[search]", '[evaluate]\nfunction = "model.py:f"\n[search]')
    assert "Warning" not in lab("run --evaluations 3").err
    assert errors(lab, "error cost") == [0.5] * 3


def test_a_noisy_front_says_what_its_values_are(lab):
    lab.edit("seed = 1", "noisy = true")
    lab.tell(lab.header + "60,1,THF,50,5\n60,1,THF,52,5\n")
    assert "the means" in lab("show").out
    lab.tell(lab.header + "70,1,THF,90,9\n80,1,MeOH,20,8\n")
    assert "the model's estimates" in lab("show").out
    written = lab("show --output -")
    assert "the model's estimates" in written.err
    assert float(written.rows[0]["error yield"]) > 0
