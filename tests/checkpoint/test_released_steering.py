"""Targets, known errors, explanations and the notes of lab sheets, as stored from format 3 on."""

import csv
import dataclasses
import pickle
import runpy

import numpy as np
import pytest

from damopso import Optimizer
from damopso._study.notes import CommandNotes
from samples import DATA, LATEST_RELEASED_FORMAT, fixtures

SAMPLE = runpy.run_path(str(DATA / "steered.py"))
folder, expected = fixtures("steered/expected.json")


@pytest.mark.parametrize("kind", SAMPLE["KINDS"])
def test_a_study_is_whole_and_continues_its_log(folder, expected, kind):
    optimizer, log = Optimizer.load(folder / f"{kind}.npz"), folder / f"{kind}.csv"
    assert SAMPLE["facts"](kind, optimizer) == expected[kind]
    result = optimizer.run(SAMPLE["measure"], log=log)
    assert result.record.f_error.tolist() == [[0.05, 0.01]] * len(result.record)
    # Without its target, the front would reach to a pH of 5.
    assert result.f[:, 0].min() > 6.5
    with open(log, newline="", encoding="utf-8") as file:
        assert [int(row["id"]) for row in csv.DictReader(file)] == list(range(SAMPLE["BUDGET"]))


def test_pickles_come_back(folder, expected):
    optimizer, result, explanation, batch, evaluation = pickle.loads(
        (folder / "objects.pickle").read_bytes()
    )
    assert SAMPLE["facts"]("noisy-guided", optimizer) == expected["noisy-guided"]
    assert [result.f.tolist(), result.f_error.tolist()] == expected["estimates"]
    assert result._pending[1].tolist() == batch.x.tolist() == optimizer.pending.x.tolist()
    assert SAMPLE["explained"](explanation) == expected["explanation"]
    assert "acid" in repr(explanation)
    np.testing.assert_allclose(result.explain().importance[:, 0], [1, 0], atol=0.05)
    assert evaluation.f_error == [0.05, 0.01]


def average_replicates(listing):
    """0.3.0 put the better of plate A2's replicates on the front. Their mean has the first's id."""
    listing = listing.replace("70.0,7.9,,,A2,,ok,false", "70.0,7.9,,,A2,,ok,true")
    return listing.replace("71.0,7.9,,,A2,,ok,true", "71.0,7.9,,,A2,,ok,false")


@pytest.mark.parametrize("name", SAMPLE["STEPS"])
def test_the_command_shows_every_experiment_with_its_label_and_notes(folder, expected, name):
    assert SAMPLE["command"](folder, name, "show", "--all --output -") == average_replicates(
        expected[name]
    )


def test_the_command_remembers_how_to_read_a_sheet(folder, expected):
    SAMPLE["command"](folder, "plates", "tell", "first.csv")
    assert SAMPLE["command"](folder, "plates", "show", "--all --output -") == average_replicates(
        expected["plates"]
    )


def test_every_note_of_the_command_is_in_a_sample_of_the_latest_release():
    names = ["more/run", "more/revised", *(f"steered/{name}" for name in SAMPLE["STEPS"])]
    folder = DATA / f"format{LATEST_RELEASED_FORMAT}"
    notes = [Optimizer.load(folder / f"{name}.npz")._study.command for name in names]
    fields = [field.name for field in dataclasses.fields(CommandNotes)]
    assert [name for name in fields if not any(getattr(each, name) for each in notes)] == []
