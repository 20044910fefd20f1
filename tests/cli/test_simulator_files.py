"""Several commands, their files and results, formats, and the advice on all of them."""

import json
import os
import sys
from pathlib import Path

import pytest

from damopso.cli.simulator import layout
from damopso.cli.simulator.placeholders import fill

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")


def python(code, *arguments):
    return [sys.executable, "-IS", "-c", code, *arguments]


def write(command=None, budget=1, variables="", **evaluate):
    evaluate["command"] = command or python("print('f = 1')")
    Path("p.toml").write_text(
        f"[variables]\nw = {{ low = 0.1, high = 2 }}\n{variables}\n[objectives]\nf = 'min'\n"
        f"[search]\nmax_evaluations = {budget}\nseed = 1\nstrategy = 'extended'\n[evaluate]\n"
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in evaluate.items())
    )


def put(name, text=""):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def test_commands_run_in_a_row_and_the_result_comes_from_a_file(damopso):
    put("in.dat", "{w:10.4f}")
    mesher = python("open('mesh', 'w').write(open('in.dat').read()); print('f = 7', end='')")
    solver = python("open('out.txt', 'w').write('f:' + open('mesh').read()); print('f = 8')")
    write([mesher, solver], templates=["in.dat"], results=["out.txt"])
    ended = damopso("run p.toml --json --keep")
    (row,) = ended.json["front"]
    assert row["f"] == row["w"] == round(row["w"], 4)
    assert len(Path("p-evaluations/0/in.dat").read_text()) == 10
    assert "Warning" not in ended.err


def test_a_failing_command_is_named_and_ends_the_row(damopso):
    write([python("print('f = 1')"), python("raise SystemExit(3)"), python("open('third', 'w')")])
    assert "exit status 3 in command 2 of 3" in damopso("run p.toml", 1).err
    assert not Path("p-evaluations/0/third").exists()


def test_the_time_out_is_for_all_the_commands_together(damopso):
    write([python("import time; time.sleep(0.2)")] * 4, timeout=0.5)
    assert "timed out after 0.5 s in command" in damopso("run p.toml", 1).err


@posix
def test_only_a_program_that_an_earlier_command_may_build_can_be_missing(damopso):
    build = ["sh", "-c", "printf '#!/bin/sh\\necho f = 4' > made; chmod +x made"]
    write([build, ["./made"]])
    assert damopso("run p.toml --json").json["front"][0]["f"] == 4
    write([build, ["no-such-solver"]])
    assert "no program 'no-such-solver'" in damopso("run p.toml", 3).err


def test_files_arrive_as_they_are_and_no_evaluation_changes_them(damopso):
    for name in ("case/mesh/points", "tables/a.csv", "tables/b.txt", "case/input"):
        put(name, "{w}")
    Path("case/empty").mkdir()
    code = """if True:
        import os
        assert os.path.isdir("case/empty") and os.listdir("tables") == ["a.csv"]
        for name in "case/mesh/points", "tables/a.csv":
            assert open(name).read() == chr(123) + "w" + chr(125)
            open(name, "a").write("spoilt")
        print("f =", open("case/input").read())"""
    write(python(code), 2, files=["case", "tables/*.csv"], templates=["case/input"])
    report = damopso("run p.toml --json").json
    assert report["n_failed"] == 0
    assert report["front"][0]["f"] == report["front"][0]["w"]
    assert Path("case/mesh/points").read_text() == Path("tables/a.csv").read_text() == "{w}"


@posix
def test_a_link_among_the_files_is_no_way_to_the_original(damopso):
    put("store/mesh", "sound")
    Path("case").mkdir()
    Path("case/mesh").symlink_to("../store/mesh")
    write(python("open('case/mesh', 'w').write('spoilt'); print('f = 1')"), files=["case"])
    damopso("run p.toml")
    assert Path("store/mesh").read_text() == "sound"
    Path("case/loop").symlink_to(".")
    assert "a link to a folder that holds it" in damopso("run p.toml", 3).err


@pytest.mark.parametrize("results", ["case/out.txt", "case/*.txt"])
def test_an_old_result_among_the_files_is_never_read(damopso, results):
    put("case/out.txt", "f = 9")
    write(python("open('other.txt', 'w')"), files=["case"], results=[results])
    assert f"wrote no file '{results}' (it wrote other.txt)" in damopso("run p.toml", 1).err


def test_result_files_are_read_in_counting_order(damopso):
    code = "for n in 9, 10, 2: open('step%d.out' % n, 'w').write('f = %d' % n)"
    write(python(code), results=["step*.out"])
    assert damopso("run p.toml --json").json["front"][0]["f"] == 10


def test_a_failure_keeps_no_large_untouched_copy(damopso, monkeypatch):
    monkeypatch.setattr(layout, "LARGE_BYTES", 4)
    for name, text in {"small": "1", "mesh": "12345", "restart": "12345"}.items():
        put(name, text)
    write(python("open('restart', 'a').write('6')"), files=["small", "mesh", "restart"])
    damopso("run p.toml", 1)
    assert {"small", "mesh", "restart"} - set(os.listdir("p-evaluations/0")) == {"mesh"}
    assert "mesh was removed" in Path("p-evaluations/0/failure.txt").read_text()


def test_a_changed_file_is_noticed(damopso):
    put("case/mesh", "coarse")
    write(python("print('f =', len(open('case/mesh').read()))"), files=["case"])
    damopso("run p.toml --state s.npz")
    put("case/mesh", "fine")
    assert (
        "Changed: evaluate.files.case" in damopso("run p.toml --state s.npz --evaluations 2", 4).err
    )
    code = "import sys; open(sys.argv[1], 'a').write('r'); print('f = 1')"
    write(python(code, "{here}/case/mesh"), 2, files=["case"])
    assert damopso("run p.toml").err.count("mesh has changed") == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"files": ["mseh"]}, "Did you mean 'mesh'"),
        ({"files": ["mesh/*.csv"]}, "found no file or folder"),
        ({"files": ["."]}, "the evaluations' own folders"),
        ({"files": ["design.json"]}, "already in use"),
        ({"templates": ["mesh"]}, "List it under files"),
        ({"templates": ["mesh/a"], "results": ["mesh/a"]}, "is a template"),
        ({"command": python("", "{w:d}")}, "{w:d} cannot format the value 0.1"),
        ({"command": python("", "{here:8.3f}")}, "cannot format"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused_before_anything_runs(damopso, keys, message):
    put("mesh/a", "{w}")
    put("design.json")
    write(**keys)
    assert message in damopso("run p.toml --state s.npz", 3).err
    assert not {"s.npz", "s-evaluations"} & set(os.listdir())


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{w:10.4f}|{w:.2E}|{w:<6}|{w:+08.2f}", "    1.5000|1.50E+00|1.5   |+0001.50"),
        ("{n:03d}|{n:5.1f}|{heat:d}|{n:.3}", "007|  7.0|35|7.0"),
        ("{alloy:8s}|{on:>5}|{on:d}|{a:b}|{a:b:.1f}", "steel   | true|1|2|2.0"),
        ("{w: 1} {w: f} ${w:-1} ${w:0:2} {v:.2f}", "{w: 1} {w: f} ${w:-1} ${w:0:2} {v:.2f}"),
    ],
)
def test_values_are_formatted_and_scripts_left_alone(text, filled):
    values = {"w": 1.5, "n": 7, "heat": 35.0, "alloy": "steel", "on": True, "a:b": 2}
    assert fill(text, values) == filled


@pytest.mark.parametrize(
    ("template", "arguments", "warning"),
    [
        ("{w} {W}", [], "in.dat: {W} is copied as it is. For the variable, write {w}."),
        ("{w} { w }", [], "{ w } is copied as it is"),
        ("{w} {W:8.3f}", [], "write {w:8.3f}"),
        ("{w} {w:F10.4}", [], "'F10.4' is not a format"),
        ("{w} {w:%8.3f}", [], "is not a format"),
        ("{{w}}", [], "keeps its outer braces"),
        ("{w:.1f}", [], "w takes only the values that {w:.1f} can write"),
        ("{w:5.4f}", [], "wider than 5 characters"),
        ("{ww}", [], "uses {w}, so the program gets it only on standard input. Is {ww} meant"),
        ("{w}", ["&&", "solver"], "List the commands one by one"),
        ("{w}", [">", "out.txt"], "what a command prints is read"),
        ("{w}", ["<", "in.dat"], "For a shell, name one"),
        ("${W} { print } {w = 1}", ["{w:.6e}", "a > b"], None),
    ],
)
def test_a_likely_mistake_gets_a_warning(damopso, template, arguments, warning):
    put("in.dat", template)
    write(python("print('f = 1')", *arguments), templates=["in.dat"])
    said = damopso("run p.toml").err
    assert warning in said if warning else "Warning" not in said


def test_superseded_value_fails_the_evaluation(damopso):
    write(python("print('f = 9'); print('final f = 2')"), 2)
    assert "read as 9, and then 'final f = 2'" in damopso("run p.toml", 1).err


def test_an_integer_with_a_step_arrives_as_an_integer(damopso):
    even = "k = { low = 2, high = 8, step = 2, type = 'integer' }"
    write(python("import sys; print('f =', int(sys.argv[1]))", "{k}"), variables=even)
    (row,) = damopso("run p.toml --json").json["front"]
    assert row["f"] in (2, 4, 6, 8)
    assert row["k"] == row["f"]
