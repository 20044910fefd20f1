"""The rarer things that users can store from format 2 on open whole, and go on."""

import csv
import json
import pickle
import runpy

import numpy as np
import pytest

import damopso
from damopso import Optimizer
from damopso._storage import container, state
from samples import DATA, LATEST_RELEASED_FORMAT, fixtures

SAMPLE = runpy.run_path(str(DATA / "more_studies.py"))
KINDS = SAMPLE["KINDS"]
# A killed run has its record in another file, and migration repairs format 3's restarted studies.
EXCLUDED = {*DATA.glob("*/killed.npz"), *DATA.glob("format3/restarted/*.npz")}
ARRAYS = sorted(set(DATA.glob("format[2-9]/**/*.npz")) - EXCLUDED)
# Guesses at the constraints' slopes, in a form that the core no longer has. They hold no result.
LEARNT_AFRESH = ("core.linearity.", "core.repair.")
BY_MOVE = "core.moves.credit", "core.moves.tries"  # Moves have been added since.
FUNCTIONS = {kind: fun for kind, (_, fun, _, _) in KINDS.items()} | {
    "held": SAMPLE["line"],
    "unsettled": SAMPLE["line"],
    "learning": KINDS["linear"][1],
    "changed": lambda p: (p["a"], -p["a"]),
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
folder, expected = fixtures("more/expected.json")


def load(path):
    return Optimizer.load(path, **(KINDS[path.stem][3] if path.stem in KINDS else {}))


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_a_study_is_whole_and_can_be_finished(folder, expected, kind):
    optimizer = load(folder / f"{kind}.npz")
    assert SAMPLE["facts"](optimizer) == expected[kind]
    assert optimizer.run(FUNCTIONS[kind], on_error="skip").n_evaluations == 160


@pytest.mark.parametrize("path", ARRAYS, ids=lambda path: f"{path.relative_to(DATA)}")
def test_no_array_is_lost_on_its_way_through_the_core(path):
    with path.open("rb") as file:
        arrays = state.capture(state.rebuild(container.decode(file))).arrays
    with np.load(path) as stored:
        for name in stored.files:
            if name != "damopso" and not name.startswith(LEARNT_AFRESH):
                kept = arrays[name][: len(stored[name])] if name in BY_MOVE else arrays[name]
                np.testing.assert_array_equal(kept, stored[name], name)


def test_the_call_that_made_a_checkpoint_resumes_it_with_its_known_results_once(folder):
    options = SAMPLE["SIZES"] | SAMPLE["KNOWN"] | {"checkpoint": folder / "known.npz"}
    ids = damopso.minimize(SAMPLE["line"], SAMPLE["BOX"], **options).record.ids
    assert sorted(ids) == list(range(-2, 160))


def test_rows_that_a_full_disk_refused_reach_the_log(folder, expected):
    optimizer = load(folder / "full.npz")
    assert SAMPLE["facts"](optimizer) == expected["full"]
    optimizer.run(SAMPLE["line"], log=folder / "full.csv")
    with open(folder / "full.csv", newline="", encoding="utf-8") as file:
        assert [int(row["id"]) for row in csv.DictReader(file)] == list(range(160))


def test_pickles_come_back(folder, expected):
    values, errors, others, result, history = pickle.loads((folder / "objects.pickle").read_bytes())
    assert values == SAMPLE["small_objects"]()[0]
    assert list(map(type, errors)) == [damopso.CheckpointError, damopso.AllFailedError]
    minimize, problem, evaluation = others
    assert (minimize, evaluation.h) == (damopso.minimize, [3])
    x = np.full(30, 0.25)
    np.testing.assert_array_equal(problem(x), damopso.problems.get("zdt1", shift=1)(x))
    assert (
        history.evaluations.tolist() == result.history.evaluations.tolist() == expected["history"]
    )


def test_the_command_goes_on_with_a_run(folder, expected):
    def run(more=""):
        return json.loads(SAMPLE["command"](folder, f"run run.toml --state run.npz --json {more}"))

    assert run()["front"] == expected["run"]
    assert run("--evaluations 32")["n_evaluations"] == 32


def test_the_command_keeps_a_heading_and_what_a_revision_took_out(folder, expected):
    command, files = SAMPLE["command"], "revised.toml --state revised.npz"
    assert command(folder, f"ask {files} --pending") == expected["revised"]
    notes = load(folder / "revised.npz")._study.command
    assert notes.headings == {"b": "dose"}
    assert [sorted(values.values()) for values in notes.shelved.values()] == [[6, 7]]


def test_release_has_samples_of_its_format():
    is_development_version = ".dev" in damopso.__version__
    assert container.VERSION - LATEST_RELEASED_FORMAT in (0, int(is_development_version))
    assert (DATA / f"format{LATEST_RELEASED_FORMAT}" / "more").is_dir()


@pytest.mark.parametrize("folder", ["format2"], indirect=True)
def test_only_a_default_that_has_changed_may_differ_from_the_saved_one(folder):
    options = SAMPLE["SIZES"] | SAMPLE["KNOWN"] | {"checkpoint": folder / "known.npz"}

    def resume(weight):
        strategy = damopso.Extended(copy_weight=weight)
        return damopso.minimize(SAMPLE["line"], SAMPLE["BOX"], strategy=strategy, **options)

    with pytest.raises(damopso.CheckpointError, match="copy_weight was 0.3, and is now 0.5"):
        resume(0.5)
    assert resume(0.3).n_evaluations == resume(damopso.Extended().copy_weight).n_evaluations == 160
