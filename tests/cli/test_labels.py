"""An experiment keeps its own name, dates and notes, and is corrected by that name."""

import csv
from pathlib import Path

import openpyxl
import pytest

import reports

HEADER = "run,temp,conc,solvent,yield,cost\n"
FIRST, MISTAKEN, MENDED = "A1,60,1,THF,55,12\n", "A2,70,0.2,THF,90,3.6\n", "A2,70,2,THF,90,18\n"


@pytest.mark.parametrize("rows", [FIRST + MENDED, MENDED, "A2,30,2,MeOH,9,18\n"])
def test_a_correction_is_matched_by_its_label(lab, rows):
    lab.tell(HEADER + FIRST + MISTAKEN)
    assert "pass --correct" in lab.tell(HEADER + rows, code=3)
    assert "cost was 3.6, and is now 18.0 (label 'A2')" in lab.tell(HEADER + rows, "--correct")
    assert (lab.column("conc"), lab.column("label")) == ({-1: 1, -2: 2}, {-1: "A1", -2: "A2"})
    assert "Nothing changed" in lab.tell(HEADER + rows)


def test_a_mended_row_under_its_mistake_stops_the_file(lab):
    sheet = HEADER + FIRST + MISTAKEN + MENDED
    assert "'A2' is on line 3 too, with another design" in lab.tell(sheet, code=3)
    lab.tell(sheet, "--repeat")
    assert "Nothing changed: 3 rows" in lab.tell(sheet)


def test_without_labels_a_mended_row_is_known_by_its_place_among_the_others(lab):
    before, after = (lab.header + FIRST[3:] + row[3:] for row in (MISTAKEN, MENDED))
    lab.tell(before)
    assert "differs in one value" in lab.tell(after, code=3)
    lab.tell(after, "--correct")
    assert lab.column("cost") == {-1: 12, -2: 18}
    assert "Nothing was corrected" in lab.tell(lab.header + "30,2,MeOH,9,9\n", "--correct")


def test_run_numbers_that_start_again_are_other_experiments(lab):
    may = HEADER + "1,60,1,THF,55,12\n2,70,2,THF,60,14\n"
    june = HEADER + "1,30,0.5,MeOH,5,2\n"
    lab.tell(may)
    assert "another numbering" in lab.tell(june)
    june = june.replace(",5,", ",50,") + "2,40,0.6,MeOH,7,3\n"
    assert "Recorded 1 result and 1 correction" in lab.tell(june, "--correct")
    assert lab.column("yield") == {-1: 55, -2: 60, -3: 50, -4: 7}
    assert all("Nothing changed" in lab.tell(sheet) for sheet in (may, june))
    assert "names several experiments" in lab.tell("run,yield\n1,3\n", "--correct", 3)


def test_rows_that_are_numbered_anew_are_not_added_again(lab):
    lab.tell(HEADER + "1,60,1,THF,55,12\n2,70,2,THF,60,14\n")
    sheet = HEADER + "1,70,2,THF,60,14\n2,60,1,THF,55,12\n"
    assert "Nothing changed: 2 rows already told" in lab.tell(sheet)


def test_another_name_is_another_experiment(lab):
    lab.tell(HEADER + FIRST)
    assert "Recorded 1 result" in lab.tell(HEADER + "B1,60,1,THF,57,12\n", "--correct")
    twin = HEADER + FIRST.replace("A1", "C1")
    assert "the same as that of 'A1'" in lab.tell(twin, code=3)
    assert "the label was A1, and is now C1" in lab.tell(twin, "--correct")
    lab.tell(HEADER + FIRST, "--repeat")
    assert lab.column("label") == {-1: "C1", -2: "B1", -3: "A1"}


def test_any_column_can_be_the_label_and_that_is_remembered(lab):
    sheet = (HEADER + FIRST + MISTAKEN).replace("run", "Heft")
    assert "Did you mean 'Heft'" in lab.tell(sheet, "--label Hefte", 3)
    assert "already read" in lab.tell(sheet, "--label temp", 3)
    lab.tell(sheet)
    assert "details of 2 experiments" in lab.tell(sheet, "--label heft")
    lab.tell("Heft,cost\nA2,18\n", "--correct")
    assert lab.column("cost") == {-1: 12, -2: 18}
    assert "no experiment is called 'A9'" in lab.tell("Heft,cost\nA1,12\nA9,18\n", code=3)


def test_a_pending_design_can_be_named_and_then_told_by_its_name(lab):
    lab("ask -n 2")
    assert "details of 2 experiments. 2 designs" in lab.tell(
        "id,sample,yield,cost\n0,S1,,\n1,S2,,\n"
    )
    assert [row["label"] for row in lab("ask --pending").rows] == ["S1", "S2"]
    assert "0 (S1), 1 (S2)" in lab("show").out
    assert "id 0 is called 'S1', and 'S2' is id 1" in lab.tell("id,sample,cost\n0,S2,5\n", code=3)
    lab.tell("sample,yield,cost\nS2,50,5\n")
    assert lab.column("status") == {0: "pending", 1: "ok"}


def test_notes_add_up_and_none_is_there_twice(lab):
    lab("ask -n 1")
    costs = "id,cost,Date,Notes,pH meter\n0,5,2026-03-01,weighed,B\n"
    yields = "id,yield,date,notes\n0,50,2026-03-08,cloudy\n"
    lab.tell(costs, "--note 'pH meter'")
    lab.tell(yields)
    assert all("Nothing changed" in lab.tell(sheet) for sheet in (costs, yields))
    lab.tell(yields.replace("cloudy", "cloudy at first"))
    row = lab("show --all --json").json["experiments"][0]
    assert (row["Date"], row["pH meter"]) == ("2026-03-01; 2026-03-08", "B")
    assert row["Notes"] == "weighed; cloudy at first"
    assert "Notes was 'weighed; cloudy" in lab.tell("id,notes\n0,clear\n", "--correct")
    assert lab.column("Notes") == {0: "clear"}


def test_names_and_notes_are_text_in_every_output_and_survive_a_revision(lab):
    name, note = "=1+1", "<script>@x\x1b[2J"
    lab.tell(f"run,temp,conc,solvent,yield,cost,notes\n{name},60,1,THF,55,12,{note}\n")
    lab.edit("high = 120", "high = 130")
    shown = lab("show --revise").out
    assert name in shown
    assert "\x1b" not in shown
    details = {"id": -1, "label": name, "notes": note, "n_repeats": 1}
    assert lab("show --json").json["front_experiments"] == [details]
    for flags in "", "--all":
        assert lab(f"show {flags} --output -").rows[0]["label"] == f"'{name}"
        for file in "out.csv", "out.xlsx":
            lab(f"show {flags} --output {file}")
            assert "Nothing changed" in lab(f"tell {file}").err
        cells = {c.value: c.data_type for row in openpyxl.load_workbook(file).active for c in row}
        assert cells[name] == "s"


def test_a_noisy_front_has_its_id_repeats_and_error(lab):
    lab.edit("seed = 1", 'seed = 1\nnoisy = true\nstrategy = "extended"')
    lab.tell(HEADER + "A1,60,1,THF,50,5\nA2,60,1,THF,54,5\nA3,70,1,THF,10,9\n")
    for _ in range(2):
        lab("show --output front.csv")
    with Path("front.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (row["yield"], row["n_repeats"], row["label"]) == ("52.0", "2", "A1; A2")
    assert (row["id"] in ("-1", "-2"), float(row["error yield"])) == (True, pytest.approx(2))
    assert "means or estimates" in lab("tell front.csv --correct", 3).err


@pytest.mark.parametrize("seed", range(4))
def test_own_ids_leave_the_pending_designs_alone(lab, seed):
    lab.edit("seed = 1", f'seed = {seed}\nstrategy = "extended"')
    lab("ask -n 4")
    sheet = HEADER.replace("run", "id") + "1,60,1,THF,55,12\n2,70,0.2,THF,90,3.6\n"
    assert "your own numbering" in lab.tell(sheet)
    assert lab.column("label") == {-1: "1", -2: "2", **dict.fromkeys(range(4))}
    lab.tell("id,yield,cost\n1,5,5\n2,6,6\n")
    assert "Nothing changed" in lab.tell(sheet)


def test_a_note_in_a_code_page_is_not_guessed_at_silently(lab):
    Path("r.csv").write_text(f"notes,{HEADER}müde,{FIRST}", encoding="cp1252")
    assert "was taken for cp1252" in lab("tell r.csv").err
    assert lab.column("notes") == {-1: "müde"}


def test_the_report_has_labels_and_notes(lab):
    lab.tell(f"notes,{HEADER}</script>,{FIRST}")
    lab("show --report r.html")
    data = reports.data_in(Path("r.html"))
    assert (data["label"], data["notes"]) == (["A1"], ["</script>"])


def test_a_label_may_begin_with_a_hash_and_a_row_that_is_commented_out_is_named(lab):
    lab.tell(HEADER + "#2a,55,1,THF,62,5\n# a remark\n")
    assert "line 2: # begins a comment" in lab.tell(lab.header + "#60.5,1,THF,30,4\n")
    assert lab.column("label") == {-1: "#2a"}


def test_a_piece_whose_ids_may_be_the_users_own_is_not_guessed_at(lab):
    lab.tell(HEADER.replace("run", "id") + "1,50,1,THF,,5\n2,55,1,THF,,6\n")
    lab("ask -n 4")
    piece = "id,yield\n1,44\n2,55\n"
    assert "both the study's and" in lab.tell(piece, code=3)
    lab.tell(piece, "--column id=")
    assert lab.column("yield") == {-1: 44, -2: 55, **dict.fromkeys(range(4))}


def test_replicates_under_one_label_take_a_row_each(lab):
    lab.tell(HEADER + "A,50,1,THF,,5\nA,50,1,THF,,6\nB,60,1,THF,,4\nB,60,1,THF,,4\n")
    assert "names several experiments" in lab.tell("run,yield\nA,62\n", "--correct", 3)
    lab.tell("run,yield,exclude\nB,,yes\nA,62,\nA,64,\n", "--correct")
    assert lab.column("yield") == {-1: 62, -2: 64, -3: None, -4: None}
    assert list(lab.column("status").values()) == ["ok", "ok", "discarded", "discarded"]


def test_correct_leaves_unlike_experiments_of_the_same_number_alone(lab):
    lab.tell(HEADER + "1,50,1,THF,60,5\n2,55,1,THF,62,6\n")
    lab.tell(HEADER + "1,80,0.4,MeOH,70,7\n2,100,0.3,MeOH,9,9\n", "--correct")
    assert lab.column("yield") == {-1: 60, -2: 62, -3: 70, -4: 9}
