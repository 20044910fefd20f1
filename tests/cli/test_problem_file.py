from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from damopso._sheets.errors import InputError
from damopso._variables import Choice, Integer, Real
from damopso.cli.problem.definition import Evaluate, Limit
from damopso.cli.problem.file import MAX_BYTES, load_problem, parse_problem

SAMPLE = (Path(__file__).parent.parent / "data" / "beam.toml").read_text(encoding="utf-8")
TEXT = SAMPLE + '[evaluate]\ncommand = ["solve", "{width}"]\ntimeout = 60\nworkers = 2\n'


def parse(text):
    return parse_problem(text if isinstance(text, bytes) else text.encode(), Path("beam.toml"))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_sample_is_read_however_it_was_saved(encoding, newline, capsys):
    problem = parse(TEXT.replace("\n", newline).encode(encoding))
    assert problem.columns == {
        "width": Real(0.1, 2.0),
        "ribs": Integer(1, 8),
        "alloy": Choice(["steel", "aluminium", "Grauguß"]),
    }
    assert problem.objectives == {"mass": "minimize", "stiffness": "maximize"}
    assert problem.limits == (Limit("stress", "max", 250),)
    assert problem.evaluate == Evaluate(command=(("solve", "{width}"),), timeout=60, workers=2)
    assert problem.search == {"max_evaluations": 200, "seed": 1}
    assert ("is not valid UTF-8" in capsys.readouterr().err) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[variables]", "[varaibles]", "unknown key 'varaibles'. Did you mean 'variables'"),
        ("high = 2.0", "hihg = 2.0", "variables.width: unknown key 'hihg'. Did you mean 'high'"),
        ("low = 0.1", "min = 0.1", "Did you mean 'low'"),
        ("max = 250", "high = 250", "constraints.stress: .* Did you mean 'max'"),
        ("max_evaluations", "max_evals", "Did you mean 'max_evaluations'"),
        ("timeout", "time_out", "Did you mean 'timeout'"),
        ('"maximize"', '"maximze"', "objectives.stiffness: .* Did you mean 'maximize'"),
        ('"integer"', '"intger"', "Did you mean 'integer'"),
        ("low = 0.1, ", "", "variables.width: low is missing"),
        ("low = 0.1", "low = 3", "low must not exceed high, got .3.0, 2.0."),
        ("low = 0.1", "low = nan", "variables.width.low must be a finite number"),
        ("low = 0.1", 'low = "0.1 mm"', "must be a finite number"),
        ("high = 2.0", 'high = "2,500"', "ambiguous"),
        ("low = 0.1", "low = 0, log = true", "low must be above 0 on a log scale"),
        ("low = 0.1", "low = 0,1", "(?s)line 4.*decimal point"),
        ("low = 1,", "low = 1.5,", "variables.ribs.low must be a whole number, got 1.5"),
        ('"aluminium"', '"steel"', "'steel' is there twice"),
        ('"minimize"', '“minimize"', "straight quotes"),
        ('"solve"', r'"C:\sim\solve.exe"', "backslash"),
        ("max = 250", "min = 3, max = 2", "min must not exceed max"),
        ("max = 250", "max = 2, equals = 1", "or else equals"),
        ("mass =", "width =", "'width' is both a variable and an output"),
        ("ribs =", "ID =", "'ID' is reserved"),
        ('["solve", "{width}"]', '"solve {width}"', "evaluate.command must be a list"),
        ("timeout = 60", 'function = "m.py:f"', "either command or function"),
        ("low = 0.1", "low = 0.1, step = 0", "width.step must be above 0"),
        ("low = 0.1", "low = 0.1, step = 5", "variables.width: step must fit in the range"),
        ("low = 0.1", "low = 0.1, step = 0.1, log = true", "step and log cannot be combined"),
        ("low = 1,", "low = 1, step = 0.5,", "ribs.step must be a whole number"),
        ("seed = 1", "noisy = 1", "search.noisy must be true or false"),
        ('["solve", "{width}"]', '[["mesh"], "solve"]', "command 2 of .* must be a list"),
        ('["solve", "{width}"]', '[["mesh"], []]', "command 2 of .* must begin with a program"),
        ("timeout = 60", 'results = "out.txt"', "evaluate.results must be a list"),
        ("timeout = 60", 'results = ["../out.txt"]', "within the evaluation's own folder"),
        ("timeout = 60", 'results = ["{here}/out.txt"]', "within the evaluation's own folder"),
        ('command = ["solve", "{width}"]', 'function = "m:f"\nfiles = ["a"]', "needs a command"),
        ("timeout = 60", "timeout = 0", "timeout must be above 0"),
        ("workers = 2", "workers = 0", "workers must be at least 1"),
        ("seed = 1", "seed = true", "search.seed must be a whole number"),
        pytest.param("seed = 1", "seed = " + "[" * 5000, "nested too deeply", id="nesting"),
        pytest.param(
            "seed = 1", "seed = 0x" + "f" * 5000, "search.seed must be at most", id="huge"
        ),
        pytest.param("seed = 1", "a." * 50_000 + "a = 1", "nested too deeply", id="dots"),
        pytest.param(TEXT, "", r"\[variables\] needs an entry", id="empty"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse(TEXT.replace(old, new))


def test_a_stray_byte_does_not_spoil_the_rest():
    assert parse(TEXT.encode() + b"# 20 \xb0C").columns == parse(TEXT).columns


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="at most 2 MiB"):
        load_problem(tmp_path / "big.toml")


def test_constraints_become_g_and_h_and_come_back_as_typed():
    limits = "stress = { min = 10, max = 250 }\nmass = { max = 9 }\ngap = { equals = 300 }"
    problem = parse(TEXT.replace("stress = { max = 250 }", limits))
    assert problem.outputs == ["mass", "stiffness", "stress", "gap"]
    assert problem.split([4, 5, 20, 301]) == ([4, 5], [-10, -230, -5], [1])
    assert problem.join(*problem.split([4, 5, 0.1, 0.7])) == [4, 5, 0.1, 0.7]


VALUES = ["1", "-1", "0.5", "inf", "true", '""', '"a"', "[]", "[[1]]", "{}", "{a=1}", "2020-01-01"]


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_file_is_refused_or_gives_a_sound_problem(data):
    words = TEXT.split(" ")
    for _ in range(data.draw(st.integers(1, 3))):
        index = data.draw(st.integers(0, len(words) - 1))
        _, newline, rest = words[index].partition("\n")
        junk = data.draw(st.sampled_from(VALUES) | st.text(max_size=3))
        words[index] = junk + "," * words[index].endswith(",") + newline + rest
    try:
        problem = parse(" ".join(words))
    except InputError:
        return
    assert all(variable.low <= variable.high for variable in problem.columns.values())
    assert set(problem.objectives.values()) <= {"minimize", "maximize"}
    assert not set(problem.names) & set(problem.outputs)
