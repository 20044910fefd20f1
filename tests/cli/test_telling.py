"""Sheets of a user's own: no ids, other headings, replicates, repeats and corrections."""

import cProfile
import pstats
from pathlib import Path

import pytest

from damopso.cli.by_hand.entries import Reading
from damopso.cli.by_hand.telling import read_results
from damopso.cli.problem.file import load_problem
from damopso.cli.study.experiments import Experiment, ExperimentTable

WITH_IDS = "id,temp,conc,solvent,yield,cost\n"
EARLIER = """\
Screening in March
Run,Temp °C,equiv.,Solvent,"yield, %",cost ($),Notes
1,60,1,THF,50,5,
2,60,1,THF,50,5,replicate
3,125,1.5,MeOH,99,1,overheated
4,80,0.5,meoh,failed,,
5,90,0.5,THF,,,next week
6,100,2,THF,70,9,
"""


def test_a_sheet_starts_a_study_and_is_recorded_once(lab):
    assert "--column conc=HEADING" in lab.tell(EARLIER, code=3)
    assert not Path("s.npz").exists()
    message = lab.tell(EARLIER, "--column conc=equiv.")
    assert "Recorded 4 results and 1 failure; skipped 1 row not yet run" in message
    assert "id -3: temp = 125.0 is outside 20 to 120" in message
    assert lab.column("status") == {-1: "ok", -2: "ok", -3: "outside", -4: "failed", -5: "ok"}
    assert sorted(lab.front()) == [-5, -1]
    assert [row["id"] for row in lab("ask -n 2").rows] == ["0", "1"]

    assert "Nothing changed: 5 rows already told" in lab.tell(EARLIER)
    longer = EARLIER.replace("THF,,,", "THF,10,2,") + "7,60,1,THF,50,5,\n8,60,1,THF,52,5,\n"
    assert "Recorded 3 results; skipped 5 rows already told" in lab.tell(longer)
    assert "8 in all: 8 of your own, 1 outside the problem, 1 failed" in lab("show").out


def test_run_numbers_under_the_heading_id_stay_the_users_own(lab):
    sheet = WITH_IDS + "1,60,1,THF,50,5\n2,70,1,THF,60,6\n"
    assert "your own numbering" in lab.tell(sheet)
    asked = lab("ask -n 5").out.splitlines()[1].rstrip(",") + ",1,1\n"
    assert "Recorded 1 result; skipped 2 rows" in lab.tell(sheet + "3,80,1,THF,70,7\n")
    assert "Recorded 1 result; skipped 2 rows" in lab.tell(sheet + asked)
    other = WITH_IDS + "17,30,1,THF,1,1\n"
    assert "--column id=" in lab.tell(other, code=3)
    assert "Recorded 1 result. 4 designs pending" in lab.tell(other, "--column id=")


def test_a_pending_design_is_recognized_without_its_id(lab):
    row = lab("ask -n 2").rows[1]
    sheet = f"{lab.header}{row['temp']},{row['conc']},{row['solvent']},50,5\n"
    lab.tell(sheet)
    assert lab.column("status") == {1: "ok", 0: "pending"}
    assert "Nothing changed" in lab.tell(sheet)


def test_a_design_is_recorded_as_it_was_run(lab):
    rows = lab("ask -n 3").rows
    run = [round(float(row["conc"])) or 1 for row in rows]
    lines = [
        f"{r['id']},{r['temp']},{c},{r['solvent']},5,5\n" for r, c in zip(rows, run, strict=True)
    ]
    lab.tell(WITH_IDS + "".join(lines))
    assert list(lab.column("conc").values()) == run


def test_a_kept_exact_design_can_be_replaced_by_the_rounded_one(lab):
    lab.edit("low = 0.1, high = 2", "low = 1, high = 2")
    rounded = [f"{float(row['conc']):.2f}" for row in lab("ask -n 4").rows]
    sheet = "id,conc,yield,cost\n" + "".join(f"{i},{c},5,5\n" for i, c in enumerate(rounded))
    assert "--as-written --correct" in lab.tell(sheet)
    assert "pass --correct" in lab.tell(sheet, "--as-written", 3)
    lab.tell(sheet, "--as-written --correct")
    assert list(lab.column("conc").values()) == list(map(float, rounded))


@pytest.mark.parametrize(
    ("heading", "cells", "status", "said"),
    [
        ("crystallisation", "90,5,failed", "ok", "'crystallisation' says 'failed'"),
        ("Status", "90,5,FAIL", "failed", "The status in line 2 is 'FAIL'"),
        ("Status", "n/a,,failed", "failed", "1 failure"),
        ("remarks", ",,failed", "failed", "1 failure"),
    ],
)
def test_only_a_status_fails_a_row_that_has_its_results(lab, heading, cells, status, said):
    lab("ask -n 1")
    assert said in lab.tell(f"id,yield,cost,{heading}\n0,{cells}\n")
    assert lab.column("status") == {0: status}


@pytest.mark.parametrize("heading", ["temp °C", "Temp/°C", "temp_C", '"temp, K"', "temp in °C"])
def test_a_heading_may_have_a_unit(lab, heading):
    lab("ask -n 1")
    lab.tell(f"id,{heading},yield %,cost\n0,25,50,5\n")
    assert lab.column("temp") == {0: 25}


@pytest.mark.parametrize("heading", ["Temperature", "tmep", "bath temp", "temp max"])
def test_a_heading_near_a_variables_name_is_never_passed_over(lab, heading):
    asked = float(lab("ask -n 2").rows[1]["temp"])
    sheet = f"id,{heading},yield,cost\n0,25,50,5\n"
    lab.tell(sheet.replace("\n0", "\n1"), "--column temp=")
    flag = lab.tell(sheet, code=3).partition("Pass ")[2].partition(", or")[0]
    lab.tell(sheet, flag)
    assert lab.column("temp") == {0: 25, 1: asked}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["50%", "7.5 %", "0"], [50, 7.5, 0]),
        (['"1,250.5"', '"2,100"'], [1250.5, 2100]),
        (['"1.250,5"', "2.100"], [1250.5, 2100]),
        (["$2100", "-$5", '"$1,250.50"', "7"], [2100, -5, 1250.5, 7]),
        (['"12,5 €"'], [12.5]),
    ],
)
def test_a_number_is_read_in_the_light_of_its_column(lab, cells, values):
    rows = "".join(f"{30 + i},1,THF,1,{cell}\n" for i, cell in enumerate(cells))
    assert "'Total': it is a summary" in lab.tell(f"{lab.header}{rows}Total,,,3,9999\n")
    assert list(lab.column("cost").values()) == values


@pytest.mark.parametrize("cells", [("50%", "0.6"), ("$5", "€5")])
def test_a_column_with_two_scales_is_refused(lab, cells):
    rows = "".join(f"30,1,THF,{cell},1\n" for cell in cells)
    assert "the column mixes" in lab.tell(lab.header + rows, code=3)


def test_other_results_for_a_design_are_a_correction_or_a_repeat_as_the_user_says(lab):
    lab.tell(WITH_IDS + "new,60,1,THF,850,5\nnew,70,1,THF,90,5\n")
    mended = WITH_IDS + "new,60,1,THF,85,5\n"
    message = lab.tell(mended, code=3)
    assert all(part in message for part in ("id -1: yield = 850.0", "--correct", "--repeat"))
    assert "id -1: yield was 850.0, and is now 85.0" in lab.tell(mended, "--correct")
    assert lab.front() == [-2]
    lab.tell(mended.replace("85", "87"), "--repeat")
    assert lab.column("yield") == {-1: 85, -2: 90, -3: 87}
    assert "any of 2 experiments" in lab.tell(mended.replace("85", "86"), "--correct", 3)
    lab.tell(WITH_IDS + "-3,,,,86,5\n", "--correct")
    assert lab.column("yield")[-3] == 86


def test_a_mended_design_in_a_sheet_told_before_is_no_new_experiment(lab):
    sheet = lab.header + "60,1,THF,50,5\n70,1,THF,60,6\n"
    lab.tell(sheet)
    assert "differs in one value" in lab.tell(sheet.replace("70", "75"), code=3)
    lab.tell(sheet.replace("70", "75"), "--correct")
    assert lab.column("temp") == {-1: 60, -2: 75}


def test_a_sheet_saved_again_with_fewer_digits_adds_nothing(lab):
    lab.tell(lab.header + "60.123456,1.5549,THF,50.123456,5\n")
    assert "Nothing changed" in lab.tell(lab.header + "60.12,1.555,THF,50.12,5\n")


def test_corrections_are_refused_until_asked_for_and_then_listed(lab):
    lab("ask -n 3")
    lab.tell("id,yield,cost\n0,12.5,1\n1,failed,\n2,99,1\n")
    before = Path("s.npz").read_bytes()
    sheet = "id,yield,cost,status\n0,12,1,\n1,30,2,\n2,99,1,discarded\n"
    assert "told as 12.5. To replace that, pass --correct" in lab.tell(sheet, code=3)
    assert "Would record 3 corrections" in lab.tell(sheet, "--correct --dry-run")
    assert Path("s.npz").read_bytes() == before
    assert "id 1: yield was failed, and is now 30.0" in lab.tell(sheet, "--correct")
    assert lab.column("status") == {0: "ok", 1: "ok", 2: "discarded"}
    assert sorted(lab.front()) == [0, 1]
    assert "Nothing changed" in lab.tell(sheet)
    lab.tell(sheet.replace("discarded", "ok"), "--correct")
    assert lab.front() == [2]


def test_a_step_that_a_formula_misses_by_rounding_is_that_step(lab):
    lab.edit("high = 2", "high = 2, step = 0.1")
    sheet = f"{lab.header}60,{0.1 + 0.2},THF,50,5\n"
    lab.tell(sheet)
    assert "Nothing changed" in lab.tell(sheet)
    assert (lab.column("conc"), lab.front()) == ({-1: 0.3}, [-1])


def test_a_blank_result_can_be_told_later(lab):
    assert "until their blank results are told" in lab.tell(lab.header + "60,1,THF,50,\n")
    assert lab.front() == []
    assert "cost was blank, and is now 5.0" in lab.tell(lab.header + "60,1,THF,50,5\n")
    assert lab.front() == [-1]


def test_what_looks_like_a_typo_is_recorded_only_as_written(lab):
    sheet = lab.header + "600,1,THF,50,5\n60,1,DMF,50,5\n"
    message = lab.tell(sheet, code=3)
    assert "'600' is far outside" in message
    assert "'DMF' is not an option" in message
    lab.tell(sheet, "--as-written")
    assert lab.column("solvent") == {-1: "THF", -2: "DMF"}
    assert set(lab.column("status").values()) == {"outside"}
    assert "Nothing changed" in lab.tell(sheet)


def test_the_work_on_a_long_sheet_is_in_proportion_to_its_rows(lab):
    problem = load_problem(Path("lab.toml"))

    def calls(n):
        told = {-1 - i: Experiment((20 + i // 2 / 7, 1, 0), (i, 5)) for i in range(n // 2)}
        rows = "".join(f"new,{20 + i // 2 / 7},1,THF,{i},5\n" for i in range(n))
        with cProfile.Profile() as profile:
            changes = read_results(
                (WITH_IDS + rows).encode(),
                ExperimentTable(problem, told=told, n_own=len(told)),
                Reading(),
            )
        assert (changes.n_known, len(changes.added)) == (n // 2, n // 2)
        return pstats.Stats(profile).total_calls

    assert calls(1200) < 5 * calls(300)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--column temp", "takes a name"),
        ("--column tmp=T", "Did you mean 'temp'"),
        ("--column T=temp", "name comes first"),
        ("--was temp=3", "belongs to --revise"),
    ],
)
def test_a_bad_flag_is_explained(lab, flag, message):
    assert message in lab.tell(lab.header, flag, 2)
