"""Runs the scripts in examples/ on small budgets, and checks what they find and draw."""

import itertools
import math
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
EXAMPLES, GALLERY = CHECKOUT / "examples", CHECKOUT / "docs" / "gallery"

# The example's functions are not importable by name, just as when it runs as a script.
RUNNER = """
import pickle, sys
script = {"__name__": "example"}
exec(compile(open(sys.argv[1], encoding="utf-8").read(), sys.argv.pop(1), "exec"), script)
found = script["main"]()
found = {key: getattr(found, key) for key in ("f", "g", "n_evaluations", "n_failed")}
with open("found.pickle", "wb") as file:
    pickle.dump(found, file)
"""


@pytest.fixture
def run(monkeypatch):
    """Run an example in this process. Return its result and its names, and check its picture."""
    saved = {}  # Rendering a figure would take longer than most of the searches.
    monkeypatch.setattr(plt.Figure, "savefig", lambda figure, path: saved.update({path: figure}))

    def run(name, *arguments):
        script = runpy.run_path(str(EXAMPLES / name))
        found = script["main"]([*arguments, "--plot", "picture.png"])
        assert all(ax.has_data() for ax in saved["picture.png"].axes)
        return found, script

    yield run
    plt.close("all")


def test_every_example_has_a_test():
    for script in EXAMPLES.glob("*.py"):
        assert any(name.startswith(f"test_{script.stem}_") for name in globals()), script.name


def test_every_example_is_in_the_gallery():
    names = {path.stem for path in EXAMPLES.glob("[a-z]*")}
    assert {page.stem for page in GALLERY.glob("*.md")} == {"index", *names}
    index = (GALLERY / "index.md").read_text(encoding="utf-8")
    assert [name for name in names if f"({name}.md)" not in index] == []


def test_coil_spring_trades_cheap_wire_against_strong_wire(run):
    result, _ = run("coil_spring.py")
    assert (result.g <= 0).all()
    assert result.params[0]["material"] in ("hard-drawn", "oil-tempered")
    assert result.params[-1]["material"] in ("music", "chrome-silicon")


def test_delivery_route_finds_the_shortest_and_the_most_punctual_of_all_routes(run):
    result, script = run("delivery_route.py", "--stops", "6", "--evaluations", "400")
    places, due = script["made_up_town"](6)

    def drive(order):
        here, km, late = script["DEPOT"], 0, 0
        for served, stop in enumerate(order):
            here, km = places[stop], km + math.dist(here, places[stop])
            late += max(0, 2 * km + 5 * served - due[stop])
        return km + math.dist(here, script["DEPOT"]), late

    every_route = [drive(order) for order in itertools.permutations(range(6))]
    np.testing.assert_allclose(result.f, [drive(route["x"]) for route in result.params])
    np.testing.assert_allclose(result.f.min(axis=0), np.min(every_route, axis=0))


def test_membrane_library_finds_polymers_that_few_in_the_library_beat(run):
    result, script = run("membrane_library.py", "--evaluations", "16")
    library = np.column_stack(script["measure"](script["made_up_library"]()))
    rows = [int(polymer["name"].removeprefix("PM-")) for polymer in result.params]
    np.testing.assert_allclose(result.f, library[rows])
    # About 3% of the library is this good, so 16 blind picks would hardly ever hold three.
    beaten_by = np.array([(library > found).all(axis=1).sum() for found in result.f])
    assert (beaten_by <= 2).sum() >= 3


def test_model_size_finds_an_accurate_model_and_a_far_smaller_one_of_another_kind(run):
    result, _ = run("model_size.py", "--evaluations", "24")
    accuracy, size = result.f.T
    assert accuracy[-1] > 0.95
    assert size[0] < size[-1] / 3
    assert result.params[0]["model"] != result.params[-1]["model"]


def test_numba_service_finds_the_portfolio_of_least_variance(run):
    calm = run("numba_service.py")[0]["calm"]
    # Without correlation, the least variance is the reciprocal of the summed precisions.
    volatility = np.array([0.04, 0.08, 0.15, 0.20, 0.28])
    np.testing.assert_allclose(calm["risk"][0], np.sum(volatility**-2) ** -0.5, rtol=0.02)
    np.testing.assert_allclose(calm["return"][-1], 0.09, rtol=0.02)
    np.testing.assert_allclose(np.sum(calm["weights"], axis=1), 1)


def test_dask_cluster_spends_its_budget_on_controllers_that_settle(tmp_path):
    # In a process of its own, since Dask's workers import the main module again.
    command = [sys.executable, "-c", RUNNER, EXAMPLES / "dask_cluster.py"]
    command += ["--evaluations", "100", "--log", "run.csv"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    found = pickle.loads((tmp_path / "found.pickle").read_bytes())
    assert (found["n_evaluations"], found["n_failed"]) == (100, 0)
    assert len(found["f"]) > 1
    assert (found["g"] <= 0).all()
    assert len((tmp_path / "run.csv").read_text(encoding="utf-8").splitlines()) == 1 + 100
