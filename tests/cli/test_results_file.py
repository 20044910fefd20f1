"""Results files as people save them, checked against a sample whose meaning is known."""

import codecs
import csv
import io
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from damopso._sheets.delimited import to_csv
from damopso._sheets.errors import InputError
from damopso._sheets.sheet import MAX_LINES
from damopso._utils.numerals import COMMA, POINT, readings
from damopso._variables import Choice
from damopso.cli.by_hand.entries import Reading
from damopso.cli.by_hand.telling import read_results
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.problem.file import load_problem
from damopso.cli.study.experiments import Experiment, ExperimentTable
from damopso.space import Space

DATA = Path(__file__).parent.parent / "data"
BEAM = load_problem(DATA / "beam.toml")
CLEAN = (DATA / "beam_results.csv").read_text(encoding="utf-8")
PENDING = {
    0: (1.4837261904518342, 3, 0),
    1: (0.3519084472610915, 7, 1),
    2: (0.9026653198847021, 1, 2),
    3: (1.9174402836651208, 5, 1),
    4: (0.6248819057334176, 8, 0),
    5: (1.1593027741208853, 2, 2),
}
TOLD = {
    0: Experiment(PENDING[0], (12.5, 1830.25, 141.7)),
    1: Experiment(PENDING[1], (1.75, 96.5, 312.4)),
    2: Experiment(PENDING[2], (6.125, 410, 228.9)),
    4: Experiment(PENDING[4], None),
    5: Experiment(PENDING[5], (8.4, -0.0035, 180)),
}
STUDY = ExperimentTable(BEAM, 6, PENDING, {})
AFTERWARDS = ExperimentTable(BEAM, 6, {3: PENDING[3]}, TOLD)
HEADER, *LINES = CLEAN.splitlines(keepends=True)


def read(text, study=STUDY, **options):
    return read_results(
        text if isinstance(text, bytes) else text.encode(), study, Reading(**options)
    )


def widths(form):
    return re.sub(r"\d\.\d{16}", lambda match: format(float(match[0]), form), CLEAN)


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "DOS code page": CLEAN.encode("cp850"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "separator line": "sep=;\n" + european(CLEAN),
    "decimal commas": european(CLEAN),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "a typed decimal comma": CLEAN.replace(",", ";").replace("141.7", "141,7"),
    "thousands": CLEAN.replace("1830.25", '"1,830.25"'),
    "European thousands": european(CLEAN).replace("1830", "1.830"),
    "spaced thousands": european(CLEAN).replace("1830", "1\u202f830"),
    "typographic minus": CLEAN.replace("-0.0035", "\u22123.5E-03"),
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "units in the header": CLEAN.replace("mass", "Mass (kg)"),
    "row of units": HEADER + ",m,,,kg,N/mm2,MPa\n" + "".join(LINES),
    "stray byte": CLEAN.encode() + b"# 20 \xb0C",
    "extra column": "".join(f"flask,{line}" for line in [HEADER, *LINES]),
    "reversed columns": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split()),
    "reversed rows": HEADER + "".join(LINES[::-1]),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "title": "Beam tests; mass, in March\n\n" + CLEAN,
    "footnote": CLEAN + "Measured on rig 2\n# checked, twice\n",
    "joined files": HEADER + "".join(LINES[:2]) + "\ufeff" + HEADER + "".join(LINES[1:]),
    "short rows": CLEAN.replace(",,,", "").replace(",,", ""),
    "ids as floats": re.sub(r"(?m)^(\d),", r"\1.0,", CLEAN),
    "status column": CLEAN.replace("stress", "stress,status").replace("failed,,", ",,,Failed"),
    "15 digits": widths(".15g"),
    "3 digits": widths(".3g"),
    "3 decimals with commas": european(widths(".3f")),
    "scientific": widths(".2E"),
    "no designs": "\n".join(re.sub(r"(,[^,]*){3}", "", line, count=1) for line in CLEAN.split()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_means_the_same_however_it_was_saved(form):
    changes = read(SAVED[form])
    assert changes.told == TOLD
    assert changes.edits == []


@pytest.mark.parametrize("form", SAVED)
def test_a_file_told_before_changes_nothing_however_it_was_saved_again(form):
    changes = read(SAVED[form], AFTERWARDS)
    assert not changes
    assert changes.n_known >= 5


@pytest.mark.parametrize("text", [CLEAN, widths(".3f")])
def test_an_edit_is_recorded_even_where_it_could_pass_for_a_rounding(text):
    changes = read(re.sub(r"1\.48\d+,3,steel", "1.5,4,Aluminium", text))
    assert changes.told == {**TOLD, 0: Experiment((1.5, 4, 1), TOLD[0].outputs)}
    assert changes.edits[0] == "id 0: width = 1.5 instead of 1.4837261904518342"


def test_a_lone_row_with_a_short_number_was_edited():
    assert read(HEADER + "0,1.5,3,steel,1,2,3").told[0].x[0] == 1.5
    assert read(HEADER + "0,1.4837,3,steel,1,2,3").told[0].x == PENDING[0]


def test_only_a_rounding_to_three_digits_stands_for_the_exact_design():
    changes = read(widths(".2f"))
    assert changes.rounded == {"width"}
    assert [each.x[0] for each in changes.told.values()][:3] == [PENDING[0][0], 0.35, 0.9]
    assert not read(widths(".2f"), AFTERWARDS)
    assert read(widths(".2f"), as_written=True).told[0].x[0] == 1.48


def test_ids_that_belong_to_other_rows_are_not_taken_for_edits():
    text = HEADER + "".join(f"{(i + 1) % 6}{line[1:]}" for i, line in enumerate(LINES))
    with pytest.raises(InputError, match="another study's file"):
        read(text)
    assert read(text, as_written=True).told[1] == TOLD[0]


def test_a_design_of_ones_own_is_added_once():
    text = HEADER + "new,0.5,2,steel,1,2,3\n"
    record = Experiment((0.5, 2, 0), (1, 2, 3))
    assert read(text).added == {-1: record}
    assert read(text, ExperimentTable(BEAM, 6, PENDING, {-1: record})).added == {}


def test_a_blank_result_in_a_pending_row_is_not_measured():
    whole, partial = read(CLEAN).told[0], read(CLEAN.replace("12.5", "")).told[0]
    assert partial == Experiment(whole.x, (None, *whole.outputs[1:]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "heavy", "line 2, column 'mass': 'heavy' is not a number"),
        ("12.5", "inf", "line 2, column 'mass': 'inf' is not a number"),
        ("12.5", "1e999", "line 2, column 'mass': '1e999' is not a number"),
        ("12.5", "10²", "line 2, column 'mass': '10²' is not a number"),
        ("12.5", "12,5", "line 2, column 8: the row has 8 cells but the header has 7"),
        ("12.5", '"1,234"', "line 2, column 'mass': '1,234' is ambiguous: 1.234 .* 1234"),
        ("12.5", '"12.5', "line 2, column 5: a quote is never closed"),
        ("\n1,", "\n9,", "line 3, column 'id': no design has the id '9'"),
        ("\n1,", "\n1.5,", "line 3, column 'id': no design has the id '1.5'"),
        ("\n1,", "\n,", "line 3, column 'id': the id is missing"),
        ("\n1,", "\n0,", "line 3, column 'id': id 0 is on an earlier line too"),
        ("0.3519084472610915", "35", "line 3, column 'width': '35' is far outside 0.1 to 2.0"),
        (",7,", ",6.5,", "line 3, column 'ribs': '6.5' is not a whole number"),
        ("3,steel", "3,stel", "line 2, column 'alloy': .* Did you mean 'steel'"),
        ("stiffness", "stifness", "line 1: the header has no column 'stiffness'. Is it 'stifness'"),
        ("stress", "stress,Mass", "line 1: the header has 'mass' twice, in columns 5 and 8"),
        (LINES[1], LINES[1].replace(",", ";"), "line 3, column 'id': no design has the id"),
        (HEADER, "", "found no header"),
        (CLEAN, "", "the file is empty"),
        (CLEAN, "PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_row_is_named_by_line_and_column(old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "13.5", "line 2, column 'mass': id 0 was already told as 12.5"),
        ("12.5", "failed", "line 2, column 'mass': id 0 was already told as 12.5"),
        ("failed,,", "1,2,3", "line 6, column 'mass': id 4 was already told as failed"),
        ("3,steel", "4,steel", "line 2, column 'ribs': id 0 was already told as 3"),
    ],
)
def test_a_row_that_contradicts_what_was_told_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new), AFTERWARDS)


def test_an_ambiguous_number_is_settled_by_the_option():
    text = CLEAN.replace("12.5", '"1,234"')
    assert read(text, decimal=COMMA).told[0].outputs[0] == 1.234
    assert read(text, decimal=POINT).told[0].outputs[0] == 1234


def test_a_point_among_decimal_commas_is_ambiguous():
    with pytest.raises(InputError, match="'1.830' is ambiguous"):
        read(european(CLEAN).replace("1830,25", "1.830"))


def test_the_code_page_is_the_one_that_spells_the_names():
    problem = ProblemFile(Path(), Space({"сплав": Choice(["медь", "сталь"])}), {"масса": ""})
    data = "id;сплав;масса\n0;сталь;2,5\n".encode("cp1251")
    assert read(data, ExperimentTable(problem, 1, {0: (0,)}, {})).told == {
        0: Experiment((1,), (2.5,))
    }


def test_too_many_lines_are_refused():
    with pytest.raises(InputError, match="at most 200,000 lines"):
        read(CLEAN + "\n" * MAX_LINES)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([POINT, COMMA]))
def test_every_float_reads_back_exactly(number, mark):
    assert float(readings(repr(number).replace(POINT, mark))[mark]) == number


@settings(max_examples=150)
@given(st.lists(st.text("=+-@'\" \t\r\n,;a1é", max_size=5), min_size=1, max_size=4, unique=True))
def test_written_text_is_no_formula_and_reads_back(options):
    problem = ProblemFile(Path(), Space({"=v": Choice(options)}), {"-f": ""})
    text = to_csv(["id", "=v", "-f"], [[i, option, 1] for i, option in enumerate(options)])
    for row in csv.reader(io.StringIO(text, newline="")):
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
    pending = {i: (i,) for i in range(len(options))}
    told = read(text, ExperimentTable(problem, len(options), pending, {})).told
    assert {i: record.x for i, record in told.items()} == pending


JUNK = st.binary(max_size=4) | st.text('",;\t\n.-e0189 ', max_size=6).map(str.encode)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), JUNK), max_size=4))
def test_a_damaged_file_is_refused_or_gives_valid_records(damage):
    data = bytearray(CLEAN.encode())
    for start, length, junk in damage:
        data[start : start + length] = junk
    try:
        told = read(bytes(data)).told
    except InputError:
        return
    for id_, (width, ribs, alloy) in ((id_, record.x) for id_, record in told.items()):
        assert id_ in PENDING
        assert 0.1 <= width <= 2
        assert ribs in range(1, 9)
        assert alloy in range(3)


def test_a_row_that_begins_with_a_spreadsheet_error_is_no_comment(lab):
    text = lab.header + "70,1,THF,90,9\n#DIV/0!,1,THF,50,5\n"
    assert "line 3, column 'temp'" in lab.tell(text, code=3)
