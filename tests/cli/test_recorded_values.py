"""The record holds what the program received, and outputs in one unit."""

import csv
from pathlib import Path

import pytest

from damopso import Optimizer

RUN = "run p.toml --state s.npz --strategy extended --evaluations"
ECHO = """
    a, b = (float(text.replace("%", "e-2").replace(",", "")) for text in sys.argv[1:3])
    print("a =", a, ", b =", b)
"""
MIXED_UNITS = """
    x = float(sys.argv[1])
    is_small = {condition}
    print(f"a = {{1000 * x}} g" if is_small else f"a = {{x}} {unit}")
    print("b =", 1 - x, "s")
"""


@pytest.mark.parametrize(
    ("bounds", "first", "second"),
    [
        ("low = 0, high = 1", "{x:.1f}", "{x}"),
        ("low = 0.04, high = 0.26", "{x:8.1f}", "{x:.3f}"),
        ("low = 1e-9, high = 1e3, log = true", "{x:.1e}", "{x:g}"),
        ("low = -5000, high = 5000", "{x:,.2f}", "{x:.3}"),
        ("low = 0, high = 1", "{x:.1%}", "{x:>30}"),
    ],
)
@pytest.mark.parametrize("extra", ["", "workers = 2\nasynchronous = true"])
def test_record_and_log_hold_the_formatted_value(
    damopso, write_problem, bounds, first, second, extra
):
    write_problem(ECHO, [first, second], f"variables.x = {{ {bounds} }}", extra)
    damopso(f"{RUN} 12 --log log.csv")
    record = Optimizer.load("s.npz").record
    assert record.status.tolist() == ["ok"] * 12
    assert record.f.T.tolist() == [record.x[:, 0].tolist()] * 2
    with open("log.csv", encoding="utf-8-sig") as log:
        assert {row["x"] == row["a"] for row in csv.DictReader(log)} == {True}


def test_format_of_an_array_in_a_template_applies_to_each_element(damopso, write_problem):
    Path("in.dat").write_text("{x:.2f}")
    source = "print('a = %s, b = %s' % tuple(open('in.dat').read().split()))"
    variables = "variables.x = { low = 0, high = 1, shape = [2] }"
    write_problem(source, [], variables, 'templates = ["in.dat"]')
    damopso("run p.toml --state s.npz --evaluations 12")
    record = Optimizer.load("s.npz").record
    assert record.f.tolist() == record.x.tolist()


@pytest.mark.parametrize("z", ["{z:.2f}", "{z:.3e}", "{z}"])
def test_rounded_designs_meet_the_rules(damopso, write_problem, z):
    variables = "".join(f"variables.{name} = {{ low = 0, high = 1 }}\n" for name in "xyz")
    rules = '[rules]\nmixture = "x + y + z == 1"\nlimit = "x <= 0.456"'
    write_problem(ECHO, ["{x:.2f}", "{y:.2f}", z], variables, rules)
    damopso(f"{RUN} 30")
    record = Optimizer.load("s.npz").record
    assert record.f.tolist() == record.x[:, :2].tolist()
    assert record.x.sum(axis=1) == pytest.approx(1, abs=1e-11)
    assert record.x[:, 0].max() <= 0.456


def test_design_is_not_run_if_no_rounding_meets_the_rules(damopso, write_problem):
    write_problem(ECHO, ["{x:.1f}", "{x}"], extra='[rules]\nwindow = "0.33 <= x <= 0.36"')
    assert "breaks the rule window when it is rounded" in damopso(f"{RUN} 3", 1).err


@pytest.mark.parametrize(
    ("variables", "placeholder", "message"),
    [
        ("variables.x = { low = 0.01, high = 0.04 }", "{x:.1f}", "can write no value"),
        ("variables.x = { low = 0, high = 1, step = 0.25 }", "{x:.1f}", "another value"),
        ("variables.x = { options = [1, 2.25] }", "{x:.1f}", "writes 2.25 as 2.2"),
        ('variables.x = { low = 1, high = 9999, type = "integer" }', "{x:.1e}", "another value"),
        ('variables.x = { options = ["steel"] }', "{x:.3s}", "truncates 'steel'"),
        ('candidates = "library.csv"', "{x:.1f}", "writes 2.25 as 2.2"),
    ],
)
def test_format_that_changes_a_fixed_value_is_rejected(
    damopso, write_problem, variables, placeholder, message
):
    Path("library.csv").write_text("x\n1\n2.25\n3\n")
    write_problem(ECHO, [placeholder], variables)
    assert message in damopso(f"{RUN} 3", 3).err
    assert not Path("s.npz").exists()


@pytest.mark.parametrize("unit", ["kg", "", "pounds"])
def test_change_of_unit_stops_the_run(damopso, write_problem, unit):
    write_problem(MIXED_UNITS.format(condition="x < 0.5", unit=unit), ["{x}"])
    assert "Units are not converted" in damopso(f"{RUN} 20", 1).err
    record = Optimizer.load("s.npz").record
    assert len(set(record.x[:, 0] < 0.5)) == 1


def test_change_of_unit_is_detected_after_a_resume(damopso, write_problem):
    condition = f"os.path.exists({str(Path('flag').absolute())!r})"
    write_problem(MIXED_UNITS.format(condition=condition, unit="kg"), ["{x}"])
    damopso(f"{RUN} 2")
    Path("flag").touch()
    assert "gave a in 'g', but earlier results have it in 'kg'" in damopso(f"{RUN} 4", 1).err
    Path("flag").unlink()
    result = damopso(f"{RUN} 4 --json").json
    assert (result["n_evaluations"], result["n_failed"]) == (4, 0)


def test_standard_error_in_another_unit_is_not_recorded(damopso, write_problem):
    write_problem("print('a = 1 kg, error a = 20 g, b = 1 s, error b = 0.5 s')", [])
    ended = damopso(f"{RUN} 1 --json")
    assert "error a is in 'g'" in ended.err
    assert [ended.json["front"][0][name] for name in ("error a", "error b")] == [None, 0.5]
