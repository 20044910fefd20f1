"""What a lab's sheet means beyond its numbers: statuses, blanks, scales, headings and layouts."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

from damopso import Choice, Optimizer

BOUNDS = {"temp": (20, 120), "conc": (0.1, 2), "solvent": Choice(["THF", "MeOH"])}
DESIGN = "temp,conc,solvent"


def started_from(source):
    return Optimizer(BOUNDS, objective_names=["yield", "cost"], start_from=source).record


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("status", "Done", "discard"),
        ("status", "", "INVALID"),
        ("Outcome", "success", "rejected"),
        ("valid?", "yes", "no"),
        ("Exclude", "", "x"),
    ],
)
def test_a_row_that_is_marked_invalid_is_kept_and_never_counts(lab, heading, good, bad):
    sheet = f"{DESIGN},yield,cost,{heading}\n60,1,THF,50,5,{good}\n600,1,THF,99,1,{bad}\n"
    assert "line 3" in lab.tell(sheet)
    assert "Nothing changed: 2 rows already told" in lab.tell(sheet)
    assert (lab.column("status"), lab.column("yield")[-2]) == ({-1: "ok", -2: "discarded"}, 99)
    with pytest.warns(UserWarning, match="line 3"):
        assert started_from("r.csv").status.tolist() == ["ok", "discarded"]


@pytest.mark.parametrize(("heading", "word"), [("status", "redo"), ("notes", "invalid")])
def test_a_word_that_may_withdraw_a_row_stops_the_file_until_it_is_explained(lab, heading, word):
    sheet = f"{DESIGN},yield,cost,{heading}\n60,1,THF,50,5,{word}\n"
    assert f"--status {word}=ok" in lab.tell(sheet, code=3)
    with pytest.raises(ValueError, match=word):
        started_from("r.csv")
    lab.tell(sheet, f"--status {word}=discarded")
    lab.tell(sheet.replace("60", "70"))
    assert set(lab.column("status").values()) == {"discarded"}


def test_a_frame_has_the_same_statuses():
    rows = {"temp": 60, "conc": 1, "solvent": "THF", "yield": 5, "cost": 5}
    frame = pd.DataFrame({**rows, "status": ["Done", None, "invalid"]})
    assert started_from(frame).status.tolist() == ["ok", "ok", "discarded"]
    with pytest.raises(ValueError, match="'redo' is unknown"):
        started_from(frame.assign(status="redo"))


def test_a_state_of_matter_is_no_status(lab):
    lab.tell(f"{DESIGN},yield,cost,state\n60,1,THF,50,5,solid\n")
    lab.tell(f"{DESIGN},yield,cost,status\n70,1,THF,60,6,solid\n", "--column status=")
    assert sorted(lab.front()) == [-2, -1]


def test_the_usual_words_for_a_blank_are_blanks(lab):
    words = ["n/a", "NA", "-", "n.d.", "#N/A", "PENDING", "tbd", "\u2014", "?"]
    rows = "".join(f"{30 + i},1,THF,{word},5\n" for i, word in enumerate(words))
    message = lab.tell(f"{lab.header}{rows}99,1,THF,PENDING,PENDING\n")
    assert "1 row not yet run" in message
    assert "blanks, not for zeros: 'n/a', 'NA'" in message
    with pytest.warns(UserWarning, match="blanks"):
        other = started_from("r.csv")
    assert list(lab.column("status").values()) == other.status.tolist() == ["incomplete"] * 9


def test_unreadable_rows_can_be_left_out_and_are_listed(lab):
    cells = ["<1", "55", "≥90%", "#DIV/0!", "trace"]
    sheet = lab.header + "".join(f"{30 + i},1,THF,{c},5\n" for i, c in enumerate(cells))
    assert "the 4 rows that cannot be read, pass --skip-unreadable" in lab.tell(sheet, code=3)
    message = lab.tell(sheet, "--skip-unreadable")
    assert all(f"line {line}, column 'yield'" in message for line in (2, 4, 5, 6))
    assert lab.column("yield") == {-1: 55}
    assert "Recorded 1 result" in lab.tell(sheet.replace("<1", "0.5"), "--skip-unreadable")


@pytest.mark.parametrize("rows", ["31,1,THF,56,5\n", "60,1,THF,5%,5\n70,1,THF,0.6,5\n"])
def test_a_contradiction_is_never_skipped(lab, rows):
    lab.tell(lab.header + "31,1,THF,55,5\n")
    assert "--skip" not in lab.tell(lab.header + rows, "--skip-unreadable", 3)


def test_a_first_row_without_a_number_is_not_taken_for_units(lab):
    lab.edit("temp = { low = 20, high = 120 }\nconc = { low = 0.1, high = 2 }\n", "")
    assert "'trace' is not a number" in lab.tell("solvent,yield,cost\nTHF,trace,low\n", code=3)


@pytest.mark.parametrize(
    ("first", "second", "is_same"),
    [
        ("yield\n55%", "yield\n0.85", False),
        ("yield (%)\n55", "yield\n0.85", False),
        ("yield\n0.55", "yield\n85%", False),
        ("yield (%)\n55%", "yield (%)\n0.85", False),
        ("yield (g)\n55", "yield (mg)\n850", False),
        ("yield (MPa)\n55", "yield (mPa)\n85", False),
        ("yield\n$55", "yield (€)\n85", False),
        ("yield (k€)\n5", "yield\n5000 €", False),
        ("yield (isolated)\n55", "yield (%)\n85", True),
        ("yield\n55%", "yield\n85", True),
        ("yield (%)\n55", "yield pct\n0.85", True),
        ("yield (°C)\n55", "yield [degC]\n85", True),
        ("yield (EUR)\n55", "yield\n85 €", True),
    ],
)
def test_a_columns_scale_is_remembered(lab, first, second, is_same):
    def sheet(column, temp):
        heading, cell = column.split("\n")
        return f"{DESIGN},cost,{heading}\n{temp},1,THF,5,{cell}\n"

    lab.tell(sheet(first, 60))
    if not is_same:
        assert "pass --same-units" in lab.tell(sheet(second, 70), code=3)
        lab.tell(sheet(second, 70), "--same-units")
    assert "Recorded 1 result" in lab.tell(sheet(second, 80))


def test_a_unit_under_the_header_counts_too_and_outlasts_a_new_name(lab):
    lab.tell(f"{lab.header}°C,M,,%,€\n60,1,THF,50,5\n")
    lab.edit("temp", "heat")
    lab("show --revise --was heat=temp")
    assert "'°F', and earlier files were in '°C'" in lab.tell(
        "heat °F,conc,solvent,yield,cost\n104,1,THF,50,5\n", code=3
    )


@pytest.mark.parametrize(
    ("headings", "right"),
    [
        ("Yield (theoretical),Actual yield", "Actual yield"),
        ("yield (SD),isolated yield", "isolated yield"),
        ("yield (%),isolated yield (%)", "isolated yield (%)"),
        ("yield (crude),yield (pure)", "yield (pure)"),
    ],
)
def test_of_two_headings_none_is_guessed(lab, headings, right):
    sheet = f"{DESIGN},{headings},cost\n60,1,THF,100,55,12\n"
    flag = f"--column {shlex.quote(f'yield={right}')}"
    assert flag in lab.tell(sheet, code=3)
    lab.tell(sheet, flag)
    lab.tell(sheet.replace("60", "70"))
    assert lab.column("yield") == {-1: 55, -2: 55}


def test_an_error_or_a_note_is_no_rival_to_a_heading(lab):
    lab.tell(f"{DESIGN},yield (%),yield sd,yield notes,cost\n60,1,THF,55,2,dry,12\n")
    assert lab.column("yield") == {-1: 55}


def test_the_first_message_has_every_option_that_is_needed(lab):
    sheet = (
        "temp (K),temp (°C),conc,solvent,Actual yield,cost\n333,60,1,THF,55,5\n343,70,1,THF,>99,5\n"
    )
    lab.tell(sheet, lab.tell(sheet, code=3).rpartition("what you mean:")[2])
    assert lab.column("temp") == {-1: 60}


@pytest.mark.parametrize(
    "header",
    [
        f"{DESIGN},yield 1,yield 2,yield 3,cost",
        f"{DESIGN},Yield rep 1 (%),Yield rep 2 (%),Yield rep 3 (%),cost",
        f"{DESIGN},yield,yield,yield,cost",
        f"{DESIGN},yield,,,cost\n,,,1,2,3,",
        f"{DESIGN},yield,,,cost\n,,,A,B,C,",
    ],
)
def test_replicates_side_by_side(lab, header):
    sheet = f"{header}\n60,1,THF,55,55,54,12\n70,1,THF,60,,61,14\n"
    assert "replicates side by side, pass --replicates" in lab.tell(sheet, code=3)
    with pytest.raises(ValueError, match="replicates side by side"):
        started_from("r.csv")
    lab.tell(sheet, "--replicates")
    assert list(lab.column("yield").values()) == [55, 55, 54, 60, 61]
    assert "Recorded 1 result; skipped 5" in lab.tell(sheet.replace("60,,", "60,62,"))


def test_replicates_of_an_asked_design_leave_out_their_mean(lab):
    temp = float(lab("ask -n 1").rows[0]["temp"])
    sheet = "id,yield 1,yield 2,yield,cost\n0,50,54,52,5\n"
    lab.tell(sheet, "--replicates")
    assert "Nothing changed" in lab.tell(sheet)
    assert (lab.column("yield"), lab.column("temp")) == ({0: 50, -1: 54}, {0: temp, -1: temp})


@pytest.mark.parametrize(
    "header",
    [f"{DESIGN},Results,\n,,,yield,cost", f"Settings,,,yield,cost\n{DESIGN},,"],
)
def test_a_header_of_two_rows(lab, header):
    lab.tell(f"{header}\n60,1,THF,55,12\n")
    assert (lab.column("temp"), lab.column("cost")) == ({-1: 60}, {-1: 12})


def test_a_column_that_only_the_upper_row_names_is_read(lab):
    lab.tell(f"Run,Settings,,,Results,,valid\n,{DESIGN},yield,cost,\nA,60,1,THF,55,12,no\n")
    assert (lab.column("label"), lab.column("status")) == ({-1: "A"}, {-1: "discarded"})


def test_units_under_the_header_may_be_few_or_beside_merged_headings(lab):
    lab.tell(f"{lab.header}temp,conc,solvent,%,€\n60,1,THF,55,12\n")
    lab.tell(f"{lab.header}°C,,,,\n70,1,THF,55,12\n")
    assert "'Fahrenheit'" in lab.tell(f"{lab.header}Fahrenheit,,,,\n99,1,THF,55,12\n", code=3)


def test_a_second_header_that_differs_cannot_be_skipped(lab):
    sheet = f"{lab.header}50,1,THF,60,3\n{DESIGN},cost,yield\n60,1,THF,7,71\n"
    assert "line 3 is another header" in lab.tell(sheet, "--skip-unreadable", 3)


def test_a_summary_row_is_skipped_or_named(lab):
    sheet = f"run,{lab.header}Max,60,1,THF,55,\nMean,60,1,THF,55,12\nA2,70,1,THF,9,9\nSD,,,,0,0\n"
    assert "sums up other rows" in lab.tell(sheet + ",,,,55,12\n", code=3)
    lab.tell(sheet)
    assert lab.column("label") == {-1: "Max", -2: "A2"}


MIXTURE = """[variables]
a = { low = 0, high = 100 }
b = { low = 0, high = 100 }
c = { low = 0, high = 100 }
[objectives]
y = "maximize"
[rules]
mix = "RULE"
[search]
"""


@pytest.mark.parametrize(
    ("rule", "design", "miss"),
    [
        ("a + b + c == 100", "33.33,33.33,33.33", None),
        ("a + b + c == 100", "33,33,33", None),
        ("a + b + c == 100", "33.33,33.3,33.3", "by 0.07"),
        ("a + b + c == 100", "50,49,0", "by 1"),
        ("a + b + c <= 100", "33.4,33.4,33.3", None),
        ("a * b == 1000", "33.3,30,1", None),
        ("a * b == 1000", "33.1,30,1", "by 7"),
        ("a < 66", "66,1,1", "mix"),
        ("a <= 66", "66.1,1,1", "by 0.1"),
        ("not (a > 66 and b > 66)", "66.1,70,1", "mix"),
    ],
)
def test_a_told_design_meets_a_rule_to_within_its_digits(lab, rule, design, miss):
    Path("lab.toml").write_text(MIXTURE.replace("RULE", rule), encoding="utf-8")
    message = lab.tell(f"a,b,c,y\n{design},1\n")
    assert lab.column("status") == {-1: "outside" if miss else "ok"}
    assert (miss or "Recorded") in message


@pytest.mark.parametrize("strategy", ["guided", "extended"])
def test_a_near_miss_gets_in_by_a_tolerance_and_new_designs_stay_exact(lab, strategy):
    text = MIXTURE.replace("RULE", "a + b + c == 100") + f"noisy = true\nstrategy = '{strategy}'\n"
    Path("lab.toml").write_text(text, encoding="utf-8")
    rows = "".join(f"{10.01 * i:.2f},{90.07 - 10 * i:.2f},10,{i}\n" for i in range(1, 8))
    message = lab.tell("a,b,c,y\n" + rows.replace(",10,", ",9.95,"))
    assert "equality_tolerance = 0.091 " in message
    lab.edit("[search]", "[search]\nequality_tolerance = 0.091")
    asked = lab("ask --revise -n 12").rows
    assert lab.front() == [-7]
    assert [sum(float(row[n]) for n in "abc") for row in asked] == pytest.approx([100] * 12)


def test_a_problem_file_from_a_word_processor(lab):
    plain = lab("ask -n 2").out
    Path("s.npz").unlink()
    lab.edit("low = 20, high = 120", 'low\xa0= "20", high = "1.2e2"')
    lab.edit("low = 0.1", "low = '0,1'")
    lab.edit('"maximize"', '“maximize” # it\u2019s "the" goal')
    lab.edit("seed = 1", 'seed = "1"')
    assert lab("ask -n 2").out == plain
    lab.edit('"THF"', '"“T\xa0F”"')
    assert "“T\xa0F”" in lab("ask --revise -n 4").out


@pytest.mark.parametrize("new", ["oxolane", "solvent.oxolane"])
def test_an_option_can_be_renamed(lab, new):
    lab.tell(lab.header + "60,1,THF,50,5\n")
    lab.edit("THF", "oxolane")
    assert "still an option" in lab(f"show --revise --was {new}=MeOH", 2).err
    assert "no experiment has" in lab(f"show --revise --was {new}=TFH", 2).err
    lab(f"show --revise --was {new}=THF")
    assert (lab.column("solvent"), lab.front()) == ({-1: "oxolane"}, [-1])
