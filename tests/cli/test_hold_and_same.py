"""``ask --hold`` and ``--same``."""

from decimal import Decimal
from pathlib import Path

import pytest

MORE = """\
heat = { low = 30, high = 90, step = 5 }
n = { low = 1, high = 3, type = "integer", when = { solvent = ["THF"] } }
steps = { permutation = ["wash", "coat", "bake"] }
v = { low = 0, high = 1, shape = [2, 2] }
[objectives]"""
MIXTURE = """\
a = { low = 0, high = 100 }
b = { low = 0, high = 100 }
c = { low = 0, high = 100 }
d = { low = 0, high = 1 }
[rules]
whole = "a + b + c + d == 100"
[objectives]"""


def values(rows, *names):
    return {tuple(row[name] for name in names) for row in rows}


@pytest.mark.parametrize("strategy", ["extended", "paper", "guided"])
def test_held_values_keep_their_digits_and_shared_ones_are_rounded_alike(lab, strategy):
    lab.edit("[objectives]", MIXTURE)
    ended = lab(f"ask -n 3 --strategy {strategy} --hold a=12.3456 --same b,temp")
    ((a, b, temp),) = values(ended.rows, "a", "b", "temp")
    assert (a, len(values(ended.rows, "c", "conc"))) == ("12.3456", 3)
    assert len(temp.partition(".")[2]) == 1
    assert all(sum(Decimal(row[name]) for name in "abcd") == 100 for row in ended.rows)
    assert f"3 new designs with temp = {temp}, a = 12.3456, b = {b}." in ended.err
    assert lab("ask --pending").rows == ended.rows


def test_values_are_read_as_cells_are(lab):
    lab.edit("[objectives]", MORE)
    held = "solvent=thf", "n=2.0", "conc=0,5", "heat=45", "steps=bake,wash,coat", "v[0,1]=0.25"
    flags = " ".join(f"--hold {each}" for each in held)
    rows = lab(f"ask -n 3 --strategy extended {flags} --same v[1,0],v[1,1]").rows
    assert values(rows, "solvent", "n", "conc", "heat", "steps[0]", "steps[2]", "v[0,1]") == {
        ("THF", "2", "0.5", "45.0", "bake", "coat", "0.25")
    }
    assert (len(values(rows, "v[1,0]", "v[1,1]")), len(values(rows, "v[0,0]"))) == (1, 3)


def test_rounding_makes_no_design_twice(lab):
    flags = "-n 100 --strategy extended --hold solvent=THF --hold conc=1"
    assert len(values(lab(f"ask {flags}").rows + lab(f"ask {flags}").rows, "temp")) == 200


def test_a_small_slice_and_other_pending_designs_are_mentioned(lab):
    lab("ask -n 2 --strategy extended")
    ended = lab("ask --hold temp=50 --hold conc=1")
    assert [row["id"] for row in ended.rows] == ["2", "3"]
    assert "No other design that fits --hold" in ended.err
    assert "not in ids 0, 1;" in ended.err


def test_with_noise_replicates_fill_a_small_slice(lab):
    lab.edit("seed = 1", "noisy = true")
    ended = lab("ask -n 4 --strategy extended --hold temp=50 --same conc")
    assert (len(ended.rows), len(values(ended.rows, "conc", "solvent"))) == (4, 2)
    assert "replicates" in ended.err


def test_candidates_are_held_by_the_columns_that_describe_them(lab):
    Path("c.csv").write_text("name,site,dose\nu,A,1.23456\nv,B,1.23456\nw,B,2\n")
    Path("lab.toml").write_text('candidates = "c.csv"\n[objectives]\ny = "max"\n')
    assert "goes along with" in lab("ask --hold name=u", 2).err
    assert "no candidate has site=A and dose=2" in lab("ask --hold site=A --hold dose=2", 2).err
    assert values(lab("ask --hold dose=1.23456").rows, "name") == {("u",), ("v",)}


def test_a_refusal_says_what_to_type_and_leaves_the_state(lab, monkeypatch):
    monkeypatch.setattr("damopso._study.rules._SEARCH_BUDGET", 40)
    monkeypatch.setattr("damopso._study.rules._SEARCHES", 1)
    lab.edit("[objectives]", MORE.replace("[obj", '[rules]\ncool = "temp <= 100"\n[obj'))
    lab("ask -n 1 --strategy extended")
    before = Path("s.npz").read_bytes()
    for flags, message in {
        "--hold tmp=50": "Did you mean 'temp'",
        "--hold temp=500": "outside 20 to 120",
        "--hold temp=50,conc=1": "once for each variable",
        "--hold conc=1,500": "Write 1.500 or 1500",
        "--hold solvent=MeOx": "Did you mean 'MeOH'",
        "--hold heat=46": "The nearest value is 45",
        "--hold n=2": "needs --hold solvent=THF",
        "--hold n=1.2 --hold solvent=THF": "not a whole number",
        "--same n": "needs --same solvent or --hold solvent=THF",
        "--same temp=50": "pass --hold temp=50",
        "--hold steps=wash,wash,coat": "each item once",
        "--hold steps=wash": "takes 3 values",
        "--same steps[0]": "--same steps",
        "--hold v=0 --hold v[0,0]=1": "given twice",
        "--hold temp=110": "meets the rule cool",
        "--pending --same temp": "for new designs",
    }.items():
        assert message in lab(f"ask {flags}", 2).err
    assert Path("s.npz").read_bytes() == before
