"""Follows the lab tutorial, and the gallery's page that continues it, command by command."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def follow(page, damopso):
    text = (CHECKOUT / "docs" / page).read_text(encoding="utf-8")
    for line, refused in re.findall(r"(?m)^\$ (.*)\n(damopso: error)?", text):
        program, *arguments = shlex.split(line)
        if program == "damopso":
            damopso(arguments, code=3 if refused else 0)
        elif program == "python":
            runpy.run_path(arguments[0])["main"](*arguments[1:])
        else:
            assert program == "cat"
            assert Path(*arguments).is_file()


def experiments(problem, damopso):
    rows = damopso(f"show {problem} --state study.npz --all --json").json["experiments"]
    return {row["id"]: row for row in rows}


def test_the_commands_of_the_tutorial_lead_to_a_report(damopso):
    shutil.copytree(CHECKOUT / "examples" / "formulation", ".", dirs_exist_ok=True)
    measure = runpy.run_path("pretend_lab.py")["measure"]

    follow("tutorials/lab.md", damopso)
    rows = experiments("coating.toml", damopso)
    assert sorted(rows) == list(range(-10, 4))
    assert [rows[i]["status"] for i in (-7, -8, -9, 3)] == ["ok", "outside", "failed", "abandoned"]
    assert (rows[-8]["label"], rows[-8]["cure"]) == ("P-08", 170)
    for row in rows[0], rows[1], rows[2]:  # Told in pieces, and the first corrected.
        assert (row["hardness"], row["cost"], row["viscosity"]) == measure(row)
    for row in rows.values():
        assert row["resin"] + row["pigment"] + row["solvent"] == pytest.approx(100, abs=1e-9)
    assert "viscosity above 900" in Path("study.html").read_text(encoding="utf-8")

    follow("gallery/formulation.txt", damopso)
    rows = experiments("revised.toml", damopso)
    assert [rows[i]["status"] for i in (-7, -8, -9)] == ["outside", "ok", "failed"]

    damopso("ask revised.toml --state study.npz -n 4")
    rows = experiments("revised.toml", damopso)
    assert sorted(rows) == list(range(-10, 8))
    assert all(rows[i]["hardener"] == "amide" or rows[i]["cure"] <= 150 for i in range(4, 8))
    assert max(row["hardness"] for row in rows.values() if row["on_front"]) < 200
