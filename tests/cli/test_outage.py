"""Consecutive failures after successes."""

import os
from pathlib import Path

import pytest

from damopso import Optimizer
from damopso._run import outage

# The outage starts after 6 calls, and lasts until the file "restored" exists.
FUNCTION = """
    import os
    def evaluate(design):
        with open("calls", "a") as file:
            file.write(".")
        if os.path.getsize("calls") > 6 and not os.path.exists("restored"):
            raise ConnectionError("license unavailable")
        return design["x"], -design["x"]
"""
RUN = "run p.toml --state s.npz --json"


@pytest.mark.parametrize(
    ("options", "extra", "budget"),
    [
        ("", "", 500),
        ("--strategy paper", "", 300),
        ("--strategy guided", "", 9),
        ("--workers 2", "", 60),
        ("--workers 2", "asynchronous = true", 60),
    ],
)
def test_outage_stops_the_run_and_uses_no_budget(damopso, write_problem, options, extra, budget):
    write_problem(FUNCTION, extra=extra)
    line = f"{RUN} --evaluations {budget} --log log.csv {options}"
    for _ in range(2):
        stopped = damopso(line, 1)
        assert "license unavailable" in stopped.err
        assert "same command to resume" in stopped.err
        assert not stopped.json["done"]
    Path("restored").touch()
    result = damopso(line).json
    # With two workers, a failure may come back before the last success.
    assert result["n_failed"] <= (1 if "--workers" in options else 0)
    assert result["n_evaluations"] == result["max_evaluations"] == budget


@pytest.mark.parametrize(
    "variables",
    ['variables.x = { low = 1, high = 20, type = "integer" }', 'candidates = "library.csv"'],
)
def test_designs_that_failed_in_an_outage_are_evaluated_later(damopso, write_problem, variables):
    Path("library.csv").write_text("x\n" + "".join(f"{x}\n" for x in range(1, 21)))
    write_problem(FUNCTION, variables=variables)
    damopso(RUN, 1)
    Path("restored").touch()
    assert sorted(row["x"] for row in damopso(RUN).json["front"]) == list(range(1, 21))


@pytest.mark.parametrize("seed", range(5))
def test_large_failing_region_is_no_outage(damopso, write_problem, seed):
    write_problem("""
        def evaluate(design):
            with open("calls", "a") as file:
                file.write(".")
            assert design["x"] * 1000 % 1 < 0.1
            return design["x"], -design["x"]
    """)
    result = damopso(f"{RUN} --evaluations 500 --seed {seed}").json
    assert result["n_evaluations"] == 500
    assert result["n_failed"] > 100
    assert os.path.getsize("calls") <= 507


def test_outage_check_leaves_kept_directories_alone(damopso, simulator):
    simulator("assert n < 2", budget=8)
    assert damopso(f"{RUN} --keep --strategy extended").json["n_failed"] == 6
    assert sorted(os.listdir("s-evaluations")) == [*"01234567", "repeats"]


def test_outage_of_a_program_is_not_stored_as_failures(damopso, simulator):
    script = """
        if n == 3:
            open(os.environ["HERE"] + "/down", "w").close()
        assert not os.path.exists(os.environ["HERE"] + "/down")
    """
    simulator(script, budget=200)
    damopso(f"{RUN} --strategy extended", 1)
    optimizer = Optimizer.load("s.npz")
    assert (optimizer.n_evaluations, optimizer.n_failed) == (3, 0)
    assert len(os.listdir("s-evaluations")) < 3 * outage._INITIAL_THRESHOLD
