"""Workbooks in and out, for the command and for ``start_from``."""

import datetime
import io
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from damopso import Candidates, Choice, Optimizer
from damopso._sheets import archive, workbook

HEADER = ["temp", "conc", "solvent", "yield", "cost"]
BOUNDS = {"temp": (20, 120), "conc": (0.1, 2), "solvent": Choice(["THF", "MeOH"])}


def save(sheets, formats=(), name="r.xlsx", merged=(), struck=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, form in dict(formats).items():
        sheet[cell].number_format = form
    for cells in merged:
        sheet.merge_cells(cells)
    for cell in struck:
        sheet[cell].font = openpyxl.styles.Font(strike=True)
    for row in hidden:
        sheet.row_dimensions[row].hidden = True
    book.save(name)


def rewrite(old, new, name="r.xlsx"):
    with zipfile.ZipFile(io.BytesIO(Path(name).read_bytes())) as source:
        parts = {part: source.read(part) for part in source.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as target:
        for part, content in parts.items():
            target.writestr(part, content.replace(old, new))


def started_from(path):
    return Optimizer(BOUNDS, objective_names=["yield", "cost"], start_from=path).record


def test_a_workbook_goes_out_and_comes_back_and_its_text_is_no_formula(lab):
    lab.edit('"THF", "MeOH"', '"=1+1", "007", "#N/A", "a\\u0001b"')
    lab("ask -n 12 --output next.xlsx")
    book = openpyxl.load_workbook("next.xlsx")
    rows = list(book.active.iter_rows(min_row=2))
    assert {"=1+1", "007", "#N/A"} < {row[3].value for row in rows}
    assert {(row[1].data_type, row[3].data_type) for row in rows} == {("n", "s")}
    for row in rows:
        row[4].value, row[5].value = 50, row[0].value
    book.save("next.xlsx")
    assert lab("tell next.xlsx").err == "Recorded 12 results. 0 designs pending.\n"
    assert list(lab.column("temp").values()) == [row[1].value for row in rows]


def test_numbers_keep_every_digit(lab):
    lab.tell(f"{lab.header}60,1,THF,{0.1 + 0.2},-1e-300\n")
    lab("show --output front.xlsx")
    rows = list(openpyxl.load_workbook("front.xlsx").active.values)
    assert rows == [(*HEADER, "id", "n_repeats"), (60, 1, "THF", 0.1 + 0.2, -1e-300, -1, 1)]


def test_formats_formulas_a_title_and_other_sheets(lab):
    rows = [
        ["Screening"],
        [],
        HEADER,
        [60.04, 1.234, "THF", 0.57, "=2*3"],
        [70, "1,5", "THF", 1, 7],
    ]
    formats = {"A4": "0", "D4": "0%", "D5": "0.0%", "E5": '0.0"%"'}
    save({"Notes": [["About the yield"]], "Data": rows}, formats)
    assert "row 4, column 'cost': the formula '=2*3' has no stored" in lab("tell r.xlsx", 3).err
    rewrite(b"<f>2*3</f><v", b"<f>2*3</f><v>6</v><x")
    rewrite(b"</v><x", b"</v><v")
    assert "Read the sheet 'Data'" in lab("tell r.xlsx").err
    with pytest.warns(UserWarning, match="50% is 50"):
        other = started_from("r.xlsx")
    for record in Optimizer.load("s.npz").record, other:
        assert record.x.tolist() == [[60.04, 1.234, 0], [70, 1.5, 0]]
        assert record.f.tolist() == [[57, 6], [100, 7]]


def test_one_of_several_sheets_of_results_must_be_chosen(lab):
    save({name: [HEADER, [t, 1, "THF", t, 5]] for name, t in (("May", 50), ("June", 60))})
    assert "'May', 'June' each have such a table" in lab("tell r.xlsx", 3).err
    assert "Did you mean 'June'" in lab("tell r.xlsx --sheet Jun", 3).err
    lab("tell r.xlsx --sheet june")
    assert lab.column("temp") == {-1: 60}
    with pytest.raises(ValueError, match="read_excel"):
        started_from("r.xlsx")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 300_000, "may unpack to at most"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "XML entities"),
        (b"</sheetData>", b'<row r="999"><c/></row></sheetData>', "at most 1,000 cells"),
        (b"</sheetData>", b'<row r="999999999"/></sheetData>', "a row past"),
        (b"</sheetData>", b"", "damaged"),
        (b"</sheets>", b'<sheet name="b" sheetId="2" r:id="rId1"/></sheets>', "one and the same"),
    ],
    ids=["size", "entities", "cells", "rows", "damage", "twice"],
)
def test_a_workbook_past_the_limits_is_refused(lab, monkeypatch, old, new, message):
    monkeypatch.setattr(archive, "MAX_UNPACKED", 200_000)
    monkeypatch.setattr(workbook, "MAX_CELLS", 1000)
    save({"Data": [HEADER, [60, 1, "THF", 50, 5]]})
    rewrite(old, new)
    assert message in lab("tell r.xlsx", 3).err


@pytest.mark.parametrize(
    ("before", "piece", "n", "message"),
    [
        (b"</sheetData>", b"<row/>", 400_000, "repeats itself"),
        (b"</row></sheetData>", b"<c><v>1</v></c>", 100_000, "repeats itself"),
        (b"</sheetData>", b'<row ht="%d"/>', 110_000, "holds no value"),
        (b"</cellXfs>", b'<xf numFmtId="%d"/>', 21_000, "too many formats"),
        (b"</sheetData>", b"%d", 150_000, "far too long"),
    ],
    ids=["empty rows", "equal cells", "unnumbered rows", "formats", "long text"],
)
def test_a_slow_workbook_is_refused_before_it_is_parsed(
    lab, monkeypatch, before, piece, n, message
):
    save({"Data": [HEADER, [60, 1, "THF", 50, 5]]})
    pieces = (piece % i if b"%" in piece else piece for i in range(n))
    rewrite(before, b"".join(pieces) + before)
    monkeypatch.delattr(openpyxl, "load_workbook")
    assert message in lab("tell r.xlsx", 3).err


def test_formatted_empty_rows_are_dropped_unparsed_and_move_nothing(lab):
    save({"Data": [HEADER, [60, 1, "THF", None, 5]]})
    empty = (b'<row r="%d"><c r="A%d" s="0"/></row>' % (i, i) for i in range(3, 60_000))
    last = b'<row r="60000"><c r="A60000" s="0"/><c r="B60000"><v>1</v></c>'
    last += b'<c r="D60000"><v>1</v></c></row>'
    rewrite(b"</sheetData>", b"".join(empty) + last + b"</sheetData>")
    assert len(archive.slim(Path("r.xlsx").read_bytes()).data) < 20_000
    assert "row 60000, column 'temp'" in lab("tell r.xlsx", 3).err


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_writers_placeholder_is_no_result(lab, mode):
    def write(**value):
        with xlsxwriter.Workbook("r.xlsx") as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, [60, 1, "THF", 0])
            sheet.write_formula(1, 4, "=8*B2", **value)

    write()
    assert "'=8*B2' has no stored value" in lab("tell r.xlsx", 3).err
    for read in started_from, Candidates:
        with pytest.raises(ValueError, match="never calculated"):
            read("r.xlsx")
    write(value=8)
    lab("tell r.xlsx")
    assert (lab.column("yield"), lab.column("cost")) == ({-1: 0}, {-1: 8})


def test_a_formula_that_a_spreadsheet_found_to_be_zero_is_zero(lab):
    save({"Data": [HEADER, [60, 1, "THF", "=2-2", 5]]})
    rewrite(b' fullCalcOnLoad="1"', b"")
    rewrite(b"<f>2-2</f><v", b"<f>2-2</f><v>0</v><x")
    rewrite(b"</v><x", b"</v><v")
    lab("tell r.xlsx")
    assert lab.column("yield") == {-1: 0}


def test_merged_cells_a_header_of_two_rows_and_rows_of_averages(lab):
    rows = [
        [*HEADER[:3], "Results", None, "Date"],
        [None, None, None, *HEADER[3:]],
        [60, 1, "THF", 50, 5, datetime.date(2026, 3, 1)],
        [60, 1, None, 54, 5],
        [60, 1, "THF", "=AVERAGE(D3:D4)", "=AVERAGE(E3:E4)"],
        [70, 2, "MeOH", 60, 7],
        [None, None, None, "=MAX(D3:D6)"],
    ]
    save({"Data": rows}, merged=["A1:A2", "D1:E1", "C3:C4", "F3:F4"], hidden=[6])
    message = lab("tell r.xlsx").err
    assert all(
        part in message for part in ("row 5", "row 7", "merged", "hidden rows are read too: 6")
    )
    assert lab.column("Date") == {-1: "2026-03-01", -2: "2026-03-01", -3: None}
    with pytest.warns(UserWarning, match="summary"):
        other = started_from("r.xlsx")
    for record in Optimizer.load("s.npz").record, other:
        assert record.x.tolist() == [[60, 1, 0], [60, 1, 0], [70, 2, 1]]
        assert record.f.tolist() == [[50, 5], [54, 5], [60, 7]]


def test_a_row_that_is_struck_through_is_withdrawn(lab):
    rows = {"Data": [HEADER, [60, 1, "THF", 50, 5], [70, 1, "THF", 99, 1]]}
    save(rows)
    lab("tell r.xlsx")
    save(rows, struck=["D3"])
    assert "row 3, column 'yield': this cell is struck through" in lab("tell r.xlsx", 3).err
    save(rows, struck=[f"{column}3" for column in "ABCDE"])
    assert "pass --correct" in lab("tell r.xlsx", 3).err
    assert "row 3 are struck through" in lab("tell r.xlsx --correct").err
    assert lab.column("status") == {-1: "ok", -2: "discarded"}
    with pytest.warns(UserWarning, match="struck through"):
        assert started_from("r.xlsx").status.tolist() == ["ok", "discarded"]


def test_what_cannot_be_written_is_refused_before_the_state_changes(lab, monkeypatch):
    save({"Data": [HEADER]})
    assert "must end in .xlsx" in lab("ask --output next.xls", 2).err
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "damopso[excel]" in lab("ask --output next.xlsx", 2).err
    assert "damopso[excel]" in lab("tell r.xlsx", 3).err
    assert not Path("s.npz").exists()


def test_start_from_reads_a_sheet_as_the_command_does(lab):
    lab.tell(
        "Run;Temp °C;conc;Solvent;yield %;cost;Status\n"
        ";;M;;;EUR;\n"
        "1;60;1,5;thf;50;1.250,5;\n2;70;1;MeOH;60;2.100;\n3;80;1;THF;9;9;FAIL\n4;90;1;THF;;;\n"
        "Total;;;;119;3.359,5;\n"
    )
    with pytest.warns(UserWarning, match="'Total'"):
        other = started_from("r.csv")
    for record in Optimizer.load("s.npz").record, other:
        assert record.x.tolist() == [[60, 1.5, 0], [70, 1, 1], [80, 1, 0]]
        assert record.f[:2].tolist() == [[50, 1250.5], [60, 2100]]
        assert record.status.tolist() == ["ok", "ok", "failed"]


def test_start_from_reads_back_a_record_whose_names_are_a_logs_too(tmp_path):
    bounds = {"status": Choice(["failed", "-x"]), "seconds": (0, 1)}
    first = Optimizer(bounds, max_evaluations=6, seed=1)
    first.run(lambda d: (d["seconds"], 1 / 3), log=tmp_path / "log.csv")
    first.record.to_csv(tmp_path / "record.csv")
    for name in "log.csv", "record.csv":
        record = Optimizer(bounds, start_from=tmp_path / name).record
        assert record.params == first.record.params
        assert record.f.tolist() == first.record.f.tolist()
        assert set(record.status) == {"ok"}
