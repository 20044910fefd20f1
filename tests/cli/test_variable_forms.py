"""Orders, arrays, conditions, descriptors and candidates in a problem file."""

import csv
import json
from pathlib import Path

import pytest

from damopso._sheets.errors import InputError
from damopso.cli.problem.file import load_problem

FORMS = """\
[variables]
units = { low = 1, high = 4096, type = "integer", log = true }
pipe = { options = [15, 20, 32], ordered = true }
kind = { options = ["poly", "rbf"] }
degree = { low = 2, high = 5, type = "integer", when = { kind = ["poly"] } }
steps = { permutation = ["wash", "=coat"] }
grid = { low = [0, 10], high = [1, 11], shape = [1, 2] }
"""
COLUMNS = ["units", "pipe", "kind", "degree", "steps[0]", "steps[1]", "grid[0,0]", "grid[0,1]"]
KINDS = '[variables]\nkind = { options = ["p", "r"] }\nn = { low = 2, high = 5 }\n'
LIBRARY = "id,name,mass,note,a\n7,A,100,,\n8,=B,100.04,dry,5\n9,#C,3.125,,\n10,D,100.02,,\n"


def problem(text, more=""):
    rest = '[objectives]\na = "min"\nb = "min"\n[search]\nseed = 1\nstrategy = "extended"\n'
    Path("lab.toml").write_text(f"{text}\n{rest}{more}", encoding="utf-8")


def candidates(text, entry='"l.csv"'):
    Path("l.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    problem(f"candidates = {entry}")


def rows_of(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_function_gets_each_form_and_the_log_has_it_by_column(lab):
    Path("forms_model.py").write_text(
        "def f(d):\n    return d.get('degree', 0), d['grid'][0, 1] + d['steps'].index('wash')\n"
    )
    problem(FORMS, '[evaluate]\nfunction = "forms_model.py:f"\n[rules]\nlow = "degree >= 4"\n')
    lab("run --evaluations 20 --log log.csv")
    lab("run --evaluations 40 --log log.csv --output front.csv")
    rows = rows_of("log.csv")
    assert len(rows) == 40
    assert list(rows_of("front.csv")[0]) == [*COLUMNS, "a", "b"]
    assert {(r["kind"], r["degree"]) for r in rows} == {("poly", "4"), ("poly", "5"), ("rbf", "")}
    for row in rows:
        assert {row["steps[0]"], row["steps[1]"]} == {"wash", "'=coat"}
        assert float(row["a"]) == int(row["degree"] or 0)
        assert float(row["b"]) == float(row["grid[0,1]"]) + (row["steps[1]"] == "wash")


def test_placeholders_join_lists_and_leave_inactive_variables_empty(damopso, simulator):
    simulator(
        "print(json.dumps([design, sys.argv[1:]]), file=open(os.environ['HERE'] + '/seen', 'w'))",
        arguments=["{degree}", "{degree:3d}", "{steps}", "{steps[1]}", "{grid:.2f}"],
        variables=FORMS.removeprefix("[variables]\n"),
        evaluate="[rules]\nonly = \"kind == 'rbf'\"",
        budget=1,
    )
    damopso("run p.toml --strategy extended")
    design, arguments = json.loads(Path("seen").read_text())
    steps, grid = design["steps"], "{:.2f} {:.2f}".format(*design["grid"][0])
    assert "degree" not in design
    assert arguments == ["", "   ", " ".join(steps), steps[1], grid]


@pytest.mark.parametrize("name", ["all.csv", "all.xlsx"])
def test_an_export_starts_the_same_study(lab, name):
    problem(FORMS)
    lab("ask -n 6")
    lab.tell("id,a,b\n" + "".join(f"{i},{i},{-i}\n" for i in range(6)))
    before = lab(f"show --all --json --output {name}").json["front"]
    assert None in [row["degree"] for row in before]
    Path("s.npz").unlink()
    lab(f"tell {name}")
    assert lab("show --json").json["front"] == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,steps[0],steps[1],a,b\n0,wash,wash,1,1", "steps has an item more than once"),
        ("id,steps[1],steps[2],a,b\n0,wash,=coat,1,1", "column for each of steps[0] to steps[1]"),
        ("id,steps,a,b\n0,wash =coat,1,1", "column for each of steps[0] to steps[1]"),
        ("id,kind,degree,a,b\n0,poly,,1,1", "blank, but the variable is active"),
    ],
)
def test_a_design_that_is_not_whole_is_refused(lab, text, message):
    problem(FORMS, "[rules]\nonly = \"kind == 'rbf'\"")
    lab("ask -n 1")
    assert message in lab.tell(text, code=3)


def test_an_edit_that_makes_a_variable_inactive_shows_a_blank(lab):
    problem(KINDS.replace("5 }", '5, when = { kind = "p" } }'), "[rules]\nr = \"kind == 'p'\"")
    (row,) = lab("ask -n 1").rows
    said = lab.tell(f"id,kind,n,a,b\n0,r,{row['n']},1,1\n")
    assert f"n = blank instead of {row['n']}" in said
    assert "Values of n are passed over" in said


def test_a_condition_can_be_added_and_taken_away(lab):
    problem(KINDS)
    lab.tell("kind,n,a,b\np,3,1,2\nr,4,2,1\n")
    lab.edit("5 }", '5, when = { kind = "p" } }')
    lab.tell("kind,a,b\nr,0,3\n", "--revise --repeat")
    assert lab.column("n") == {-1: 3, -2: None, -3: None}
    problem(KINDS)
    assert "now active in ids -3. " in lab("show --revise", 4).err
    lab("show --revise --was n=5")
    assert lab.column("n") == {-1: 3, -2: 4, -3: 5}


def test_was_takes_whole_arrays_and_orders(lab):
    problem(KINDS)
    lab.tell("kind,n,a,b\np,3,1,2\n")
    problem(KINDS + 'v = { low = 0, high = 1, shape = 2 }\no = { permutation = ["x", "y"] }')
    assert "--was v=VALUE" in lab("show --revise", 4).err
    assert "takes 2 values" in lab("show --revise --was v=0.5 --was o=y", 2).err
    lab("show --revise --was v=0.5 --was o=y,x")
    lab.edit("v = ", "w = ")
    (row,) = lab("show --revise --was w=v --json").json["front"]
    assert [row[name] for name in ("w[0]", "w[1]", "o[0]", "o[1]")] == [0.5, 0.5, "y", "x"]


def described(entry):
    problem(f'[variables]\ns = {{ options = ["THF", "Бензол"], descriptors = {entry} }}')
    return load_problem(Path("lab.toml")).describe()


@pytest.mark.parametrize(
    "data",
    [
        "name,eps,bp\nБензол,2.3,80\nwater,80,100\nTHF,7.6,66\n".encode("cp1251"),
        ",eps,bp\nБензол,2.3,80\nTHF,7.6,66\n".encode(),
        "id;name;eps;bp;note\n;;-;°C;\n4;thf;7,6;66;dry\n9;Бензол;2,3;80;\n".encode(),
        b"eps,bp\n7.6,66\n2.3,80\n",
    ],
)
def test_descriptors_are_matched_to_their_options(lab, data):
    Path("d.csv").write_bytes(data)
    inline = described("[[7.6, 66], [2.3, 80]]")
    assert described('"d.csv"') == inline
    assert described('{ "Бензол" = [2.3, 80], THF = [7.6, 66] }') == inline
    assert described("[[2.3, 80], [7.6, 66]]") != inline


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,eps\nTHF,7\n", "no row for 'Бензол'"),
        ("name,eps\nTHF,n/a\nБензол,2\n", "mixes numbers and text, such as 'n/a'"),
        ("name,eps\nTHF,\nБензол,2\n", "no 'eps' for 'THF'"),
    ],
)
def test_faulty_descriptors_are_refused(lab, text, message):
    Path("d.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        described('"d.csv"')


def test_each_candidate_is_handed_out_once_and_new_rows_join(lab):
    candidates(LIBRARY)
    asked = lab("ask")
    assert "4 candidates, described by mass, note." in asked.err
    assert list(asked.rows[0]) == ["id", "candidate id", "name", "mass", "note", "a", "b"]
    assert sorted(row["name"] for row in asked.rows) == ["#C", "'=B", "A", "D"]
    candidates(LIBRARY + "11,E,5,,\n")
    lab("ask", 4)
    assert [row["name"] for row in lab("ask --revise").rows] == ["E"]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("name,a,b\n#C,1,2", "#C"),
        ("candidate id,a,b\n8.0,1,2", "=B"),
        ("name,mass,a,b\nD,100,1,2", "D"),
        ("mass,note,a,b\n100,,1,2", "A"),
    ],
)
def test_a_result_finds_its_candidate_among_near_ones(lab, text, name):
    candidates(LIBRARY)
    lab.tell("name,a,b\nD,9,9\n" if name != "D" else "name,a,b\nA,9,9\n")
    lab.tell(text)
    assert [row["name"] for row in lab("show --json").json["front"]] == [name]
    assert "Nothing changed" in lab.tell(text)


def test_a_column_that_begins_to_describe_takes_its_values_from_the_table(lab):
    candidates("name,mass\nA,1\nB,2\n")
    lab.tell("name,a,b\nB,1,2\n")
    candidates("name,mass,size\nA,1,30\nB,2,40\n")
    assert [row["name"] for row in lab("ask --revise").rows] == ["A"]
    assert (lab.column("size")[-1], lab.front()) == (40, [-1])


def test_a_changed_name_is_not_recorded_as_the_candidate_asked_for(lab):
    candidates(LIBRARY)
    (row,) = lab("ask -n 1").rows
    other = "A" if row["name"] == "#C" else "#C"
    text = f"id,name,mass,note,a,b\n0,{other},{row['mass']},{row['note']},1,2\n"
    assert "another candidate's" in lab.tell(text, code=3)
    assert "no candidate is called 'Z'" in lab.tell("id,name,a,b\n0,Z,1,2\n", code=3)
    lab.tell(f"id,name,a,b\n0,{other},1,2\n")
    assert lab.column("name") == {0: other}


@pytest.mark.parametrize(
    ("data", "note"),
    [
        ("name\nÄ\n#B\n", "described by name."),
        (",mass\nÄ,1\n#B,2\n", "described by mass."),
        (",name,kind\n0,Ä,u\n1,#B,u\n", "described by kind."),
        ("name,mass,remarks\nÄ,1,\n#B,2,\n", "described by mass."),
        ("name,mass\n,kg\nÄ,1\n#B,2\n", "line 2: it is taken for units"),
        ("Stock\nname,mass\nÄ,1\n#B,2\nas of May\n", "line 1 ('Stock'), line 5"),
        ("name,mass\nÄ,1\n#B,2\n".encode("cp1252"), "not valid UTF-8"),
    ],
)
def test_candidates_are_read_however_they_were_saved(lab, data, note):
    candidates(data)
    asked = lab("ask")
    assert sorted(row["name"] for row in asked.rows) == ["#B", "Ä"]
    assert note in asked.err


@pytest.mark.parametrize(
    ("cell", "message"),
    [("n/a", "'mass' has 'n/a' among its numbers"), ("", "'mass' has no number in row 2")],
)
def test_a_flaw_in_a_column_of_numbers_is_refused_unless_it_is_only_carried(lab, cell, message):
    text = f"name,mass,size\nA,1,4\nB,{cell},5\nC,3,6\n"
    candidates(text)
    assert message in lab("ask", 3).err
    assert not Path("s.npz").exists()
    candidates(text, '{ file = "l.csv", columns = ["size"] }')
    assert len(lab("ask").rows) == 3
