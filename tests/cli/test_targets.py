"""An objective that is best at a value, or within a range."""

from pathlib import Path

import pytest

RESULTS = "60,1,THF,50,5\n70,1,THF,90,9\n80,1,MeOH,20,4\n90,1,MeOH,58,7\n"


def test_a_target_ranks_by_distance_and_shows_the_measured_values(lab):
    lab.edit('"maximize"', "{ target = 60 }")
    lab.tell(lab.header + RESULTS)
    shown = lab("show --json").json
    assert [row["yield"] for row in shown["front"]] == [20, 50, 58]
    assert (shown["objectives"]["yield"], shown["targets"]) == ("target", {"yield": [60, 60]})
    assert "yield (target 60)" in lab("show").out


def test_a_changed_target_is_a_revision(lab):
    lab.edit('"maximize"', "{ target = 60 }")
    lab.tell(lab.header + RESULTS)
    lab.edit("target = 60", "target = [45.5, 60]")
    assert "was target 60, and is now target 45.5 to 60" in lab("ask", 4).err
    assert "yield (target 60)" in lab("show").out
    assert lab("show --revise --json").json["front_ids"] == [-3, -1]
    lab.edit("{ target = [45.5, 60] }", '"maximize"')
    assert lab("show --revise --json").json["front_ids"] == [-3, -1, -4, -2]


def test_a_front_may_be_written_over_but_not_results_that_miss_the_target(lab):
    lab.edit('"maximize"', "{ target = 60 }")
    lab.tell(lab.header + RESULTS)
    lab("show --output front.csv")
    lab("show --output front.csv")
    Path("front.csv").write_text(lab.header + "60,1,THF,61,5\n70,1,THF,90,9\n")
    assert "is kept as front.1.csv" in lab("show --output front.csv").err


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("7", "{ target = 7.0 }"),
        ('"target"', "{ target = 7.0 }"),
        ("{ min = 1, max = 2 }", "{ target = [6.8, 7.2] }"),
        ("{ target = [1, 2, 3] }", "a number or [low, high]"),
        ("{ target = [2, 1] }", "the lower end comes first"),
        ('{ target = "seven" }', "objectives.yield.target must be a finite number"),
        ("{ target = [1, inf] }", "must be a finite number"),
    ],
)
def test_a_bad_target_is_refused(lab, goal, message):
    lab.edit('"maximize"', goal)
    assert message in lab("ask", 3).err
