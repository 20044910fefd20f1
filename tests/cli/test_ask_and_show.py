"""What ``ask`` writes, and what ``show`` gives of a study by hand."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

from damopso import Optimizer

RESULTS = "60,1,THF,50,5\n70,1,THF,90,9\n80,1,MeOH,20,8\n"


def test_designs_have_the_digits_that_their_ranges_call_for_and_are_recorded_so(lab):
    more = "rate = { low = 1e-6, high = 1, log = true }\nheat = { low = 30, high = 90, step = 5 }"
    lab.edit("[objectives]", f"{more}\n[objectives]")
    rows = lab("ask -n 20").rows
    for row in rows:
        assert re.fullmatch(r"\d+\.\d", row["temp"])
        assert re.fullmatch(r"\d\.\d{1,3}", row["conc"])
        assert float(f"{float(row['rate']):.3e}") == float(row["rate"]) >= 1e-6
        assert float(row["heat"]) % 5 == 0
    assert lab("ask --pending").rows == rows
    lab.tell("id,yield,cost\n" + "".join(f"{i},1,1\n" for i in range(20)))
    for name in "temp", "conc", "rate":
        assert list(lab.column(name).values()) == [float(row[name]) for row in rows]


def test_short_designs_still_meet_the_rules(lab):
    parts = "a = { low = 0, high = 1 }\nb = { low = 0, high = 0.5 }\nc = { low = 0, high = 1 }"
    lab.edit("[objectives]", f'{parts}\n[rules]\nwhole = "a + b + c == 1"\n[objectives]')
    for row in lab("ask -n 30").rows:
        assert sum(Decimal(row[name]) for name in "abc") == 1
        assert max(len(row[name]) for name in "abc") <= 6


@pytest.mark.parametrize(
    ("flags", "strategy"),
    [
        ("", "guided"),
        ("--evaluations 500", "guided"),
        ("--evaluations 501", "extended"),
        ("--strategy paper", "paper"),
    ],
)
def test_a_small_new_study_is_guided_and_a_state_keeps_its_strategy(lab, flags, strategy):
    lab(f"ask -n 1 {flags}")
    lab("ask -n 1 --evaluations 600")
    assert lab("show --json").json["strategy"] == strategy


def test_a_small_run_of_a_command_is_guided(damopso, simulator):
    simulator("", budget=2)
    assert damopso("run p.toml --json").json["strategy"] == "guided"
    assert damopso("run zdt1 --evaluations 2 --json").json["strategy"] == "extended"


def test_the_search_can_be_set_up_until_the_first_design_is_asked_for(lab):
    lab.tell(lab.header + RESULTS)
    lab.edit("seed = 1", "noisy = true")
    assert len(lab("ask --evaluations 3 --seed 5 --strategy extended").rows) == 3
    result = Optimizer.load("s.npz").result()
    assert (result.n_repeats.tolist(), sorted(result.ids)) == ([1, 1], [-2, -1])


def test_predictions_need_a_model(lab):
    assert "needs the strategy 'guided'" in lab("ask --predict --strategy extended", 2).err
    assert not Path("s.npz").exists()
    early = lab("ask --predict -n 1")
    assert early.rows[0]["expected yield"] == ""
    assert "left blank" in early.err


def test_predictions_follow_the_results_and_are_not_told_back(lab):
    grid = [(temp, conc) for temp in (20, 50, 90, 120) for conc in (0.1, 1, 2)]
    lab.edit(', "MeOH"', "")
    lab.tell(lab.header + "".join(f"{t},{c},THF,{t / 2},{t * c / 10}\n" for t, c in grid))
    asked = lab("ask -n 2 --predict")
    for row in asked.rows:
        assert float(row["expected yield"]) == pytest.approx(float(row["temp"]) / 2, abs=2)
        assert 0 <= float(row["sd of yield"]) < 5
    assert lab.tell(asked.out) == "Nothing changed: no row has results. 2 designs pending.\n"


def test_the_summary_has_ids_and_draws_what_is_dominated_in_grey(lab, monkeypatch):
    lab.tell(lab.header + RESULTS)
    text = lab("show").out
    assert re.search(r"id +yield +cost.*\n.* -1 +50 +5 .*\n.* -2 +90 +9 ", text)
    assert text.partition("└")[0].count("·") == 1
    assert "\x1b" not in text
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert "│\x1b[90m·\x1b[39m" in lab("show").out


@pytest.mark.parametrize("name", ["all.csv", "all.xlsx"])
def test_every_experiment_is_listed_in_a_file_that_can_be_told(lab, name):
    lab.tell(lab.header + RESULTS + "90,1,THF,failed,\n")
    lab("ask -n 1")
    assert [(r["id"], r["status"], r["on_front"]) for r in lab("show --all -o -").rows] == [
        *(("-1", "ok", "true"), ("-2", "ok", "true"), ("-3", "ok", "false")),
        *(("-4", "failed", "false"), ("0", "pending", "false")),
    ]
    lab(f"show --all -o {name}")
    assert "Nothing changed: 4 rows already told" in lab(f"tell {name}").err
    lab(f"show --all -o {name}")


def test_an_output_never_replaces_results_that_someone_has_typed(lab):
    lab.tell(lab.header + RESULTS)
    sheet = lab.header + RESULTS + "33,1,THF,12,5\n"
    Path("r.csv").write_text(sheet)
    assert "is kept as r.1.csv" in lab("show -o r.csv").err
    assert Path("r.1.csv").read_text() == sheet
    lab("show --all -o all.csv")
    Path("all.csv").write_text(edited := Path("all.csv").read_text().replace("90.0", "95"))
    lab("show --all -o all.csv")
    assert Path("all.1.csv").read_text() == edited


def test_run_writes_a_report_and_every_evaluation(damopso):
    ended = damopso("run zdt1 --evaluations 50 --report r.html --all --output -")
    assert [row["id"] for row in ended.rows] == [str(i) for i in range(50)]
    assert "<title>zdt1" in Path("r.html").read_text(encoding="utf-8")
    assert "must end in .html" in damopso("run zdt1 --report r.csv", 2).err
    assert "--all --output" in damopso("run zdt1 --log r.xlsx", 2).err
